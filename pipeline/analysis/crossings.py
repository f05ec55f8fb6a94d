"""Where a rising, noisy curve passes a level."""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.special import stdtrit

from episweep.analysis.peaks import Peak
from episweep.analysis.smoothing import Floats


def find_crossing(x: Floats, y: Floats, se: Floats, runs: float, level: float) -> Peak:
    """The interval runs between the crossings of the curve's 95% band, so the points may be correlated.

    Between two points such a curve bends upward, and its logarithm downward. The straight lines in the two
    scales therefore cross on either side of it, and the interval takes in both.
    """
    margin = stdtrit(min(max(runs - 1, 1), 64), 0.975) * se
    lower, upper = y - margin, y + margin
    if not (upper[0] < level < lower[-1]):
        return Peak("at_edge")
    rises = np.flatnonzero((y[:-1] < level) & (y[1:] >= level))
    start, stop = int(np.argmax(upper >= level)) - 1, int(np.flatnonzero(lower < level)[-1])
    low, high = min(_straight(x, upper, start, level)), max(_straight(x, lower, stop, level))
    location = _smooth(x, y, int(rises[len(rises) // 2]), level)
    clearly_above = np.maximum.accumulate(y - 2 * margin > level)
    status = "multiple" if (clearly_above & (y + 2 * margin < level)).any() else "ok"
    return Peak(status, location, min(low, location), max(high, location))


def _straight(x: Floats, y: Floats, left: int, level: float) -> tuple[float, float]:
    """The crossing between two points, of the straight line in y and of that in its logarithm."""
    (before, after), step = y[left : left + 2], x[left + 1] - x[left]
    in_logs = math.log(level / before) / math.log(after / before) if before > 0 else 1.0
    return x[left] + step * (level - before) / (after - before), x[left] + step * in_logs


def _smooth(x: Floats, y: Floats, left: int, level: float) -> float:
    if y[left] <= 0:
        return sum(_straight(x, y, left, level)) / 2
    curve = PchipInterpolator(x[y > 0], np.log(y[y > 0] / level))
    return float(
        x[left + 1] if curve(x[left + 1]) <= 0 else brentq(curve, x[left], x[left + 1], xtol=1e-14 * x[left + 1])
    )
