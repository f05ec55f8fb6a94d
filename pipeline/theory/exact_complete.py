"""Markovian SIS on the complete graph, exactly: births at the rate τk(N − k) and deaths at the rate k."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import LSODA
from scipy.special import gammaln, logsumexp, xlogy

from episweep.base.errors import InputError
from episweep.theory.network import Floats, check_rates, checked_times
from episweep.theory.solvers import NotConverged, states_at


class Course(NamedTuple):
    prevalence: Floats
    survival: Floats


class Quasistationary(NamedTuple):
    density: float
    susceptibility: float
    lifetime: float
    moment_ratio: float


def complete_course(n: int, tau: float, times: ArrayLike, infected: int | None = None) -> Course:
    """Return the exact time course of Markovian SIS on a complete graph of any size.

    Parameters
    ----------
    n
        The number of nodes.
    tau
        The effective infection rate τ = β/δ.
    times
        Ascending times, in units of 1/δ.
    infected
        The number of nodes that are infected at time 0. By default all are.

    Returns
    -------
    Course
        The mean `prevalence`, and the `survival`, the chance that any node is infected, at each time.

    Examples
    --------
    Without infection each of three nodes is still infected at time ln 2 with the chance 1/2.

    >>> import math
    >>> from episweep import theory
    >>> course = theory.complete_course(3, tau=0, times=[math.log(2)])
    >>> course.prevalence.round(6).tolist(), course.survival.round(6).tolist()
    ([0.5], [0.875])
    """
    k = np.arange(1.0, n + 1)
    births, start = tau * k * (n - k), (k == _checked(n, tau, n if infected is None else infected)).astype(float)
    bands = np.array([k * (k > 1), -births - k, births])

    def field(law: Floats) -> Floats:
        change: Floats = bands[1] * law
        change[1:] += (births * law)[:-1]
        change[:-1] += (k * law)[1:]
        return change

    banded: dict[str, Any] = {"lband": 1, "uband": 1, "jac": lambda _time, _law: bands} if n > 2 else {}
    laws = states_at(field, start, checked_times(times), LSODA, rtol=1e-10, atol=1e-15, **banded)
    return Course(*np.clip([(law @ k / n, law.sum()) for law in laws], 0, 1).T)


def complete_quasistationary(n: int, tau: float) -> Quasistationary:
    """Return the exact quasistationary state of Markovian SIS on a complete graph of any size.

    A lifetime beyond floating point is inf. `log_extinction_time` gives its logarithm.

    Parameters
    ----------
    n
        The number of nodes.
    tau
        The effective infection rate τ = β/δ.

    Returns
    -------
    Quasistationary
        The mean infected fraction `density`, the `susceptibility`, the `lifetime` and the `moment_ratio`.

    Examples
    --------
    A large graph has the density 1 − 1/(Nτ) of the mean field.

    >>> from episweep import theory
    >>> round(theory.complete_quasistationary(10_000, tau=4 / 10_000).density, 3)
    0.75
    """
    _checked(n, tau, 1)
    log_law = np.where(np.arange(n) == 0, 0.0, -np.inf)
    for _ in range(500):
        previous, log_law = log_law, _log_occupation(tau, log_law)
        log_law -= logsumexp(log_law)
        if abs(np.exp(log_law) - np.exp(previous)).sum() < 1e-13 + 1e-16 * n**1.5:
            return moments(log_law)
    raise NotConverged("the quasistationary law did not converge.")


def log_extinction_time(n: int, tau: float, infected: int | None = None) -> float:
    """Return the logarithm of the exact mean time until Markovian SIS dies out on a complete graph.

    Parameters
    ----------
    n
        The number of nodes.
    tau
        The effective infection rate τ = β/δ.
    infected
        The number of nodes that are infected at time 0. By default all are.

    Returns
    -------
    float
        The natural logarithm of the time, which is in units of 1/δ.

    Examples
    --------
    Without infection, the last of three nodes is cured after 1/3 + 1/2 + 1.

    >>> import math
    >>> from episweep import theory
    >>> round(math.exp(theory.log_extinction_time(3, tau=0)), 4)
    1.8333
    """
    start = np.where(np.arange(1, n + 1) == _checked(n, tau, n if infected is None else infected), 0.0, -np.inf)
    return float(logsumexp(_log_occupation(tau, start)))


def ruin_chance(n: int, tau: float, infected: int) -> float:
    """Return the exact chance that Markovian SIS on a complete graph dies out before all nodes are infected at once.

    Parameters
    ----------
    n
        The number of nodes.
    tau
        The effective infection rate τ = β/δ.
    infected
        The number of nodes that are infected at time 0.

    Returns
    -------
    float
        The chance.

    Examples
    --------
    Of two nodes, the infected one is cured before it infects the other with the chance 1/(1 + τ).

    >>> from episweep import theory
    >>> round(theory.ruin_chance(2, tau=3, infected=1), 6)
    0.25
    """
    if _checked(n, tau, infected) == n:
        return 0.0
    terms = gammaln(np.arange(n) + 1) + xlogy(np.arange(n), tau)
    return math.exp(logsumexp(terms[: n - infected]) - logsumexp(terms))


def moments(log_law: Floats) -> Quasistationary:
    """Return the moments of a law on 1 to N infected nodes, which is given by its logarithms."""
    law, k = np.exp(log_law), np.arange(1, len(log_law) + 1)
    mean = float(law @ k)
    variance = float(law @ (k - mean) ** 2)
    lifetime = math.exp(-log_law[0]) if log_law[0] > -709 else math.inf
    return Quasistationary(mean / len(k), variance / mean, lifetime, 1 + variance / mean**2)


def _log_occupation(tau: float, log_start: Floats) -> Floats:
    """Return the logarithm of the mean time m_k spent with k infected.

    A run steps down from k once more than it steps up to k, if it started at k or above. So
    k·m_k = births(k − 1)·m_(k−1) + P(start ≥ k), which has no subtraction.
    """
    n = len(log_start)
    k = np.arange(1.0, n + 1)
    sources = np.logaddexp.accumulate(log_start[::-1])[::-1] - np.log(k)
    if tau == 0:
        return np.asarray(sources)
    growth = np.append(0, np.cumsum(np.log(tau * k[:-1] * (n - k[:-1]) / k[1:])))
    return np.asarray(growth + np.logaddexp.accumulate(sources - growth))


def _checked(n: int, tau: float, infected: int) -> int:
    check_rates(tau)
    if not 1 <= infected <= n or infected % 1:
        raise InputError(f"infected is {infected}, but must be a whole number from 1 to n = {n}.")
    return infected
