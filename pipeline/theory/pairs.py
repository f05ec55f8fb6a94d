"""The pair approximation of Markovian SIS on a graph (Mata and Ferreira, 2013).

It follows each node's chance to be infected and each link's chance to have both ends infected, and takes
two neighbours of a healthy node to be independent.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from episweep.theory.network import Floats, Infected, Net, as_net, check_rates, checked_times, initial_chances
from episweep.theory.sis import AT_THRESHOLD
from episweep.theory.solvers import Field, NotConverged, newton_root, states_at
from episweep.theory.spectrum import top_eigenpair


def pair_threshold(network: Any) -> float:
    """Return the threshold of Markovian SIS in the pair approximation.

    There τ(2 + τ)A − τ²D has the largest eigenvalue 2 + 2τ. Each vector gives an upper bound of the threshold, and the
    bound's own eigenvector gives a better one.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.

    Returns
    -------
    float
        The threshold in τ = β/δ, or NaN if there is none.

    Examples
    --------
    On a k-regular graph it is 1/(k − 1).

    >>> import networkx as nx
    >>> from episweep import theory
    >>> theory.pair_threshold(nx.petersen_graph())
    0.5
    """
    net = as_net(network)
    degrees = net.degrees
    if degrees.max() < 2:
        return math.nan
    if degrees.min() == degrees.max():
        return float(1 / (degrees[0] - 1))
    tau, x = float(1 / (degrees[net.reachable(degrees > 1)].mean() - 1)), None
    for _ in range(50):
        x = top_eigenpair(net.matrix, degrees * tau / (2 + tau), x)[1]
        linked, weight = float(x @ (net.matrix @ x)), float(degrees @ x**2)
        tau, previous = 2 / (linked - 1 + math.sqrt(max((linked - 1) ** 2 - 2 * (weight - linked), 0))), tau
        if previous - tau <= 1e-9 * tau:
            return tau
    raise NotConverged("the pair threshold did not converge.")


def pair_course(network: Any, tau: float, times: ArrayLike, infected: Infected = "all") -> Floats:
    """Return the time course of Markovian SIS in the pair approximation.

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
        The prevalence at each time.

    Examples
    --------
    On a cycle it settles at (2τ − 2)/(2τ − 1).

    >>> import networkx as nx
    >>> from episweep import theory
    >>> theory.pair_course(nx.cycle_graph(10), tau=3, times=[0, 50]).round(6).tolist()
    [1.0, 0.8]
    """
    net = as_net(network)
    nodes = initial_chances(net.n, infected)
    links = sparse.triu(net.matrix).tocoo()
    both = nodes[links.row] * nodes[links.col]
    if isinstance(infected, int | np.integer):
        both[:] = infected * (infected - 1) / max(net.n * (net.n - 1), 1)
    states = states_at(_field(net, tau), np.concatenate([nodes, both]), checked_times(times, tau))
    return np.array([max(x[: net.n].mean(), 0.0) for x in states])


def pair_steady_state(network: Any, tau: float) -> Floats:
    """Return the steady state of Markovian SIS in the pair approximation.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.

    Returns
    -------
    numpy.ndarray
        Each node's chance to be infected, in the network's order of nodes.

    Examples
    --------
    On a cycle it is (2τ − 2)/(2τ − 1).

    >>> import networkx as nx
    >>> from episweep import theory
    >>> theory.pair_steady_state(nx.cycle_graph(4), tau=3).round(6).tolist()
    [0.8, 0.8, 0.8, 0.8]
    """
    net = as_net(network)
    check_rates(tau)
    if not tau > pair_threshold(net) * (1 + AT_THRESHOLD):
        return np.zeros(net.n)
    field = _field(net, tau)
    (near,) = states_at(field, np.ones(net.n + net.matrix.nnz // 2), np.array([10.0]), rtol=1e-5, atol=1e-9)
    steady = newton_root(field, near)[: net.n]
    if not steady.any():
        raise NotConverged("the steady state did not converge.")
    return steady


def _field(net: Net, tau: float) -> Field:
    links = sparse.triu(net.matrix).tocoo()
    healthy, ill = np.concatenate([links.row, links.col]), np.concatenate([links.col, links.row])
    by_node = sparse.csr_array((np.ones(len(ill)), (healthy, np.arange(len(ill)))), shape=(net.n, len(ill)))

    def field(x: Any) -> Any:
        nodes, both = x[: net.n], x[net.n :]
        exposed = nodes[ill] - np.tile(both, 2)
        threats = by_node @ exposed
        # The floor only matters for a node that is certainly infected, which nothing threatens.
        others = (threats[healthy] - exposed) / np.where(nodes.real < 1 - 1e-12, 1 - nodes, 1)[healthy]
        gains = tau * exposed * (1 + others)
        return np.concatenate([tau * threats - nodes, gains.reshape(2, -1).sum(axis=0) - 2 * both])

    return field
