"""A smooth curve through noisy points, and how uncertain it is.

The curve is a polynomial plus a Gaussian process whose fourth derivative is white noise: a smoothing
spline, read as a Bayesian model (Wahba, 1983). Its roughness is averaged over rather than chosen. So the
uncertainty covers what a fixed formula would leave as bias, such as the unseen shape between coarse points.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Floats = NDArray[np.float64]

FEWEST_POINTS = 5
_ORDER = 4
_WAVES = np.arange(1, 33)
_ROUGHNESS = np.geomspace(1e-4, 1e3, 57)


def _basis(t: Floats, order: int, slope: bool) -> tuple[Floats, Floats]:
    """The polynomial's terms and the process's waves on [0, 1], or their derivatives."""
    powers, phase = np.arange(order), np.pi * np.outer(t, _WAVES)
    if slope:
        waves = np.hstack([np.cos(phase), -np.sin(phase)]) * np.tile(np.pi * _WAVES ** (1.0 - order), 2)
        return powers * t[:, np.newaxis] ** np.maximum(powers - 1, 0), waves
    return t[:, np.newaxis] ** powers, np.hstack([np.sin(phase), np.cos(phase)]) / np.tile(_WAVES**order, 2)


class SmoothCurve:
    """`x` ascends. With only FEWEST_POINTS the order is one less, to leave two that tell the roughness."""

    def __init__(self, x: Floats, y: Floats, error: Floats) -> None:
        self._start, self._span = x[0], x[-1] - x[0]
        self._order = min(_ORDER, len(x) - 2)
        terms, waves = (
            part / error[:, np.newaxis] for part in _basis((x - self._start) / self._span, self._order, False)
        )
        self._solver = np.linalg.pinv(terms)
        self._polynomial, self._overlap = self._solver @ (y / error), self._solver @ waves
        # What the polynomial cannot absorb, in directions that the data measure independently.
        left, found, self._directions = np.linalg.svd(waves - terms @ self._overlap)
        gain, signal = np.zeros((2, waves.shape[1]))
        gain[: len(found)] = found
        signal[: len(found)] = (left.T @ (y / error - terms @ self._polynomial))[: len(found)]
        prior = _ROUGHNESS[:, np.newaxis] ** 2
        spread = 1 + prior * gain**2
        self._means, self._variances = prior * gain * signal / spread, prior / spread
        # A prior flat in the root of the roughness. One flat in its logarithm is too sure of weak data.
        evidence = np.log(_ROUGHNESS) / 2 - (np.log(spread) + signal**2 / spread).sum(axis=1) / 2
        weights = np.exp(evidence - evidence.max())
        self._weights = weights / weights.sum()

    def value(self, x: Floats) -> tuple[Floats, Floats]:
        """The curve and its standard error."""
        means, variances = self._posterior(x, False)
        mean = means @ self._weights
        return mean, np.sqrt((variances + (means - mean[:, np.newaxis]) ** 2) @ self._weights)

    def chance_of_falling(self, x: Floats) -> Floats:
        means, variances = self._posterior(x, True)
        chance: Floats = ndtr(-means / np.sqrt(variances)) @ self._weights
        return chance

    def _posterior(self, x: Floats, slope: bool) -> tuple[Floats, Floats]:
        """With a column for each roughness."""
        terms, waves = _basis((x - self._start) / self._span, self._order, slope)
        loads = (waves - terms @ self._overlap) @ self._directions.T
        noise = ((terms @ self._solver) ** 2).sum(axis=1, keepdims=True)
        return (terms @ self._polynomial)[:, np.newaxis] + loads @ self._means.T, noise + loads**2 @ self._variances.T
