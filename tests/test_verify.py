"""Long statistical checks, for `make verify`. They print the figures that the docs quote."""

import numpy as np
import pytest

from reference import exact

pytestmark = pytest.mark.verify


def test_threshold_intervals_from_real_runs_hold_the_exact_peak(sweep):
    cube = sweep(
        {
            "seed": list(range(200)),
            "network": {"model": "complete", "n": 100},
            "process": {"tau": {"start": 0.009, "stop": 0.015, "num": 11}},
            "measure": {"method": "quasistationary", "duration": 2000, "realizations": 8},
            "analysis": [{"kind": "threshold"}],
        }
    )
    held = float(((cube.threshold_low < 0.0116866) & (cube.threshold_high > 0.0116866)).mean())
    print(f"\nThe interval held the peak for {held:.1%} of the seeds.")
    assert 0.9 <= held <= 0.995


def test_the_bias_of_default_quasistationary_runs_is_below_their_default_error(sweep):
    runs, taus = 1600, [0.005, 0.01, 0.0117]
    measure = {"method": "quasistationary", "realizations": runs}
    cube = sweep({"network": {"model": "complete", "n": 100}, "process": {"tau": taus}, "measure": measure})
    for tau in taus:
        for name, value in exact.complete_quasistationary(100, tau).items():
            bias, error = (float(cube[part].sel(tau=tau)) / value for part in (name, f"{name}_se"))
            print(f"τ = {tau}, {name}: {bias - 1:+.3%} ± {error:.3%}")
            assert abs(bias - 1) < error * np.sqrt(runs / 16)
