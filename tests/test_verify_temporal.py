"""Temporal networks at the published size, for `make verify`. They print the figures that the docs quote."""

import pytest

pytestmark = pytest.mark.verify

PUBLISHED = {"model": "activity_driven", "n": 50_000, "nu": 2.4, "epsilon": 0.01}


def gaps(sweep, network, process, initial, measure, precision):
    """The threshold over the theory, less 1, with the two ends of its interval."""
    cube = sweep(
        {
            "network": PUBLISHED | network,
            "process": process | {"tau": "auto", "delta": 0.015},
            "initial": initial,
            "measure": measure,
            "analysis": [{"kind": "threshold", "precision": precision}],
        }
    )
    found = cube[["threshold_low", "threshold", "threshold_high"]] / cube.tau_c_theory - 1
    print(f"\n{network} {process} {initial}\n{found.reset_coords(drop=True).to_dataarray().round(4).values.T}")
    return found


@pytest.mark.parametrize(("model", "method"), [("sis", "lifespan"), ("sir", "outbreak")])
def test_without_memory_the_threshold_approaches_the_theory(sweep, model, method):
    found = gaps(sweep, {"n": [500, 5000, 50_000]}, {"model": model}, {}, {"method": method}, 0.02)
    assert (abs(found.threshold).diff("n") < 0).all() and abs(found.threshold[-1]) < 0.06


def test_the_effective_static_network_lies_below_the_theory_until_it_is_dense(sweep):
    network = {"model": "effective_static", "memory": 1.0, "degree": [6, 100]}
    measure = {"method": "quasistationary", "relaxation": 50_000, "duration": 100_000, "realizations": 8}
    found = gaps(sweep, network, {}, {"fraction": 0.1}, measure, 0.005)
    assert found.threshold_high.sel(degree=6) < 0 and abs(found.threshold.sel(degree=100)) < 0.03


def test_an_early_start_raises_the_threshold_of_sir(sweep):
    initial = {"start_degree": [3, 100]}
    found = gaps(sweep, {"memory": 1.0}, {"model": "sir"}, initial, {"method": "outbreak"}, 0.02)
    assert found.threshold_low[0] > found.threshold_high[1] > 0 and abs(found.threshold[1]) < 0.1
