"""Which peaks of a noisy curve are real.

The curve is averaged over blocks of 1, 2, 4, … points, so that a sharp peak shows in one point and a faint one in many.
A peak is a block that is significantly higher than one on each side of it, and a valley the reverse.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression
from scipy.special import chdtrc, ndtri, stdtrit

from episweep.analysis.curves import Curve

# The chance of one false flank over a whole curve. A valley makes two peaks of one, and so needs more.
_FALSE_FLANK = 0.002
_FALSE_VALLEY = 0.001
_FLAT_P = 1e-3
# A peak must lower χ² by this much.
_PEAK_EVIDENCE = 12.0
# However alike the runs of two points are, their difference keeps this share of its variance.
_LEAST_UNSHARED = 0.1
_MOST_BLOCKS = 1500


class Shape(NamedTuple):
    peaks: list[slice]  # the points from valley to valley, for each peak
    climbs_at_end: bool  # whether the curve rises from a valley toward its first or last point, with no peak there


class _Blocks(NamedTuple):
    start: NDArray[np.int64]
    stop: NDArray[np.int64]
    mean: NDArray[np.float64]
    above: NDArray[np.bool_]  # whether the block of the row is significantly higher than that of the column

    def turning(self, part: slice, peaks: bool) -> NDArray[np.int64]:
        """Return the blocks within `part` that are peaks, or else valleys."""
        inside = np.flatnonzero((self.start >= part.start) & (self.stop <= part.stop))
        beyond = (self.above if peaks else self.above.T)[np.ix_(inside, inside)]
        before = self.stop[inside] <= self.start[inside, np.newaxis]
        return np.asarray(inside[(beyond & before).any(axis=1) & (beyond & before.T).any(axis=1)])


def shape_of(logs: Curve, chance: float = 0.0) -> Shape:
    """Return the significant peaks of a curve.

    With a `chance`, any difference counts that noise gives so seldom. A search looks closer at those.
    """
    count = len(logs.x)
    parts = _between_valleys(_blocks(logs, chance or _FALSE_VALLEY / count), logs, slice(0, count))
    flanks = _blocks(logs, chance or _FALSE_FLANK / count)
    peaks = [
        part
        for part in parts
        if (part.start > 0 and part.stop < count) or len(flanks.turning(part, True)) or _bends_over(logs.take(part))
    ]
    return Shape(peaks, len(parts) > max(len(peaks), 1))


def is_flat(logs: Curve) -> bool:
    doubt, together = _doubts(logs)
    misfit = (((logs.y - np.average(logs.y, weights=logs.se**-2.0)) / logs.se) ** 2).sum()
    return bool(chdtrc((len(logs.y) - 1) / together, misfit / doubt / together) > _FLAT_P)


def _bends_over(logs: Curve) -> bool:
    """Return whether a rise and a fall fit far better than either alone, as for a faint and broad peak."""
    top = int((logs.y - logs.se).argmax())
    if not 0 < top < len(logs.y) - 1 or is_flat(logs):
        return False

    def misfit(part: slice, rising: bool) -> float:
        y, weights = logs.y[part], logs.se[part] ** -2.0
        return float(weights @ (y - isotonic_regression(y, weights=weights, increasing=rising).x) ** 2)

    doubt, together = _doubts(logs)
    monotone = min(misfit(slice(None), True), misfit(slice(None), False))
    return monotone - misfit(slice(top), True) - misfit(slice(top, None), False) > _PEAK_EVIDENCE * doubt**2 * together


def _doubts(logs: Curve) -> tuple[float, float]:
    """Return how much noisy errors widen a test, and how many points correlated noise bends together."""
    together = 1.0 if logs.resamples is None else np.linalg.norm(logs.resamples - logs.resamples.mean(axis=0), 2) ** 2
    return float(stdtrit(logs.freedom(), 0.999) / ndtri(0.999)), max(float(together), 1.0)


def _between_valleys(blocks: _Blocks, logs: Curve, part: slice) -> list[slice]:
    if not len(valleys := blocks.turning(part, False)):
        return [part]
    deepest = valleys[blocks.mean[valleys].argmin()]
    start, stop = blocks.start[deepest], blocks.stop[deepest]
    floor = int(start + (logs.y + logs.se)[start:stop].argmin())
    halves = slice(part.start, floor + 1), slice(floor, part.stop)
    return [found for half in halves for found in _between_valleys(blocks, logs, half)]


def _blocks(logs: Curve, chance: float) -> _Blocks:
    """Compare all blocks of points. `chance` is the chance of a false difference between two given blocks."""
    count = len(logs.x)
    sizes = (1 << power for power in range(count.bit_length()) if count >> power <= _MOST_BLOCKS)
    bounds = [(first, first + size) for size in sizes for first in range(0, count - size + 1, max(size // 2, 1))]
    start, stop = np.array(bounds).T
    weights = ((start[:, np.newaxis] <= np.arange(count)) & (np.arange(count) < stop[:, np.newaxis])) / logs.se**2
    weights /= weights.sum(axis=1, keepdims=True)
    mean, margins = weights @ logs.y, logs.se * stdtrit(logs.freedoms(), 1 - chance)
    if logs.resamples is None:
        variances = (weights @ margins) ** 2 if logs.shared else weights**2 @ margins**2
        needed = variances[:, np.newaxis] + variances
    else:
        # Shared noise adds up within a block, and cancels between two. Few runs tell too little of how far it cancels.
        def deviations(scales: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.asarray((weights * scales) @ logs.resamples)

        variances = (deviations(margins) ** 2).sum(axis=1)
        paired = deviations(logs.se * stdtrit(np.clip(logs.runs - 1, 1, 31), 1 - chance))
        products = paired @ paired.T
        apart = products.diagonal()[:, np.newaxis] + products.diagonal()
        needed = np.minimum(
            variances[:, np.newaxis] + variances, np.maximum(apart - 2 * products, _LEAST_UNSHARED * apart)
        )
    return _Blocks(start, stop, mean, mean[:, np.newaxis] - mean > np.sqrt(needed) + 1e-6)
