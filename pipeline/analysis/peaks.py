"""The peak of one noisy curve, with an interval that covers the noise and the fit's own bias."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import isotonic_regression
from scipy.special import chdtrc, ndtr, ndtri, stdtrit

from episweep.analysis.curves import Curve, Peak, without_outposts
from episweep.analysis.smoothing import FEWEST_POINTS, Floats, SmoothCurve

# A curve has a peak if one fits this much better, in χ², than a rise or a fall alone.
_PEAK_EVIDENCE = 12.0
_FLAT_P = 1e-3
# The depth of a valley between two peaks, in standard errors of the difference.
_VALLEY = 4.5
# The fit takes the points above this share of the peak, and at least this many on each side.
_TOP = 0.5
_SIDE_POINTS = 3
# A flank levels off if that shows by so many errors.
_LEVELLING = 1.5
# A peak as narrow as the grid's step is known at best to this share of the step.
_UNSEEN = 0.15


def find_peak(curve: Curve) -> Peak:
    logs = curve.in_logs()
    if len(logs.x) < 3:
        return Peak("at_edge" if np.ptp(curve.y) > 0 else "flat")
    status = _shape(logs)
    if status != "ok":
        return Peak(status)
    tops = _tops(logs.y, logs.se * stdtrit(logs.freedom(), 0.9999) / stdtrit(math.inf, 0.9999))
    fits = [_fit(logs.take(part)) for part in tops[:2]]
    if math.isnan(fits[0].location):
        return fits[0]
    return fits[0]._replace(status="multiple", second=fits[1].location) if len(fits) > 1 else fits[0]


def highest(logs: Curve) -> int:
    """A point with few runs does not win by its noise."""
    return int((logs.y - (logs.se if np.ptp(logs.runs.clip(max=1e12)) else 0)).argmax())


def fit_window(logs: Curve) -> tuple[slice, bool]:
    """The top of the peak, but not the flanks where they level off: those would make a sharp peak look smooth.

    Also whether the peak is so sharp that the fewest points already reach those flanks.
    """
    top, sharp = highest(logs), False
    high = np.flatnonzero(logs.y > logs.y[top] + math.log(_TOP))
    with np.errstate(divide="ignore", invalid="ignore"):
        # The least and the most that the line from the top to each point can fall.
        least, most = (
            (logs.y[top] - logs.y + sign * _LEVELLING * np.hypot(logs.se, logs.se[top])) / abs(logs.x - logs.x[top])
            for sign in (-1, 1)
        )
    sides = []
    for outward, end in ((np.arange(top - 1, -1, -1), high[0]), (np.arange(top + 1, len(logs.x)), high[-1])):
        levels_off = most[outward] < np.maximum.accumulate(least[outward])
        steepest = least[outward].argmax() + 1 if levels_off.any() else len(outward)
        sharp |= bool(levels_off.any() and steepest < _SIDE_POINTS)
        sides.append(max(min(steepest, abs(end - top)), _SIDE_POINTS))
    return without_outposts(logs.x, slice(max(0, top - sides[0]), top + sides[1] + 1), top, FEWEST_POINTS + 1), sharp


def _monotone_misfit(v: Floats, error: Floats, rising: bool) -> float:
    if len(v) < 2:
        return 0.0
    return float((((v - isotonic_regression(v, weights=error**-2.0, increasing=rising).x) / error) ** 2).sum())


def _shape(logs: Curve) -> str:
    v, error = logs.y, logs.se
    doubt = (stdtrit(logs.freedom(), 0.999) / stdtrit(math.inf, 0.999)) ** 2
    # Correlated noise bends many points together, which counts as so many times the evidence.
    together = 1.0 if logs.resamples is None else np.linalg.norm(logs.resamples - logs.resamples.mean(axis=0), 2) ** 2
    level = np.average(v, weights=error**-2.0)
    together = max(together, 1.0)
    if chdtrc((len(v) - 1) / together, (((v - level) / error) ** 2).sum() / math.sqrt(doubt) / together) > _FLAT_P:
        return "flat"
    top = highest(logs)
    peaked = _monotone_misfit(v[:top], error[:top], True) + _monotone_misfit(v[top:], error[top:], False)
    monotone = min(_monotone_misfit(v, error, True), _monotone_misfit(v, error, False))
    return "ok" if 0 < top < len(v) - 1 and monotone - peaked > _PEAK_EVIDENCE * doubt * together else "at_edge"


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


def _fit(logs: Curve) -> Peak:
    """The peak lies left of a point with the chance that the smooth curve falls there."""
    u, v, error, top = logs.x, logs.y, logs.se, highest(logs)
    if not 0 < top < len(v) - 1:
        return Peak("at_edge")
    # Whatever the curve's shape, its peak lies between the nearest points that are clearly lower.
    lower = np.flatnonzero(v[top] - v > _VALLEY * np.hypot(error, error[top]))
    left, right = u[max(lower[lower < top], default=0)], u[min(lower[lower > top], default=-1)]
    window, sharp = fit_window(logs)
    near = logs.take(window)
    if len(near.x) < FEWEST_POINTS or (v > v[top] + math.log(_TOP)).sum() < 3:
        return _unresolved(u[top - 1 : top + 2], v[top - 1 : top + 2], float(error[top]), left, right)

    curve = SmoothCurve(near.x, near.y, near.se, near.resamples)
    grid = np.linspace(max(left, near.x[0]), min(right, near.x[-1]), 201)
    best = int(curve.value(grid)[0].argmax())
    # Student's quantile for the errors' own uncertainty, as a chance under the normal law.
    quantile = stdtrit(near.freedom(max(3, round(0.6 * len(near.x)))), 0.025)
    tail = ndtr(quantile)
    falling = curve.chance_of_falling(grid)
    start = max(np.flatnonzero(falling[:best] < tail), default=0)
    stop = min(best + 1 + np.flatnonzero(falling[best + 1 :] > 1 - tail), default=len(grid) - 1)
    grid = np.linspace(grid[start], grid[stop], 201)
    (heights, errors), falling = curve.value(grid), curve.chance_of_falling(grid)
    best = int(heights.argmax())
    low = max(grid[:best][falling[:best] < tail], default=left)
    up = min(grid[best + 1 :][falling[best + 1 :] > 1 - tail], default=right)
    if sharp:
        unseen = _UNSEEN * (u[top + 1] - u[top - 1]) / 2
        low, up = min(low, grid[best] - unseen), max(up, grid[best] + unseen)
    height = math.exp(heights[best])
    return Peak(
        "ok", math.exp(grid[best]), math.exp(low), math.exp(up), height, height * errors[best] * quantile / ndtri(0.025)
    )


def _unresolved(u: Floats, v: Floats, error: float, left: float, right: float) -> Peak:
    """Too few points are on the peak to tell its shape: the parabola through three, within the safe bounds."""
    parabola = Polynomial.fit(u, v, 2)
    location = float(np.clip(parabola.deriv().roots()[0], u[0], u[2]))
    height = math.exp(parabola(location))
    # A concave curve stays below its chords, extended past the highest point.
    before, after = np.diff(u)
    hidden = max((v[1] - v[0]) * after / before, (v[1] - v[2]) * before / after)
    height_se = height * math.hypot(error, hidden / 2)
    return Peak("ok", math.exp(location), math.exp(left), math.exp(right), height, height_se)
