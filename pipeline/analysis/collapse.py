"""Finite-size scaling of whole curves: which cells and sizes to fit, and how far to trust the result."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from episweep.analysis.scaling_forms import Form, Points
from episweep.analysis.scaling_model import HIGHEST, Fit, ScalingModel
from episweep.analysis.smoothing import Floats
from episweep.analysis.traits import Traits

POOR_FIT = 0.002

# No window reaches further from the threshold, in ln τ.
_WIDEST = 0.25
# With a lower 1/ν no sizes that can be simulated tell a critical point from a bend that never sharpens, as on a star.
_SHARPENING = 0.15


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan
    drift: float = math.nan  # how far the value moves without the smallest size


class Collapse(NamedTuple):
    status: str
    estimates: tuple[Estimate, ...] = (Estimate(),) * 4  # ln τc, 1/ν, β/ν and z
    sizes: int = 0  # how many of the largest ones the fit used
    fitted: Floats | None = None  # by cell and observable; NaN outside the fit
    noise: float = math.nan  # the part of the half-width of ln τc that more runs would remove


def fit_collapse(points: Points, form: Form, traits: Traits) -> Collapse:
    """Return the critical point and the exponents, or the reason why there are none."""
    try:
        return _fit_collapse(points, form, traits)
    except np.linalg.LinAlgError:
        return Collapse("undecided")


def _fit_collapse(points: Points, form: Form, traits: Traits) -> Collapse:
    """Fit, and drop the smallest sizes for as long as the fit is poor or drifts and enough sizes are left."""
    usable = _usable(points)
    if (centre := anchor(points, form)) is None:
        return Collapse("too_few")
    values = np.array([centre, 0.5, 0.3, 0.8])
    for turn in range(4):
        inside = _window(points, form, usable, values[0])
        if (count := points.take(inside).size_count()) < form.fewest_sizes or inside.sum() < 3 * count + 3:
            return Collapse("too_few")
        before, values = values[0], ScalingModel(points.take(inside), form, traits, values).solve(anywhere=turn == 0)
        if turn and abs(values[0] - before) < 0.05 * np.ptp(points.rate[inside & (points.n == points.n[inside].max())]):
            break

    def fit(cells: NDArray[np.bool_]) -> Fit:
        return ScalingModel(points.take(cells), form, traits, values).fit()

    best = fit(inside)
    while True:
        larger = inside.copy()
        larger[inside] = points.take(inside).sizes() > 0
        without = fit(larger)
        count, drift = points.take(inside).size_count(), without.values - best.values
        expected = np.sqrt(np.maximum(without.halves**2 - best.halves**2, best.halves**2 / 2))
        drifts = bool((abs(drift) > 1.5 * expected)[:3].any())
        if count <= max(form.fewest_sizes, 4) or not (drifts or best.chance < POOR_FIT):
            break
        inside, best = larger, without

    halves = np.fmax(best.halves, without.halves) if drifts or best.chance < POOR_FIT else best.halves
    low, high = (best.values + side * halves * [skew, 1, 1, 1] for side, skew in zip((-1, 1), best.skews, strict=True))
    low, high = np.fmin(low, without.values), np.fmax(high, without.values)
    if count == 3:
        # Three sizes cannot measure the corrections. They widen the intervals, but would only unsteady the values.
        steady = ScalingModel(points.take(inside), form, traits, values, corrections=0.4).fit()
        best = best._replace(values=steady.values, fitted=steady.fitted)
        low, high = np.fmin(low, steady.values - steady.halves), np.fmax(high, steady.values + steady.halves)
    rates = points.rate[inside & (points.n > points.n[inside].max() / 1.2)]
    beyond = max(rates.min() - best.values[0], best.values[0] - rates.max()) > np.ptp(rates) / 2
    sharpens = _SHARPENING < best.values[1] < 0.99 * HIGHEST[0] and low[1] > 0
    if beyond or not (sharpens and high[0] - low[0] < 2 * _WIDEST):
        return Collapse("undecided")
    chances = best.chance, best.chance, best.chances[0], best.chances[-1]
    estimates = [Estimate(*row) for row in zip(best.values, low, high, chances, drift, strict=True)]
    # An exponent that could be anything is none.
    estimates[1:] = [found if found.high - found.low < 1 else Estimate() for found in estimates[1:]]
    fitted = np.full(points.values.shape, np.nan)
    fitted[inside] = best.fitted
    status = "poor_fit" if best.chance < POOR_FIT else "drifting" if drifts else "ok"
    return Collapse(status, tuple(estimates), count, fitted, float(best.noise[0]))


def anchor(points: Points, form: Form) -> float | None:
    """Return a rate within the critical region of the largest network."""
    usable = _usable(points)
    if not usable.any():
        return None
    own = usable & (points.network == points.network[usable][points.n[usable].argmax()])
    if form.observables[1].background:
        # A little beyond the peak of the lifespan.
        least = points.values[own, 1] - 2 * points.errors[own, 1]
        return float(points.rate[own][least >= 0.85 * least.max()].max())
    # Where the order parameter rises most steeply.
    rates, logs = _rising(points, own)
    rise = min(1.0, np.ptp(logs) / 2)
    starts = np.linspace(logs[0], logs[-1] - rise, 100)
    before, after = np.interp(starts, logs, rates), np.interp(starts + rise, logs, rates)
    steepest = (after - before).argmin()
    return float(before[steepest] + after[steepest]) / 2


def half_windows(points: Points, form: Form, centre: float) -> dict[int, float]:
    """Return for each network the distance in ln τ from the threshold up to which its cells are fitted."""
    usable, halves = _usable(points), {}
    for network in np.unique(points.network[usable]).tolist():
        rates, logs = _rising(points, usable & (points.network == network))
        level = np.interp(centre, rates, logs)
        ends = np.clip([level - form.window / 2, level + form.window / 2], logs[0], logs[-1])
        run = np.ptp(np.interp(ends, logs, rates))
        halves[network] = min(form.window * run / np.ptp(ends), _WIDEST) if np.ptp(ends) > 1e-6 else _WIDEST
    return halves


def _rising(points: Points, cells: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Return the rates of one network's cells, and the logarithm of their order parameter, made to rise strictly."""
    order = np.flatnonzero(cells)[points.rate[cells].argsort()]
    values, errors = points.values[order, 0], points.errors[order, 0]
    return points.rate[order], isotonic_regression(np.log(values), weights=(values / errors) ** 2).x + 1e-9 * np.arange(
        len(order)
    )


def _usable(points: Points) -> NDArray[np.bool_]:
    return np.asarray(points.seen()[:, :2].all(axis=1) & np.isfinite(points.rate + points.n))


def _window(points: Points, form: Form, usable: NDArray[np.bool_], centre: float) -> NDArray[np.bool_]:
    """Return the cells to fit. A coarse grid gets a window of up to twice the width, if that gives it four cells."""
    inside = np.zeros(len(usable), bool)
    for network, half in half_windows(points, form, centre).items():
        distances = np.where(usable & (points.network == network), abs(points.rate - centre), np.inf)
        inside |= distances <= np.clip(np.sort(distances)[:4].max(), 1.05 * half, 2 * half)
    return inside
