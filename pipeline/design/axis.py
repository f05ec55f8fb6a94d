"""The rates that a search may try for one curve, and the ways to ask for runs at them.

Rates are in the unit of the catalog's own key, and are placed in their logarithm.
"""

import math
from dataclasses import dataclass

import numpy as np

from episweep.analysis.curves import Curve
from episweep.analysis.peaks import denoised, highest
from episweep.analysis.smoothing import Floats

# The further runs that each rate should get.
Proposal = dict[float, int]
# A proposal, and the precision that the curves had before it, or NaN.
Step = tuple[Proposal, float]

# So many rates make a row, where they share their runs.
ROW = 16


@dataclass(frozen=True)
class Axis:
    guess: float  # the theory
    largest: float
    saturating: float  # above this rate every link nearly always transmits
    endemic: float  # from this value of the order parameter on, an epidemic has clearly taken hold
    runs: int  # for a point that only scouts
    shared: bool  # whether a row of rates costs no more than its largest
    precise: bool = False  # whether a scout's runs are often all that a point needs
    narrowest: float = 0.0  # a survey does not look for a peak in a narrower gap

    @property
    def smallest(self) -> float:
        """The lowest rate that a search may try."""
        return self.guess * 1e-9

    def scouts(self, curve: Curve, points: Floats, spacing: float, runs: int = 0) -> Proposal:
        """Propose new rates near the logarithms `points`, by default with few runs."""
        rates = set()
        for x in points.tolist():
            options = (min(tidy(x, spacing / 4**finer), self.largest) for finer in range(3))
            rates.add(next((rate for rate in options if rate not in curve.x), 0.0))
        return dict.fromkeys(sorted(rates - {0.0}), runs or self.runs)

    def row(self, curve: Curve, start: float, stop: float, growth: float) -> Proposal:
        """Propose more runs for the best row if it covers the stretch closely, or else a new and better row there."""
        tried = np.log(curve.x)
        inside = (start <= tried) & (tried <= stop)
        most = int(curve.runs[inside].max(initial=self.runs))
        best = inside & (curve.runs == most)
        # More rates than a row has are several rows, each with noise of its own.
        if ROW // 3 <= best.sum() <= ROW and np.diff([start, *tried[best], stop]).max() < (stop - start) / 4:
            return dict.fromkeys(curve.x[best].tolist(), round(growth * most))
        return self.scouts(curve, np.linspace(start, stop, ROW), (stop - start) / ROW, most + most // 2)

    def is_saturated(self, rates: Floats, order: Floats) -> bool:
        """Return whether no higher rate would infect many more."""
        if rates[-1] < self.saturating:
            return False
        before = np.interp(math.log(rates[-1] / 2), np.log(rates), order)
        return bool(order[-1] <= 1.1 * before or rates[-1] > 1e4 * self.saturating)


def doubled(curve: Curve, points: Floats, most: float = math.inf) -> Proposal:
    """Propose twice the runs at those of the logarithms `points` that have fewer than `most`."""
    chosen = np.isin(np.log(curve.x), points) & (curve.runs < most)
    return dict(zip(curve.x[chosen].tolist(), map(int, curve.runs[chosen]), strict=True))


def span_of_top(logs: Curve, lower: float, upper: float) -> tuple[float, float]:
    """Return the logarithms of the rates at which a peak's two flanks have fallen by so much, or else of its ends."""
    top = highest(logs)
    drops = logs.y[top] - denoised(logs, top)
    return float(np.interp(lower, drops[top::-1], logs.x[top::-1])), float(np.interp(upper, drops[top:], logs.x[top:]))


def growth_toward(reached: float, wanted: float) -> float:
    """Return the further work as a multiple of the work so far. Noisy intervals would make larger steps overshoot."""
    return 1.0 if math.isnan(reached) else min(max((reached / wanted) ** 2 - 1, 0.3), 1.5)


def tidy(x: float, spacing: float) -> float:
    """Return the rate e^x as a short decimal, finer than the relative spacing, so that curves share their points."""
    rate = math.exp(x)
    unit = 10.0 ** math.floor(math.log10(rate * min(max(spacing, 1e-9), 0.2)))
    step = max(factor * unit for factor in (1, 2, 5) if factor == 1 or factor * unit <= rate * min(spacing, 0.2))
    return float(f"{round(rate / step) * step:.11g}")
