"""The peak of one noisy curve, with an interval that covers the noise and the fit's own bias."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression
from scipy.special import chdtrc, stdtrit

Floats = NDArray[np.float64]

# A curve has a peak if one fits this much better, in χ², than a rise or a fall alone.
_PEAK_EVIDENCE = 12.0
_FLAT_P = 1e-3
# The depth of a valley between two peaks, in standard errors of the difference.
_VALLEY = 4.5
# The fit takes the points above this share of the peak, and fewer if its χ² is less likely than _FIT_P.
_TOP = 0.6
_FIT_P = 0.01
_DEGREE = 4
_FEWEST_POINTS = 5
_SMALLEST_ERROR = 1e-7


class Peak(NamedTuple):
    status: str
    location: float = math.nan
    low: float = math.nan
    high: float = math.nan
    height: float = math.nan
    height_se: float = math.nan
    second: float = math.nan  # the location of the next highest peak


def find_peak(x: Floats, y: Floats, se: Floats, runs: float) -> Peak:
    """`se` comes from `runs` independent runs at each point, and the points are independent."""
    usable = np.isfinite(x + y + se)
    x, first = np.unique(x[usable], return_index=True)
    y, se = y[usable][first], se[usable][first]
    if len(x) == 0:
        return Peak("missing")
    positive = (x > 0) & (y > 0)
    if positive.sum() < 3:
        return Peak("at_edge" if np.ptp(y) > 0 else "flat")
    # In logarithms these peaks are less skewed, and their errors more alike.
    u, v = np.log(x[positive]), np.log(y[positive])
    error = _steadied(se[positive] / y[positive], runs)
    freedom = 3 * max(runs - 1, 1)
    status = _shape(v, error, freedom)
    if status != "ok":
        return Peak(status)
    tops = _tops(v, error * stdtrit(freedom, 0.9999) / stdtrit(math.inf, 0.9999))
    fits = [_fit(u[part], v[part], error[part], freedom) for part in tops[:2]]
    if math.isnan(fits[0].location):
        return fits[0]
    return fits[0]._replace(status="multiple", second=fits[1].location) if len(fits) > 1 else fits[0]


def _steadied(error: Floats, runs: float) -> Floats:
    """Errors from few runs are noisy, and one that is too small by chance would rule the fit."""
    weights = np.array([1.0, 2.0, 3.0, 2.0, 1.0] if runs < 100 else [0.0, 0.0, 1.0, 0.0, 0.0])
    variance = np.convolve(error**2, weights)[2:-2] / np.convolve(np.ones(len(error)), weights)[2:-2]
    return np.maximum(np.sqrt(variance), _SMALLEST_ERROR)


def _monotone_misfit(v: Floats, error: Floats, rising: bool) -> float:
    if len(v) < 2:
        return 0.0
    return float(
        (((v - isotonic_regression(v, weights=error**-2.0, increasing=rising).x) / error) ** 2).sum()
    )


def _shape(v: Floats, error: Floats, freedom: float) -> str:
    doubt = (stdtrit(freedom, 0.999) / stdtrit(math.inf, 0.999)) ** 2
    level = np.average(v, weights=error**-2.0)
    if chdtrc(len(v) - 1, (((v - level) / error) ** 2).sum() / math.sqrt(doubt)) > _FLAT_P:
        return "flat"
    top = int(v.argmax())
    peaked = _monotone_misfit(v[:top], error[:top], True) + _monotone_misfit(v[top:], error[top:], False)
    monotone = min(_monotone_misfit(v, error, True), _monotone_misfit(v, error, False))
    return "ok" if 0 < top < len(v) - 1 and monotone - peaked > _PEAK_EVIDENCE * doubt else "at_edge"


def _tops(v: Floats, error: Floats) -> list[slice]:
    """The stretches between deep valleys, the one with the highest point first."""
    rim = v - _VALLEY * error / math.sqrt(2)
    floor = v + _VALLEY * error / math.sqrt(2)
    deep = floor < np.minimum(np.maximum.accumulate(rim), np.maximum.accumulate(rim[::-1])[::-1])
    if not deep.any():
        return [slice(0, len(v))]
    valley = int(np.where(deep, v, np.inf).argmin())
    right = [slice(part.start + valley, part.stop + valley) for part in _tops(v[valley:], error[valley:])]
    return sorted(_tops(v[: valley + 1], error[: valley + 1]) + right, key=lambda part: -v[part].max())


class _Fit:
    """A weighted polynomial, with the covariance of its coefficients."""

    def __init__(self, u: Floats, v: Floats, error: Floats, degree: int) -> None:
        self.domain = u[0], u[-1]
        design = self._powers(u, degree) / error[:, np.newaxis]
        self._solver = np.linalg.pinv(design)
        self.curve = Polynomial(self._solver @ (v / error), domain=self.domain)
        self.spare = len(u) - degree - 1
        self.misfit = float((((v - self.curve(u)) / error) ** 2).sum())

    def _powers(self, u: Floats, degree: int) -> Floats:
        return np.vander(
            (2 * u - sum(self.domain)) / (self.domain[1] - self.domain[0]), degree + 1, increasing=True
        )

    def top(self, low: float, high: float) -> float:
        """The highest point between the bounds."""
        roots = self.curve.deriv().roots()
        candidates = np.array(
            [low, high, *(root.real for root in roots if not root.imag and low < root.real < high)]
        )
        return float(candidates[self.curve(candidates).argmax()])

    def value_error(self, at: float) -> float:
        return float(np.linalg.norm(self._powers(np.array([at]), self.curve.degree()) @ self._solver))

    def slope_score(self, at: Floats) -> Floats:
        """The slope over its standard error."""
        degree = self.curve.degree()
        slopes = self._powers(at, degree - 1) * np.arange(1, degree + 1)
        score: Floats = slopes @ self.curve.coef[1:] / np.linalg.norm(slopes @ self._solver[1:], axis=1)
        return score


def _window(u: Floats, v: Floats, error: Floats) -> slice:
    """The widest stretch around the top that the polynomial fits."""
    top = int(v.argmax())
    high = np.flatnonzero(v > v[top] + math.log(_TOP))
    start, stop = max(0, min(high[0], top - 2)), min(len(u), max(high[-1], top + 2) + 1)
    while stop - start > _FEWEST_POINTS:
        fit = _Fit(u[start:stop], v[start:stop], error[start:stop], _DEGREE)
        if chdtrc(fit.spare, fit.misfit) > _FIT_P:
            break
        if (u[top] - u[start] > u[stop - 1] - u[top] and start < top - 1) or stop <= top + 2:
            start += 1
        else:
            stop -= 1
    return slice(start, stop)


def _fit(u: Floats, v: Floats, error: Floats, freedom: float) -> Peak:
    """The interval holds every point near the top where the fitted slope could be zero.

    It is widened by the distance to the peak of a fit of one degree less, as a measure of bias.
    """
    if not 0 < v.argmax() < len(v) - 1:
        return Peak("at_edge")
    window = _window(u, v, error)
    u, v, error = u[window], v[window], error[window]
    degree = min(_DEGREE, len(u) - 1)
    fit = _Fit(u, v, error, degree)
    quantile = stdtrit(freedom * max(1, len(u) / 5), 0.975)

    # With no fit at all, the peak lies between the nearest points that are clearly lower.
    top = int(v.argmax())
    lower = np.flatnonzero(v[top] - v > _VALLEY * np.hypot(error, error[top]))
    left, right = u[max(lower[lower < top], default=0)], u[min(lower[lower > top], default=-1)]
    location = fit.top(left, right)
    simpler = _Fit(u, v, error, degree - 1) if degree > 2 else None
    resolved = min(v[top - 1], v[top + 1]) > v[top] + math.log(_TOP)
    low, high = left, right
    if simpler is not None and resolved:
        before, after = np.linspace(left, location, 2000), np.linspace(location, right, 2000)
        noise_low = max(before[fit.slope_score(before) > quantile], default=left)
        noise_high = min(after[fit.slope_score(after) < -quantile], default=right)
        bias = abs(simpler.top(left, right) - location)
        low = max(left, location - math.hypot(location - noise_low, bias))
        high = min(right, location + math.hypot(noise_high - location, bias))
    height = float(fit.curve(location))
    other_height = float(simpler.curve(simpler.top(left, right))) if simpler else float(v[top])
    height_error = math.hypot(fit.value_error(location), (height - other_height) / 2)
    return Peak("ok", *map(math.exp, (location, low, high, height)), math.exp(height) * height_error)
