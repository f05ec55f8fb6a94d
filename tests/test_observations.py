"""Results by node and by group, peaks, the spread between runs, generations, and the ranking of sources."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import episweep
from episweep.catalog import load
from episweep.engine.batches import cover
from episweep.engine.merge import estimates, stored_totals
from episweep.engine.tasks import KernelCall, run_calls
from episweep.measurements import observations
from episweep.store import folder_at
from episweep.store.sums import Entry, Record, SumStore
from episweep.sweep.estimate import outlook, plan_here

from support import KITE, assert_close, assert_same_bits, last_run, small

SEIR = {"model": "seir", "tau": 1.5, "incubation_rate": 2}
STATIC = {"model": "barabasi_albert", "n": 60, "m": 2}
TEMPORAL = {"model": "activity_driven", "n": 60, "nu": 1.0, "epsilon": 0.3}
ENGINES = {
    "lists": (STATIC, SEIR),
    "queue": (
        STATIC,
        SEIR | {"tau": 3, "infection": "fixed", "incubation": "fixed", "curing": "gamma", "curing_shape": 3},
    ),
    "steps": (TEMPORAL, SEIR | {"delta": 0.3, "incubation_rate": 0.6}),
}
RUNS = 7


def traces(catalog, **options):
    """The events of each run, with +1 where a node becomes infected and −1 where that ends."""
    for run in range(RUNS):
        events = episweep.trace(catalog, run=run, **options)
        yield events.assign(change=events.to.isin(["E", "I"]) * 1 - events["from"].isin(["E", "I"]))


def assert_is_mean_of(cube, name, samples):
    frame = pd.DataFrame(np.reshape(samples, (RUNS, -1)))
    np.testing.assert_allclose(cube[name].values.ravel(), frame.mean(), atol=1e-9, err_msg=name)
    np.testing.assert_allclose(cube[f"{name}_se"].values.ravel(), frame.sem(), atol=1e-6, err_msg=name)


def assert_has_peaks(cube, runs):
    counts = [events.groupby(events.time.round(8)).change.sum().cumsum() for events in runs]
    assert_is_mean_of(cube, "peak_prevalence", [count.max() / 60 for count in counts])
    np.testing.assert_allclose(cube.peak_time, np.mean([count.idxmax() for count in counts]), atol=1e-7)


def degrees_in(catalog):
    return plan_here(load(catalog), SumStore(None)).scans[0].network.build().attribute("degree")


def lineages(runs, generations):
    """The cases, their offspring and the times between the two, by generation."""
    cases, offspring, intervals = np.zeros((3, generations))
    for events in runs:
        latest = {}
        for time, node, by in events[events.change > 0][["time", "node", "by"]].itertuples(index=False):
            parent, since = (-1, 0) if pd.isna(by) else latest[by]
            latest[node] = parent + 1, time
            cases[parent + 1 : parent + 2] += 1
            offspring[max(parent, 0) : parent + 1] += 1
            intervals[max(parent, 0) : parent + 1] += time - since
    return {"reproduction_number": offspring / cases, "generation_time": intervals / offspring}


def test_the_exact_risks_and_peaks_on_the_kite(sweep, kite):
    start, measure = {"network": kite, "initial": {"nodes": [0]}}, {"nodes": "all", "realizations": 200_000}
    sirs = {"model": "sirs", "tau": 1.5, "waning_rate": 0.6}
    cube = sweep(start | {"process": sirs, "measure": measure | {"method": "transient", "times": [3.0]}})
    assert_close(cube, {"node_prevalence": [0.116075, 0.12987, 0.12987, 0.131165, 0.10309, 0.074558]})
    outbreak = measure | {"method": "outbreak", "observe": ["peak"]}
    cube = sweep(start | {"process": {"model": "sir", "tau": 1.1}, "measure": outbreak})
    assert_close(cube, {"outbreak_size": 0.517789, "peak_prevalence": 0.425146, "outbreak_duration": 1.825834})
    assert_close(cube, {"node_attack_rate": [1.0, 0.623587, 0.623587, 0.478015, 0.250389, 0.131156]})


@pytest.mark.parametrize(("network", "process"), ENGINES.values(), ids=ENGINES)
def test_a_course_is_observed_as_its_traces_are(sweep, network, process):
    times, levels = [0.0, 1.0, 3.0, 6.0], [0.1, 0.5, 0.9]
    asked = {"nodes": "all", "group_by": "degree", "observe": ["spread", "peak"], "quantiles": levels}
    measure = {"method": "transient", "times": times, "realizations": RUNS} | asked
    catalog = {"network": network, "process": process, "initial": {"infected": 5}, "measure": measure}
    cube, runs, degrees = sweep(catalog), list(traces(catalog)), degrees_in(catalog)
    infected = np.array(
        [[np.bincount(run.node, run.change * (run.time <= time + 1e-9), 60) for time in times] for run in runs]
    )
    assert_is_mean_of(cube, "node_prevalence", infected)
    by_group = [infected[..., degrees == degree].mean(axis=-1) for degree in cube.group.values]
    assert_is_mean_of(cube, "group_prevalence", np.stack(by_group, axis=-1))
    assert_has_peaks(cube, runs)
    prevalence = infected.mean(axis=-1)
    np.testing.assert_allclose(cube.prevalence_sd, prevalence.std(axis=0, ddof=1), atol=1e-12)
    np.testing.assert_allclose(cube.prevalence_quantile.T, np.quantile(prevalence, levels, 0, method="inverted_cdf"))
    assert cube.prevalence_sd[2] > 0.01


@pytest.mark.parametrize(("network", "process"), ENGINES.values(), ids=ENGINES)
def test_an_outbreak_is_observed_as_its_traces_are(sweep, network, process):
    nodes = [41, 3, 17]
    asked = {"nodes": nodes, "group_by": "degree", "observe": ["peak", "generations"], "generations": 3}
    measure = {"method": "outbreak", "realizations": RUNS} | asked
    catalog = {"network": network, "process": process, "initial": {"infected": 3}, "measure": measure}
    cube, runs, degrees = sweep(catalog), list(traces(catalog)), degrees_in(catalog)
    first = np.array([run.groupby("node").time.min().reindex(range(60)) for run in runs])
    assert cube.node.values.tolist() == nodes
    assert_is_mean_of(cube, "node_attack_rate", 1.0 * np.isfinite(first[:, nodes]))
    assert_is_mean_of(cube, "node_infection_time", first[:, nodes])
    by_group = [np.isfinite(first[:, degrees == degree]).mean(axis=1) for degree in cube.group.values]
    assert_is_mean_of(cube, "group_attack_rate", np.transpose(by_group))
    assert_has_peaks(cube, runs)
    assert_is_mean_of(cube, "outbreak_duration", [run.time.max() for run in runs])
    for name, expected in lineages(runs, 3).items():
        np.testing.assert_allclose(cube[name], expected, equal_nan=False)


@pytest.mark.parametrize(("network", "process"), [(STATIC, {"tau": 1.5}), (TEMPORAL, {"tau": 2.5, "delta": 0.3})])
def test_generations_go_on_beyond_the_coverage_and_nothing_else_does(sweep, network, process):
    measure = {"method": "lifespan", "coverage": 0.1, "realizations": RUNS, "nodes": "all", "observe": "generations"}
    catalog = {"network": network, "process": process, "measure": measure | {"generations": 4}}
    cube = sweep(catalog)
    assert cube.endemic_probability > 0
    assert_is_mean_of(cube, "node_attack_rate", [1.0 * np.isin(range(60), run.node) for run in traces(catalog)])
    for name, expected in lineages(traces(catalog, until=100), 4).items():
        np.testing.assert_allclose(cube[name], expected, equal_nan=False)


@pytest.mark.parametrize("method", [{"method": "outbreak"}, {"method": "lifespan", "coverage": 0.0001}])
def test_the_first_generations_on_a_regular_graph_branch(sweep, method):
    """A link transmits with the chance φ = τ/(1 + τ), after a mean time of 1/(1 + τ). Three cases are the coverage."""
    network, tau = {"model": "random_regular", "n": 30_000, "degree": 5}, 0.25
    measure = method | {"observe": ["generations"], "generations": 3, "realizations": 30_000}
    cube = sweep({"network": network, "process": {"model": "sir", "tau": tau}, "measure": measure})
    assert_close(cube, {"reproduction_number": tau / (1 + tau) * np.array([5, 4, 4]), "generation_time": 1 / (1 + tau)})


def test_interventions_that_move_all_nodes_at_once_are_observed(sweep):
    """Five of them at one instant make more changes than the log holds at first."""
    there_and_back = [{"from": "S", "to": "I"}, {"from": "I", "to": "S"}] * 2 + [{"from": "S", "to": "I"}]
    moves = [move | {"name": name, "at": 1, "fraction": 1} for name, move in zip("abcde", there_and_back, strict=True)]
    measure = {"method": "transient", "times": [0.5, 1, 2], "realizations": 3, "nodes": "all", "observe": ["peak"]}
    cube = sweep(
        small(network={"model": "cycle", "n": 6000}, initial={"infected": 9}, intervention=moves, measure=measure)
    )
    np.testing.assert_allclose(cube.node_prevalence.mean("node"), cube.prevalence)
    assert (cube.peak_prevalence, cube.peak_time, cube.node_prevalence.sel(time=1).min()) == (1, 1, 1)


def test_a_latent_state_that_does_not_count_as_infected_keeps_the_lineage(sweep):
    moves = [("S", "L", {"by": "I"}), ("L", "I", {}), ("I", "R", {})]
    transitions = [{"from": source, "to": target, "rate": 1} | by for source, target, by in moves]
    process = {"model": "compartments", "states": list("SLIR"), "infected_states": ["I"], "transitions": transitions}
    measure = {"method": "outbreak", "observe": ["generations"], "generations": 2, "realizations": 80_000}
    cube = sweep(small(network={"model": "path", "n": 4}, process=process, initial={"nodes": [0]}, measure=measure))
    assert_close(cube, {"reproduction_number": 0.5, "generation_time": 1.5})


def test_an_outbreak_that_never_ends_has_no_duration(sweep):
    measure = {"method": "outbreak", "observe": ["peak"], "realizations": 20_000}
    cube = sweep(
        small(
            network={"model": "path", "n": 3}, process={"model": "si", "tau": 1}, initial={"nodes": 0}, measure=measure
        )
    )
    assert_close(cube, {"peak_prevalence": 1, "peak_time": 2})
    assert np.isnan(cube.outbreak_duration) and "some nodes stay infected" in cube.attrs["notes"]


def test_the_quasistationary_risks_are_those_of_the_exact_chain(sweep, kite):
    links, states = nx.to_numpy_array(nx.Graph(KITE), range(6)), (np.arange(64)[:, np.newaxis] >> np.arange(6)) & 1
    generator = np.zeros((64, 64))
    for number, node in np.ndindex(64, 6):
        generator[number, number ^ 1 << node] = 1 if states[number, node] else 0.7 * states[number] @ links[node]
    values, vectors = np.linalg.eig((generator - np.diag(generator.sum(axis=1)))[1:, 1:].T)
    law = vectors[:, values.real.argmax()].real
    risks = law @ states[1:] / law.sum()
    measure = {"method": "quasistationary", "nodes": "all", "group_by": "degree", "duration": 20_000}
    cube = sweep({"network": kite, "process": {"tau": 0.7}, "measure": measure})
    assert_close(
        cube, {"node_prevalence": risks, "group_prevalence": [risks[5], risks[[0, 4]].mean(), risks[1:4].mean()]}
    )
    np.testing.assert_allclose(cube.node_prevalence.mean(), cube.density)


def test_the_sides_of_a_pulse_are_not_taken_for_times(sweep):
    asked = {"nodes": "all", "observe": ["spread"], "quantiles": (np.arange(20) / 20 + 0.025).round(3).tolist()}
    measure = {"method": "transient", "times": [0.5, 1.7, 2.9], "realizations": 20} | asked
    cube = sweep(small(process={"tau": 2.0, "curing": "pulse", "pulse_coverage": 0.6}, measure=measure))
    np.testing.assert_allclose(cube.node_prevalence.mean("node"), cube.prevalence)
    np.testing.assert_allclose(cube.prevalence_quantile.mean("quantile"), cube.prevalence)


@pytest.mark.verify
def test_the_errors_are_the_scatter_between_seeds(sweep):
    catalog = {"seed": list(range(150)), "network": {"model": "complete", "n": 300}, "initial": {"infected": 10}}
    catalog["process"], asked = {"model": "sir", "tau": 0.008}, {"nodes": [7], "realizations": 100}
    course = sweep(catalog | {"measure": asked | {"method": "transient", "times": [2.0], "observe": ["spread"]}})
    measure = asked | {"method": "outbreak", "observe": ["peak", "generations"], "generations": 4}
    for cube in (course, sweep(catalog | {"measure": measure})):
        for name in (name for name in cube if f"{name}_se" in cube and not {"bin", "state"} & set(cube[name].dims)):
            # From 150 seeds a standard deviation is known to 6%.
            scatter, error = cube[name].std("seed", ddof=1), (cube[f"{name}_se"] ** 2).mean("seed") ** 0.5
            assert name == "survival" or (abs(scatter / error - 1) < 0.24).all(), (name, (scatter / error).values)


def test_the_error_of_a_quantile_is_that_of_all_resamples():
    runs = np.array([1, 4, 4, 9, 20])
    resamples = np.sort(runs[np.array(list(np.ndindex((5,) * 5)))], axis=1)
    table = np.rec.fromarrays(np.unique(runs, return_counts=True), names="value,count")
    values, errors = observations.spread(table, 5, 20, (0.2, 0.5, 0.9))["prevalence_quantile"]
    np.testing.assert_allclose(20 * values, [[1, 4, 20]])
    np.testing.assert_allclose(20 * errors, [resamples[:, [0, 2, 4]].std(axis=0)])


LARGE = {
    "network": {"model": "random_regular", "n": 3000, "degree": 4},
    "process": {"model": "sir", "tau": 1.0},
    "measure": {"method": "outbreak", "nodes": "all", "group_by": "degree", "observe": ["peak", "generations"]},
}


def with_runs(catalog, runs):
    return catalog | {"measure": catalog["measure"] | {"realizations": runs}}


@pytest.mark.parametrize(
    "measure", [LARGE["measure"], {"method": "transient", "times": [2, 9], "nodes": "all", "observe": ["spread"]}]
)
def test_more_or_fewer_runs_give_the_bits_of_a_fresh_folder(sweep, tmp_path, measure):
    catalog, out = LARGE | {"measure": measure}, tmp_path / "out"
    first = sweep(with_runs(catalog, 131), out)
    assert_same_bits(sweep(with_runs(catalog, 200), out), sweep(with_runs(catalog, 200)))
    assert last_run(out)["reused"] > 90
    assert_same_bits(sweep(with_runs(catalog, 131), out), first)
    assert last_run(out)["computed"] == 0
    assert_same_bits(sweep(with_runs(catalog, 50), out), sweep(with_runs(catalog, 50)))


def test_the_records_of_tasks_are_joined_in_any_order(tmp_path):
    (row,) = plan_here(load(with_runs(LARGE, 150)), SumStore(None)).rows
    folder, setup = folder_at(tmp_path / "out"), row.scan.setup

    def fill(store, cuts, order):
        for start, stop in (cuts[place : place + 2] for place in order):
            (outcome,) = run_calls(row.scan.network, [KernelCall(setup, row.taus, start, stop)])
            store.add(Record(setup.key, row.taus, start, stop, outcome.sums))
        return store

    whole = fill(SumStore(None), [0, 150], [0])
    with folder.claimed():
        fill(SumStore(folder), [*range(0, 150, 13), 150], np.random.default_rng(1).permutation(12)).flush()
    pieces = SumStore(folder)
    assert [(entry.start, entry.stop) for entry in pieces.rows(setup.key)[row.taus]] == [(0, 150)]
    np.testing.assert_equal(stored_totals(row, pieces), stored_totals(row, whole))
    np.testing.assert_equal(next(estimates([row], pieces))[1:], next(estimates([row], whole))[1:])


def test_totals_are_never_cut():
    entries = [Entry(start, stop, b"", 0, 0) for start, stop in [(0, 10), (4, 30), (20, 40), (40, 70)]]
    spans = [(span.start, span.stop, span.entry is not None) for span in cover(entries, 60, 64, whole=True)]
    assert spans == [(0, 10, True), (10, 20, False), (20, 40, True), (40, 60, False)]


@pytest.mark.verify
def test_a_search_with_observations_finds_its_rounds_stored(sweep, tmp_path):
    measure = {"method": "outbreak", "nodes": "all", "realizations": 400}
    catalog = LARGE | {"network": LARGE["network"] | {"n": 500}, "process": {"model": "sir", "tau": "auto"}}
    catalog |= {"measure": measure, "analysis": [{"kind": "threshold", "precision": 0.1}]}
    cube = sweep(catalog, out := tmp_path / "out")
    np.testing.assert_allclose(cube.node_attack_rate.mean("node"), cube.outbreak_size)
    assert_same_bits(sweep(catalog, out), cube)
    assert last_run(out)["computed"] == 0


def test_each_source_is_the_study_of_that_node_alone(sweep, tmp_path):
    catalog = {"network": nx.Graph([("a", "b"), ("b", "c")]), "process": {"model": "sir", "tau": 1.0}}
    catalog["measure"] = {"method": "outbreak"}
    cube = sweep(catalog | {"initial": {"nodes": "each"}}, out := tmp_path / "out")
    assert cube.source.values.tolist() == ["a", "b", "c"]
    # The two links of the middle node share its infectious period, which leaves the mean as it is.
    assert_close(cube, {"outbreak_size": np.array([1.75, 2, 1.75]) / 3})
    assert sweep(catalog | {"initial": {"nodes": ["c"]}}, out).outbreak_size == cube.outbreak_size.sel(source="c")
    assert last_run(out)["computed"] == 0


def test_networks_with_other_nodes_and_groups_share_the_axes(sweep):
    network = {"model": "erdos_renyi", "n": [12, 20], "degree": 2, "largest_component": True, "replicas": 2}
    measure = {"method": "transient", "times": [0.0], "realizations": 2, "nodes": "all", "group_by": "degree"}
    cube = sweep(small(network=network, initial={"nodes": "each"}, measure=measure)).squeeze("time")
    assert (cube.n_nodes < cube.n).any()
    for described in json.loads(cube.attrs["networks"]):
        part, labels = cube.sel(described["at"]), described["nodes"]
        degrees = np.bincount(np.ravel(described["links"]))
        assert part.source[part.realizations > 0].values.tolist() == labels
        np.testing.assert_array_equal(part.node_prevalence.sel(source=labels).dropna("node"), np.eye(len(labels)))
        assert part.group_prevalence.sel(source=labels).idxmax("group").values.tolist() == degrees.tolist()


def test_a_source_without_links_does_not_stop_the_ranking(sweep):
    graph = nx.path_graph(4)
    graph.add_node(4)
    cube = sweep(small(network=graph, initial={"nodes": "each"}, measure={"method": "lifespan", "realizations": 200}))
    assert (cube.endemic_probability > 0).values.tolist() == [True] * 4 + [False]


def test_groups_follow_the_table_of_attributes(sweep, tmp_path):
    measure = {"method": "transient", "times": [0.0], "realizations": 2, "group_by": "ward"}
    for wards, expected in (("eeww", [0.5, 0]), ("weee", [0, 1])):
        network = {"model": "path", "n": 4, "attributes": pd.DataFrame({"node": range(4), "ward": list(wards)})}
        cube = sweep(small(network=network, initial={"nodes": [0]}, measure=measure), tmp_path / "out")
        assert cube.group_prevalence.sel(group=["e", "w"], time=0).values.tolist() == expected


def course(**keys):
    return {"measure": {"method": "transient", "times": [1.0]} | keys}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (course(nodes=[3, 77]), "measure.nodes names 77, which is not a node"),
        (course(nodes=[3, "3"]), "measure.nodes names a node twice"),
        (course(group_by="degre"), "measure.group_by has 'degre', which is no attribute.*Did you mean degree"),
        (course(observe=["peek"]), "measure.observe has 'peek', which is not known. Did you mean peak"),
        (course(observe=["generations"]), "'generations', which needs the method outbreak or lifespan"),
        (course(quantiles=[0.5]), r"measure.quantiles has a meaning only beside observe = \[.spread"),
        (course(observe=["spread"], quantiles=[0.5, 95]), "measure.quantiles holds 95"),
        ({"initial": {"source": [3, 77]}}, "initial.source names 77, which is not a node"),
        ({"initial": {"nodes": "each", "choose": "hub"}}, "initial.choose has no meaning beside"),
        ({"initial": {"nodes": "each"}, "network": {"model": "cycle", "n": 10**6}}, "the limit is 100,000"),
        (
            course(nodes="all", times=list(range(50))) | {"network": {"model": "cycle", "n": 10**6}},
            "measure.nodes needs 50,000,000 sums in one cell",
        ),
        (
            course(nodes="all")
            | {"network": {"model": "cycle", "n": 10**5}, "initial": {"source": list(range(10_001))}},
            "measure.nodes needs 100,000 sums in each of 10,001 cells",
        ),
    ],
)
def test_what_cannot_be_observed_is_refused_before_any_work(change, message):
    with pytest.raises(episweep.InputError, match=message):
        outlook(load(small(**change)), None, 1)
