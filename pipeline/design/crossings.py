"""The runs that enclose the crossing of a level, and then shrink its interval."""

import math

import numpy as np

from episweep.analysis.crossings import find_crossing, margins
from episweep.analysis.curves import Curve
from episweep.design.axis import ROW, Axis, Proposal, Step, doubled, growth_toward, tidy

_LONGEST_STRIDE = math.log(4)


def refine_crossing(axis: Axis, curve: Curve, level: float, precision: float) -> Step:
    """Propose the next runs for a crossing, or none once the precision is reached or there is no way on."""
    if not len(curve.x):
        first = np.log(min(axis.guess, axis.largest / 1.3) * np.array([0.9, 1.1, 1.3]))
        return axis.scouts(curve, np.linspace(first[0] - 0.3, first[-1], ROW) if axis.shared else first, 0.04), math.nan
    known = curve.known()
    below, above = known.y + margins(known) < level, known.y - margins(known) > level
    if not (below[0] and above[-1]):
        wider = _outward(axis, known, up=not above[-1], down=not below[0])
        return wider or doubled(curve, np.log(known.x[~(below | above)])), math.nan
    found = find_crossing(known, level).first
    if found.precision <= precision:
        return {}, found.precision
    middle, growth = math.log(found.location), growth_toward(found.precision, precision)
    reach = max(math.log(found.high / found.low), 2 * precision)
    # Without a fit, the interval runs over every point that is not clearly on one side of the level.
    unclear = doubled(curve, np.log(known.x[~(below | above) & (known.runs < known.runs.max() / 4)]))
    holding = unclear if found.fit is None else {}
    if axis.shared:
        return holding | axis.row(curve, middle - 2 * reach, middle + 2 * reach, growth), found.precision
    runs = max(axis.runs, round(growth * known.runs[abs(np.log(known.x) - middle) < 2 * reach].sum() / 4))
    points = middle + reach * np.array([-0.6, -0.2, 0.2, 0.6])
    return holding | {rate: runs for x in points if (rate := tidy(x, reach / 2.5)) <= axis.largest}, found.precision


def _outward(axis: Axis, curve: Curve, up: bool, down: bool) -> Proposal:
    """Propose rates beyond the curve's ends. The strides up are small, as the work grows steeply there."""
    tried = np.log(curve.x)
    stride = min(max(np.ptp(tried) * 0.4, 0.05), _LONGEST_STRIDE)
    shares = np.linspace(0, 2, ROW // 2 + 1)[1:] if axis.shared else np.ones(1)
    points: list[float] = []
    if down and curve.x[0] > axis.smallest:
        points += list(tried[0] - 1.5 * stride * (shares if axis.shared else np.array([1, 2])))
    if up and curve.x[-1] < axis.largest and not axis.is_saturated(curve.x, curve.y):
        points += list(tried[-1] + stride * shares)
    return axis.scouts(curve, np.array(points), stride * shares[0])
