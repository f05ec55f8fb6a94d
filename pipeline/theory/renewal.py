"""The mean number of a link's attempts while its node stays in a state, for any laws of both."""

import math
from functools import lru_cache

import numpy as np

from episweep.theory.infection import attempts_per_infection
from episweep.theory.network import Floats
from episweep.theory.solvers import NotConverged
from episweep.theory.waits import SAME_INSTANT, Wait, first_end, race

_CELLS = 2**13
# Each grid serves the times from its end down to the end of the next, which is so many times shorter.
_LOG_SPAN = math.log(4)
# By how much a grid of half as many cells may differ, relative to the result.
_TOLERANCE = 1e-4
# Up to so many mean gaps, the quadrature follows the steps of a regular law.
_STEPS = np.log(np.arange(1, 1025))


@lru_cache(4096)
def mean_attempts(gap: Wait, clocks: tuple[Wait, ...]) -> float:
    """Return the renewal function of the gaps, averaged over the time until the first of the clocks ends.

    An attempt in the very instant at which the node leaves its state is not made.
    """
    stay = race(clocks)[1]
    if gap.family == "exponential" or not clocks:
        return gap.rate * stay
    if all(clock.family == "exponential" for clock in clocks):
        return attempts_per_infection(gap.rate * stay, "burst" if gap.family == "fixed" else gap.family, gap.shape)
    logs, wins = first_end(clocks, np.append(gap.landmarks(), _STEPS - math.log(gap.rate)))
    logs, weights = np.clip(logs + math.log(gap.rate), -650, 650), wins.sum(axis=0)
    if gap.family == "fixed":
        return float(weights @ np.floor(np.exp(logs) * (1 - SAME_INSTANT)))
    fine, coarse = _renewal_function(gap._replace(rate=1.0), logs, weights) @ weights
    if not abs(fine - coarse) <= _TOLERANCE * fine + 1e-13:
        raise NotConverged("the renewal function did not converge.")
    # The first cell's error falls as the power 1 + shape of its width, and that of the others as the square.
    return float(fine + (fine - coarse) / (2 ** min(1 + gap.shape, 2) - 1))


def _renewal_function(gap: Wait, logs: Floats, weights: Floats) -> Floats:
    """Return the renewal function by two grids. At times that hardly count, the first attempt stands for all."""
    first = gap.ended(logs)
    found, grids = np.array([first, first]), np.ceil(logs / _LOG_SPAN)
    # The ratio bounds the renewal function within a factor of 2 (Erickson).
    counts = (first > 1e-9) & (weights * np.exp(logs) > 1e-14 * gap.capped_mean(logs))
    for grid in np.unique(grids[counts]).tolist():
        inside = counts & (grids == grid)
        for row, cells in enumerate((_CELLS, _CELLS // 2)):
            places = cells * np.exp(logs[inside] - grid * _LOG_SPAN)
            found[row, inside] += np.interp(places, np.arange(cells + 1), _later_attempts(gap, grid, cells))
    return found


@lru_cache(1024)
def _later_attempts(gap: Wait, grid: float, cells: int) -> Floats:
    """Return the mean number of attempts after the first, at even steps from 0 to the end of a grid.

    With U linear within each cell, the renewal equation U = F + U * dF is a division of power series: the increments of
    U are F over the cells' mean survival. The Fourier transform does that, on a circle on which the tail is damped.
    """
    log_step = grid * _LOG_SPAN - math.log(cells)
    logs = log_step + np.log(np.arange(1, cells + 1))
    first, survival = gap.ended(logs), np.diff(gap.capped_mean(logs), prepend=0) / math.exp(log_step)
    damping = 1e-4 ** (np.arange(cells) / cells)
    quotient = np.fft.rfft(first * damping, 4 * cells) / np.fft.rfft(survival * damping, 4 * cells)
    attempts = np.cumsum(np.fft.irfft(quotient)[:cells] / damping)
    return np.append(0.0, np.maximum(attempts - first, 0))
