"""The laws of waiting times, and races between independent clocks."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from episweep.theory.infection import log_scale
from episweep.theory.network import Floats
from episweep.theory.rules import Move

# Fixed waits this near to each other, relative to their length, end in the same instant.
SAME_INSTANT = 1e-13

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_GUMBEL = np.arange(-34, 5.6, 0.25)


class Wait(NamedTuple):
    """A law with the mean 1/rate. Its methods take the logarithms of times, since small shapes span all floats."""

    rate: float
    family: str = "exponential"
    shape: float = 1.0

    def _reduced(self, logs: Floats) -> Floats:
        """Return the variable in which the law has its standard form."""
        centred = logs - log_scale(self.family, self.shape, self.rate)
        return centred * self.shape if self.family in ("weibull", "lognormal") else centred

    def ended(self, logs: Floats) -> Floats:
        """Return the chance that the wait is over."""
        if self.family == "fixed":
            return (logs + math.log(self.rate) > SAME_INSTANT).astype(float)
        z = self._reduced(logs)
        if self.family == "lognormal":
            return np.asarray(special.ndtr(z))
        return np.asarray(special.gammainc(self.shape, _exp(z))) if self.family == "gamma" else -np.expm1(-_exp(z))

    def lasts(self, logs: Floats) -> Floats:
        """Return the chance that the wait is not over, accurate also where that is tiny."""
        if self.family == "fixed":
            return 1 - self.ended(logs)
        z = self._reduced(logs)
        if self.family == "lognormal":
            return np.asarray(special.ndtr(-z))
        return np.asarray(special.gammaincc(self.shape, _exp(z))) if self.family == "gamma" else np.exp(-_exp(z))

    def density(self, logs: Floats) -> Floats:
        """Return the density of the logarithm of a wait that is not fixed."""
        z = self._reduced(logs)
        if self.family == "lognormal":
            return self.shape * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        if self.family == "gamma":
            return _exp(self.shape * z - _exp(z) - math.lgamma(self.shape))
        return (self.shape if self.family == "weibull" else 1.0) * np.exp(z - _exp(z))

    def capped_mean(self, logs: Floats) -> Floats:
        """Return the mean of the lesser of a time and a wait that has a shape."""
        z = self._reduced(logs)
        if self.family == "lognormal":
            below = special.ndtr(z - 1 / self.shape)
        else:
            below = special.gammainc(1 + (self.shape if self.family == "gamma" else 1 / self.shape), _exp(z))
        return np.asarray(_exp(logs) * self.lasts(logs) + below / self.rate)

    def landmarks(self) -> Floats:
        """Return logarithms of times between which the law is smooth, and beyond which nothing of it counts."""
        if self.family == "fixed":
            return np.array([-math.log(self.rate)])
        centre = log_scale(self.family, self.shape, self.rate)
        if self.family == "lognormal":
            return centre + np.arange(-9, 9 + 1 / self.shape, 0.25) / self.shape
        if self.family == "gamma":
            return centre + _gamma_landmarks(self.shape)
        return centre + _GUMBEL / (self.shape if self.family == "weibull" else 1.0)


def _exp(logs: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(logs, 650)))


@lru_cache(256)
def _gamma_landmarks(shape: float) -> Floats:
    early, late = np.exp(_GUMBEL[_GUMBEL < 0]), np.exp(_GUMBEL[_GUMBEL >= 0])
    quantiles: Floats = np.append(
        special.gammaincinv(shape, -np.expm1(-early)), special.gammainccinv(shape, np.exp(-late))
    )
    return np.log(quantiles)


def waits_of(moves: Iterable[Move]) -> tuple[Wait, ...]:
    return tuple(Wait(move.rate, move.family, move.shape) for move in moves)


def first_end(clocks: tuple[Wait, ...], marks: Floats | None = None) -> tuple[Floats, Floats]:
    """Return a quadrature for the end of a race: logarithms of times, and by clock its chance to win at each.

    `marks` are further logarithms at which the integrand is not smooth. Of equal fixed waits the first wins.
    """
    own = [clock.landmarks() for clock in clocks]
    last = min(found[-1] for found in own)
    bounds = np.unique(np.concatenate(own if marks is None else [*own, marks]))
    bounds = bounds[bounds <= last]
    halves = np.diff(bounds)[:, np.newaxis] / 2
    logs = np.append(bounds[:-1, np.newaxis] + halves * (1 + _NODES), last)
    widths, lasting = np.append(halves * _WEIGHTS, 0.0), np.array([clock.lasts(logs) for clock in clocks])
    wins, taken = np.zeros_like(lasting), False
    for number, clock in enumerate(clocks):
        others = np.delete(lasting, number, axis=0).prod(axis=0)
        if clock.family != "fixed":
            wins[number] = widths * clock.density(logs) * others
        elif not taken and own[number][0] <= last + SAME_INSTANT:
            wins[number, -1], taken = others[-1], True
    return logs, wins / wins.sum()


@lru_cache(4096)
def race(clocks: tuple[Wait, ...]) -> tuple[tuple[float, ...], float]:
    """Return each clock's chance to end first, and the mean time until one does. With no clock that is infinite."""
    if len(clocks) == 1 or all(clock.family == "exponential" for clock in clocks):
        total = sum(clock.rate for clock in clocks)
        return tuple(clock.rate / total for clock in clocks), 1 / total if clocks else math.inf
    logs, wins = first_end(clocks)
    return tuple(wins.sum(axis=1).tolist()), float(wins.sum(axis=0) @ _exp(logs))
