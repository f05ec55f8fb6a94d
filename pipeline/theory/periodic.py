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
    """Return the periodic steady state of SIS with bursts of infection, in the individual mean field.

    A period maps v to 1 − (1 − u)·Π(1 − u) over the neighbours, with u = v·exp(−1/τ).

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.

    Returns
    -------
    Cycle
        The mean `prevalence` over one period, and its extremes `prevalence_max` and `prevalence_min`.

    Examples
    --------
    On one link, where a node stays infected for a period with the chance s, the prevalence after a burst is (2s −
    1)/s².

    >>> import math
    >>> import networkx as nx
    >>> from episweep import theory
    >>> cycle = theory.burst_steady_state(nx.path_graph(2), tau=-1 / math.log(0.8))
    >>> round(cycle.prevalence_max, 6), round(cycle.prevalence_min, 6)
    (0.9375, 0.75)
    """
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
    """Return the time course of SIS with a burst of infection every 1/τ, in the individual mean field.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.
    times
        Ascending times, in units of 1/δ.
    infected
        Who is infected at time 0: "all", a number of uniformly chosen nodes, or a list of node positions.

    Returns
    -------
    numpy.ndarray
        The prevalence at each time, after any burst that falls on it.

    Examples
    --------
    On one link, each node is still infected at the first burst with the chance 1/2, and after it with 1 − 1/4.

    >>> import math
    >>> import networkx as nx
    >>> from episweep import theory
    >>> period = math.log(2)
    >>> theory.burst_course(nx.path_graph(2), tau=1 / period, times=[0, period]).round(6).tolist()
    [1.0, 0.75]
    """
    net, moments = as_net(network), checked_times(times, tau)
    start = initial_chances(net.n, infected)
    if tau == 0:
        return np.asarray(start.mean() * np.exp(-moments))

    def period(v: Floats, phases: Floats) -> tuple[Iterable[float], Floats]:
        logs = np.log1p(-v * math.exp(-1 / tau))
        return v.mean() * np.exp(-phases / tau), -np.expm1(logs + net.operator @ logs)

    return _by_periods(period, start, moments * tau)


def pulse_threshold(network: Any, coverage: float) -> float:
    """Return the mean-field threshold of SIS with pulse curing, ln(1/(1 − p))/λ1 for the coverage p.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    coverage
        The chance that a pulse cures an infected node, above 0 and at most 1.

    Returns
    -------
    float
        The threshold in τ = β/δ. It is NaN with no links, or if a pulse cures everyone.

    Examples
    --------
    On a cycle, with λ1 = 2, a coverage of 3/4 gives ln 2.

    >>> import networkx as nx
    >>> from episweep import theory
    >>> round(theory.pulse_threshold(nx.cycle_graph(10), coverage=0.75), 4)
    0.6931
    """
    _check_coverage(coverage)
    return pulse_threshold_at(lambda1(network), coverage)


def pulse_threshold_at(eigenvalue: float, coverage: float) -> float:
    return -math.log1p(-coverage) / eigenvalue if eigenvalue > 0 and coverage < 1 else math.nan


def pulse_course(network: Any, tau: float, coverage: float, times: ArrayLike, infected: Infected = "all") -> Floats:
    """Return the time course of SIS with a pulse of curing at each whole time, in the individual mean field.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.
    coverage
        The chance that a pulse cures an infected node, above 0 and at most 1.
    times
        Ascending times, in units of 1/δ.
    infected
        Who is infected at time 0: "all", a number of uniformly chosen nodes, or a list of node positions.

    Returns
    -------
    numpy.ndarray
        The prevalence at each time, after any pulse that falls on it.

    Examples
    --------
    Without infection, each pulse multiplies the prevalence by 1 − coverage.

    >>> import networkx as nx
    >>> from episweep import theory
    >>> theory.pulse_course(nx.cycle_graph(10), tau=0, coverage=0.5, times=[0.5, 1, 2]).tolist()
    [1.0, 0.5, 0.25]
    """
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
    """Return the periodic steady state of SIS with pulse curing, in the individual mean field.

    Between pulses v' = τ(1 − v)Av, and a pulse multiplies v by 1 − coverage.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.
    coverage
        The chance that a pulse cures an infected node, above 0 and at most 1.

    Returns
    -------
    Cycle
        The mean `prevalence` over one period, and its extremes `prevalence_max` and `prevalence_min`.

    Examples
    --------
    On a k-regular graph the prevalence after a pulse is 1 − coverage/(1 − exp(−kτ)).

    >>> import math
    >>> import networkx as nx
    >>> from episweep import theory
    >>> round(theory.pulse_steady_state(nx.cycle_graph(10), tau=math.log(2), coverage=0.3).prevalence_min, 5)
    0.6
    """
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
    """Return the state after one period, and the mean prevalence in it. Fixed steps keep it smooth for Newton."""
    total = np.zeros_like(v)  # the time integral of the state
    for _ in range(steps):
        slopes = [_exposed(v, tau * (net.operator @ total))]
        for share in (0.5, 0.5, 1.0):
            slopes.append(_exposed(v, tau * (net.operator @ (total + share / steps * slopes[-1]))))
        total = total + (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / (6 * steps)
    return _exposed(v, tau * (net.operator @ total)), total.mean()


def _by_periods(period: Callable[[Floats, Floats], tuple[Iterable[float], Floats]], v: Floats, times: Floats) -> Floats:
    """Return the prevalence at `times`, in periods. `period` gives it at some phases, and the next state."""
    numbers = np.floor(times * (1 + ON_THE_BEAT))
    prevalence: list[float] = []
    for number in range(int(numbers[-1]) + 1):
        found, v = period(v, np.maximum(times[numbers == number] - number, 0))
        prevalence.extend(found)
    return np.array(prevalence)


def _check_coverage(coverage: float) -> None:
    if not 0 < coverage <= 1:
        raise InputError(f"coverage is {coverage}, but must be above 0 and at most 1.")
