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
    """The prevalence and the survival at each time, on a complete graph or one of at most 16 nodes."""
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
    """The law given survival, on a complete graph or one of at most 16 nodes."""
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
    """The rates into each state from each other, without the healthy state, and who is infected in each."""
    if net.n > MOST_NODES:
        raise InputError(f"the exact chain needs a complete graph or at most {MOST_NODES} nodes, not {net.n:,}.")
    numbers, masks = np.arange(2**net.n)[:, np.newaxis], 1 << np.arange(net.n)
    states = numbers & masks > 0
    rates = np.where(states, 1.0, tau * (states @ net.matrix.toarray()))
    jumps = sparse.csr_array((rates.ravel(), ((numbers ^ masks).ravel(), numbers.repeat(net.n))))
    return (jumps - sparse.diags_array(rates.sum(axis=1))).tocsr()[1:, 1:], states[1:]
