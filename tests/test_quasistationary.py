"""The quasistationary state by time averages, through the public interface and against exact laws."""

import networkx as nx
import numpy as np
import pytest

from reference import exact
from support import KITE, assert_close

MEASURE = {"method": "quasistationary", "realizations": 64, "estimator": "time_average"}


def test_kite(sweep, kite):
    cube = sweep({"network": kite, "process": {"tau": 0.8}, "measure": MEASURE})
    assert_close(cube, {"density": 0.467036, "lifetime": 5.3979, "susceptibility": 0.598495})
    assert cube.relaxed == 1


def test_complete_graph(sweep):
    cube = sweep({"network": {"model": "complete", "n": 100}, "process": {"tau": 0.012}, "measure": MEASURE})
    assert_close(cube, {"density": 0.143032, "lifetime": 37.2812, "susceptibility": 4.59871})


@pytest.mark.parametrize("tau", [0.002, 0.005, 0.0058])
def test_the_start_is_forgotten_below_and_at_the_threshold(sweep, tau):
    cube = sweep({"network": {"model": "complete", "n": 200}, "process": {"tau": tau}, "measure": MEASURE})
    assert_close(cube, exact.complete_quasistationary(200, tau), largest_error=0.012)


def test_many_infected_on_stored_links(sweep):
    """Here runs are blind most of the time, and never die."""
    network = {"model": "erdos_renyi", "n": 200, "p": 1}
    cube = sweep({"network": network, "process": {"tau": [0.0075, 0.02]}, "measure": MEASURE | {"duration": 3000}})
    for tau in cube.tau.values:
        expected = exact.complete_quasistationary(200, tau)
        assert_close(cube.sel(tau=tau), {name: expected[name] for name in ("density", "susceptibility")})
    assert np.isnan(cube.lifetime.sel(tau=0.02))
    assert "fewer than 10 extinctions" in cube.attrs["notes"] and cube.attrs["warnings"] == "[]"


def test_star_with_another_curing_rate(sweep):
    links = list(nx.star_graph(8).edges)
    catalog = {"network": {"model": "star", "n": 9}, "process": {"beta": 2.0, "delta": 4.0}}
    cube = sweep(catalog | {"initial": {"infected": 1}, "measure": MEASURE})
    assert_close(cube, exact.quasistationary(9, links, 2.0, delta=4.0))


def test_without_infection_one_node_remains(sweep, kite):
    cube = sweep({"network": kite, "process": {"tau": 0}, "measure": MEASURE | {"realizations": 4}})
    assert_close(cube, {"density": 1 / 6, "susceptibility": 0, "lifetime": 1})


def test_error_bars_match_the_spread_over_seeds(sweep, kite):
    seeds = 300
    measure = MEASURE | {"realizations": 6, "duration": 2000}
    cube = sweep({"seed": list(range(seeds)), "network": kite, "process": {"tau": 0.8}, "measure": measure})
    for name in exact.quasistationary(6, KITE, 0.8):
        ratio = cube[name].std(ddof=1) / (cube[f"{name}_se"] ** 2).mean() ** 0.5
        assert abs(ratio - 1) < 4 / (2 * seeds) ** 0.5


@pytest.mark.parametrize("spans", [{"relaxation": 0, "duration": 20}, {"relaxation": 100, "duration": 200}])
def test_runs_that_are_too_short_are_flagged(sweep, spans):
    measure = MEASURE | spans | {"realizations": 500}
    cube = sweep({"network": {"model": "complete", "n": 100}, "process": {"tau": 0.01}, "measure": measure})
    assert abs(cube.density - exact.complete_quasistationary(100, 0.01)["density"]) > 4 * cube.density_se
    assert cube.relaxed == 0
    assert "measure.duration" in cube.attrs["warnings"]


def test_a_disconnected_network_gets_a_warning(sweep):
    network = {"model": "erdos_renyi", "n": 60, "degree": 1.5}
    catalog = {"network": network, "process": {"tau": 1}, "measure": MEASURE | {"realizations": 2}}
    assert "disconnected" in sweep(catalog).attrs["warnings"]
    assert "disconnected" not in sweep(catalog | {"network": network | {"largest_component": True}}).attrs["warnings"]


def test_peak_of_the_complete_graph(sweep):
    cube = sweep(
        {
            "network": {"model": "complete", "n": 100},
            "process": {"tau": {"start": 0.0095, "stop": 0.014, "num": 10}},
            "measure": MEASURE | {"realizations": 16},
            "analysis": [{"kind": "threshold"}],
        }
    )
    cube["threshold_se"] = (cube.threshold_high - cube.threshold_low) / (2 * 1.96)
    assert cube.threshold_status == "ok"
    assert_close(cube, {"threshold": 0.0116866, "peak_height": 4.63147})


@pytest.mark.parametrize("infection", ["weibull", "gamma"])
def test_renewal_infection_of_shape_one_is_markovian(sweep, kite, infection):
    cube = sweep({"network": kite, "process": {"infection": infection, "shape": 1, "tau": 0.8}, "measure": MEASURE})
    assert_close(cube, {"density": 0.467036, "lifetime": 5.3979, "susceptibility": 0.598495})


@pytest.mark.parametrize("tau", [0.4, 2.0])
def test_restarts_keep_the_links_clocks(sweep, tau):
    process = {"infection": "gamma", "shape": 2, "tau": tau, "delta": 2}
    cube = sweep({"network": {"model": "complete", "n": 4}, "process": process, "measure": MEASURE})
    expected = exact.two_stage_quasistationary(4, list(nx.complete_graph(4).edges), tau)
    assert_close(cube, expected | {"lifetime": expected["lifetime"] / 2})


@pytest.mark.parametrize(("infection", "shape", "tau"), [("weibull", 3, 1.5), ("lognormal", 0.5, 0.3)])
def test_renewal_restarts_give_the_law_of_the_surviving_runs(sweep, kite, infection, shape, tau):
    catalog = {"network": kite, "process": {"infection": infection, "shape": shape, "tau": tau}}
    restarted = sweep(catalog | {"measure": MEASURE})
    plain = sweep(catalog | {"measure": {"method": "transient", "times": [12], "realizations": 400_000}})
    error = np.hypot(restarted.density_se, plain.prevalence_surviving_se)
    assert abs(restarted.density - plain.prevalence_surviving) < 4 * error < 0.015 * restarted.density
