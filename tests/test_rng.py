import numba
import numpy as np
import pytest
from scipy import stats

from episweep.kernels.rng import next_bits, poisson, seeded
from episweep.keys import stream_of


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
