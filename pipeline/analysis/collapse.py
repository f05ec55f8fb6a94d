"""The fits of finite-size scaling.

Near the threshold, ln Y = e·ln N + F(x) with x = ln(τ/τc)·N^(1/ν), for the moment ratio less 1 (e = 0), the
density (e = −β/ν) and the lifetime (e = z). Each F is a polynomial. The leading correction to scaling goes as
one over the number of infected nodes, N^(β/ν − 1).
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.optimize import least_squares
from scipy.special import chdtrc, stdtrit

from episweep.analysis.smoothing import Floats

QUANTITIES = "critical_tau", "one_over_nu", "beta_over_nu", "gamma_over_nu", "z"

# The critical region: the moment ratio less 1 lies in this range for every known class.
_REGION = 0.04, 1.0
_NOISIEST = 0.25
_DEGREE = 5


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan


class Points(NamedTuple):
    tau: Floats
    n: Floats
    values: Floats  # a column each for the moment ratio, the density and the lifetime
    errors: Floats
    networks: Floats  # which one each point was measured on

    def take(self, kept: NDArray[np.bool_]) -> "Points":
        return Points(*(part[kept] for part in self))


class _Fit(NamedTuple):
    values: Floats  # ln τc, 1/ν, β/ν and z
    halves: Floats  # of their intervals
    chances: Floats  # of the misfit of each observable


def fit_collapse(points: Points, shared: bool) -> list[Estimate]:
    """With four sizes the correction is fitted too, and with three the interval takes in its effect on τc."""
    values = points.values - [1, 0, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        usable = (points.errors > 0) & (points.errors < _NOISIEST * values)
        logs = points._replace(
            values=np.log(np.where(usable, values, 1)), errors=np.where(usable, points.errors / values, np.inf)
        )
    logs = logs.take(
        usable[:, :2].all(axis=1) & (points.tau > 0) & (values[:, 0] > _REGION[0]) & (values[:, 0] < _REGION[1])
    )
    sizes = _sizes(logs)
    if sizes < 3 or len(logs.tau) < 3 * sizes + 3:
        return [Estimate()] * len(QUANTITIES)
    plain = _fit(logs, None, shared)
    corrected = _fit(logs, plain.values, shared)
    best = corrected if sizes > 3 else plain
    low = np.minimum(corrected.values - corrected.halves, best.values - best.halves)
    high = np.maximum(corrected.values + corrected.halves, best.values + best.halves)
    tau, width, beta, z = np.array([best.values, low, high]).T
    ratio, density, lifetime = best.chances
    if not (np.log(logs.tau.min()) - 1 < tau[0] < np.log(logs.tau.max()) + 1 and np.isfinite(tau).all()):
        return [Estimate()] * len(QUANTITIES)
    both = min(1.0, 2 * min(ratio, density))
    return [
        Estimate._make([*np.exp(tau.clip(max=700)), both]),
        Estimate._make([*width, both]),
        Estimate._make([*beta, density]),
        # The susceptibility is N times the density times the moment ratio less 1.
        Estimate._make([*(1 - beta[[0, 2, 1]]), both]),
        Estimate._make([*z, lifetime]),
    ]


def _sizes(points: Points) -> int:
    """Replicas of one size may differ a little in their largest component."""
    return int((np.diff(np.unique(np.log(points.n))) > 0.05).sum() + 1) if len(points.n) else 0


def _fit(points: Points, start: Floats | None, shared: bool) -> _Fit:
    """With a `start` from the fit without it, the correction is included."""
    size, rates = np.log(points.n) - np.log(points.n).mean(), np.log(points.tau)
    seen = np.isfinite(points.errors)
    seen[:, 2] &= _sizes(points.take(seen[:, 2])) >= 3 and seen[:, 2].sum() >= 12
    columns = [column for column in range(3) if seen[:, column].any()]
    weights = np.concatenate([1 / points.errors[seen[:, column], column] for column in columns])
    targets = np.concatenate([points.values[seen[:, column], column] for column in columns]) * weights

    def design(parameters: Floats) -> Floats:
        """The exponents come first."""
        x = (rates - parameters[0]) * np.exp(parameters[1] * size)
        x = (2 * x - x.min() - x.max()) / np.ptp(x)
        blocks = []
        for rows in (seen[:, column] for column in columns):
            block = np.polynomial.chebyshev.chebvander(x[rows], min(_DEGREE, rows.sum() // 4))
            if start is not None:
                correction = np.exp((min(start[2], 0.7) - 1) * size[rows])
                block = np.column_stack([block, correction, correction * x[rows]])
            blocks.append(block)
        slopes = [
            np.concatenate([size[seen[:, other]] * (other == column) for other in columns]) for column in columns[1:]
        ]
        return np.asarray(np.column_stack([*slopes, block_diag(*blocks)]) * weights[:, np.newaxis])

    def residuals(parameters: Floats) -> Floats:
        matrix = design(parameters)
        return np.asarray(matrix @ np.linalg.lstsq(matrix, targets)[0] - targets)

    guesses = [
        (rate, power) for rate in np.quantile(rates[size > 0], [0.1, 0.3, 0.5, 0.7]) for power in (0.3, 0.6, 0.9)
    ]
    found = _solved(residuals, guesses if start is None else [tuple(start[:2])])
    matrix = design(found)
    linear = np.linalg.lstsq(matrix, targets)[0]
    slopes = [(design(found + step) - design(found - step)) @ linear / 2e-6 for step in 1e-6 * np.eye(2)]
    jacobian, left = np.column_stack([*slopes, matrix]), matrix @ linear - targets

    # The observables of a cell share their runs, and the cells of a network share its quirks.
    cells = np.concatenate([np.flatnonzero(seen[:, column]) for column in columns])
    halves = _half_widths(jacobian, left, cells)
    if len(set(points.networks)) >= 2 * _sizes(points):
        halves = np.fmax(halves, _half_widths(jacobian, left, points.networks[cells]))
    elif shared:
        halves *= math.sqrt(len(rates) / len(set(points.networks)))
    kinds = np.concatenate([np.full(seen[:, column].sum(), column) for column in columns])
    spare = 1 - (np.linalg.qr(jacobian)[0] ** 2).sum(axis=1)
    chances = [_chance(left[kinds == column], spare[kinds == column].sum()) for column in range(3)]
    z, z_half = (linear[1], halves[3]) if len(columns) == 3 else (math.nan, math.nan)
    return _Fit(np.array([*found, -linear[0], z]), np.array([*halves[:3], z_half]), np.array(chances))


def _solved(residuals: Callable[[Floats], Floats], guesses: Sequence[tuple[float, ...]]) -> Floats:
    start = min(guesses, key=lambda guess: (residuals(np.array(guess)) ** 2).sum())
    bounds = [-np.inf, 0.02], [np.inf, 3]
    return np.asarray(least_squares(residuals, start, bounds=bounds, x_scale=[0.01, 0.1]).x)


def _chance(residuals: Floats, freedom: float) -> float:
    """Errors from a dozen runs are themselves noisy, which raises χ² by about a fifth and spreads it as much."""
    return float(chdtrc(freedom / 1.4, (residuals**2).sum() / 1.2 / 1.4)) if freedom > 0.5 else math.nan


def _half_widths(jacobian: Floats, residuals: Floats, groups: NDArray[np.generic]) -> Floats:
    """From leaving out one group of correlated points at a time, and never less than the errors alone give."""
    scale = np.linalg.norm(jacobian, axis=0)
    scaled, shifts = jacobian / scale, []
    normal = scaled.T @ scaled
    for group in np.unique(groups):
        rows = scaled[groups == group]
        shifts.append(np.linalg.pinv(normal - rows.T @ rows, 1e-13, True) @ rows.T @ residuals[groups == group])
    count = len(shifts)
    spread = stdtrit(max(count / 2, 2), 0.975) * np.sqrt((count - 1) * np.var(shifts, axis=0))
    return np.asarray(np.maximum(spread, 1.96 * np.sqrt(np.linalg.pinv(normal, 1e-13, True).diagonal())) / scale)


def fit_shift(labels: Floats, n: Floats, thresholds: Floats, errors: Floats, _networks: Floats) -> list[Estimate]:
    """τc and 1/ν from threshold = τc + a·N^(−1/ν). The intervals hold every 1/ν that fits, however loosely bound."""
    known = np.isfinite(n + thresholds + errors) & (errors > 0)
    if len(set(labels[known])) < 4:
        return [Estimate()] * 2
    size, y, weights = np.log(n[known] / n[known].max()), thresholds[known], 1 / errors[known]
    powers, fits = np.geomspace(0.05, 3, 600), []
    for power in powers:
        matrix = np.column_stack([weights, weights * np.exp(-power * size)])
        solver = np.linalg.pinv(matrix)
        found = solver @ (weights * y)
        fits.append((((matrix @ found - weights * y) ** 2).sum(), found[0], np.linalg.norm(solver[0])))
    misfits, limits, limit_errors = np.array(fits).T
    best, spare = int(misfits.argmin()), len(y) - 3
    chance = float(chdtrc(spare, misfits[best]))
    allowed = (1.96 if chance > 0.01 else stdtrit(spare, 0.975)) ** 2 * max(1, misfits[best] / spare)
    room = allowed - (misfits - misfits[best])
    fitting = room >= 0
    reach = limit_errors[fitting] * np.sqrt(room[fitting])
    return [
        Estimate(limits[best], (limits[fitting] - reach).min(), (limits[fitting] + reach).max(), chance),
        Estimate(powers[best], powers[fitting][0], powers[fitting][-1], chance),
    ]
