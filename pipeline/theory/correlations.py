"""The autocorrelation of Markovian SIS in the mean field, where nodes are independent two-state chains."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from episweep.theory.network import Floats, Infected, as_net, checked_times, initial_chances
from episweep.theory.sis import sis_steady_state
from episweep.theory.solvers import states_at


class Autocorrelation(NamedTuple):
    """NaN for what does not vary."""

    fraction: Floats  # of the infected fraction, by lag
    nodes: Floats  # by chosen node and lag


def steady_autocorrelation(network: Any, tau: float, lags: ArrayLike, nodes: ArrayLike = ()) -> Autocorrelation:
    """Return the autocorrelation of Markovian SIS in the steady state of the mean field.

    Node j, with the prevalence v_j, has R_j(h) = exp(−h/(1 − v_j)). The autocorrelation of the infected fraction is the
    mean of the R_j with the weights v_j(1 − v_j).

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.
    lags
        Ascending lags, in units of 1/δ.
    nodes
        The positions of the nodes whose own autocorrelation is wanted.

    Returns
    -------
    Autocorrelation
        `fraction` is that of the infected fraction, by lag. `nodes` has a row for each chosen node. A value is NaN
        where the state does not vary.

    Examples
    --------
    On a cycle with τ = 1 every node has v = 1/2, so R(1) = exp(−2).

    >>> import networkx as nx
    >>> from episweep import theory
    >>> theory.steady_autocorrelation(nx.cycle_graph(10), tau=1, lags=[0, 1]).fraction.round(4).tolist()
    [1.0, 0.1353]
    """
    v, chosen = sis_steady_state(network, tau), np.asarray(nodes, int)
    spread = v * (1 - v)
    return _normalised(((spread * np.exp(-lag / (1 - v)), spread, spread) for lag in checked_times(lags)), chosen)


def transient_autocorrelation(
    network: Any, tau: float, since: float, lags: ArrayLike, nodes: ArrayLike = (), infected: Infected = "all"
) -> Autocorrelation:
    """Return the mean-field autocorrelation of Markovian SIS between the times s and s + lag.

    Node j's covariance is v_j(s)(1 − v_j(s))·exp(−∫(1 + τ(Av)_j)).

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.
    since
        The earlier time s, in units of 1/δ.
    lags
        Ascending lags, in units of 1/δ.
    nodes
        The positions of the nodes whose own autocorrelation is wanted.
    infected
        Who is infected at time 0: "all", a number of uniformly chosen nodes, or a list of node positions.

    Returns
    -------
    Autocorrelation
        `fraction` is that of the infected fraction, by lag. `nodes` has a row for each chosen node. A value is NaN
        where the state does not vary.

    Examples
    --------
    Long after the start it is the steady autocorrelation, here exp(−2·lag).

    >>> import networkx as nx
    >>> from episweep import theory
    >>> found = theory.transient_autocorrelation(nx.cycle_graph(10), tau=1, since=30, lags=[0, 1])
    >>> found.fraction.round(4).tolist()
    [1.0, 0.1353]
    """
    net = as_net(network)

    def field(x: Floats) -> Floats:
        v, pressure = x[: net.n], tau * (net.operator @ x[: net.n])
        return np.concatenate([(1 - v) * pressure - v, 1 + pressure])

    start = np.concatenate([initial_chances(net.n, infected), np.zeros(net.n)])
    states = states_at(field, start, checked_times([since, *(since + checked_times(lags))], tau))
    v, decayed = np.split(next(states), 2)
    later = (np.split(x, 2) for x in states)
    terms = ((v * (1 - v) * np.exp(decayed - decay), v * (1 - v), w * (1 - w)) for w, decay in later)
    return _normalised(terms, np.asarray(nodes, int))


def autocorrelation_bounds(network: Any, tau: float, lags: ArrayLike, nodes: ArrayLike) -> tuple[Floats, Floats]:
    """Return bounds of each node's steady mean-field autocorrelation, from the degrees alone.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.
    lags
        Ascending lags, in units of 1/δ.
    nodes
        The positions of the nodes.

    Returns
    -------
    low : numpy.ndarray
        exp(−(1 + τk)·lag), with a row for each node, where k is its degree.
    high : numpy.ndarray
        The same with τ − 1/k_min in place of τ, or with 0 if that is negative.

    Examples
    --------
    On a cycle with τ = 1 they are exp(−3·lag) and exp(−2·lag).

    >>> import networkx as nx
    >>> from episweep import theory
    >>> low, high = theory.autocorrelation_bounds(nx.cycle_graph(10), tau=1, lags=[1], nodes=[0])
    >>> low.round(4).tolist(), high.round(4).tolist()
    ([[0.0498]], [[0.1353]])
    """
    degrees, h = as_net(network).degrees, checked_times(lags, tau)
    k = degrees[np.asarray(nodes, int), np.newaxis]
    least = max(0.0, tau - 1 / degrees.min()) if degrees.min() else 0.0
    return np.exp(-(1 + tau * k) * h), np.exp(-(1 + least * k) * h)


def _normalised(terms: Any, chosen: Any) -> Autocorrelation:
    """Return the autocorrelations, from each lag's covariances and two variances by node."""
    fraction, nodes = [], []
    with np.errstate(invalid="ignore", divide="ignore"):
        for covariance, earlier, later in terms:
            fraction.append(covariance.sum() / np.sqrt(earlier.sum() * later.sum()))
            nodes.append(covariance[chosen] / np.sqrt(earlier[chosen] * later[chosen]))
    return Autocorrelation(np.array(fraction), np.array(nodes).T)
