"""The events of one run."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import episweep
from episweep.sweep import tracing

from support import small

FAMILIES = nx.florentine_families_graph()
SEIR = {"model": "seir", "tau": 1.5, "incubation_rate": 2}
TIMES = [1.0, 3.0, 6.0]


def replay(events, graph, infectious):
    """Check that each event follows from those before it."""
    states = dict.fromkeys(graph, "S")
    for time, node, before, after, by in events.itertuples(index=False):
        assert states[node] == before
        assert pd.isna(by) == (before != "S" or time == 0)
        assert pd.isna(by) or (states[by] == infectious and graph.has_edge(by, node))
        states[node] = after
    assert events.time.is_monotonic_increasing


@pytest.mark.parametrize("laws", [{}, {"infection": "fixed", "curing": "gamma", "curing_shape": 3}])
def test_an_outbreak_is_a_tree_on_the_users_labels(laws):
    catalog = {
        "network": FAMILIES,
        "process": SEIR | {"tau": 4} | laws,
        "initial": {"nodes": ["Medici"]},
        "measure": {"method": "outbreak"},
    }
    events = episweep.trace(catalog)
    assert list(events) == ["time", "node", "from", "to", "by"] and events.node[0] == "Medici"
    replay(events, FAMILIES, "I")
    tree = nx.from_pandas_edgelist(events.dropna(), "by", "node", create_using=nx.DiGraph)
    assert nx.is_arborescence(tree) and set(tree) == set(events.node[events.to == "R"])


@pytest.mark.parametrize(
    ("network", "process"),
    [
        ({"model": "barabasi_albert", "n": 60, "m": 2, "replicas": 2}, SEIR),
        ({"model": "barabasi_albert", "n": 60, "m": 2, "replicas": 2}, SEIR | {"infection": "gamma", "shape": 2}),
        (
            {"model": "activity_driven", "n": 60, "nu": 1.0, "epsilon": 0.3, "replicas": 2},
            SEIR | {"delta": 0.3, "incubation_rate": 0.6},
        ),
    ],
    ids=["lists", "queue", "steps"],
)
def test_the_traces_are_the_runs_of_the_cube(sweep, network, process):
    catalog = {
        "network": network,
        "process": process | {"tau": [1.0, 1.5]},
        "initial": {"infected": 5},
        "measure": {"method": "transient", "times": TIMES, "realizations": 3},
    }
    events = pd.concat([episweep.trace(catalog, run=run, tau=1.5, replica=1) for run in range(3)])
    recovered = [((events.to == "R") & (events.time <= time)).sum() / 180 for time in TIMES]
    np.testing.assert_allclose(sweep(catalog).recovered.sel(tau=1.5, replica=1), recovered)
    assert recovered[-1] > 0.05


def test_a_longer_trace_of_sis_goes_on_from_a_shorter_one():
    catalog = small(process={"tau": 3.0})
    short, long = episweep.trace(catalog), episweep.trace(catalog, until=5)
    replay(long, nx.cycle_graph(10), "I")
    pd.testing.assert_frame_equal(short, long[long.time <= 1])
    assert len(long) > len(short) > 10 and not long.equals(episweep.trace(catalog, run=1, until=5))


def test_a_lifespan_ends_at_its_coverage():
    events = episweep.trace(small(process={"tau": 100.0}, measure={"method": "lifespan", "coverage": 0.7}))
    assert events.node.nunique() == 7


AUTO = small(process={"tau": "auto"}, measure={"method": "lifespan"}, analysis=[{"kind": "threshold"}])


def test_beside_a_search_any_rate_can_be_traced():
    assert episweep.trace(AUTO, tau=0.0).to.tolist() == ["I", "S"]


@pytest.mark.parametrize(
    ("catalog", "arguments", "message"),
    [
        (small(process={"tau": [1, 2]}), {}, "Choose, as in tau=1"),
        (small(process={"tau": [1, 2]}), {"tau": 3}, "tau is 3, which is not among its values: 1.0, 2.0"),
        (small(process={"tau": [1, 2]}), {"tua": 1}, "tua is not swept. Did you mean tau"),
        (AUTO, {}, 'tau is "auto"'),
        (small(), {"run": -1}, "run is -1"),
        (small(), {"until": "late"}, "until is 'late'"),
        (small(measure={"method": "theory"}), {}, "which has no epidemic"),
        (small(initial={"nodes": [77]}), {}, "77, which is not a node"),
        (small(process={"tau": 9.0}), {"until": np.inf}, "more than 1,000 events"),
    ],
)
def test_what_cannot_be_traced_is_refused(catalog, arguments, message, monkeypatch):
    monkeypatch.setattr(tracing, "MOST_EVENTS", 1000)
    with pytest.raises(episweep.InputError, match=message):
        episweep.trace(catalog, **arguments)
