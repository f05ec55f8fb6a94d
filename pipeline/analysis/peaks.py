"""The peak of one noisy curve, with an interval that covers the noise and the fit's own bias."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import isotonic_regression
from scipy.special import chdtrc, ndtr, stdtrit

from episweep.analysis.smoothing import FEWEST_POINTS, Floats, SmoothCurve

# A curve has a peak if one fits this much better, in χ², than a rise or a fall alone.
_PEAK_EVIDENCE = 12.0
_FLAT_P = 1e-3
# The depth of a valley between two peaks, in standard errors of the difference.
_VALLEY = 4.5
# The fit takes the points above this share of the peak, and at least this many on each side.
_TOP = 0.5
_SIDE_POINTS = 3
_SMALLEST_ERROR = 1e-7


class Peak(NamedTuple):
    status: str
    location: float = math.nan
    low: float = math.nan
    high: float = math.nan
    height: float = math.nan
    height_se: float = math.nan
    second: float = math.nan  # the location of the next highest peak


def find_peak(x: Floats, y: Floats, se: Floats, runs: float) -> Peak:
    """`x` ascends. `se` comes from `runs` independent runs at each point, and the points are independent."""
    positive = (x > 0) & (y > 0)
    if positive.sum() < 3:
        return Peak("at_edge" if np.ptp(y) > 0 else "flat")
    # In logarithms these peaks are less skewed, and their errors more alike.
    u, v = np.log(x[positive]), np.log(y[positive])
    error = _steadied(se[positive] / y[positive], runs)
    freedom = 3 * max(runs - 1, 1)
    status = _shape(v, error, freedom)
    if status != "ok":
        return Peak(status)
    tops = _tops(v, error * stdtrit(freedom, 0.9999) / stdtrit(math.inf, 0.9999))
    fits = [_fit(u[part], v[part], error[part], freedom) for part in tops[:2]]
    if math.isnan(fits[0].location):
        return fits[0]
    return fits[0]._replace(status="multiple", second=fits[1].location) if len(fits) > 1 else fits[0]


def _steadied(error: Floats, runs: float) -> Floats:
    """Errors from few runs are noisy, and one that is too small by chance would rule the fit."""
    weights = np.array([1.0, 2.0, 3.0, 2.0, 1.0] if runs < 100 else [0.0, 0.0, 1.0, 0.0, 0.0])
    variance = np.convolve(error**2, weights)[2:-2] / np.convolve(np.ones(len(error)), weights)[2:-2]
    return np.maximum(np.sqrt(variance), _SMALLEST_ERROR)


def _monotone_misfit(v: Floats, error: Floats, rising: bool) -> float:
    if len(v) < 2:
        return 0.0
    return float((((v - isotonic_regression(v, weights=error**-2.0, increasing=rising).x) / error) ** 2).sum())


def _shape(v: Floats, error: Floats, freedom: float) -> str:
    doubt = (stdtrit(freedom, 0.999) / stdtrit(math.inf, 0.999)) ** 2
    level = np.average(v, weights=error**-2.0)
    if chdtrc(len(v) - 1, (((v - level) / error) ** 2).sum() / math.sqrt(doubt)) > _FLAT_P:
        return "flat"
    top = int(v.argmax())
    peaked = _monotone_misfit(v[:top], error[:top], True) + _monotone_misfit(v[top:], error[top:], False)
    monotone = min(_monotone_misfit(v, error, True), _monotone_misfit(v, error, False))
    return "ok" if 0 < top < len(v) - 1 and monotone - peaked > _PEAK_EVIDENCE * doubt else "at_edge"


def _tops(v: Floats, error: Floats) -> list[slice]:
    """The stretches between deep valleys, the one with the highest point first."""
    rim = v - _VALLEY * error / math.sqrt(2)
    floor = v + _VALLEY * error / math.sqrt(2)
    deep = floor < np.minimum(np.maximum.accumulate(rim), np.maximum.accumulate(rim[::-1])[::-1])
    if not deep.any():
        return [slice(0, len(v))]
    valley = int(np.where(deep, v, np.inf).argmin())
    right = [slice(part.start + valley, part.stop + valley) for part in _tops(v[valley:], error[valley:])]
    return sorted(_tops(v[: valley + 1], error[: valley + 1]) + right, key=lambda part: -v[part].max())


def _fit(u: Floats, v: Floats, error: Floats, freedom: float) -> Peak:
    """The peak lies left of a point with the chance that the smooth curve falls there."""
    top = int(v.argmax())
    if not 0 < top < len(v) - 1:
        return Peak("at_edge")
    # Whatever the curve's shape, its peak lies between the nearest points that are clearly lower.
    lower = np.flatnonzero(v[top] - v > _VALLEY * np.hypot(error, error[top]))
    left, right = u[max(lower[lower < top], default=0)], u[min(lower[lower > top], default=-1)]
    high = np.flatnonzero(v > v[top] + math.log(_TOP))
    window = slice(max(0, min(high[0], top - _SIDE_POINTS)), max(high[-1], top + _SIDE_POINTS) + 1)
    if len(u[window]) < FEWEST_POINTS or len(high) < 3:
        return _unresolved(u[top - 1 : top + 2], v[top - 1 : top + 2], float(error[top]), left, right)
    curve = SmoothCurve(u[window], v[window], error[window])
    low, up = max(left, u[window][0]), min(right, u[window][-1])
    grid = np.linspace(low, up, 201)
    best = int(curve.value(grid)[0].argmax())
    # Student's quantile for the errors' own uncertainty, as a chance under the normal law.
    tail = ndtr(stdtrit(freedom * max(1, len(u[window]) / 5), 0.025))
    falling = curve.chance_of_falling(grid)
    start = max(np.flatnonzero(falling[:best] < tail), default=0)
    stop = min(best + 1 + np.flatnonzero(falling[best + 1 :] > 1 - tail), default=len(grid) - 1)
    grid = np.linspace(grid[start], grid[stop], 201)
    (heights, errors), falling = curve.value(grid), curve.chance_of_falling(grid)
    best = int(heights.argmax())
    low = max(grid[:best][falling[:best] < tail], default=left)
    up = min(grid[best + 1 :][falling[best + 1 :] > 1 - tail], default=right)
    height = math.exp(heights[best])
    return Peak("ok", math.exp(grid[best]), math.exp(low), math.exp(up), height, height * errors[best])


def _unresolved(u: Floats, v: Floats, error: float, left: float, right: float) -> Peak:
    """Too few points are on the peak to tell its shape: the parabola through three, within the safe bounds."""
    parabola = Polynomial.fit(u, v, 2)
    location = float(parabola.deriv().roots()[0])
    height = math.exp(parabola(location))
    # A concave curve stays below its chords, extended past the highest point.
    before, after = np.diff(u)
    hidden = max((v[1] - v[0]) * after / before, (v[1] - v[2]) * before / after)
    return Peak(
        "ok", math.exp(location), math.exp(left), math.exp(right), height, height * math.hypot(error, hidden / 2)
    )
