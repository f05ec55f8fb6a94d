"""The fast paths: rows of τ in one run, and the loops for large and for regular graphs."""

import math

import networkx as nx
import numba
import numpy as np
import pytest
from scipy import stats

from episweep.catalog import load
from episweep.kernels.common.powers import take_exponentials, take_logs
from episweep.kernels.graphs.weighted_draws import weighted_draws
from episweep.kernels.jit import kernel
from episweep.store.sums import SumStore
from episweep.sweep.estimate import plan_here

from reference import exact
from support import KITE, assert_close, small

# Two of them fall into one bin of the marks' table, and the last is served by the event-driven kernel.
TAUS = [0.0, 0.3, 0.6, 0.6001, 1.0, 2.0, 4.0, 11.0]


def rows_of(catalog):
    return [row.taus for row in plan_here(load(catalog), SumStore(None)).rows]


def test_a_tau_that_costs_far_more_than_the_others_runs_alone():
    catalog = small(network={"model": "cycle", "n": 1000}, measure={"method": "transient", "times": [20]})
    assert rows_of(catalog | {"process": {"tau": [2, 3, 4]}}) == [(2, 3, 4)]
    assert rows_of(catalog | {"process": {"tau": [2, 3, 4, 400]}}) == [(400,), (2, 3, 4)]


def test_every_lifespan_of_a_row_has_its_exact_law(sweep, kite):
    measure = {"method": "lifespan", "coverage": [0.5, 0.8], "realizations": 400_000}
    catalog = {"network": kite, "process": {"tau": TAUS, "delta": 2}, "initial": {"nodes": [5]}, "measure": measure}
    cube = sweep(catalog)
    assert rows_of(catalog) == [tuple(TAUS)] * 2
    for coverage, endemic in ((0.5, 3), (0.8, 5)):
        lifespan, reached = np.transpose([exact.lifespan(6, KITE, tau, [5], endemic) for tau in TAUS])
        assert_close(cube.sel(coverage=coverage), {"lifespan": lifespan / 2})
        assert_close(cube.sel(coverage=coverage), {"endemic_probability": reached}, 0.02)
    assert (cube.endemic_probability.sel(tau=slice(0, 4)).diff("tau") >= 0).all()


def test_a_row_is_cut_off_at_the_horizon(sweep):
    taus, measure = [0.05, 0.1, 0.2], {"method": "lifespan", "coverage": math.inf, "max_time": 3, "realizations": 10**5}
    cube = sweep({"network": {"model": "complete", "n": 12}, "process": {"tau": taus}, "measure": measure})
    assert_close(cube, {"censored": [exact.complete_transient(12, tau, 1, 3)["survival"] for tau in taus]})


def first_attempt(infection, shape, tau):
    """The chance that a link has tried to infect by a time."""
    if infection == "burst":
        return lambda time: time * tau >= 1
    laws = {
        "exponential": lambda: stats.expon(),
        "weibull": lambda: stats.weibull_min(shape),
        "gamma": lambda: stats.gamma(shape),
        "lognormal": lambda: stats.lognorm(1 / shape),
    }
    law = laws[infection]()
    return lambda time: law.cdf(time * tau * law.mean())


@pytest.mark.parametrize(
    ("infection", "shape", "complete"),
    [
        ("exponential", None, False),
        ("exponential", None, True),
        ("weibull", 0.4, False),
        ("weibull", 3, True),
        ("weibull", 40, False),
        ("gamma", 2, False),
        ("lognormal", 1, True),
        ("burst", None, False),
    ],
)
def test_every_outbreak_of_a_row_has_its_exact_law(sweep, kite, infection, shape, complete):
    process = {"model": "sir", "infection": infection, "tau": TAUS} | ({"shape": shape} if shape else {})
    measure = {"method": "outbreak", "realizations": 2_000_000, "bins": [0.5]}
    network, links = ({"model": "complete", "n": 6}, nx.complete_graph(6).edges) if complete else (kite, KITE)
    cube = sweep({"network": network, "process": process, "initial": {"nodes": [0]}, "measure": measure})
    laws = np.array([exact.outbreak_sizes(6, links, first_attempt(infection, shape, tau), 0) for tau in TAUS])
    assert_close(cube, {"outbreak_size": laws @ np.arange(7) / 6})
    assert_close(cube.isel(bin=0), {"outbreak_histogram": laws[:, :4].sum(axis=1)})


def test_outbreaks_that_fill_many_blocks_agree_in_a_row_and_alone(sweep):
    catalog = {
        "network": {"model": "barabasi_albert", "n": 20_000, "m": 3},
        "initial": {"infected": 1000},
        "measure": {"method": "outbreak", "realizations": 300},
    }
    row = sweep(catalog | {"process": {"model": "sir", "tau": [0.1, 0.15, 0.2, 0.3]}})
    for tau in row.tau.values.tolist():
        # The event-driven kernel, long after the last cure.
        measure = {"method": "transient", "times": [100], "realizations": 300}
        late = {"process": {"model": "sir", "tau": tau}, "measure": measure}
        alone, cell = sweep(catalog | late).squeeze(), row.sel(tau=tau)
        error = np.hypot(cell.outbreak_size_se, alone.recovered_se)
        assert abs(cell.outbreak_size - alone.recovered) < 4 * error < 0.04 * alone.recovered


@pytest.mark.parametrize(
    ("model", "method", "names"),
    [("sis", "lifespan", ["lifespan", "endemic_probability"]), ("sir", "outbreak", ["outbreak_size", "variability"])],
)
def test_the_errors_of_a_row_match_the_spread_over_seeds(sweep, kite, model, method, names):
    process, measure = {"model": model, "tau": [0.4, 0.6, 1.0]}, {"method": method, "realizations": 1000}
    cube = sweep({"seed": list(range(300)), "network": kite, "process": process, "measure": measure})
    for name in names:
        ratio = cube[name].std("seed", ddof=1) / (cube[f"{name}_se"] ** 2).mean("seed") ** 0.5
        assert (abs(ratio - 1) < 4 / math.sqrt(2 * 300)).all()


def test_a_graph_too_large_for_the_cache_has_the_law_of_its_parts(sweep):
    """40,000 separate kites."""
    copies, taus = 40_000, [0.6, 1.0, 1.5]
    graph = nx.Graph((6 * copy + a, 6 * copy + b) for copy in range(copies) for a, b in KITE)
    measure = {"method": "transient", "times": [2], "realizations": 40}
    cube = sweep({"network": graph, "process": {"tau": taus}, "measure": measure})
    assert_close(cube, {"prevalence": [exact.transient(6, KITE, tau, [range(6)], 2)["prevalence"] for tau in taus]})


@pytest.mark.parametrize("graph", [nx.cycle_graph(6), nx.wheel_graph(6), nx.empty_graph(3)])
def test_the_quasistationary_loop_for_one_class_of_degrees(sweep, graph):
    measure = {"method": "quasistationary", "duration": 100_000}
    cube = sweep({"network": graph, "process": {"tau": 0.7}, "initial": {"infected": 1}, "measure": measure})
    expected = exact.quasistationary(len(graph), graph.edges, 0.7)
    assert_close(cube, {name: expected[name] for name in ("density", "lifetime")})


def test_the_vectorised_powers_are_exact_to_the_last_bits():
    values = np.exp(np.random.default_rng(0).uniform(-700, 700, 100_003) * np.linspace(0, 1, 100_003) ** 8)
    logs, back = values.copy(), np.log(values)
    numba.njit(lambda array: take_logs(array))(logs)
    np.testing.assert_allclose(logs, np.log(values), rtol=2e-15)
    numba.njit(lambda array: take_exponentials(array, 0.5, 0.0))(back)
    np.testing.assert_allclose(back, np.exp(np.log(values) / 2), rtol=2e-15)


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "file"))
    draws = kernel(weighted_draws.py_func)(np.array([0.0, 1.0]), 5, np.ones(3, np.uint64), 0)
    assert draws.tolist() == [1] * 5
