"""The individual mean fields of bursty infection and of pulse curing."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from episweep.base.errors import InputError
from episweep.theory.network import Floats, Infected, Net, as_net, check_rates, checked_times, initial_chances
from episweep.theory.sis import AT_THRESHOLD
from episweep.theory.solvers import concave_fixed_point, newton_root, states_at
from episweep.theory.spectrum import lambda1

# A time this near to a burst or pulse, relative to itself, falls on it.
ON_THE_BEAT = 1e-10


class Cycle(NamedTuple):
    """The mean and the extremes over one period of the steady state."""

    prevalence: float
    prevalence_max: float
    prevalence_min: float


def burst_steady_state(network: Any, tau: float) -> Cycle:
    """A period maps v to 1 − (1 − u)·Π(1 − u) over the neighbours, with u = v·exp(−1/τ)."""
    net = as_net(network)
    check_rates(tau)
    if tau * math.log1p(lambda1(net)) <= 1 + AT_THRESHOLD:
        return Cycle(0.0, 0.0, 0.0)
    staying = math.exp(-1 / tau)
    # In terms of y = −ln(1 − v).
    y = concave_fixed_point(
        lambda w: w + net.operator @ w,
        lambda y: -np.log1p(staying * np.expm1(-y)),
        lambda y: staying * np.exp(-y) / (1 + staying * np.expm1(-y)),
        -(1 + net.degrees) * math.log1p(-staying),
    )
    highest = float(-np.expm1(-y).mean())
    return Cycle(highest * tau * (1 - staying), highest, highest * staying)


def burst_course(network: Any, tau: float, times: ArrayLike, infected: Infected = "all") -> Floats:
    """The prevalence at each time, after any burst that falls on it."""
    net, moments = as_net(network), checked_times(times, tau)
    start = initial_chances(net.n, infected)
    if tau == 0:
        return np.asarray(start.mean() * np.exp(-moments))

    def period(v: Floats, phases: Floats) -> tuple[Iterable[float], Floats]:
        logs = np.log1p(-v * math.exp(-1 / tau))
        return v.mean() * np.exp(-phases / tau), -np.expm1(logs + net.operator @ logs)

    return _by_periods(period, start, moments * tau)


def pulse_threshold(network: Any, coverage: float) -> float:
    """ln(1/(1 − p))/λ1. NaN with no links, or if a pulse cures everyone."""
    _check_coverage(coverage)
    return pulse_threshold_at(lambda1(network), coverage)


def pulse_threshold_at(eigenvalue: float, coverage: float) -> float:
    return -math.log1p(-coverage) / eigenvalue if eigenvalue > 0 and coverage < 1 else math.nan


def pulse_course(network: Any, tau: float, coverage: float, times: ArrayLike, infected: Infected = "all") -> Floats:
    """The prevalence at each time, after any pulse that falls on it. Pulses come at whole times."""
    net = as_net(network)
    _check_coverage(coverage)

    def period(v: Floats, phases: Floats) -> tuple[Iterable[float], Floats]:
        # In terms of the infections y that each node has been exposed to, which is not stiff at hubs.
        means = []
        for y in states_at(lambda y: tau * (net.operator @ _exposed(v, y)), np.zeros(net.n), np.append(phases, 1)):
            means.append(_exposed(v, y).mean())
        return means[:-1], (1 - coverage) * _exposed(v, y)

    return _by_periods(period, initial_chances(net.n, infected), checked_times(times, tau))


def pulse_steady_state(network: Any, tau: float, coverage: float) -> Cycle:
    """Between pulses v' = τ(1 − v)Av, and a pulse multiplies v by 1 − coverage."""
    net = as_net(network)
    check_rates(tau)
    if not tau > pulse_threshold(net, coverage) * (1 + AT_THRESHOLD):
        return Cycle(0.0, 0.0, 0.0)
    steps = min(400, 16 * math.ceil(tau * lambda1(net)))
    start = np.full(net.n, 1 - coverage)
    v = newton_root(lambda v: v - (1 - coverage) * _grow(net, tau, v, steps)[0], start)
    lowest = float(v.mean())
    return Cycle(float(_grow(net, tau, v, steps)[1]), lowest / (1 - coverage), lowest)


def _exposed(v: Any, y: Any) -> Any:
    return v - (1 - v) * np.expm1(-y)


def _grow(net: Net, tau: float, v: Any, steps: int) -> tuple[Any, Any]:
    """The state after one period, and the mean prevalence in it. Fixed steps keep it smooth for Newton's method."""
    total = np.zeros_like(v)  # the time integral of the state
    for _ in range(steps):
        slopes = [_exposed(v, tau * (net.operator @ total))]
        for share in (0.5, 0.5, 1.0):
            slopes.append(_exposed(v, tau * (net.operator @ (total + share / steps * slopes[-1]))))
        total = total + (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / (6 * steps)
    return _exposed(v, tau * (net.operator @ total)), total.mean()


def _by_periods(period: Callable[[Floats, Floats], tuple[Iterable[float], Floats]], v: Floats, times: Floats) -> Floats:
    """`period` gives the prevalence at some phases, and the next state. `times` count periods."""
    numbers = np.floor(times * (1 + ON_THE_BEAT))
    prevalence: list[float] = []
    for number in range(int(numbers[-1]) + 1):
        found, v = period(v, np.maximum(times[numbers == number] - number, 0))
        prevalence.extend(found)
    return np.array(prevalence)


def _check_coverage(coverage: float) -> None:
    if not 0 < coverage <= 1:
        raise InputError(f"coverage is {coverage}, but must be above 0 and at most 1.")
