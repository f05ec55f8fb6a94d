"""One noisy curve over τ or another parameter, as the threshold estimators take it, and what they return."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep.analysis.smoothing import Floats, SmoothCurve
from episweep.base.settings import SettingError

# The dimensions that sweep the infection rate, and those along which only chance differs.
RATES = "tau", "beta", "tau_ratio"
CHANCE = "replica", "seed"

_SMALLEST_ERROR = 1e-7
# Runs come in batches, and so many of those stand behind an error at most.
_MOST_BATCHES = 64
_SHARED_FREEDOM = 20
# The error of a point with fewer runs than this is pooled with those of its neighbours, with these weights.
_STEADY_RUNS = 100
_LONG_TAIL = 0.05
_POOL = np.array([1.0, 2.0, 3.0, 2.0, 1.0])


class Peak(NamedTuple):
    """A peak or a crossing."""

    location: float = math.nan
    low: float = math.nan
    high: float = math.nan
    height: float = math.nan
    height_se: float = math.nan
    fit: SmoothCurve | None = None  # in log-log, if there were points enough
    stretch: tuple[float, float] = (0, math.inf)  # the rates between the valleys around a peak

    @property
    def precision(self) -> float:
        return (self.high - self.low) / (2 * abs(self.location)) if self.location else math.inf


class Reading(NamedTuple):
    """What a curve shows."""

    status: str
    found: tuple[Peak, ...] = ()  # the highest peak first

    @property
    def first(self) -> Peak:
        return self.found[0] if self.found else Peak()


class Curve(NamedTuple):
    x: Floats  # ascending
    y: Floats
    se: Floats
    runs: Floats
    shared: bool = False  # whether points share their runs
    resamples: Floats | None = None  # if so, perhaps a row of deviations for each point, whose products are covariances

    def take(self, index: slice | NDArray[np.bool_] | NDArray[np.int64]) -> "Curve":
        resamples = None if self.resamples is None else self.resamples[index]
        return Curve(self.x[index], self.y[index], self.se[index], self.runs[index], self.shared, resamples)

    def known(self) -> "Curve":
        usable = self.take(np.isfinite(self.x + self.y + self.se))
        return usable.take(np.unique(usable.x, return_index=True)[1])

    def in_logs(self) -> "Curve":
        """Return the positive points in log-log, where these curves are less skewed and their errors more alike.

        Of the resamples only the correlations are kept.
        """
        curve = self.take((self.x > 0) & (self.y > 0))
        factors = None if curve.resamples is None else by_row(unit_rows(curve.resamples), curve.runs)
        error = _steadied(curve.se / curve.y, curve.runs)
        return Curve(np.log(curve.x), np.log(curve.y), error, curve.runs, curve.shared, factors)

    def freedom(self, points: int = 3) -> float:
        """Return the degrees of freedom behind the errors of so many typical points."""
        weights = self.se**-2.0
        each = np.average(np.clip(self.runs - 1, 1, _MOST_BATCHES * 2), weights=weights)
        return float(min(each, _SHARED_FREEDOM) if self.shared else points * each)

    def freedoms(self) -> Floats:
        """Return the degrees of freedom behind each point's steadied error."""
        own = np.clip(self.runs - 1, 1, _MOST_BATCHES)
        pooled = _pooled(own, _POOL) ** 2 / _pooled(own, _POOL**2)
        return np.where(self.runs < _STEADY_RUNS, pooled, own)


def unit_rows(resamples: Floats) -> Floats:
    lengths = np.linalg.norm(resamples, axis=1, keepdims=True)
    return np.nan_to_num(resamples / np.where(lengths > 0, lengths, 1))


def by_row(factors: Floats, runs: Floats) -> Floats:
    """Give the factors of each row of τ columns of their own. Different numbers of runs mark different rows."""
    return np.hstack([factors[:, :0], *(factors * (runs == count)[:, np.newaxis] for count in np.unique(runs))])


def _pooled(values: Floats, weights: Floats) -> Floats:
    return np.convolve(values, weights)[2:-2]


def _steadied(error: Floats, runs: Floats) -> Floats:
    """Pool errors from few runs with their neighbours', since one that is too small by chance would rule a fit."""
    if not len(error):
        return error
    counts = np.clip(runs, 2, 1e12)
    votes = np.minimum(counts - 1, _MOST_BATCHES)
    pooled = _pooled(votes * counts * error**2, _POOL) / _pooled(votes, _POOL) / counts
    # Many runs with a large error have a long tail. If they miss it, both their mean and their error are too low.
    logs = np.log(np.sqrt(counts) * error.clip(_SMALLEST_ERROR))
    typical = np.exp(_pooled(votes * logs, _POOL) / _pooled(votes, _POOL)) / np.sqrt(counts)
    own = np.where(typical > _LONG_TAIL, np.maximum(error, typical), error)
    return np.maximum(np.where(runs < _STEADY_RUNS, np.sqrt(pooled), own), _SMALLEST_ERROR)


def without_outposts(x: Floats, window: slice, centre: int, fewest: int) -> slice:
    """Drop end points that lie far beyond all others, as a search leaves them. A local fit cannot use them."""
    start, stop = window.start, min(window.stop, len(x))
    while stop - start > fewest:
        gaps = (x[start + 1] - x[start]) * (centre - start > 1), (x[stop - 1] - x[stop - 2]) * (stop - centre > 2)
        if 4 * max(gaps) <= x[stop - 1] - x[start]:
            break
        start, stop = (start + 1, stop) if gaps[0] > gaps[1] else (start, stop - 1)
    return slice(start, stop)


def rate_dimension(cube: xr.Dataset, name: str, kind: str) -> str:
    """Return the dimension along which τ changes. At a fixed β, a sweep of δ is one of τ too."""
    rates: list[str] = [dim for dim in RATES if dim in cube[name].dims] or ["delta"]
    if len(rates) > 1:
        raise SettingError("kind", f"is {kind!r}, which needs one rate swept, not {' and '.join(rates)}.")
    if "tau" not in cube.coords or rates[0] not in cube["tau"].dims or cube.sizes[rates[0]] < 3:
        raise SettingError("kind", f"is {kind!r}, which needs at least 3 values of tau, beta or tau_ratio.")
    return rates[0]


def shares_runs(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Return whether the values of τ of each curve of a variable share their runs."""
    if "shared_runs" in cube:
        return cube["shared_runs"].reset_coords(drop=True).fillna(0).astype(bool)
    return xr.DataArray(bool(cube[name].attrs.get("shared_runs")))
