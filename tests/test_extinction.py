"""Lifetimes from weighted ensembles, against exact chains."""

import math
import tomllib

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import logsumexp, stdtrit

import episweep
from episweep.catalog import load

from reference import compartments as plain
from reference import exact
from support import ROOT, assert_close, small
from test_compartments import NETWORKS, SEIRS, declared, weights_of

MEASURE = {"method": "extinction", "copies": 200}
# A contact moves nodes that have clocks of their own, and one of two targets is chosen.
MUTATING = declared(
    "SABV",
    "AB",
    ("S", "A", 3, {"by": "A"}),
    ("S", "B", 2, {"by": "B"}),
    ("A", "B", 1, {"by": "B"}),
    ("A", {"S": 0.7, "B": 0.3}, 1),
    ("B", {"S": 0.8, "A": 0.2}, 2),
    ("S", "V", 0.5),
    ("V", "S", 2),
)


def complete(n):
    return {"model": "complete", "n": n}


def log10_of_complete(n, tau):
    """The mean time to extinction from one node, over the chance that it takes hold. Exact far above the threshold."""
    k = np.arange(1, n + 1)
    growth = np.append(0, np.log(tau * (n - k[:-1])).cumsum())
    return (logsumexp(growth - np.log(k)) + logsumexp(-growth[: growth.argmax()])) / math.log(10)


def lifetime_of_sirs(n, tau, waning):
    """On the complete graph, by inverse iteration on the numbers infected and immune."""
    states = [(i, r) for i in range(1, n + 1) for r in range(n - i + 1)]
    number, entries = {state: index for index, state in enumerate(states)}, []
    for (i, r), index in number.items():
        for later, rate in ((i + 1, r), tau * i * (n - i - r)), ((i - 1, r + 1), i), ((i, r - 1), waning * r):
            entries += [(rate, index, index), (-rate * (later in number), number.get(later, 0), index)]
    rates, rows, columns = zip(*entries, strict=True)
    solver, law = splu(sparse.csc_array((rates, (rows, columns)))), np.ones(len(states))
    for _ in range(50):
        law = solver.solve(law / law.sum())
    return law.sum()


@pytest.mark.parametrize("tau", [0.0, 0.02, 0.05, 0.1])
def test_below_at_and_above_the_threshold(sweep, tau):
    cube = sweep({"network": complete(20), "process": {"tau": tau}, "measure": MEASURE | {"realizations": 48}})
    assert_close(cube, {"lifetime": exact.complete_quasistationary(20, tau)["lifetime"] if tau else 1})
    assert cube.relaxed == 1 and cube.attrs["warnings"] == "[]"


def test_a_lifetime_that_no_run_could_wait_for(sweep):
    catalog = {"network": complete(40), "process": {"beta": 0.4, "delta": 4}}
    cube = sweep(catalog | {"measure": MEASURE | {"copies": 1000}})
    expected = log10_of_complete(40, 0.1) - math.log10(4)
    assert_close(cube, {"log10_lifetime": expected, "lifetime": 10**expected}, largest_error=0.04)
    assert cube.relaxed == 1


def test_the_star(sweep):
    catalog = {"network": {"model": "star", "n": 200}, "process": {"tau": 0.5}}
    assert_close(sweep(catalog | {"measure": MEASURE | {"copies": 400}}), {"lifetime": 3.029e9}, largest_error=0.06)


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("model", [SEIRS, MUTATING], ids=["seirs", "mutating"])
def test_declared_models_with_weights_and_directions(sweep, network, model):
    cube = sweep(small(network=NETWORKS[network], process=model, measure=MEASURE | {"copies": 500}))
    assert_close(cube, {"lifetime": plain.exact_quasistationary(model, weights_of(NETWORKS[network]))["lifetime"]})


def test_sirs_dies_out_along_a_spiral(sweep):
    process = {"model": "sirs", "tau": 0.08, "waning_rate": 0.5}
    cube = sweep({"network": complete(80), "process": process, "measure": MEASURE | {"copies": 400}})
    assert_close(cube, {"lifetime": lifetime_of_sirs(80, 0.08, 0.5)}, largest_error=0.04)


@pytest.mark.parametrize(
    ("network", "tau", "keys"),
    [
        (complete(50), 0.02, {"relaxation": 1, "duration": 4}),
        (complete(40), 0.3, {"copies": 32}),
        ({"graph": nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(12))}, 0.35, {}),
    ],
    ids=["too short", "too few copies", "two reservoirs"],
)
def test_an_ensemble_that_has_not_settled_is_flagged(sweep, network, tau, keys):
    cube = sweep({"network": network, "process": {"tau": tau}, "measure": MEASURE | keys})
    assert cube.relaxed == 0 and "have not settled" in cube.attrs["warnings"]


def test_without_any_extinction_there_is_no_number(sweep):
    measure = MEASURE | {"relaxation": 0, "duration": 1e-3}
    cube = sweep({"network": complete(40), "process": {"tau": 0.1}, "measure": measure})
    assert cube.log10_lifetime.isnull() and cube.lifetime.isnull() and "no copy died out" in cube.attrs["warnings"]


def test_the_example_of_the_docs_fits_the_growth_of_the_logarithm(sweep, figures, tmp_path):
    catalog = tomllib.loads((ROOT / "docs" / "extinction.md").read_text().split("```")[1].removeprefix("toml"))
    sizes = [10, 20, 40]
    cube = sweep(catalog | {"network": complete(sizes), "process": {"tau_ratio": 4}, "measure": MEASURE})
    slope = np.polyfit(np.log(sizes), np.log([log10_of_complete(n, 4 / (n - 1)) for n in sizes]), 1)[0]
    assert cube.log10_lifetime_exponent.item() == pytest.approx(slope, abs=0.02)
    assert "could not be drawn" not in (tmp_path / "out0" / "report.html").read_text()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"process": {"model": "sir", "tau": 1}}, "needs a model that can be endemic"),
        ({"process": {"infection": "gamma", "shape": 2, "tau": 1}}, "needs exponential waiting times"),
        ({"process": declared("SI", "I", ("S", "I", 1), ("I", "S", 1))}, "needs a model that can die out"),
        ({"network": {"model": "activity_driven", "n": 50, "nu": 2.4, "epsilon": 0.1}}, "on a temporal network"),
        ({"measure": MEASURE | {"copies": 8}}, "measure.copies"),
    ],
)
def test_refusals(changes, reason):
    with pytest.raises(episweep.InputError, match=reason):
        load(small(measure=MEASURE) | changes)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("network", "tau", "copies", "seeds"),
    [
        (complete(30), 0.035, 200, 60),
        (complete(40), 0.1, 200, 60),
        ({"model": "star", "n": 200}, 0.5, 200, 30),
        (complete(66), 0.23, 4000, 8),
    ],
)
def test_the_error_bars_hold_over_seeds(sweep, network, tau, copies, seeds):
    n, measure = network["n"], MEASURE | {"copies": copies}
    cube = sweep({"seed": list(range(seeds)), "network": network, "process": {"tau": tau}, "measure": measure})
    if network["model"] == "star":
        truth = math.log10(3.029e9)
    else:
        truth = (
            log10_of_complete(n, tau) if n * tau > 3 else np.log10(exact.complete_quasistationary(n, tau)["lifetime"])
        )
    z = ((cube.log10_lifetime - truth) / cube.log10_lifetime_se).values
    held = (abs(z) < stdtrit(15, 0.975)).sum()
    print(
        f"\n10^{truth:.2f} ± {float(cube.log10_lifetime_se.mean()):.4f}: z = {z.mean():.2f} ± {z.std():.2f}, ", end=""
    )
    print(f"{held} of {seeds} intervals hold, {int(cube.relaxed.sum())} relaxed")
    assert abs(z.mean()) < 4 / seeds**0.5 and held >= 0.95 * seeds - 3 * (0.0475 * seeds) ** 0.5
