"""The runs that shrink the intervals of a surveyed curve's peaks most for the work."""

import math

import numpy as np

from episweep.analysis.curves import Curve, Peak
from episweep.analysis.peaks import denoised, find_peaks, fit_window, highest
from episweep.analysis.smoothing import Floats
from episweep.design.axis import Axis, Proposal, Step, doubled, growth_toward, span_of_top, tidy

_PORTIONS = 6
_PRECISE_GROWTH = 0.4
# The top of a peak, in the logarithm below its height, and at most in standard errors.
_DEPTH = 0.35
_ERRORS_DEEP = 30
# A curve that shows no peak gets up to so many times its first runs.
_LONGEST_LOOK = 64


def refine_peaks(axis: Axis, curve: Curve, order: Floats, every_peak: bool, precision: float) -> Step:
    """Propose the next runs, or none once the highest peak has the precision, and with `every_peak` all do."""
    known = curve.known()
    if not (known.y > 0).any():
        return {}, math.nan
    reading, logs = find_peaks(known), known.in_logs()
    if not reading.found:
        top = int((logs.y - logs.se).argmax())
        rivals = logs.y[top] - logs.y < 3 * np.hypot(logs.se, logs.se[top])
        at_edge = top in (0, len(rivals) - 1)
        return {} if at_edge else doubled(curve, logs.x[rivals], _LONGEST_LOOK * axis.runs), math.nan
    proposal: Proposal = {}
    for peak in reading.found if every_peak else reading.found[:1]:
        if peak.precision > precision:
            start, stop = np.log(peak.stretch) + np.array([-1e-12, 1e-12])
            proposal |= _refine(axis, curve, order, logs.take((start <= logs.x) & (logs.x <= stop)), peak, precision)
            # One new row cannot have two numbers of runs.
            if axis.shared:
                break
    return proposal, reading.first.precision


def _refine(axis: Axis, curve: Curve, order: Floats, logs: Curve, peak: Peak, precision: float) -> Proposal:
    top, growth = highest(logs), growth_toward(peak.precision, precision)
    # With more runs a projection has more functions, so its errors fall faster than their root.
    growth = min(growth, _PRECISE_GROWTH) if axis.precise else growth
    drops = logs.y[top] - denoised(logs, top)
    depth = min(_DEPTH, _ERRORS_DEEP * logs.se[top], 0.6 * drops[0], 0.6 * drops[-1])
    start, stop = span_of_top(logs, depth, depth)
    # Whatever lies in the interval or at its ends holds it open, so the work covers all of that and a margin.
    low, high = math.log(peak.low), math.log(peak.high)
    start = max(min(start, low - (high - low) / 2, logs.x[top - 1]), logs.x[0])
    stop = min(max(stop, high + (high - low) / 2, logs.x[top + 1]), logs.x[-1])
    if axis.shared:
        return axis.row(curve, start, stop, growth)
    around = logs.x[max(np.searchsorted(logs.x, start, "right") - 1, 0) : np.searchsorted(logs.x, stop) + 1]
    gaps = np.diff(around)
    wide = np.argsort(-gaps, kind="stable")[:2]
    if peak.fit is None:
        return doubled(curve, around) | axis.scouts(curve, around[wide] + gaps[wide] / 2, gaps[wide].min() / 2)
    near = logs.take(fit_window(logs)[0])
    holding = around[(around <= near.x[0]) & (low <= near.x[0]) | (around >= near.x[-1]) & (high >= near.x[-1])]
    # The fit chooses rates between its own points, so those must span the top.
    wide = wide[gaps[wide] > max((stop - start) / 3, precision)]
    return (
        doubled(curve, holding)
        | axis.scouts(curve, around[wide] + gaps[wide] / 2, (stop - start) / 12)
        | _most_telling(axis, near, peak, growth, (np.log(curve.x), order))
    )


def _most_telling(axis: Axis, near: Curve, peak: Peak, growth: float, order: tuple[Floats, Floats]) -> Proposal:
    """Give each portion of work to the rate that lowers the variance of the slope at the peak most for its cost."""
    assert peak.fit is not None
    span = near.x[-1] - near.x[0]
    rates = np.array(sorted({tidy(x, span / 24) for x in np.linspace(near.x[0], near.x[-1], 25)[1:-1]}))
    rates = rates[(near.x[0] < np.log(rates)) & (np.log(rates) < near.x[-1])]
    noise = np.exp(np.interp(np.log(rates), near.x, np.log(near.se**2 * near.runs)))
    # A run costs about as much as it infects.
    infected = np.interp(np.log([*rates, peak.location]), *order) + 1e-9
    costs = (0.3 + 0.7 * infected[:-1] / infected[-1]).clip(max=20)
    work = growth * near.runs.sum() / _PORTIONS
    runs = np.maximum(np.round(work / np.maximum(costs, 1)), axis.runs)
    covariance = peak.fit.covariance(np.log(rates), np.log([peak.low, peak.location, peak.high]).clip(*peak.fit.bounds))
    proposal: Proposal = {}
    for _ in range(min(_PORTIONS, math.ceil(_PORTIONS * work / axis.runs))):
        variances = covariance.diagonal()[:-3] + noise / runs
        best = int(((covariance[-3:, :-3] ** 2).sum(axis=0) / variances / (runs * costs)).argmax())
        proposal[float(rates[best])] = proposal.get(float(rates[best]), 0) + int(runs[best])
        covariance = covariance - np.outer(covariance[best], covariance[best]) / variances[best]
    return proposal
