"""The first part of a search for peaks: few runs at rates from clearly below the threshold to clearly endemic."""

import math

import numpy as np

from episweep.analysis.curves import Curve
from episweep.analysis.peaks import denoised, highest
from episweep.analysis.shapes import shape_of
from episweep.analysis.smoothing import Floats
from episweep.design.axis import ROW, Axis, Proposal, doubled, span_of_top, tidy

# The step between the rates, in their logarithm. Where they share their runs it is a quarter of this.
_STRIDE = 0.22
# A point that lies so far above the chord of its neighbours, in the logarithm, may be beside an unseen peak.
_KINK = 0.08
# A possible peak gets up to so many times the first runs, to tell whether it is one.
_SECOND_LOOK = 16
# A peak is possible if noise gives its flanks so seldom. Shared runs have many more points, and so more chances.
_POSSIBLE = {False: 0.2, True: 0.01}
# Precise points begin evenly over the top of a peak, down to these falls of its logarithm. The upper flank costs more.
_TOP_POINTS, _LOWER_FALL, _UPPER_FALL = 6, 0.45, 0.25
# They enclose the peak once both ends have fallen by so much.
_LEAST_FALL = 0.1


def survey(axis: Axis, curve: Curve, order: Floats, finest: float, whole: bool = True) -> Proposal:
    """Propose the next runs, or none once the range is covered and every bend resolved to steps of `finest`.

    `order` is the order parameter at each rate. Unless the `whole` range is wanted, it is enough to enclose a peak.
    """
    if not len(curve.x):
        centre = math.log(min(axis.guess, axis.largest / 1.3))
        places = np.linspace(-3.3, 1, ROW if axis.shared else 5) * _STRIDE
        return axis.scouts(curve, centre + places, (places[1] - places[0]) / 2)
    logs = curve.known().in_logs()
    if axis.precise and not whole and len(logs.x) >= 3:
        # Its points lie closely over a surveyed top. A kink among them is an outlier, which more points would chase.
        return _past_the_top(axis, curve, logs, order) or _second_look(axis, curve, logs)
    outward = _outward(axis, curve, logs, order, whole)
    if outward and axis.shared:
        return outward
    return outward | _between(axis, curve, logs, finest, whole) or _second_look(axis, curve, logs)


def closer_look(axis: Axis, curve: Curve, finest: float) -> Proposal:
    """Propose the runs that resolve the bends and the possible peaks within a curve's range."""
    logs = curve.known().in_logs()
    return _between(axis, curve, logs, finest, whole=False) or _second_look(axis, curve, logs)


def around_peaks(axis: Axis, surveyed: Curve) -> Proposal:
    """Propose whole runs at the rates of a survey by short ones: at the peaks, their flanks and the valleys."""
    logs = surveyed.known().in_logs()
    parts = shape_of(logs, _POSSIBLE[axis.shared]).peaks if len(logs.x) >= 3 else []
    if axis.precise and parts:
        return _over_the_tops(axis, logs, parts)
    kept = np.full(len(logs.x), not parts)
    for part in parts:
        peak = logs.take(part)
        top = highest(peak)
        high = np.flatnonzero(denoised(peak, top) > peak.y[top] - 0.7)
        kept[part][max(high[0] - 1, 0) : high[-1] + 2] = True
        kept[part.start] |= part.start > 0
    rates = surveyed.x[np.isin(np.log(surveyed.x), logs.x[kept])]
    return dict.fromkeys((rates if len(rates) else surveyed.x).tolist(), axis.runs)


def _over_the_tops(axis: Axis, logs: Curve, parts: list[slice]) -> Proposal:
    """Leave out the far flanks, since one endemic point there costs as much as the whole top."""
    rates = {tidy(logs.x[part.start], 0.01) for part in parts if part.start > 0}
    for peak in map(logs.take, parts):
        start, stop = span_of_top(peak, _LOWER_FALL, _UPPER_FALL)
        rates |= {min(tidy(x, (stop - start) / 18), axis.largest) for x in np.linspace(start, stop, _TOP_POINTS)}
    return dict.fromkeys(sorted(rates), axis.runs)


def _stride(curve: Curve) -> float:
    """Return the step in ln τ. It grows with the range, so that a peak far from the theory is soon reached."""
    return max(_STRIDE, math.log(curve.x[-1] / curve.x[0]) / 12)


def _outward(axis: Axis, curve: Curve, logs: Curve, order: Floats, whole: bool) -> Proposal:
    tried, peaked = np.log(curve.x), len(logs.x) >= 3 and bool(shape_of(logs).peaks)
    risen = fallen = False
    first, last = _first_changes(logs) if len(logs.x) else (0, 0)
    if len(logs.x):
        # A rate with no value, or with zero, lies beyond the peak.
        risen = tried[0] < logs.x[0] or first > 0
        fallen = tried[-1] > logs.x[-1] or ((logs.y - logs.y[-1]) / np.hypot(logs.se, logs.se[-1])).max() > 3.5
    endemic = order[-1] >= axis.endemic
    below = curve.x[0] < 0.55 * axis.guess and (order[0] < axis.endemic / 5 or curve.x[0] < axis.guess / 30)
    if whole:
        down, up = not (risen and below), not (endemic and (peaked or fallen or not len(logs.x)))
    else:
        # Short runs can misplace a peak, so that the curve of the whole ones still climbs toward an end.
        down = not (risen or (peaked and first == 0))
        up = not (peaked or fallen or not len(logs.x)) or (last < 0 and tried[-1] == logs.x[-1])
    down &= curve.x[0] > axis.smallest
    up &= curve.x[-1] < axis.largest and not axis.is_saturated(curve.x, order)
    steps = _stride(curve) * (np.linspace(0, 3, 13)[1:] if axis.shared else np.array([1.0, 2.0]))
    if axis.precise:
        # Each step is taken alone, and far above a peak it needs few runs.
        step, runs = steps[0], axis.runs // 2 if peaked and order[-1] > axis.endemic / 4 else 0
        lower = axis.scouts(curve, tried[:1] - step, step / 2) if down else {}
        return lower | (axis.scouts(curve, tried[-1:] + step, step / 2, runs) if up else {})
    points = np.concatenate([(tried[0] - steps)[: len(steps) * down], (tried[-1] + steps)[: len(steps) * up]])
    # Runs that become endemic are the costly ones, and few of them tell enough.
    fewer = peaked and not down and axis.runs >= 256 and order[-1] > axis.endemic / 10
    return axis.scouts(curve, points, steps[0] / 2, axis.runs // 4 if fewer else 0)


def _past_the_top(axis: Axis, curve: Curve, logs: Curve, order: Floats) -> Proposal:
    """Propose a step beyond each end toward which the curve does not clearly fall. The steps begin short, and grow."""
    tried, (first, last) = np.log(curve.x), _first_changes(logs, _LEAST_FALL)
    down = first <= 0 and tried[0] == logs.x[0] and curve.x[0] > axis.smallest
    up = last <= 0 and tried[-1] == logs.x[-1] and curve.x[-1] < axis.largest and not axis.is_saturated(curve.x, order)
    steps = (1.5 * np.diff(tried)[[0, -1]]).clip(axis.narrowest / 2, _stride(curve))
    return axis.scouts(curve, (tried[[0, -1]] + steps * [-1, 1])[[down, up]], steps.min() / 4)


def _first_changes(logs: Curve, least: float = 0.0) -> list[int]:
    """Return for each end whether the curve, walked from there, first clearly rises (1), falls (−1), or neither (0)."""
    signs = []
    for y, se in (logs.y, logs.se), (logs.y[::-1], logs.se[::-1]):
        changes = (y - y[0])[abs(y - y[0]) > np.maximum(3.5 * np.hypot(se, se[0]), least)]
        signs.append(int(np.sign(changes[0])) if len(changes) else 0)
    return signs


def _between(axis: Axis, curve: Curve, logs: Curve, finest: float, whole: bool) -> Proposal:
    """Propose new rates in the wide gaps, and in the gaps beside a kink."""
    tried = np.log(curve.x)
    gaps = np.diff(tried)
    split = (gaps > 1.8 * _stride(curve)) & whole
    if len(logs.x) >= 3:
        before, after = np.diff(logs.x)[:-1], np.diff(logs.x)[1:]
        share = after / (before + after)
        excess = logs.y[1:-1] - share * logs.y[:-2] - (1 - share) * logs.y[2:]
        error = np.sqrt(logs.se[1:-1] ** 2 + (share * logs.se[:-2]) ** 2 + ((1 - share) * logs.se[2:]) ** 2)
        for place in np.searchsorted(tried, logs.x[1:-1][excess > np.maximum(_KINK, 2.5 * error)]):
            beside = gaps[place - 1 : place + 1]
            split[place - 1 : place + 1] |= (beside > max(finest, axis.narrowest)) & (beside > beside.max() / 1.7)
    if not split.any():
        return {}
    shares = np.array([0.25, 0.5, 0.75] if axis.shared else [0.5])
    points = tried[:-1][split, np.newaxis] + gaps[split, np.newaxis] * shares
    return axis.scouts(curve, points.ravel(), gaps[split].min() * shares[0] / 2)


def _second_look(axis: Axis, curve: Curve, logs: Curve) -> Proposal:
    """Propose more runs at the tops and valleys that are not yet significant."""
    if len(logs.x) < 3:
        return {}
    certain, possible = shape_of(logs).peaks, shape_of(logs, _POSSIBLE[axis.shared]).peaks
    if len(possible) <= len(certain):
        return {}
    places = [part.start + highest(logs.take(part)) for part in possible] + [part.start for part in possible[1:]]
    near = np.add.outer(places, [-1, 0, 1]).ravel()
    return doubled(curve, logs.x[near.clip(0, len(logs.x) - 1)], _SECOND_LOOK * axis.runs)
