"""Where to simulate next, so that a threshold's interval shrinks most for the work.

A proposal follows from the curve so far and from nothing else, so a search repeats exactly. Points are
rates in any unit, and are placed in their logarithm.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episweep.analysis.crossings import find_crossing, margins
from episweep.analysis.curves import Curve, Peak
from episweep.analysis.peaks import find_peak, fit_window, highest
from episweep.analysis.smoothing import FEWEST_POINTS, Floats, SmoothCurve

# The further runs that each rate should get.
Proposal = dict[float, int]

_ROW = 16
_PORTIONS = 6
_LONGEST_STRIDE = math.log(4)
_WIDEST = 1e-12
# The top of a peak, in the logarithm below its height.
_DEPTH = 0.35


@dataclass(frozen=True)
class Design:
    precision: float
    level: float | None  # of a crossing
    guess: float  # the theory
    largest: float
    runs: int  # for a point that only scouts
    shared: bool  # whether a row of rates costs no more than its largest
    cost: Callable[[float], float]  # of one run

    def propose(self, curve: Curve) -> Proposal:
        """Nothing, once the precision is reached or there is no way on."""
        if not (curve.x > 0).any():
            first = np.log(min(self.guess, self.largest / 1.3) * np.array([0.9, 1.1, 1.3]))
            return self._scouts(curve, np.linspace(first[0] - 0.3, first[-1], _ROW) if self.shared else first)
        curve = curve.take(curve.x > 0)
        known = curve.known()
        if not (known.y > 0).any():
            # Every run died at once, or else none did.
            return self._widen(curve, up=len(known.x) > 0, down=len(known.x) == 0)
        found = find_peak(known) if self.level is None else find_crossing(known, self.level)
        if found.precision <= self.precision:
            return {}
        return self._for_peak(curve, found) if self.level is None else self._for_crossing(curve, found, self.level)

    def _for_peak(self, curve: Curve, found: Peak) -> Proposal:
        logs, tried = curve.known().in_logs(), np.log(curve.x)
        top = highest(logs)
        drops = logs.y[top] - logs.y
        lower = drops > 3 * np.hypot(logs.se, logs.se[top])
        # A point with no value, or with zero, lies beyond the peak.
        left, right = lower[:top].any() or tried[0] < logs.x[0], lower[top:].any() or tried[-1] > logs.x[-1]
        if not (left and right):
            wider = self._widen(curve, up=not right, down=not left)
            return wider or ({} if top in (0, len(drops) - 1) else self._repeat(curve, logs.x[~lower]))

        prominence = min(drops[:top].max(initial=0) or math.inf, drops[top:].max() or math.inf)
        core = logs.x[drops < min(_DEPTH, prominence / 2)]
        around = tried[max(np.searchsorted(tried, core[0]) - 1, 0) : np.searchsorted(tried, core[-1]) + 2]
        if self.shared:
            return self._row(curve, around[0], around[-1], found)
        gaps = np.diff(around)
        wide = np.argsort(-gaps, kind="stable")[:2]
        wide = wide[gaps[wide] > gaps.sum() / 4.5]
        if len(wide) and gaps.max() > self.precision / 2:
            return self._scouts(curve, around[wide] + gaps[wide] / 2, gaps[wide].min() / 2)
        near = logs.take(fit_window(logs)[0])
        if math.isnan(found.location) or len(near.x) < FEWEST_POINTS:
            return self._repeat(curve, around) | self._scouts(curve, around[wide] + gaps[wide] / 2, gaps.max() / 2)
        return self._most_telling(near, found)

    def _most_telling(self, near: Curve, found: Peak) -> Proposal:
        """Portions of work, each to the rate that lowers the variance of the slope at the peak most for its cost."""
        span = near.x[-1] - near.x[0]
        rates = np.array(sorted({_tidy(x, span / 24) for x in np.linspace(near.x[0], near.x[-1], 25)[1:-1]}))
        rates = rates[(near.x[0] < np.log(rates)) & (np.log(rates) < near.x[-1])]
        noise = np.exp(np.interp(np.log(rates), near.x, np.log(near.se**2 * near.runs)))
        costs = np.array([self.cost(rate) for rate in rates.tolist()])
        costs /= self.cost(found.location)
        work = self._growth(found) * near.runs.sum() / _PORTIONS
        runs = np.maximum(np.round(work / np.maximum(costs, 1)), self.runs)
        smooth = SmoothCurve(near.x, near.y, near.se)
        covariance = smooth.covariance(
            np.log(rates), np.log([found.low, found.location, found.high]).clip(*near.x[[0, -1]])
        )
        proposal: Proposal = {}
        for _ in range(min(_PORTIONS, math.ceil(_PORTIONS * work / self.runs))):
            variances = covariance.diagonal()[:-3] + noise / runs
            best = int(((covariance[-3:, :-3] ** 2).sum(axis=0) / variances / (runs * costs)).argmax())
            proposal[float(rates[best])] = proposal.get(float(rates[best]), 0) + int(runs[best])
            covariance = covariance - np.outer(covariance[best], covariance[best]) / variances[best]
        return proposal

    def _for_crossing(self, curve: Curve, found: Peak, level: float) -> Proposal:
        known = curve.known()
        below, above = known.y + margins(known) < level, known.y - margins(known) > level
        if not (below[0] and above[-1]):
            wider = self._widen(curve, up=not above[-1], down=not below[0])
            unclear = np.log(known.x[~(below | above)])
            return wider or self._repeat(curve, unclear)
        reach = max(math.log(found.high / found.low), 2 * self.precision)
        middle = math.log(found.location)
        if self.shared:
            return self._row(curve, middle - 2 * reach, middle + 2 * reach, found)
        offsets = abs(np.log(known.x) - middle)
        runs = max(self.runs, round(self._growth(found) * known.runs[offsets < 2 * reach].sum() / 4))
        points = middle + reach * np.array([-0.6, -0.2, 0.2, 0.6])
        return {rate: runs for x in points if (rate := _tidy(x, reach / 2.5)) <= self.largest}

    def _row(self, curve: Curve, start: float, stop: float, found: Peak) -> Proposal:
        """More runs for the best row if it covers the stretch closely, or else a new row there."""
        tried = np.log(curve.x)
        inside = (start <= tried) & (tried <= stop)
        most = int(curve.runs[inside].max(initial=self.runs))
        best = tried[inside & (curve.runs == most)]
        if len(best) >= _ROW // 3 and np.diff([start, *best, stop]).max() < (stop - start) / 4:
            return dict.fromkeys(curve.x[inside & (curve.runs == most)].tolist(), round(self._growth(found) * most))
        points = self._scouts(curve, np.linspace(start, stop, _ROW + 2)[1:-1], (stop - start) / _ROW)
        return dict.fromkeys(points, most + most // 2)

    def _growth(self, found: Peak) -> float:
        """The further work, over that so far. Noisy intervals would make larger steps overshoot."""
        return 1.0 if math.isnan(found.location) else min(max((found.precision / self.precision) ** 2 - 1, 0.3), 1.5)

    def _widen(self, curve: Curve, up: bool, down: bool) -> Proposal:
        """Upward in small strides, since the work grows steeply above a threshold."""
        tried = np.log(curve.x)
        stride = min(max(np.ptp(tried) * 0.4, 0.05), _LONGEST_STRIDE)
        shares = np.linspace(0, 2, _ROW // 2 + 1)[1:] if self.shared else np.ones(1)
        points: list[float] = []
        if down and curve.x[0] > self.guess * _WIDEST:
            points += list(tried[0] - 1.5 * stride * (shares if self.shared else np.array([1, 2])))
        if up and curve.x[-1] < self.largest:
            points += list(tried[-1] + stride * shares)
        return self._scouts(curve, np.array(points), stride * shares[0])

    def _scouts(self, curve: Curve, points: Floats, spacing: float = 0.04) -> Proposal:
        """New rates near the points, with few runs."""
        rates = set()
        for x in points.tolist():
            options = (min(_tidy(x, spacing / 4**finer), self.largest) for finer in range(3))
            rates.add(next((rate for rate in options if rate not in curve.x), 0.0))
        return dict.fromkeys(sorted(rates - {0.0}), self.runs)

    def _repeat(self, curve: Curve, points: Floats) -> Proposal:
        chosen = np.isin(np.log(curve.x), points)
        return dict(zip(curve.x[chosen].tolist(), map(int, curve.runs[chosen]), strict=True))


def _tidy(x: float, spacing: float) -> float:
    """The rate e^x as a short decimal, finer than the relative spacing. Curves so share their points."""
    rate = math.exp(x)
    unit = 10.0 ** math.floor(math.log10(rate * min(max(spacing, 1e-9), 0.2)))
    step = max(factor * unit for factor in (1, 2, 5) if factor == 1 or factor * unit <= rate * min(spacing, 0.2))
    return float(f"{round(rate / step) * step:.11g}")
