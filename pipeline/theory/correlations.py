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
    """R_j(h) = exp(−h/(1 − v_j)). That of the infected fraction weighs them by v_j(1 − v_j)."""
    v, chosen = sis_steady_state(network, tau), np.asarray(nodes, int)
    spread = v * (1 - v)
    return _normalised(((spread * np.exp(-lag / (1 - v)), spread, spread) for lag in checked_times(lags)), chosen)


def transient_autocorrelation(
    network: Any, tau: float, since: float, lags: ArrayLike, nodes: ArrayLike = (), infected: Infected = "all"
) -> Autocorrelation:
    """Between the times s and s + lag. Node j's covariance is v_j(s)(1 − v_j(s))·exp(−∫(1 + τ(Av)_j))."""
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
    """A lower and an upper bound of the steady R_j, by node and lag, from the degrees alone."""
    degrees, h = as_net(network).degrees, checked_times(lags, tau)
    k = degrees[np.asarray(nodes, int), np.newaxis]
    least = max(0.0, tau - 1 / degrees.min()) if degrees.min() else 0.0
    return np.exp(-(1 + tau * k) * h), np.exp(-(1 + least * k) * h)


def _normalised(terms: Any, chosen: Any) -> Autocorrelation:
    """From each lag's covariances and two variances, by node."""
    fraction, nodes = [], []
    with np.errstate(invalid="ignore", divide="ignore"):
        for covariance, earlier, later in terms:
            fraction.append(covariance.sum() / np.sqrt(earlier.sum() * later.sum()))
            nodes.append(covariance[chosen] / np.sqrt(earlier[chosen] * later[chosen]))
    return Autocorrelation(np.array(fraction), np.array(nodes).T)
