"""One noisy curve over τ, as the threshold estimators take it, and what they return."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep.analysis.smoothing import Floats
from episweep.settings import SettingError

_SMALLEST_ERROR = 1e-7
# Runs come in batches, and so many of those stand behind an error at most.
_MOST_BATCHES = 64
_SHARED_FREEDOM = 20


class Peak(NamedTuple):
    """Also a crossing."""

    status: str
    location: float = math.nan
    low: float = math.nan
    high: float = math.nan
    height: float = math.nan
    height_se: float = math.nan
    second: float = math.nan  # the location of the next highest peak

    @property
    def precision(self) -> float:
        return (self.high - self.low) / (2 * self.location)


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
        """Its positive points. In logarithms these curves are less skewed, and their errors more alike."""
        curve = self.take((self.x > 0) & (self.y > 0))
        resamples = curve.resamples
        if resamples is not None:
            # Only the correlations are kept.
            lengths = np.linalg.norm(resamples, axis=1, keepdims=True)
            resamples = np.nan_to_num(resamples / np.where(lengths > 0, lengths, 1))
        error = _steadied(curve.se / curve.y, curve.runs)
        return Curve(np.log(curve.x), np.log(curve.y), error, curve.runs, curve.shared, resamples)

    def freedom(self, points: int = 3) -> float:
        """The degrees of freedom behind the errors of so many typical points."""
        weights = self.se**-2.0
        each = np.average(np.clip(self.runs - 1, 1, _MOST_BATCHES * 2), weights=weights)
        return float(min(each, _SHARED_FREEDOM) if self.shared else points * each)


def _steadied(error: Floats, runs: Floats) -> Floats:
    """Errors from few runs are noisy, and one that is too small by chance would rule a fit."""
    if not len(error):
        return error
    counts = np.clip(runs, 2, 1e12)
    kernel, votes = np.array([1.0, 2.0, 3.0, 2.0, 1.0]), np.minimum(counts - 1, _MOST_BATCHES)
    pooled = np.convolve(votes * counts * error**2, kernel)[2:-2] / np.convolve(votes, kernel)[2:-2] / counts
    return np.maximum(np.where(runs < 100, np.sqrt(pooled), error), _SMALLEST_ERROR)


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
    """That along which τ changes. At a fixed β, a sweep of δ is one of τ too."""
    rates: list[str] = [dim for dim in ("tau", "beta", "tau_ratio") if dim in cube[name].dims] or ["delta"]
    if len(rates) > 1:
        raise SettingError("kind", f"is {kind!r}, which needs one rate swept, not {' and '.join(rates)}.")
    if "tau" not in cube.coords or rates[0] not in cube["tau"].dims or cube.sizes[rates[0]] < 3:
        raise SettingError("kind", f"is {kind!r}, which needs at least 3 values of tau, beta or tau_ratio.")
    return rates[0]
