"""The slope of one noisy curve in log-log, and its limit for large networks."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, stdtr, stdtrit

from episweep.analysis.smoothing import Floats

POOR_FIT = 0.01
Z = 1.959964

# A correction to scaling falls as one of these powers of N, and at the smallest size it is typically at most this.
_DECAYS = 1 / 4, 1 / 3, 1 / 2, 3 / 4, 1, 3 / 2
_CORRECTION = 0.5
# A limit with a wider interval says nothing.
_WIDEST = 1.0


class PowerLaw(NamedTuple):
    slope: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan
    points: int = 0
    limit: float = math.nan  # of the slope, for large networks
    drift: float = math.nan  # how far the slope moves without the smallest size


def fit_power_law(x: Floats, values: Floats, errors: Floats, correlated: bool, nodes: Floats | None) -> PowerLaw:
    """Fit a power law to `values` and `errors`, which have a row for each x and a column for each replica.

    If x is a size, `nodes` has the number of nodes at each, and the interval takes in that of the limit.
    """
    known = np.isfinite(values)
    usable = np.isfinite(x) & (x > 0) & (np.where(known, values, 0).sum(axis=1) > 0)
    points = int(usable.sum())
    x, values, errors = x[usable], values[usable], errors[usable]
    # Noisy values that are all the same are one cell, from a table that lacks this key.
    if points < 2 or ((errors[0] > 0).any() and np.array_equal(values[0], values[1], equal_nan=True)):
        return PowerLaw(points=points * (points < 2))
    mean, variance, freedom = _replica_means(values, errors)
    u, v = np.log(x), np.log(mean)
    weighted = bool((variance > 1e-24).all())
    weights = 1 / variance if weighted else np.ones(points)
    centred = u - np.average(u, weights=weights)
    influence = weights * centred / (weights * centred**2).sum()
    slope = float(influence @ v)
    misfit = float((weights * (v - np.average(v, weights=weights) - slope * centred) ** 2).sum())
    spare = points - 2
    # For correlated points this is the largest error that any correlation could give.
    error = abs(influence) @ np.sqrt(variance) if correlated else math.sqrt(influence**2 @ variance)
    half = stdtrit(freedom, 0.975) * error
    chance = float(chdtrc(spare, misfit)) if weighted and spare else math.nan
    if spare:
        scatter = math.sqrt(misfit / spare / (weights * centred**2).sum())
        half = max(half, (Z if chance > POOR_FIT else stdtrit(spare, 0.975)) * scatter)
    plain = PowerLaw(slope, slope - half, slope + half, chance, points)
    if nodes is None or not spare or not np.ptp(nodes[usable]) > 0:
        return plain
    larger = u > u.min()
    drift = np.polyfit(u[larger], v[larger], 1, w=np.sqrt(weights[larger]))[0] - slope
    dimensions = np.ptp(np.log(nodes[usable])) / np.ptp(u)
    limit = _limit(u, v, variance if weighted else None, freedom, dimensions)
    found = limit._replace(slope=slope, low=min(limit.low, slope), high=max(limit.high, slope), p=chance)
    if limit.p < POOR_FIT or limit.high - limit.low > _WIDEST:
        found = plain._replace(low=min(limit.low, plain.low), high=max(limit.high, plain.high))
    return found._replace(points=points, drift=float(drift))


def _limit(u: Floats, v: Floats, variance: Floats | None, freedom: float, dimensions: float) -> PowerLaw:
    """Average the fits with each decay of the correction, by how well they fit. Exact values have no `variance`."""
    errors, spare, fits = np.full(len(u), 1e-7) if variance is None else np.sqrt(variance), len(u) - 3, []
    for decay in dimensions * np.array(_DECAYS):
        terms = np.column_stack([np.ones(len(u)), u - u.mean(), np.exp(-decay * (u - u.min()))])
        matrix = np.vstack([terms / errors[:, np.newaxis], [0, 0, 1 / _CORRECTION]])
        solver, targets = np.linalg.pinv(matrix), np.append(v / errors, 0)
        found = solver @ targets
        left = matrix @ found - targets
        fits.append((found[1], np.linalg.norm(solver[1]), (left[:-1] ** 2).sum()))
    limits, spreads, misfits = np.array(fits).T
    chance = float(chdtrc(spare, misfits.min())) if spare else 1.0
    excess = 1.0
    if chance < POOR_FIT:
        # The scatter about the fit then stands in for the errors.
        excess, freedom = misfits.min() / spare, spare
    weights = np.exp((misfits.min() - misfits) / excess / 2) if spare else np.ones(len(fits))
    weights /= weights.sum()
    spreads = spreads * math.sqrt(excess) * (variance is not None or excess > 1) + 1e-13

    def quantile(share: float) -> float:
        reach = np.ptp(limits) + 100 * spreads.max()
        ends = limits.min() - reach, limits.max() + reach
        return float(brentq(lambda at: weights @ stdtr(freedom, (at - limits) / spreads) - share, *ends, xtol=1e-13))

    chance = math.nan if variance is None else chance
    return PowerLaw(low=quantile(0.025), high=quantile(0.975), p=chance, limit=quantile(0.5))


def corrected_curve(x: Floats, y: Floats, weights: Floats | None, limit: float) -> tuple[Floats, Floats]:
    """Return the power law with this exponent and the correction that fits best, at many values of x."""
    u, rest = np.log(x / x.min()), np.log(y / x**limit)
    root = None if weights is None else np.sqrt(weights)
    fits = {decay: np.polyfit(np.exp(-decay * u), rest, 1, w=root) for decay in np.geomspace(0.3, 3, 15)}
    decay = min(fits, key=lambda at: np.average((np.polyval(fits[at], np.exp(-at * u)) - rest) ** 2, weights=weights))
    places = np.geomspace(x.min(), x.max(), 60)
    return places, places**limit * np.exp(np.polyval(fits[decay], (places / x.min()) ** -decay))


def _replica_means(values: Floats, errors: Floats) -> tuple[Floats, Floats, float]:
    """Return the means, their relative variances, and the degrees of freedom behind the variances.

    Networks differ by more than the runs' errors. A few replicas measure that excess poorly, so it is
    pooled over the points.
    """
    known = np.isfinite(values)
    counts = known.sum(axis=1)
    mean = np.where(known, values, 0).sum(axis=1) / counts
    own = np.where(known, errors**2, 0).sum(axis=1) / counts / mean**2
    freedom = int((counts - 1).sum())
    if freedom == 0:
        return mean, own, math.inf
    scatter = (np.where(known, values / mean[:, np.newaxis] - 1, 0) ** 2).sum()
    own = np.nan_to_num(own)
    excess = max(0.0, (scatter - (counts - 1) @ own) / freedom)
    return mean, (own + excess) / counts, freedom if excess else math.inf
