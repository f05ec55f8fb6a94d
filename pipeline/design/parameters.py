"""The runs that find a threshold in another parameter than the infection rate, and shrink its interval.

No theory says where to look, so the search begins with the catalog's own values. It fills and widens their range until
the threshold shows. From there on it is refined as one in a rate is, on the curve's own scale.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from episweep.analysis.abscissa import Abscissa, BentScale
from episweep.analysis.crossings import margins
from episweep.analysis.curves import Curve, Peak
from episweep.analysis.scatter import near_threshold
from episweep.analysis.smoothing import Floats
from episweep.analysis.thresholds import reading_of
from episweep.design.axis import Axis, Proposal, Step
from episweep.design.crossings import refine_crossing
from episweep.design.peaks import refine_peaks
from episweep.design.survey import closer_look

# As shares of a curve's range: the widest gap that is left, the narrowest that is searched, and a step outward.
_WIDEST_GAP, _NARROWEST_GAP, _STRIDE = 1 / 7, 1 / 400, 1 / 4
# A search goes up to so many times the catalog's range beyond it, and on a logarithmic scale at most by this factor.
_FARTHEST, _FARTHEST_FACTOR = 4, 100
# Where each value has its own network, so many must lie near the threshold, to show how the networks scatter.
# The search ends at so many in all, since replicas average the scatter out at less cost.
_FEWEST_NETWORKS, _MOST_NETWORKS = 16, 80


@dataclass(frozen=True)
class Parameter:
    """The values that a search may try for one curve."""

    abscissa: Abscissa
    given: Floats  # the catalog's own, ascending
    whole: bool
    allows: Callable[[float], bool]
    runs: int  # for a new point

    def is_within_reach(self, value: float) -> bool:
        scale = BentScale.suiting(self.given)
        first, last, place = np.log(scale.places(np.array([*self.given[[0, -1]], value])))
        reach = min(_FARTHEST * (last - first), math.log(_FARTHEST_FACTOR) * scale.stretch)
        return bool(first - reach <= place <= last + reach)


def refine_parameter(
    parameter: Parameter, curve: Curve, order: Floats, level: float | None, precision: float, every_peak: bool
) -> Step:
    """Propose the next runs for a curve over the values, or none once it has the precision or there is no way on.

    `order` is the order parameter at each value, and `level` that of a crossing.
    """
    view = _View(parameter, curve, level)
    reading = reading_of(view.curve, level)
    if proposal := view.surveyed() or (not reading.found and view.further()):
        return proposal, math.nan
    if not len(view.curve.known().x) or (level and not reading.found):
        return view.clarified(), math.nan
    found = view.scale.in_values(reading).first
    if found.precision <= precision and (proposal := view.more_networks()):
        return proposal, math.nan
    if view.is_scattered and len(view.values) >= _MOST_NETWORKS:
        return {}, found.precision
    # The estimators' precision is relative to the place, and the user's to the value.
    wanted = max(reading.first.precision * precision / found.precision, 1e-9) if reading.found else precision
    if level:
        asked = refine_crossing(view.axis, view.curve, level, wanted)[0]
    else:
        asked = refine_peaks(view.axis, view.curve, order, every_peak, wanted)[0]
    proposal = view.at_values(asked, reading.first)
    if reading.found and proposal and proposal.keys() <= set(view.values) and not view.has_room(reading.first):
        proposal = view.less_noise(reading.first)
    return proposal, found.precision


class _View:
    """One curve on its scale. Its points are numbered by their places, and a gap by the point before it."""

    def __init__(self, parameter: Parameter, curve: Curve, level: float | None) -> None:
        self._parameter, self._level = parameter, level
        self.curve, self.scale = parameter.abscissa.placed(curve, level)
        curve = curve.take(np.argsort(self.scale.places(curve.x)))
        self.values: list[float] = curve.x.tolist()
        near = near_threshold(self.curve, level)
        # Whether the errors near the threshold come more from the networks than from their runs.
        self.is_scattered = bool(near.any() and np.median(curve.se[near] / self.curve.se[near]) < 0.7)
        self.axis = Axis(1.0, math.inf, math.inf, math.nan, parameter.runs, shared=False)
        self._logs = np.log(self.curve.x)
        self._span = float(np.ptp(self._logs))
        self._gaps = np.diff(self._logs) / self._span

    def surveyed(self) -> Proposal:
        """Propose values in the wide gaps, and then beside the bends that may hide a peak."""
        proposal = self.splitting(np.flatnonzero(self._gaps > _WIDEST_GAP))
        if proposal or self._level:
            return proposal
        # The scatter of networks makes bends however close the values lie.
        finest = _WIDEST_GAP / 3 if self._parameter.abscissa.of_the_network else _NARROWEST_GAP
        asked = closer_look(self.axis, self.curve, finest * self._span)
        gaps = [int(np.searchsorted(self.curve.x, place)) - 1 for place in asked if place not in self.curve.x]
        again = {value: asked[place] for value, place in zip(self.values, self.curve.x, strict=True) if place in asked}
        return self.splitting(gap for gap in gaps if 0 <= gap < len(self._gaps)) | again

    def further(self) -> Proposal:
        """Propose values toward a threshold that the curve does not enclose: beyond its end, or just within."""
        y, margin, last = self.curve.y, margins(self.curve), len(self.values) - 1
        # A value with no response, or with none known, lies beyond a peak.
        usable = np.flatnonzero(np.isfinite(y + margin) & ((y > 0) | bool(self._level)))
        if not len(usable):
            return self._beyond(0) | self._beyond(last)
        if self._level:
            first, final = usable[[0, -1]]
            open_ends = y[first] + margin[first] >= self._level, y[final] - margin[final] <= self._level
            # A level curve does not tell in which direction it rises.
            level = y[final] - y[first] <= margin[first] + margin[final]
            open_ends = (open_ends[0] or level, open_ends[1] or level)
        else:
            highest = (y - margin)[usable].max()
            open_ends = tuple((y + margin)[usable[[0, -1]]] >= highest)
        proposal: Proposal = {}
        for is_open, end, outermost in zip(open_ends, usable[[0, -1]].tolist(), (0, last), strict=True):
            if is_open:
                beside = [gap for gap in (end - 1, end) if 0 <= gap < last and self._gaps[gap] > _NARROWEST_GAP]
                outward = self._beyond(end) if end == outermost else {}
                proposal |= outward or self.splitting(beside if end != outermost or not self._level else ())
        return proposal

    def clarified(self) -> Proposal:
        """Propose twice the runs for an end of the curve that may lie on either side of the level."""
        unclear = abs(self.curve.y - (self._level or math.nan)) < margins(self.curve)
        return {self.values[end]: int(self.curve.runs[end]) for end in (0, -1) if unclear[end]}

    def more_networks(self) -> Proposal:
        """Propose values near the threshold, while too few networks have been drawn there."""
        near = near_threshold(self.curve, self._level)
        if not self._parameter.abscissa.of_the_network or near.sum() >= _FEWEST_NETWORKS:
            return {}
        above = self.curve.y > (self._level or math.inf)
        gaps = np.flatnonzero(near[:-1] | near[1:] | (above[:-1] != above[1:]))
        gaps = gaps[self._gaps[gaps] > _NARROWEST_GAP**2]
        return self.splitting(gaps[np.argsort(-self._gaps[gaps], kind="stable")][: _FEWEST_NETWORKS - near.sum()])

    def has_room(self, found: Peak) -> bool:
        """Tell whether an interval could take another value. Between neighbouring whole numbers it cannot."""
        gaps = np.flatnonzero((self.curve.x[:-1] < found.high) & (self.curve.x[1:] > found.low)).tolist()
        return any(self.splitting([gap]) for gap in gaps)

    def less_noise(self, found: Peak) -> Proposal:
        """Propose twice the runs at the points on which an interval rests, if that can shrink it much."""
        if reading_of(self.curve._replace(se=self.curve.se / 4), self._level).first.precision > 0.7 * found.precision:
            return {}
        start, stop = found.fit.bounds if found.fit else np.log([found.low, found.high])
        first, last = np.searchsorted(self._logs, start, "right") - 1, np.searchsorted(self._logs, stop)
        points = range(max(first, 0), min(last + 1, len(self.values)))
        return {self.values[point]: int(self.curve.runs[point]) for point in points}

    def splitting(self, gaps: Iterable[int]) -> Proposal:
        """Propose a new value near the middle of each of these gaps that has room for one."""
        values = (self._within(gap, self._logs[gap : gap + 2].mean()) for gap in gaps)
        return {value: self._parameter.runs for value in values if value is not None}

    def at_values(self, asked: Proposal, found: Peak) -> Proposal:
        """Move a proposal from places to values that are allowed. Those close to a tried value go to that one."""
        proposal: Proposal = {}
        ends = [place for place in (*asked, found.low, found.high) if place > 0]
        # More runs on one network say nothing of the next, so there each proposal gets a new one if it can.
        redrawn, most = self._parameter.abscissa.of_the_network, 8 * self._parameter.runs
        for place, runs in asked.items():
            x, value = math.log(place), None
            nearest = int(abs(self._logs - x).argmin())
            if redrawn:
                value = self._roomy_value(x, np.ptp(np.log(ends)) / 4, proposal)
            elif abs(self._logs[nearest] - x) > np.ptp(np.log(ends)) / 40 and self._logs[0] < x < self._logs[-1]:
                value = self._within(int(np.searchsorted(self._logs, x)) - 1, x)
            value = self.values[nearest] if value is None else value
            proposal[value] = proposal.get(value, 0) + (min(runs, most) if self.is_scattered else runs)
        return proposal

    def _roomy_value(self, x: float, reach: float, taken: Proposal) -> float | None:
        """Return a new value in the widest gap within reach of the logarithm `x` of a place."""
        gaps = np.flatnonzero((self._logs[:-1] <= x + reach) & (self._logs[1:] >= x - reach))
        widest_first = gaps[np.argsort(-self._gaps[gaps], kind="stable")].tolist()
        return next((value for gap in widest_first for value in self.splitting([gap]) if value not in taken), None)

    def _within(self, gap: int, x: float) -> float | None:
        """Return an allowed value inside a gap, near the logarithm `x` of a place."""
        low, high = sorted(self.values[gap : gap + 2])
        value = self._value_at(x)
        options = _short_numbers(value, min(value - low, high - value) / 2, self._parameter.whole)
        return next((option for option in options if low < option < high and self._parameter.allows(option)), None)

    def _beyond(self, end: int) -> Proposal:
        """Propose a value beyond an end: a stride away, or else the bound of a fraction, or as far as is allowed."""
        tried, stride = self.values[end], _STRIDE * self._span * (1 if end else -1)
        while abs(stride) > _NARROWEST_GAP * self._span:
            goal = self._value_at(self._logs[end] + stride)
            bounds = [bound for bound in (0.0, 1.0) if min(tried, goal) < bound < max(tried, goal)]
            for value in (*_short_numbers(goal, abs(goal - tried) / 3, self._parameter.whole), *bounds):
                outside = (value - tried) * (goal - tried) > 0
                if outside and self._parameter.is_within_reach(value) and self._parameter.allows(value):
                    return {value: self._parameter.runs}
            stride /= 2
        return {}

    def _value_at(self, x: float) -> float:
        return float(self.scale.values(np.exp(np.array([x])))[0])


def _short_numbers(value: float, step: float, whole: bool) -> Iterator[float]:
    """Yield numbers near a value: a short decimal, so that curves share their values, and then whole ones.

    Some keys take only whole numbers, or only every other one.
    """
    if step > 1e-10 * abs(value):
        unit = 10.0 ** math.floor(math.log10(step))
        unit *= max(factor for factor in (1, 2, 5) if factor == 1 or factor * unit <= step)
        if not whole or unit >= 1:
            yield float(f"{round(value / unit) * unit:.12g}") + 0.0
    yield from sorted((float(math.floor(value)), float(math.floor(value) + 1)), key=lambda near: abs(near - value))
