"""The peaks of one noisy curve, each with an interval that covers the noise and the fit's own bias."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import isotonic_regression
from scipy.special import ndtr, ndtri, stdtrit

from episweep.analysis.curves import Curve, Peak, Reading, without_outposts
from episweep.analysis.shapes import is_flat, shape_of
from episweep.analysis.smoothing import FEWEST_POINTS, Floats, SmoothCurve

# A point is clearly lower than another by so many standard errors of their difference.
_CLEARLY = 4.0
# The fit takes the points above this share of the peak, and at least this many on each side.
_TOP = 0.6
_SIDE_POINTS = 3
# A flank levels off if that shows by so many errors.
_LEVELLING = 1.5
# That happens no sooner than after this share of its fall.
_EARLIEST = 0.35
# A peak as narrow as the grid's step is known at best to this share of the step.
_UNSEEN = 0.15
# The typical roughness of a peak, over its fall within the fit. On a coarse grid the fit reaches deeper, to where the
# flanks bend back, and beyond this depth the roughness rises as this power of the fall, up to so many times.
_ROUGHNESS = 0.35
_DEEP, _STEEP, _ROUGHEST = 0.7, 7, 100


def find_peaks(curve: Curve) -> Reading:
    logs = curve.in_logs()
    if len(logs.x) < 3:
        return Reading("at_edge" if np.ptp(curve.y) > 0 else "flat")
    shape = shape_of(logs)
    if not shape.peaks:
        return Reading("flat" if is_flat(logs) else "at_edge")
    found = sorted((_fit(logs.take(part)) for part in shape.peaks), key=lambda peak: -peak.height)
    return Reading("multiple" if len(found) > 1 or shape.climbs_at_end else "ok", tuple(found))


def highest(logs: Curve) -> int:
    """Return the highest point between the two ends. A point with few runs does not win by its noise."""
    doubt = 3 * logs.se if np.ptp(logs.runs.clip(max=1e12)) else 0
    return 1 + int((logs.y - doubt)[1:-1].argmax())


def denoised(logs: Curve, top: int) -> Floats:
    """Return the closest curve that rises to the top and then falls. A noisy point yields to precise neighbours."""
    rising, falling = (
        isotonic_regression(logs.y[side], weights=logs.se[side] ** -2.0, increasing=side.start == 0).x
        for side in (slice(0, top), slice(top + 1, None))
    )
    return np.asarray(np.minimum(np.concatenate([rising, logs.y[[top]], falling]), logs.y[top]))


def fit_window(logs: Curve) -> tuple[slice, bool]:
    """Return the points to fit: the top of the peak, without the level flanks that would make it look smooth.

    The second result says whether the peak is so sharp that the fewest points already reach those flanks.
    """
    top, sharp = highest(logs), False
    drops = logs.y[top] - denoised(logs, top)
    high = np.flatnonzero(drops < -math.log(_TOP))
    with np.errstate(divide="ignore", invalid="ignore"):
        # The least and the most that the line from the top to each point can fall.
        least, most = (
            (drops + sign * _LEVELLING * np.hypot(logs.se, logs.se[top])) / abs(logs.x - logs.x[top])
            for sign in (-1, 1)
        )
    sides = []
    for outward, end in ((np.arange(top - 1, -1, -1), high[0]), (np.arange(top + 1, len(logs.x)), high[-1])):
        slopes = np.where(
            drops[outward] >= _EARLIEST * min(drops[outward[-1]], -math.log(_TOP)), least[outward], -np.inf
        )
        levels_off = most[outward] < np.maximum.accumulate(slopes)
        steepest = slopes.argmax() + 1 if levels_off.any() else len(outward)
        sharp |= bool(levels_off.any() and steepest < _SIDE_POINTS)
        sides.append(max(min(steepest, abs(end - top)), _SIDE_POINTS))
    window = slice(max(0, top - sides[0]), top + sides[1] + 1)
    near = without_outposts(logs.x, window, top, FEWEST_POINTS + 1)
    return slice(min(near.start, max(high[0], window.start)), max(near.stop, min(high[-1] + 1, window.stop))), sharp


def _fit(logs: Curve) -> Peak:
    """Fit one peak. It lies left of a point with the chance that the smooth curve falls there."""
    u, v, error, top = logs.x, logs.y, logs.se, highest(logs)
    stretch = math.exp(u[0]), math.exp(u[-1])
    # Whatever the curve's shape, its peak lies between the nearest points that are clearly lower.
    lower = np.flatnonzero(v[top] - np.maximum(v, denoised(logs, top)) > _CLEARLY * np.hypot(error, error[top]))
    left, right = u[max(lower[lower < top], default=0)], u[min(lower[lower > top], default=-1)]
    window, sharp = fit_window(logs)
    near = logs.take(window)
    if len(near.x) < FEWEST_POINTS or (v > v[top] - math.log(2)).sum() < 3:
        three = slice(top - 1, top + 2)
        return _unresolved(u[three], v[three], float(error[top]), left, right)._replace(stretch=stretch)

    fall = np.ptp(denoised(logs, top)[window])
    curve = SmoothCurve(
        near.x, near.y, near.se, _ROUGHNESS * fall * min(max(fall / _DEEP, 1) ** _STEEP, _ROUGHEST), near.resamples
    )
    grid = np.linspace(max(left, near.x[0]), min(right, near.x[-1]), 101)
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
    height_se = height * errors[best] * quantile / ndtri(0.025)
    return Peak(math.exp(grid[best]), math.exp(low), math.exp(up), height, height_se, curve, stretch)


def _unresolved(u: Floats, v: Floats, error: float, left: float, right: float) -> Peak:
    """Return the top of the parabola through three points, within safe bounds, for a peak that has too few."""
    parabola = Polynomial.fit(u, v, 2)
    location = float(np.clip(parabola.deriv().roots()[0], u[0], u[2])) if parabola.coef[2] < 0 else u[1]
    height = math.exp(parabola(location))
    # A concave curve stays below its chords, extended past the highest point.
    before, after = np.diff(u)
    hidden = max((v[1] - v[0]) * after / before, (v[1] - v[2]) * before / after)
    height_se = height * math.hypot(error, hidden / 2)
    return Peak(math.exp(location), math.exp(left), math.exp(right), height, height_se)
