"""Mean fields of activity-driven networks, after M. Tizzani's doctoral thesis.

`nodes` is an array of activities, or the result of `activity_density`. Results by node follow its order.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from episweep.base.errors import InputError
from episweep.theory.network import Floats
from episweep.theory.solvers import concave_fixed_point, states_at

_POINTS = 96


class Activities(NamedTuple):
    """Classes of nodes."""

    activity: Floats
    share: Floats  # of all nodes
    attractiveness: Floats  # with the mean 1

    def mean(self, values: Any) -> float:
        return float(self.share @ values)


def classes(activity: Floats, share: Floats | None = None, attractiveness: Floats | None = None) -> Activities:
    share = np.full(len(activity), 1 / len(activity)) if share is None else share
    appeal = np.ones(len(activity)) if attractiveness is None else attractiveness
    return Activities(activity, share, appeal / (share @ appeal))


def _as_classes(nodes: Activities | ArrayLike) -> Activities:
    if isinstance(nodes, Activities):
        return nodes
    activity = np.atleast_1d(np.asarray(nodes, float))
    if activity.ndim > 1 or not activity.size or not ((activity > 0) & (activity <= 1)).all():
        raise InputError("activities are a list of probabilities above 0.")
    return classes(activity)


def power_law(nu: float, epsilon: float) -> tuple[Floats, Floats]:
    """Gauss's points and weights, in the logarithm, for the density ∝ a^−(ν+1) on [ε, 1]."""
    if not 0 < epsilon <= 1:
        raise InputError(f"epsilon is {epsilon:g}, but must be above 0 and at most 1.")
    points, weights = np.polynomial.legendre.leggauss(_POINTS)
    logs = (points + 1) / 2 * -math.log(epsilon)
    weights = weights * np.exp(-nu * logs)
    return epsilon * np.exp(logs), weights / weights.sum()


def activity_density(
    nu: float, epsilon: float, attractiveness_exponent: float = 0.0, attractiveness_nu: float | None = None
) -> Activities:
    """The density ∝ a^−(ν+1) on [ε, 1], as classes with their `activity` and `share`.

    The attractiveness is a^`attractiveness_exponent`, or independent of a with the exponent `attractiveness_nu`.
    """
    activity, share = power_law(nu, epsilon)
    if attractiveness_nu is None:
        return classes(activity, share, activity**attractiveness_exponent)
    return independent(activity, share, attractiveness_nu, epsilon)


def independent(activity: Floats, share: Floats, attractiveness_nu: float, epsilon: float) -> Activities:
    appeal, weights = power_law(attractiveness_nu, epsilon)
    return classes(np.repeat(activity, _POINTS), np.outer(share, weights).ravel(), np.tile(appeal, len(activity)))


def link_rates(nodes: Activities, memory: float, m: int = 1) -> Floats:
    """g, which solves g·((1 + memory)(g + b⟨g⟩))^memory = m·a, at a memory scale of 1."""

    def solved(log_mean: float) -> Floats:
        # Newton's method on a convex, rising function of ln g, from above.
        target, incoming = np.log(m * nodes.activity) - memory * math.log1p(memory), np.log(nodes.attractiveness)
        logs = target / (1 + memory)
        for _ in range(100):
            total = np.logaddexp(logs, incoming + log_mean)
            step = (logs + memory * total - target) / (1 + memory * np.exp(logs - total))
            logs = logs - step
            if abs(step).max() < 1e-12:
                break
        return np.asarray(np.exp(logs))

    most = math.log(nodes.mean(solved(-math.inf)))
    least = math.log(nodes.mean(solved(most)))
    return solved(brentq(lambda guess: math.log(nodes.mean(solved(guess))) - guess, least - 1, most + 1, xtol=1e-13))


def activity_growth(nodes: Activities | ArrayLike, memory: float, m: int = 1, memory_scale: float = 1.0) -> Floats:
    """C(a) of the late degree C(a)·t^(1/(1+memory)): C = (1 + memory)(g + ⟨g⟩) with g = m·a·(c/C)^memory."""
    found = _as_classes(nodes)
    g = link_rates(found, memory, m) * memory_scale ** (memory / (1 + memory))
    return np.asarray((1 + memory) * (g + found.attractiveness * found.mean(g)))


def _factors(nodes: Activities, memory: float, m: int, frozen: bool) -> tuple[Floats, Floats]:
    """u and w such that two nodes meet at the rate Σ u_r(i)·w_r(j)/N."""
    a, b = m * nodes.activity, nodes.attractiveness
    if memory == 0 and not frozen:
        return np.array([a, b]), np.array([b, a])
    # They are linked in proportion to g_i·b_j + g_j·b_i, and each uses its links at the rate B.
    g = link_rates(nodes, memory, m)
    use = a / (g + b * nodes.mean(g))
    return np.array([b, g, use * b, use * g]), np.array([use * g, use * b, g, b])


def activity_threshold(nodes: Activities | ArrayLike, memory: float = 0.0, m: int = 1, frozen: bool = False) -> float:
    """τc of SIS and SIR for a late start. Without memory it is ⟨b⟩/(m(⟨ab⟩ + √(⟨a²⟩⟨b²⟩))).

    The limit of a small memory lies below that, since links then repeat at all. `frozen` gives that limit at 0.
    """
    found = _as_classes(nodes)
    u, w = _factors(found, memory, m, frozen)
    return float(1 / np.linalg.eigvals((u * found.share) @ w.T).real.max())


def _exposure(nodes: Activities, tau: float, memory: float, m: int, frozen: bool) -> Callable[[Floats], Floats]:
    u, w = _factors(nodes, memory, m, frozen)
    return lambda infected: tau * (w @ (nodes.share * infected)) @ u


def activity_steady_state(
    nodes: Activities | ArrayLike,
    tau: float,
    memory: float = 0.0,
    m: int = 1,
    frozen: bool = False,
    seeds: Floats | float | None = None,
) -> Floats:
    """The steady chance to be infected in SIS. With `seeds`, the initial chances, that of ever being so in SIR."""
    found = _as_classes(nodes)
    if seeds is None and tau <= activity_threshold(found, memory, m, frozen):
        return np.zeros(len(found.share))
    exposure, root = _exposure(found, tau, memory, m, frozen), np.sqrt(found.share / found.share.max())

    def chance(y: Floats) -> Floats:
        return y / (1 + y) if seeds is None else seeds - (1 - seeds) * np.expm1(-y)

    def slope(y: Floats) -> Floats:
        return (1 + y) ** -2.0 if seeds is None else (1 - seeds) * np.exp(-y)

    # Scaled by the root of the shares, which makes the exposure symmetric.
    scaled = concave_fixed_point(
        lambda z: root * exposure(z / root),
        lambda z: root * chance(z / root),
        lambda z: slope(z / root),
        root * exposure(np.ones(len(root))),
    )
    return chance(scaled / root)


def activity_course(
    nodes: Activities | ArrayLike,
    tau: float,
    times: ArrayLike,
    seeds: Floats | float = 1.0,
    memory: float = 0.0,
    m: int = 1,
    frozen: bool = False,
    immunises: bool = False,
) -> tuple[Floats, Floats]:
    """The infected and the immune fraction at ascending times, from the initial chances `seeds`."""
    found = _as_classes(nodes)
    exposure, size = _exposure(found, tau, memory, m, frozen), len(found.share)

    def field(state: Floats) -> Floats:
        infected, immune = state.reshape(2, size)
        return np.concatenate([(1 - infected - immune) * exposure(infected) - infected, immunises * infected])

    start = np.concatenate([np.broadcast_to(seeds, size), np.zeros(size)])
    means = [state.reshape(2, size) @ found.share for state in states_at(field, start, np.asarray(times, float))]
    infected, immune = np.clip(np.array(means).T, 0, 1)
    return infected, immune


def walk_occupation(nodes: Activities | ArrayLike, m: int = 1) -> Floats:
    """The steady occupation (m·a + ψ)/(a + m⟨a⟩) without memory, where ψ = ⟨a × occupation⟩. Its mean is 1."""
    found = _as_classes(nodes)
    a = found.activity
    leaving = a + m * found.mean(a)
    flow = found.mean(m * a * a / leaving) / (1 - found.mean(a / leaving))
    return (m * a + flow) / leaving
