"""Time courses of the non-Markovian processes and of SIR."""

import math
import random

import numpy as np
import pytest
from scipy.linalg import expm

from reference import exact
from reference.plain_renewal import gap_law, history
from support import KITE, assert_agrees, assert_close

FRACTION = exact.bits(6).mean(axis=1)


@pytest.fixture
def course(sweep, kite):
    def run(process, times, realizations=200_000, **tables):
        measure = {"method": "transient", "times": times, "realizations": realizations}
        return sweep({"network": kite, "process": process, "initial": {"nodes": [0]}, "measure": measure} | tables)

    return run


@pytest.mark.parametrize(
    ("process", "time", "prevalence", "survival"),
    [
        ({"infection": "gamma", "shape": 2, "tau": 1.5}, 2.0, 0.327402, 0.562208),
        ({"infection": "burst", "tau": 1.25}, 3.0, 0.13048, 0.322452),
        ({"infection": "lognormal", "shape": math.inf, "tau": 1.25}, 3.0, 0.13048, 0.322452),
        ({"infection": "weibull", "shape": 1000, "tau": 1.25}, 3.0, None, None),
        ({"curing": "pulse", "pulse_coverage": 0.7, "tau": 0.6}, 3.5, 0.0794464, 0.202606),
        ({"infection": "weibull", "shape": 1, "tau": 1.2}, 2.0, 0.303225, 0.560667),
        ({"infection": "gamma", "shape": 1, "tau": 1.2}, 2.0, 0.303225, 0.560667),
    ],
)
def test_exact_values_on_the_kite_whatever_the_curing_rate(course, process, time, prevalence, survival):
    """A very large shape is the burst. Another δ only rescales time."""
    expected = {"prevalence": prevalence or 0.13048, "survival": survival or 0.322452}
    assert_close(course(process, [time]), expected)
    assert_close(course(process | {"delta": 0.3}, [time / 0.3]), expected)


@pytest.mark.parametrize(
    ("infection", "shape", "prevalence", "error"),
    [
        ("weibull", 0.5, 0.422523, 0.00052268),
        ("weibull", 3, 0.136088, 0.000337761),
        ("lognormal", 0.8, 0.348632, 0.00052),
    ],
)
def test_reference_simulations_on_the_kite(course, infection, shape, prevalence, error):
    cube = course({"infection": infection, "shape": shape, "tau": 1.0}, [2.0], 400_000)
    assert abs(cube.prevalence - prevalence) < 4 * np.hypot(error, cube.prevalence_se)


@pytest.mark.parametrize(
    ("infection", "shape", "tau"),
    [("weibull", 0.1, 1e-5), ("gamma", 0.1, 0.2), ("lognormal", 0.1, 1e-14), ("lognormal", 0.17, 0.002)],
)
def test_tiny_shapes_agree_with_the_plain_simulator(course, infection, shape, tau):
    """The lognormal ones take the path that skips runs of tiny gaps."""
    rng = random.Random(1)
    runs = [history(KITE, [0], 1.5, rng, gap_law(infection, shape, tau, rng)) for _ in range(8000)]
    cube = course({"infection": infection, "shape": shape, "tau": tau}, [1.5], 40_000)
    assert_agrees(cube, "prevalence", [run[-1][1] / 6 for run in runs])


def test_millions_of_attempts_in_one_infection_are_simulated(course):
    """Once a node is reached, a link with σ = 10 reinfects it at once, until it meets one of its long gaps."""
    cube = course({"infection": "lognormal", "shape": 0.1, "tau": 1.0}, [1e-6, 5.0], 2000)
    assert cube.prevalence[0] > 0.99 > cube.prevalence[1] > 0.3


def test_both_sides_of_the_last_burst_even_a_hair_beyond_the_time(course):
    """In floating point, 1.16 · 25 is a hair below 29."""
    assert 1.16 * 25 < 29
    cube = course({"infection": "burst", "beta": 25, "delta": 10}, [1.16])
    decay, burst = exact.thinning(6, math.exp(-0.4)), exact.burst_map(6, KITE)
    before = np.linalg.matrix_power(decay @ burst, 28)[1] @ decay
    after = before @ burst @ FRACTION
    assert_close(cube, {"prevalence": after, "prevalence_max": after, "prevalence_min": before @ FRACTION})


def test_both_sides_of_the_last_pulse(course):
    cube = course({"curing": "pulse", "pulse_coverage": 0.6, "tau": 0.5}, [2.0, 2.7])
    growth, pulse = expm(exact.full_generator(6, KITE, 0.5, delta=0)), exact.thinning(6, 0.4)
    before = (growth @ pulse @ growth)[1]
    after = before @ pulse @ FRACTION
    assert_close(cube.sel(time=2), {"prevalence": after, "prevalence_max": before @ FRACTION, "prevalence_min": after})


@pytest.mark.parametrize("network", [{"model": "complete", "n": 6}, {"model": "erdos_renyi", "n": 6, "p": 1}])
def test_bursts_from_random_nodes_on_a_complete_graph(course, network):
    cube = course({"infection": "burst", "tau": 1.0}, [0.5, 1.0], network=network, initial={"infected": 2})
    assert_close(cube, {"prevalence": np.array([math.exp(-0.5) / 3, 1 - (1 - math.exp(-1)) ** 2])})


def test_shapes_sweep_with_infinity_and_only_it_has_a_last_burst(course):
    cube = course({"infection": ["weibull", "gamma"], "shape": [0.5, math.inf], "tau": [0.1, 1.0]}, [3.0], 100)
    assert cube.prevalence.dims == ("infection", "shape", "tau", "time") and cube.prevalence.notnull().all()
    assert (cube.prevalence_max.notnull() == ((cube["shape"] == math.inf) & (cube.tau == 1))).all()
    assert "no burst or pulse" in cube.attrs["warnings"]


@pytest.mark.parametrize(
    "process",
    [{"infection": "burst"}, {"infection": "lognormal", "shape": 0.1}, {"model": "sir", "infection": "burst"}],
)
def test_without_infection_the_first_node_only_recovers(course, process):
    assert_close(course(process | {"tau": 0}, [1.0]), {"survival": math.exp(-1), "prevalence": math.exp(-1) / 6})


@pytest.mark.parametrize(("infection", "shape"), [("exponential", 1), ("weibull", 2), ("gamma", 0.5), ("burst", 1)])
def test_sir_agrees_with_the_plain_simulator(course, sweep, kite, infection, shape):
    rng = random.Random(2)
    runs = [history(KITE, [0], 99, rng, gap_law(infection, shape, 1.1, rng), immune=True) for _ in range(20_000)]
    early = [[change for change in run if change[0] <= 1.5][-1] for run in runs]
    process = {"model": "sir", "tau": 1.1, "infection": infection}
    process |= {"shape": shape} if shape != 1 else {}
    cube = course(process, [1.5, 99.0])
    assert_agrees(cube.sel(time=1.5), "prevalence", [infected / 6 for _, infected, _ in early])
    assert_agrees(cube.sel(time=1.5), "recovered", [(ever - infected) / 6 for _, infected, ever in early])
    assert_agrees(cube.sel(time=99), "recovered", [run[-1][2] / 6 for run in runs])
    final = course(process, None, measure={"method": "outbreak", "realizations": 200_000})
    assert_agrees(final, "outbreak_size", [run[-1][2] / 6 for run in runs])


def test_the_source_group_is_the_first_clique(course):
    network = {"model": "shared_cliques", "size": 10, "overlap": [0.2, 0.5]}
    cube = course({"tau": 0.1}, [0.0], 2, network=network, initial={"infected": "source"})
    assert cube.prevalence.values.ravel() == pytest.approx([10 / 18, 10 / 15])
