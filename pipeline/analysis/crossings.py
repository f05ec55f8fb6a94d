"""Where a rising, noisy curve passes a level."""

import math

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.special import ndtr, stdtrit

from episweep.analysis.curves import Curve, Peak, Reading, by_row, unit_rows, without_outposts
from episweep.analysis.smoothing import FEWEST_POINTS, Floats, SmoothCurve

# The fit takes the points within this of the level, in the logarithm, and at least so many on each side.
_NEAR = 1.0
_SIDE_POINTS = 4
_NOISIEST = 0.35
# The typical roughness of such a curve, over its rise within the fit.
_ROUGHNESS = 0.1
# Two values that share their runs have a correlation of about their ratio to this power.
_PARTING = 0.7


def find_crossing(curve: Curve, level: float) -> Reading:
    """Find the crossing by a smooth fit in log-log where there are points enough, and otherwise by safe bounds."""
    bounds = _from_band(curve, level)
    fitted = _from_fit(curve, level) if bounds.status == "ok" else None
    return Reading("ok", (fitted,)) if fitted else bounds


def margins(curve: Curve) -> Floats:
    return np.asarray(stdtrit(np.clip(curve.runs - 1, 1, 64), 0.975) * curve.se)


def _from_fit(curve: Curve, level: float) -> Peak | None:
    logs, goal = curve.take(curve.se < _NOISIEST * curve.y).in_logs(), math.log(level)
    if len(logs.x) < FEWEST_POINTS or not logs.y[0] < goal < logs.y[-1]:
        return None
    above = int((logs.y < goal).sum())
    close = np.flatnonzero(abs(logs.y - goal) < _NEAR)
    window = slice(max(0, min([above - _SIDE_POINTS, *close])), max([above + _SIDE_POINTS, *(close + 1)]))
    near = logs.take(without_outposts(logs.x, window, above, FEWEST_POINTS + 1))
    if len(near.x) < FEWEST_POINTS:
        return None
    smooth = SmoothCurve(near.x, near.y, near.se, _ROUGHNESS * np.ptp(near.y), _factors(near) if near.shared else None)
    tail, (start, stop) = ndtr(stdtrit(near.freedom(), 0.025)), near.x[[0, -1]]
    for _ in range(3):
        grid = np.linspace(start, stop, 201)
        chances = smooth.chance_above(grid, goal)
        if not (chances[0] < tail and chances[-1] > 1 - tail):
            return None
        start, stop = grid[np.argmax(chances >= tail) - 1], grid[np.flatnonzero(chances <= 1 - tail)[-1] + 1]
    location = grid[abs(chances - 0.5).argmin()]
    return Peak(math.exp(location), math.exp(start), math.exp(stop), fit=smooth)


def _factors(near: Curve) -> Floats:
    """Return the factors whose products are the correlations of points that share their runs.

    In a shared run, whoever is infected at one τ is so at all higher ones. So the noise is that of nested counts.
    """
    rise = _PARTING * np.ptp(near.y) * (near.x - near.x[0]) / np.ptp(near.x)
    added = np.sqrt(np.diff(np.exp(2 * (rise - rise[-1])), prepend=0))
    return by_row(unit_rows(np.tril(np.tile(added, (len(added), 1)))), near.runs)


def _from_band(curve: Curve, level: float) -> Reading:
    """Bound the crossing by those of the curve's 95% band, which holds also for correlated points.

    Between two points such a curve bends upward, and its logarithm downward. The straight lines in the two
    scales therefore cross on either side of it, and the interval takes in both.
    """
    x, y, margin = curve.x, curve.y, margins(curve)
    lower, upper = y - margin, y + margin
    if not (upper[0] < level < lower[-1]):
        return Reading("at_edge")
    rises = np.flatnonzero((y[:-1] < level) & (y[1:] >= level))
    start, stop = int(np.argmax(upper >= level)) - 1, int(np.flatnonzero(lower < level)[-1])
    low, high = min(_straight(x, upper, start, level)), max(_straight(x, lower, stop, level))
    location = _smooth(x, y, int(rises[len(rises) // 2]), level)
    clearly_above = np.maximum.accumulate(y - 2 * margin > level)
    status = "multiple" if (clearly_above & (y + 2 * margin < level)).any() else "ok"
    return Reading(status, (Peak(location, min(low, location), max(high, location)),))


def _straight(x: Floats, y: Floats, left: int, level: float) -> tuple[float, float]:
    """Return where the straight line between two points crosses the level, in y and in the logarithm of y."""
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
