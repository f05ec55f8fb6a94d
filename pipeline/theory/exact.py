"""Markovian SIS exactly, as a chain on the 2^N sets of infected nodes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import ArpackError, eigs, expm_multiply

from episweep.base.errors import InputError
from episweep.theory.exact_complete import (
    Course,
    Quasistationary,
    complete_course,
    complete_quasistationary,
    moments,
)
from episweep.theory.network import Infected, Net, as_net, check_rates, checked_times, initial_chances
from episweep.theory.solvers import NotConverged

MOST_NODES = 16
_MOST_EVENTS = 10**6


def exact_course(network: Any, tau: float, times: ArrayLike, infected: Infected = "all") -> Course:
    """Return the exact time course of Markovian SIS, from the chain on all sets of infected nodes.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix: a complete graph, or any graph of at most 16 nodes.
    tau
        The effective infection rate τ = β/δ.
    times
        Ascending times, in units of 1/δ.
    infected
        Who is infected at time 0: "all", a number of uniformly chosen nodes, or a list of node positions.

    Returns
    -------
    Course
        The mean `prevalence`, and the `survival`, the chance that any node is infected, at each time.

    Examples
    --------
    Without infection each of three nodes is still infected at time ln 2 with the chance 1/2.

    >>> import math
    >>> import networkx as nx
    >>> from episweep import theory
    >>> course = theory.exact_course(nx.path_graph(3), tau=0, times=[math.log(2)])
    >>> course.prevalence.round(6).tolist(), course.survival.round(6).tolist()
    ([0.5], [0.875])
    """
    net, checked = as_net(network), checked_times(times, tau)
    chances = initial_chances(net.n, infected)
    count = round(chances.sum())
    if net.is_complete:
        return complete_course(net.n, tau, checked, count)
    flow, states = _chain(net, tau)
    if -flow.diagonal().min() * checked[-1] > _MOST_EVENTS:
        raise NotConverged("the time course is too long for the exact chain.")
    sizes = states.sum(axis=1)
    law = ((sizes == count) & ~states[:, chances == 0].any(axis=1)).astype(float)
    law /= law.sum()
    found = []
    for span in np.diff(checked, prepend=0):
        law = expm_multiply(flow * span, law)
        found.append((law @ sizes / net.n, law.sum()))
    return Course(*np.array(found).T)


def exact_quasistationary(network: Any, tau: float) -> Quasistationary:
    """Return the exact quasistationary state of Markovian SIS: its late law, given that it survives.

    The lifetime is NaN where rounding hides it, which is beyond 10¹⁰ on a graph that is not complete.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix: a complete graph, or any graph of at most 16 nodes.
    tau
        The effective infection rate τ = β/δ.

    Returns
    -------
    Quasistationary
        The mean infected fraction `density`, the `susceptibility`, the `lifetime` and the `moment_ratio`.

    Examples
    --------
    On one link with τ = 1, the survival decays at the rate 2 − √2.

    >>> import networkx as nx
    >>> from episweep import theory
    >>> round(1 / theory.exact_quasistationary(nx.path_graph(2), tau=1).lifetime, 6)
    0.585786
    """
    net = as_net(network)
    check_rates(tau)
    if net.is_complete or tau == 0 or not net.degrees.any():
        return complete_quasistationary(net.n, tau * net.is_complete)
    flow, states = _chain(net, tau)
    try:
        vector = eigs(flow, k=1, which="LR", v0=np.ones(len(states)), ncv=min(60, len(states)), maxiter=2000)[1][:, 0]
    except ArpackError:
        raise NotConverged("the quasistationary law did not converge.") from None
    by_size = np.bincount(states.sum(axis=1), abs(vector))[1:]
    with np.errstate(divide="ignore"):
        found = moments(np.log(by_size / by_size.sum()))
    # Beyond this the chance of one infected node is lost in the eigenvector's rounding.
    return found if found.lifetime < 1e10 else found._replace(lifetime=np.nan)


def _chain(net: Net, tau: float) -> tuple[sparse.csr_array, NDArray[np.bool_]]:
    """Return the rates into each state from each other, without the healthy state, and who is infected in each."""
    if net.n > MOST_NODES:
        raise InputError(f"the exact chain needs a complete graph or at most {MOST_NODES} nodes, not {net.n:,}.")
    numbers, masks = np.arange(2**net.n)[:, np.newaxis], 1 << np.arange(net.n)
    states = numbers & masks > 0
    rates = np.where(states, 1.0, tau * (states @ net.matrix.toarray()))
    jumps = sparse.csr_array((rates.ravel(), ((numbers ^ masks).ravel(), numbers.repeat(net.n))))
    return (jumps - sparse.diags_array(rates.sum(axis=1))).tocsr()[1:, 1:], states[1:]
