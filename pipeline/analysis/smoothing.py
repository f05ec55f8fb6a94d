"""A smooth curve through noisy points, and how uncertain it is.

The curve is a polynomial plus a Gaussian process whose fourth derivative is white noise: a smoothing
spline, read as a Bayesian model (Wahba, 1983). Its roughness is averaged over rather than chosen. So the
uncertainty covers what a fixed formula would leave as bias, such as the unseen shape between coarse points.

The fit is linear in the points. If those are correlated, the part of its variance that is their noise is
worked out again with those correlations.
"""

import numpy as np
from scipy.special import ndtr

from episweep.theory.network import Floats as Floats

FEWEST_POINTS = 5

_ORDER = 4
# The logarithm of the roughness has a normal prior with this spread.
_SPREAD = 1.8
_WAVES = np.arange(1, 33)
_PLACES = np.linspace(-2.5, 5, 25)


def _basis(t: Floats, order: int, slope: bool) -> tuple[Floats, Floats]:
    """Return the polynomial's terms and the process's waves on [0, 1], or their derivatives."""
    powers, phase = np.arange(order), np.pi * np.outer(t, _WAVES)
    if slope:
        waves = np.hstack([np.cos(phase), -np.sin(phase)]) * np.tile(np.pi * _WAVES ** (1.0 - order), 2)
        return powers * t[:, np.newaxis] ** np.maximum(powers - 1, 0), waves
    return t[:, np.newaxis] ** powers, np.hstack([np.sin(phase), np.cos(phase)]) / np.tile(_WAVES**order, 2)


class SmoothCurve:
    """`x` ascends. With only FEWEST_POINTS the order is one less, to leave two that tell the roughness.

    `roughness` is the one that such curves typically have.
    The correlation of two points is the product of their rows of `factors`.
    """

    def __init__(self, x: Floats, y: Floats, error: Floats, roughness: float, factors: Floats | None = None) -> None:
        self.bounds = x[0], x[-1]
        self._order = min(_ORDER, len(x) - 2)
        terms, waves = (part / error[:, np.newaxis] for part in _basis(self._scaled(x), self._order, False))
        self._solver = np.linalg.pinv(terms)
        self._polynomial, self._overlap = self._solver @ (y / error), self._solver @ waves
        # What the polynomial cannot absorb, in directions that the data measure independently.
        left, found, self._directions = np.linalg.svd(waves - terms @ self._overlap)
        gain, measures = np.zeros(waves.shape[1]), np.zeros((waves.shape[1], len(x)))
        gain[: len(found)], measures[: len(found)] = found, left.T[: len(found)]
        signal = measures @ (y / error - terms @ self._polynomial)
        prior = (roughness * np.exp(_SPREAD * _PLACES))[:, np.newaxis] ** 2
        spread = 1 + prior * gain**2
        self._response, self._variances = prior * gain / spread, prior / spread
        self._means = self._response * signal
        self._factors = None if factors is None else (self._solver @ factors, measures @ factors)
        evidence = -(_PLACES**2) / 2 - (np.log(spread) + signal**2 / spread).sum(axis=1) / 2
        weights = np.exp(evidence - evidence.max())
        self._weights = weights / weights.sum()

    def value(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the curve and its standard error."""
        means, variances = self._posterior(x, False)
        mean = means @ self._weights
        return mean, np.sqrt((variances + (means - mean[:, np.newaxis]) ** 2) @ self._weights)

    def chance_above(self, x: Floats, level: float) -> Floats:
        means, variances = self._posterior(x, False)
        return np.asarray(ndtr((means - level) / np.sqrt(variances)) @ self._weights)

    def chance_of_falling(self, x: Floats) -> Floats:
        means, variances = self._posterior(x, True)
        return np.asarray(ndtr(-means / np.sqrt(variances)) @ self._weights)

    def covariance(self, x: Floats, slope_at: Floats) -> Floats:
        """Return the covariance of the curve at `x` and its slope at `slope_at`, if the points are independent."""
        terms, loads = map(np.vstack, zip(self._loads(x, False), self._loads(slope_at, True), strict=True))
        noise = terms @ self._solver
        return np.asarray(noise @ noise.T + (loads * (self._weights @ self._variances)) @ loads.T)

    def _scaled(self, x: Floats) -> Floats:
        return np.asarray((x - self.bounds[0]) / (self.bounds[1] - self.bounds[0]))

    def _loads(self, x: Floats, slope: bool) -> tuple[Floats, Floats]:
        terms, waves = _basis(self._scaled(x), self._order, slope)
        return terms, (waves - terms @ self._overlap) @ self._directions.T

    def _posterior(self, x: Floats, slope: bool) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the curve or its slope, with a column for each roughness."""
        terms, loads = self._loads(x, slope)
        if self._factors is None:
            variances = ((terms @ self._solver) ** 2).sum(axis=1, keepdims=True) + loads**2 @ self._variances.T
        else:
            through_terms, through_waves = self._factors
            noise = terms @ through_terms + loads @ (self._response[:, :, np.newaxis] * through_waves)
            unseen = loads**2 @ np.maximum(self._variances - self._response**2, 0).T
            variances = (noise**2).sum(axis=2).T + unseen + 1e-30
        return (terms @ self._polynomial)[:, np.newaxis] + loads @ self._means.T, variances
