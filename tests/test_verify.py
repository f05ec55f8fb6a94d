"""Long statistical checks, for `make verify`. They print the figures that the docs quote."""

import numpy as np
import pytest
from scipy.optimize import brentq

from episweep import theory
from episweep.report.findings import findings

from reference import exact

pytestmark = pytest.mark.verify


SEEDS = list(range(200))


def assert_honest(cube, name, truth):
    held = float(((cube[f"{name}_low"] < truth) & (cube[f"{name}_high"] > truth)).mean())
    half = float((cube[f"{name}_high"] - cube[f"{name}_low"]).median() / 2 / abs(truth))
    print(f"\n{name}: an interval of typically ±{half:.2%} held {truth:.6g} for {held:.1%} of the seeds.")
    assert 0.9 <= held <= 0.99


def seeds(grid):
    """On a coarse grid the share lies near the upper limit, and it takes more seeds to tell on which side."""
    return list(range(1000)) if grid == 7 else SEEDS


def rates(grid, start, stop):
    return "auto" if grid == "auto" else {"start": start, "stop": stop, "num": grid}


@pytest.mark.parametrize("grid", [7, 31, "auto"])
def test_intervals_hold_the_exact_peak(sweep, grid):
    cube = sweep(
        {
            "seed": seeds(grid),
            "network": {"model": "complete", "n": 100},
            "process": {"tau": rates(grid, 0.009, 0.015)},
            "measure": {"method": "quasistationary", "duration": 2000, "realizations": 8},
            "analysis": [{"kind": "threshold"}],
        }
    )
    assert_honest(cube, "threshold", 0.0116866)


@pytest.mark.parametrize("grid", [7, 31, "auto"])
def test_intervals_hold_the_exact_crossing(sweep, grid):
    truth = brentq(lambda tau: theory.complete_course(100, tau, [20.0]).prevalence[0] - 0.01, 0.005, 0.015)
    cube = sweep(
        {
            "seed": seeds(grid),
            "network": {"model": "complete", "n": 100},
            "process": {"tau": rates(grid, 0.007, 0.013)},
            "measure": {"method": "transient", "times": [20], "realizations": 1000},
            "analysis": [{"kind": "threshold", "level": 0.01}],
        }
    )
    assert_honest(cube, "threshold", truth)


def test_intervals_hold_the_exact_exponent(sweep):
    """The peak grows as √N in the limit, though over these sizes its slope is 0.55."""
    sizes = [50, 100, 200, 400]
    cube = sweep(
        {
            "seed": SEEDS,
            "network": {"model": "complete", "n": sizes},
            "process": {"tau_ratio": {"start": 0.9, "stop": 1.5, "num": 15}},
            "measure": {"method": "quasistationary", "duration": 2000, "realizations": 8},
            "analysis": [{"kind": "threshold"}, {"kind": "scaling", "of": "peak_height"}],
        }
    )
    assert_honest(cube, "peak_height_exponent", 0.5)


@pytest.mark.parametrize("grid", [31, "auto"])
def test_intervals_hold_the_peak_of_points_that_share_their_runs(sweep, grid):
    """There is no exact peak here, so that of two hundred times the runs stands in for it."""

    def study(seed, tau, realizations):
        return {
            "seed": seed,
            "network": {"model": "activity_driven", "n": 100, "activity": 0.2},
            "process": {"tau": tau, "delta": 0.1},
            "measure": {"method": "lifespan", "realizations": realizations},
            "analysis": [{"kind": "threshold"} | {"precision": 0.04} if tau == "auto" else {"kind": "threshold"}],
        }

    truth = float(sweep(study(1000, rates(31, 1.5, 4.5), 1_000_000)).threshold)
    assert_honest(sweep(study(SEEDS, rates(grid, 1.5, 4.5), 5000)), "threshold", truth)


def critical(sweep, network, tau, measure):
    measure = {"method": "quasistationary"} | measure
    cube = sweep({"network": network, "process": {"tau": tau}, "measure": measure, "analysis": [{"kind": "critical"}]})
    print("\n" + findings(cube))
    return cube


def test_the_cycle_gives_the_exponents_of_directed_percolation(sweep):
    network, tau = {"model": "cycle", "n": [25, 50, 100, 200, 400]}, {"start": 1.61, "stop": 1.67, "num": 7}
    cube = critical(sweep, network, tau, {"duration": 200_000})
    assert abs(cube.critical_tau / 1.64892 - 1) < 0.003
    assert abs(cube.beta_over_nu - 0.252) < 0.02 and abs(cube.z - 1.581) < 0.08


def test_random_regular_graphs_give_the_mean_field_exponents(sweep):
    network = {"model": "random_regular", "n": [500, 1000, 2000, 4000, 8000], "degree": 6}
    cube = critical(sweep, network, {"start": 0.196, "stop": 0.21, "num": 8}, {"duration": 40_000})
    assert all(abs(cube[name] - 0.5) < 0.05 for name in ("beta_over_nu", "gamma_over_nu", "z", "one_over_nu"))


def test_the_bias_of_default_quasistationary_runs_is_below_their_default_error(sweep):
    runs, taus = 1600, [0.005, 0.01, 0.0117]
    measure = {"method": "quasistationary", "realizations": runs, "estimator": "time_average"}
    cube = sweep({"network": {"model": "complete", "n": 100}, "process": {"tau": taus}, "measure": measure})
    for tau in taus:
        for name, value in exact.complete_quasistationary(100, tau).items():
            bias, error = (float(cube[part].sel(tau=tau)) / value for part in (name, f"{name}_se"))
            print(f"τ = {tau}, {name}: {bias - 1:+.3%} ± {error:.3%}")
            assert abs(bias - 1) < error * np.sqrt(runs / 16)
