"""Lifespans, final sizes, and the thresholds that come from them and from crossings."""

import math
import random

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

from episweep import analysis

from reference import exact
from reference.plain_renewal import gap_law, history
from support import KITE, assert_agrees, assert_close

LIFESPAN = {"method": "lifespan", "realizations": 200_000}


def test_markovian_lifespan(sweep, kite):
    catalog = {"network": kite, "initial": {"nodes": [5]}, "measure": LIFESPAN | {"coverage": [0.75, math.inf]}}
    cube = sweep(catalog | {"process": {"tau": 0.6, "delta": [1, 4]}})
    for delta in (1, 4):
        expected = {"lifespan": 1.13486 / delta, "endemic_probability": 0.0853874, "censored": 0}
        assert_close(cube.sel(coverage=0.75, delta=delta), expected)
        assert_close(
            cube.sel(coverage=math.inf, delta=delta), {"lifespan": exact.extinction_time(6, KITE, 0.6, [5]) / delta}
        )


@pytest.mark.parametrize(
    "process",
    [{"infection": "weibull", "shape": 0.7}, {"infection": "burst"}, {"curing": "pulse", "pulse_coverage": 0.8}],
)
def test_other_lifespans_agree_with_the_plain_simulator(sweep, kite, process):
    rng = random.Random(3)
    gap = gap_law(process.get("infection", "exponential"), process.get("shape", 1), 0.8, rng)
    ends = [history(KITE, [0], 2.2, rng, gap, process.get("pulse_coverage"))[-1] for _ in range(40_000)]
    measure = LIFESPAN | {"coverage": 0.8, "max_time": 1.1}
    cube = sweep(
        {"network": kite, "process": process | {"tau": 0.8, "delta": 2}, "initial": {"nodes": [0]}, "measure": measure}
    )
    assert_agrees(cube, "lifespan", [time / 2 for time, infected, ever in ends if ever < 5 and not infected])
    assert_agrees(cube, "censored", [ever < 5 and infected > 0 for _, infected, ever in ends])
    assert "cut off by measure.max_time" in cube.attrs["warnings"]


def test_a_run_that_neither_dies_nor_reaches_a_coverage_is_censored(sweep):
    graph = nx.disjoint_union(nx.complete_graph(12), nx.empty_graph(40))
    measure = {"method": "lifespan", "coverage": float("inf"), "realizations": 5}
    cube = sweep({"network": graph, "process": {"tau": 5}, "initial": {"nodes": [0, 1, 2, 3]}, "measure": measure})
    assert cube.censored == 1 and np.isnan(cube.lifespan) and "lifespan is NaN" in cube.attrs["notes"]


def test_sir_outbreak_and_its_histogram(sweep, kite):
    measure = {"method": "outbreak", "realizations": 200_000, "bins": [k / 6 for k in range(1, 6)]}
    cube = sweep(
        {"network": kite, "process": {"model": "sir", "tau": 1.1}, "initial": {"nodes": [0]}, "measure": measure}
    )
    assert_close(cube, {"outbreak_size": 0.517789, "variability": 0.573421})
    assert_close(cube.isel(bin=0), {"outbreak_histogram": 1 / (1 + 2 * 1.1)})
    assert float((cube.outbreak_histogram * cube.bin).sum()) == pytest.approx(float(cube.outbreak_size))


def test_one_random_node_is_the_default_and_may_be_isolated(sweep):
    graph = nx.disjoint_union(nx.path_graph(2), nx.empty_graph(2))
    measure = {"method": "outbreak", "realizations": 100_000}
    cube = sweep({"network": graph, "process": {"model": "sir", "tau": [0, 1]}, "measure": measure})
    assert_close(cube, {"outbreak_size": np.array([1, 1.25]) / 4})


def test_sir_threshold_of_a_random_regular_graph(sweep):
    cube = sweep(
        {
            "network": {"model": "random_regular", "n": 100_000, "degree": 6},
            "process": {"model": "sir", "tau": {"start": 0.23, "stop": 0.275, "num": 10}},
            "measure": {"method": "outbreak", "realizations": 50_000},
            "analysis": [{"kind": "threshold"}],
        }
    )
    assert cube.threshold_status == "ok" and cube.threshold.attrs["by"] == "variability"
    assert 0.97 / 4 < cube.threshold_low < cube.threshold_high < 1.03 / 4


def test_the_lifespan_peaks_near_the_threshold_of_a_random_regular_graph(sweep):
    cube = sweep(
        {
            "network": {"model": "random_regular", "n": 4000, "degree": 6},
            "process": {"tau": {"start": 0.18, "stop": 0.24, "num": 9}},
            "measure": {"method": "lifespan", "realizations": 20_000},
            "analysis": [{"kind": "threshold"}],
        }
    )
    assert cube.threshold_status == "ok" and 0.97 / 5 < cube.threshold < 1.05 / 5


@pytest.mark.parametrize("points", [5, 41])
def test_the_interval_of_a_crossing_holds_the_exact_one(sweep, points):
    truth = brentq(lambda tau: exact.complete_transient(20, tau, 20, 10)["prevalence"] - 0.02, 0.01, 0.1)
    cube = sweep(
        {
            "seed": list(range(100)),
            "network": {"model": "complete", "n": 20},
            "process": {"tau": {"start": 0.02, "stop": 0.08, "num": points}},
            "measure": {"method": "transient", "times": [10], "realizations": 2000},
            "analysis": [{"kind": "threshold", "level": 0.02}],
        }
    )
    assert (cube.threshold_status == "ok").all()
    assert ((cube.threshold_low < truth) & (truth < cube.threshold_high)).mean() >= 0.9
    assert abs(cube.threshold.mean() / truth - 1) < 0.01
    assert analysis.threshold(cube, level=0.9).threshold_status.isin(["at_edge"]).all()


def test_a_crossing_reads_the_largest_prevalence_of_the_last_period(sweep, kite):
    process = {"infection": "weibull", "shape": [8, math.inf], "tau": [0.25, 0.5, 1, 2]}
    measure = {"method": "transient", "times": {"start": 0, "stop": 9.75, "step": 0.25}}
    cube = sweep({"network": kite, "process": process, "measure": measure, "analysis": {"kind": "threshold"}})
    late = cube.prevalence.where(cube.time >= 9.75 - 1 / cube.tau).max("time")
    xr.testing.assert_equal(cube.late_prevalence, late)
    bursts = sweep({"network": kite, "process": process, "measure": measure | {"times": [9.75]}}).sel(shape=math.inf)
    np.testing.assert_array_equal(analysis.threshold(bursts).late_prevalence, bursts.prevalence_max)
