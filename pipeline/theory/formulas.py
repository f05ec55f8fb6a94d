"""Closed forms for early die-out, first falls, paths, doses and pulses."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from episweep.theory.network import Floats, as_net, check_rates, checked_times, initial_chances


def die_out_chance(lambda1: float, tau: float, infected: int) -> float:
    """Estimate the chance that Markovian SIS dies out early.

    Parameters
    ----------
    lambda1
        The largest eigenvalue of the adjacency matrix.
    tau
        The effective infection rate τ = β/δ.
    infected
        The number n of nodes that are infected at time 0.

    Returns
    -------
    float
        x⁻ⁿ with x = τ·λ1, or 1 for x ≤ 1.

    Examples
    --------
    >>> from episweep import theory
    >>> theory.die_out_chance(lambda1=10, tau=0.2, infected=3)
    0.125
    """
    return math.pow(max(tau * lambda1, 1.0), -infected)


def survival_estimate(lambda1: float, tau: float, infected: int, times: ArrayLike) -> Floats:
    """Estimate the chance that Markovian SIS survives to each time.

    The mean-field prevalence times this chance follows the true prevalence.

    Parameters
    ----------
    lambda1
        The largest eigenvalue of the adjacency matrix.
    tau
        The effective infection rate τ = β/δ.
    infected
        The number n of nodes that are infected at time 0.
    times
        Ascending times, in units of 1/δ.

    Returns
    -------
    numpy.ndarray
        1 − x⁻ⁿ + x⁻ⁿ·exp(−λ1·t) with x = τ·λ1, or NaN for x ≤ 1.

    Examples
    --------
    >>> from episweep import theory
    >>> theory.survival_estimate(lambda1=10, tau=0.2, infected=3, times=[0, 100]).tolist()
    [1.0, 0.875]
    """
    lost = die_out_chance(lambda1, tau, infected) if tau * lambda1 > 1 else math.nan
    return np.asarray(1 + lost * np.expm1(-lambda1 * checked_times(times, tau)))


def falls_first(network: Any, tau: float, nodes: Sequence[int]) -> bool:
    """Return whether the prevalence of Markovian SIS starts by falling.

    Parameters
    ----------
    network
        A networkx graph or an adjacency matrix, read as simple and unweighted.
    tau
        The effective infection rate τ = β/δ.
    nodes
        The positions of the nodes that are infected at time 0.

    Returns
    -------
    bool
        Whether τ times the number of links that leave the infected nodes is less than the number of those nodes.

    Examples
    --------
    The hub of this star has five links, and a leaf has one.

    >>> import networkx as nx
    >>> from episweep import theory
    >>> theory.falls_first(nx.star_graph(5), 0.5, [0]), theory.falls_first(nx.star_graph(5), 0.5, [1])
    (False, True)
    """
    net = as_net(network)
    ill = initial_chances(net.n, nodes)
    return bool(tau * ((1 - ill) @ (net.operator @ ill)) < ill.sum())


def path_crossing_bounds(length: int, tau: float) -> tuple[float, float]:
    """Return bounds of the mean time for SIS to cross a path, from a node that stays infected.

    Parameters
    ----------
    length
        The number of links in the path.
    tau
        The effective infection rate τ = β/δ.

    Returns
    -------
    low : float
        The time, in units of 1/δ, if a cure sets the front back by one link.
    high : float
        The time if a cure sets the front back to the start.

    Examples
    --------
    For τ = 1 and L links they are L(L + 1)/2 and 2^L − 1.

    >>> from episweep import theory
    >>> [round(bound, 6) for bound in theory.path_crossing_bounds(4, tau=1)]
    [10.0, 15.0]
    """
    check_rates(tau)
    steps = np.arange(length)
    with np.errstate(over="ignore", divide="ignore"):
        slowness = 1 / np.float64(tau)
        return float((length - steps) @ slowness ** (steps + 1)), float(np.expm1(length * np.log1p(slowness)))


def dose_threshold(lambda1: float, dose_rate: float) -> float:
    """Return the most doses that an infection may need and still persist, in the mean field.

    Parameters
    ----------
    lambda1
        The largest eigenvalue of the adjacency matrix.
    dose_rate
        The rate at which doses arrive along a link, in units of δ.

    Returns
    -------
    float
        ln(1 + λ1)/ln(1 + 1/dose_rate), which need not be whole.

    Examples
    --------
    >>> from episweep import theory
    >>> round(theory.dose_threshold(lambda1=7, dose_rate=1), 6)
    3.0
    """
    return math.log1p(lambda1) / math.log1p(1 / dose_rate)


def pulse_cost(lambda1: float, beta: float, coverage: float) -> float:
    """Return the curing operations that pulses need to hold SIS at its mean-field threshold.

    Parameters
    ----------
    lambda1
        The largest eigenvalue of the adjacency matrix.
    beta
        The infection rate β.
    coverage
        The chance that a pulse cures an infected node, above 0 and at most 1.

    Returns
    -------
    float
        The operations per node and unit of time: λ1·β·p/ln(1/(1 − p)) for the coverage p. Poisson curing needs λ1·β.

    Examples
    --------
    Pulses that reach half of the nodes need 1/(2 ln 2) of the operations of Poisson curing.

    >>> from episweep import theory
    >>> round(theory.pulse_cost(lambda1=10, beta=0.1, coverage=0.5), 4)
    0.7213
    """
    return lambda1 * beta * coverage / -math.log1p(-coverage) if coverage < 1 else 0.0


def regular_pulse_steady_state(degree: int, tau: float, coverage: float) -> float:
    """Return the steady mean-field prevalence just after a pulse, on a regular graph.

    Parameters
    ----------
    degree
        The degree k of every node.
    tau
        The effective infection rate τ = β/δ.
    coverage
        The chance that a pulse cures an infected node, above 0 and at most 1.

    Returns
    -------
    float
        1 − p/(1 − exp(−kτ)) for the coverage p, or 0 below the threshold.

    Examples
    --------
    >>> import math
    >>> from episweep import theory
    >>> round(theory.regular_pulse_steady_state(degree=2, tau=math.log(2), coverage=0.3), 6)
    0.6
    """
    growth = -math.expm1(-degree * tau)
    return 1 - coverage / growth if growth > coverage else 0.0
