"""Closed forms for early die-out, first falls, paths, doses and pulses."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from episweep.theory.network import Floats, as_net, check_rates, checked_times, initial_chances


def die_out_chance(lambda1: float, tau: float, infected: int) -> float:
    """The chance that Markovian SIS dies out early: near x⁻ⁿ with x = τ·λ1, and 1 for x ≤ 1."""
    return math.pow(max(tau * lambda1, 1.0), -infected)


def survival_estimate(lambda1: float, tau: float, infected: int, times: ArrayLike) -> Floats:
    """1 − x⁻ⁿ + x⁻ⁿ·exp(−λ1·t). The mean field times this follows the true prevalence. NaN for x ≤ 1."""
    lost = die_out_chance(lambda1, tau, infected) if tau * lambda1 > 1 else math.nan
    return np.asarray(1 + lost * np.expm1(-lambda1 * checked_times(times, tau)))


def falls_first(network: Any, tau: float, nodes: Sequence[int]) -> bool:
    """Whether the prevalence starts by falling: τ times the links that leave `nodes` is less than their number."""
    net = as_net(network)
    ill = initial_chances(net.n, nodes)
    return bool(tau * ((1 - ill) @ (net.operator @ ill)) < ill.sum())


def path_crossing_bounds(length: int, tau: float) -> tuple[float, float]:
    """Bounds of the mean time for SIS to cross a path of `length` links from a node that stays infected.

    In the lower, a cure sets the front back by one link. In the upper, it sets it back to the start.
    """
    check_rates(tau)
    steps = np.arange(length)
    with np.errstate(over="ignore", divide="ignore"):
        slowness = 1 / np.float64(tau)
        return float((length - steps) @ slowness ** (steps + 1)), float(np.expm1(length * np.log1p(slowness)))


def dose_threshold(lambda1: float, dose_rate: float) -> float:
    """The most doses, each arriving at `dose_rate` (in units of δ), that an infection may need and still persist."""
    return math.log1p(lambda1) / math.log1p(1 / dose_rate)


def pulse_cost(lambda1: float, beta: float, coverage: float) -> float:
    """The curing operations per node and unit of time that pulses need to hold SIS at its threshold."""
    return lambda1 * beta * coverage / -math.log1p(-coverage) if coverage < 1 else 0.0


def regular_pulse_steady_state(degree: int, tau: float, coverage: float) -> float:
    """The mean-field prevalence just after a pulse, on a regular graph."""
    growth = -math.expm1(-degree * tau)
    return 1 - coverage / growth if growth > coverage else 0.0
