import numba
import numpy as np
import pytest
from scipy import stats

from episweep.base.keys import stream_of
from episweep.kernels.common.laws import gamma_beyond, normal_beyond
from episweep.kernels.common.rng import exponential, next_bits, poisson, seeded
from episweep.kernels.renewal.clocks import LOGNORMAL, attempts_around, clocks


@numba.njit
def words(state, count):
    rng, result = (state[0], state[1], state[2], state[3]), np.empty(count, np.uint64)
    for index in range(count):
        rng, result[index] = next_bits(rng)
    return result


@numba.njit
def first_poisson_of_each_run(stream, mean, runs):
    return np.array([poisson(seeded(stream, run), mean)[1] for run in range(runs)])


def test_generator_is_numpys_sfc64():
    reference = np.random.SFC64(5)
    state = reference.state["state"]["state"].copy()
    np.testing.assert_array_equal(words(state, 1000), reference.random_raw(1000))


@pytest.mark.parametrize("mean", [0.3, 9.9, 10.0, 37.5, 2e4, 3e8])
def test_poisson_has_its_law_and_successive_runs_are_independent(mean):
    draws = first_poisson_of_each_run(stream_of(mean), mean, 400_000)
    cuts = np.unique(stats.poisson.ppf(np.linspace(0.001, 0.999, 60), mean))
    expected = np.diff([0, *stats.poisson.cdf(cuts, mean), 1]) * len(draws)
    assert stats.chisquare(np.bincount(np.searchsorted(cuts, draws)), expected).pvalue > 1e-4
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / len(draws) ** 0.5


@numba.njit
def beyond(stream, shape, bound):
    rng, draws = seeded(stream, 0), np.empty(200_000)
    for index in range(len(draws)):
        rng, draws[index] = gamma_beyond(rng, shape, bound) if shape else normal_beyond(rng, bound)
    return draws


@pytest.mark.parametrize(
    ("shape", "bound"),
    [(0, -9), (0, 0.2), (0, 0.4), (0, 7), (0.1, 0), (0.1, 0.5), (1, 3), (3, 1), (3, 6), (1000, 1040)],
)
def test_normal_and_gamma_draws_beyond_a_bound_have_their_law(shape, bound):
    law = stats.gamma(shape) if shape else stats.norm()
    draws = beyond(stream_of(shape, bound), float(shape), float(bound))
    assert stats.kstest(law.sf(draws) / law.sf(bound), "uniform").pvalue > 1e-4


@numba.njit
def gaps_across_one(stream, clock):
    rng, found = seeded(stream, 0), np.empty((2, 40_000))
    for index in range(found.shape[1]):
        rng, found[0, index], found[1, index] = attempts_around(rng, clock, 0.0, 1.0)
    return found


@pytest.mark.parametrize(("sigma", "log_scale"), [(6.0, -18.0), (10.0, -34.0)])
def test_skipping_tiny_gaps_keeps_the_law_of_the_attempts_around_a_time(sigma, log_scale):
    skipping = clocks(LOGNORMAL, 1 / sigma, log_scale, 1, False, False)
    assert np.isfinite(skipping.tiny[100, 1])
    one_by_one = skipping._replace(tiny=np.empty((0, 3)))
    for fast, plain in zip(
        gaps_across_one(stream_of(1), skipping), gaps_across_one(stream_of(2), one_by_one), strict=True
    ):
        assert stats.ks_2samp(fast, plain).pvalue > 1e-4


@numba.njit
def exponentials(stream):
    rng, draws = seeded(stream, 0), np.empty(10_000_000)
    for index in range(len(draws)):
        rng, draws[index] = exponential(rng)
    return draws


def test_the_ziggurat_has_the_exponential_law_into_its_tail():
    draws = exponentials(stream_of(0))
    cuts = np.concatenate([np.linspace(0, 7, 1401), np.linspace(7.25, 12, 20), [np.inf]])
    assert stats.chisquare(np.histogram(draws, cuts)[0], -np.diff(np.exp(-cuts)) * len(draws)).pvalue > 1e-4
