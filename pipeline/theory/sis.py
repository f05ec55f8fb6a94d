"""The individual mean field of SIS (NIMFA): v' = −v + τ(1 − v)Av. On `annealed(network)` it is the HMF."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from episweep.theory.exact import MOST_NODES
from episweep.theory.infection import attempts_per_infection, renewal_threshold
from episweep.theory.network import Floats, Infected, as_net, checked_times, initial_chances
from episweep.theory.solvers import concave_fixed_point, states_at
from episweep.theory.spectrum import lambda1

# This near to the threshold, relative to it, a steady state counts as zero.
AT_THRESHOLD = 1e-9


def sis_threshold(network: Any, infection: str = "exponential", shape: float = 1.0) -> float:
    """1/λ1 for Markovian SIS, and its counterpart for renewal and bursty infection. NaN with no links."""
    return renewal_threshold(lambda1(network), infection, shape)


def hmf_threshold(network: Any, correlated: bool = False) -> float:
    """⟨k⟩/⟨k²⟩, or with degree correlations 1 over the largest eigenvalue of k·P(k'|k)."""
    net = as_net(network)
    if not net.degrees.any():
        return math.nan
    if not correlated:
        return float(net.degrees.sum() / (net.degrees**2).sum())
    _, classes, sizes = np.unique(net.degrees, return_inverse=True, return_counts=True)
    # Scaled so that the matrix between classes is symmetric, with the same eigenvalues.
    members = sparse.csr_array((1 / np.sqrt(sizes[classes]), (np.arange(net.n), classes)))
    return float(1 / np.linalg.eigvalsh((members.T @ net.matrix @ members).toarray())[-1])


def sis_steady_state(network: Any, tau: float, infection: str = "exponential", shape: float = 1.0) -> Floats:
    """Each node's chance to be infected. Renewal infection acts through its attempts per infection."""
    net, attempts = as_net(network), attempts_per_infection(tau, infection, shape)
    if attempts * lambda1(net) <= 1 + AT_THRESHOLD:
        return np.zeros(net.n)
    pressure = concave_fixed_point(
        lambda v: attempts * (net.operator @ v), lambda y: y / (1 + y), lambda y: (1 + y) ** -2, attempts * net.degrees
    )
    return pressure / (1 + pressure)


def sis_course(network: Any, tau: float, times: ArrayLike, infected: Infected = "all") -> Floats:
    """The prevalence of Markovian SIS at each time. From given nodes it is never below the true one.

    So that this holds wherever the exact chain can check it, a number of infected nodes is averaged over
    every choice of them on up to 16 nodes. On more, all nodes start with the same chance, which makes the
    first infections too slow by the share 1/N.
    """
    net = as_net(network)
    start = initial_chances(net.n, infected)[:, np.newaxis]
    if isinstance(infected, int | np.integer) and net.n <= MOST_NODES and not net.is_annealed:
        start = np.eye(net.n)[list(itertools.combinations(range(net.n), infected))].sum(axis=1).T

    def field(x: Floats) -> Floats:
        v = x.reshape(start.shape)
        return np.ravel(tau * (1 - v) * (net.operator @ v) - v)

    return np.array([max(v.mean(), 0.0) for v in states_at(field, start.ravel(), checked_times(times, tau))])
