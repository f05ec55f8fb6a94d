"""Markovian SIS on the complete graph, exactly: births at the rate τk(N − k) and deaths at the rate k."""

import math
from typing import NamedTuple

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
    """The prevalence and the survival at each time, from so many infected nodes (default: all)."""
    k = np.arange(1.0, n + 1)
    births, start = tau * k * (n - k), (k == _checked(n, tau, n if infected is None else infected)).astype(float)
    bands = np.array([k * (k > 1), -births - k, births])

    def field(law: Floats) -> Floats:
        change: Floats = bands[1] * law
        change[1:] += (births * law)[:-1]
        change[:-1] += (k * law)[1:]
        return change

    banded = {"lband": 1, "uband": 1, "jac": lambda _time, _law: bands} if n > 2 else {}
    laws = states_at(field, start, checked_times(times), LSODA, rtol=1e-10, atol=1e-15, **banded)
    return Course(*np.clip([(law @ k / n, law.sum()) for law in laws], 0, 1).T)


def complete_quasistationary(n: int, tau: float) -> Quasistationary:
    """The law given survival. A lifetime beyond floating point is inf: see `log_extinction_time`."""
    _checked(n, tau, 1)
    log_law = np.where(np.arange(n) == 0, 0.0, -np.inf)
    for _ in range(500):
        previous, log_law = log_law, _log_occupation(tau, log_law)
        log_law -= logsumexp(log_law)
        if abs(np.exp(log_law) - np.exp(previous)).sum() < 1e-13 + 1e-16 * n**1.5:
            return moments(log_law)
    raise NotConverged("the quasistationary law did not converge.")


def log_extinction_time(n: int, tau: float, infected: int | None = None) -> float:
    """The natural logarithm of the mean time to extinction, from so many infected nodes (default: all)."""
    start = np.where(np.arange(1, n + 1) == _checked(n, tau, n if infected is None else infected), 0.0, -np.inf)
    return float(logsumexp(_log_occupation(tau, start)))


def ruin_chance(n: int, tau: float, infected: int) -> float:
    """The chance to die out before all n nodes are infected at once."""
    if _checked(n, tau, infected) == n:
        return 0.0
    terms = gammaln(np.arange(n) + 1) + xlogy(np.arange(n), tau)
    return math.exp(logsumexp(terms[: n - infected]) - logsumexp(terms))


def moments(log_law: Floats) -> Quasistationary:
    """Of a law on 1 to N infected nodes."""
    law, k = np.exp(log_law), np.arange(1, len(log_law) + 1)
    mean = float(law @ k)
    variance = float(law @ (k - mean) ** 2)
    lifetime = math.exp(-log_law[0]) if log_law[0] > -709 else math.inf
    return Quasistationary(mean / len(k), variance / mean, lifetime, 1 + variance / mean**2)


def _log_occupation(tau: float, log_start: Floats) -> Floats:
    """The logarithm of the mean time m_k spent with k infected.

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
