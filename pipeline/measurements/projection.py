"""The moments of the quasistationary state of Markovian SIS, by projection on functions of the number infected.

For any function g of the state that is 0 when nobody is infected, the mean drift of g in the quasistationary state is
−λ times its mean, where λ is the rate of extinction. A run misses each such balance by chance, and the same chance is
most of the error of its time averages. So that part is fitted, over the blocks of the runs, and taken off. With all
functions of n, this is the birth-death chain that has the mean rates at each n. A few smooth functions do as well,
and need no care for values of n that are seldom seen. Those of the sum of the nodes' scores add what hubs need.

Each run is corrected by the fit to the others. So the fit adds no bias, and its noise shows in the error bars.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.kernels.common.channels import FIRST_MOMENT, MOMENT_CHANNELS, ONE_INFECTED, SECOND_MOMENT, TIME
from episweep.kernels.markovian.drifts import BLOCKS, DRIFTS, SAMPLED_ONE, VALUES
from episweep.theory.network import Floats

# What is corrected: three moments, and then the functions, whose means the balances need.
_MOMENTS = [FIRST_MOMENT, SECOND_MOMENT, ONE_INFECTED]
_TARGETS = [*_MOMENTS, *range(VALUES, DRIFTS)]
_RATE, _FUNCTIONS = 2, slice(len(_MOMENTS), None)
# The same three moments as they were sampled, which differ from them by chance alone.
_SAMPLED = [VALUES, VALUES + 1, SAMPLED_ONE]
# The fits that are tried, by their numbers of terms. The first three are those differences, and the rest are balances.
_TERMS = 7, 11, 15
_BLOCKS_A_TERM = 4
# The terms that are the balances of n and of the sum of the scores. A rare state that no run saw cannot upset those.
_LINEAR = [3, 6]
# A fit in which one block has more leverage leans on rare states, and others like them were not seen at all. Beyond the
# second value it rests on them alone, and is not used.
_HIGH_LEVERAGE, _MOST_LEVERAGE = 0.5, 0.9
# A fit claims no smaller error than this share of the time average's. Where it is nearly exact, as on a complete
# graph, what remains comes from states that are too rare to show in the spread of the runs.
_LEAST_ERROR = 0.03
# So does a fit that leans on rare states.
_LEAST_ERROR_LEANING = 0.2
# Balances that explain more of the time itself are not missed by chance, but upset.
_MOST_EXPLAINED = 0.5
# A balance is off by the product of the errors of λ and of its function's mean. A fit is repeated until that is gone.
_SETTLED, _MOST_PASSES = 1e-7, 6
# A combination of terms that varies by less than this share of their sizes is rounding.
_ROUNDING = 1e-10
_RIDGE = 1e-4


class _Fit(NamedTuple):
    means: Floats  # of the targets
    deviations: Floats  # of their blocks from those
    upset: bool = False
    safe: bool = True
    least_error: float = _LEAST_ERROR


class Projected(NamedTuple):
    moments: Floats  # as (run, τ, channel)
    upset: NDArray[np.bool_]  # for each τ, whether the runs are too far off to correct
    least_error: Floats  # for each τ, the share of the time average's error below which none may be claimed


def halves_of(sums: Floats) -> Floats:
    """Return the moments of each half of the duration, from sums with the shape (run, τ, block, channel)."""
    blocks = sums[..., :MOMENT_CHANNELS].reshape(*sums.shape[:2], 2, BLOCKS // 2, MOMENT_CHANNELS)
    return np.asarray(blocks.cumsum(axis=3)[:, :, :, -1])


def projected(sums: Floats, duration: float) -> Projected:
    cells = [_corrected(np.ascontiguousarray(cell), duration / BLOCKS) for cell in sums.swapaxes(0, 1)]
    moments, upset, least_error = zip(*cells, strict=True)
    return Projected(np.stack(moments, axis=1), np.array(upset), np.array(least_error))


def _corrected(blocks: Floats, length: float) -> tuple[Floats, bool, float]:
    """Correct the runs of one cell by the fit that lowers the spread of its blocks most, if any does."""
    moments, time = blocks[..., :MOMENT_CHANNELS].copy(), blocks[..., [TIME]]
    most, upset, least_error = (len(blocks) - 1) * BLOCKS // _BLOCKS_A_TERM, False, _LEAST_ERROR
    if not (most and time.sum() > 0):
        return moments.sum(axis=1), upset, least_error
    means = blocks[..., _TARGETS].sum(axis=(0, 1)) / time.sum()
    # The spread is that of n, of its squared distance from the mean, and of [n = 1].
    mixing = np.array([[1, -2 * means[0], 0], [0, 1, 0], [0, 0, 1]])
    plain = least = ((blocks[..., _MOMENTS] - means[:3] * time) @ mixing).var(axis=(0, 1))
    for count in sorted({min(count, most) for count in _TERMS}):
        fit = _settled_fit(blocks, length, means, count)
        if not fit.safe:
            upset = count <= _TERMS[0] and _fit(blocks, length, means, _LINEAR).upset
            break
        means, spread = fit.means, (fit.deviations[..., :3] @ mixing).var(axis=(0, 1))
        if leans := fit.least_error > _LEAST_ERROR:
            spread = np.maximum(spread, fit.least_error**2 * plain)
        better = (spread < least) & (means[:3] > 0)
        # The susceptibility needs both moments from one fit.
        better[:2] = better[:2].all()
        better &= better[0] or not leans
        least_error = fit.least_error if better[0] else least_error
        moments[..., _MOMENTS] = np.where(better, means[:3] * time + fit.deviations[..., :3], moments[..., _MOMENTS])
        least = np.where(better, spread, least)
    return moments.sum(axis=1), upset, least_error


def _settled_fit(blocks: Floats, length: float, means: Floats, count: int) -> _Fit:
    for _ in range(_MOST_PASSES):
        fit, sizes = _fit(blocks, length, means, slice(count)), np.maximum(means[_FUNCTIONS], _ROUNDING)
        change, means = abs(fit.means - means), fit.means
        if not fit.safe or change[_RATE] * (change[_FUNCTIONS] / sizes)[:count].max() < _SETTLED:
            return fit
    return fit._replace(safe=False)


def _fit(blocks: Floats, length: float, means: Floats, chosen: slice | list[int]) -> _Fit:
    """Take from each run's deviations what the other runs expect from its terms.

    The time is fitted too, so that the result does not depend on the means from which the deviations are taken.
    """
    time, functions = blocks[..., [TIME]], means[_FUNCTIONS]
    deviations = blocks[..., _TARGETS] - means * np.where(np.array(_TARGETS) < MOMENT_CHANNELS, time, length)
    sampling = blocks[..., _SAMPLED] - means[:3] * length - deviations[..., :3]
    balances = (
        blocks[..., DRIFTS:] + means[_RATE] * deviations[..., _FUNCTIONS] + functions * blocks[..., [SAMPLED_ONE]]
    )
    terms = np.concatenate([sampling, balances], axis=-1) / (length * np.maximum(means, _ROUNDING))
    directions, spreads, _ = np.linalg.svd(terms.reshape(time.size, -1)[:, chosen], full_matrices=False)
    basis = directions[:, spreads > _ROUNDING * time.size**0.5]
    basis, targets = basis.reshape(*time.shape[:2], basis.shape[1]), np.concatenate([deviations, time], axis=-1)
    squares, products = basis.swapaxes(1, 2) @ basis, basis.swapaxes(1, 2) @ targets
    others, total = (1 + _RIDGE) * np.eye(basis.shape[2]) - squares, products.sum(axis=0)
    rest = targets - basis @ np.linalg.solve(others, total - products)
    left = rest[..., -1].sum()
    upset = (total[:, -1] ** 2).sum() > _MOST_EXPLAINED * (time**2).sum()
    leverage = (basis**2).sum(axis=2).max()
    safe = not upset and leverage < _MOST_LEVERAGE and 0.25 < left / time.sum() < 2
    if not safe:
        return _Fit(means, deviations, upset, safe)
    shift = rest[..., :-1].sum(axis=(0, 1)) / left
    deviations = (rest[..., :-1] - shift * rest[..., -1:]) * time.sum() / left
    return _Fit(
        means + shift, deviations, least_error=_LEAST_ERROR_LEANING if leverage > _HIGH_LEVERAGE else _LEAST_ERROR
    )
