"""Thresholds, time courses and final sizes of SIR."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from episweep.base.errors import InputError, suggestion
from episweep.theory.infection import attempts_per_infection, renewal_threshold, transmissibility
from episweep.theory.network import Floats, Infected, annealed, as_net, checked_times, initial_chances
from episweep.theory.solvers import concave_fixed_point, states_at
from episweep.theory.spectrum import lambda1, non_backtracking_eigenvalue

# At the threshold, a link's attempts per infection are 1 over this eigenvalue less this number.
SIR_THEORIES = {
    "non_backtracking": ("non_backtracking", 1),
    "percolation": ("annealed_lambda1", 2),
    "hmf": ("annealed_lambda1", 1),
    "nimfa": ("lambda1", 0),
}


def sir_threshold(
    network: Any, infection: str = "exponential", shape: float = 1.0, by: str = "non_backtracking"
) -> float:
    """The threshold in τ, or NaN if no rate makes a large outbreak.

    "non_backtracking": the transmissibility is 1 over that matrix's largest eigenvalue.
    "percolation": it is ⟨k⟩/(⟨k²⟩ − ⟨k⟩). "hmf": the attempts per infection are that. "nimfa": they are 1/λ1.
    """
    net = as_net(network)
    if by not in SIR_THEORIES:
        raise InputError(f"by is {by!r}, which is not known. {suggestion(by, SIR_THEORIES)}")
    eigenvalues = {
        "non_backtracking": lambda: non_backtracking_eigenvalue(net),
        "annealed_lambda1": lambda: lambda1(annealed(net)),
        "lambda1": lambda: lambda1(net),
    }
    name, less = SIR_THEORIES[by]
    return renewal_threshold(eigenvalues[name]() - less, infection, shape)


def sir_course(network: Any, tau: float, times: ArrayLike, infected: Infected = 1) -> tuple[Floats, Floats]:
    """The infected and the recovered fraction at each time, in the individual mean field of Markovian SIR."""
    net = as_net(network)
    start = initial_chances(net.n, infected)

    def ill(recovered: Floats) -> Any:
        return start - (1 - start) * np.expm1(-tau * (net.operator @ recovered)) - recovered

    means = np.array([(ill(r).mean(), r.mean()) for r in states_at(ill, np.zeros(net.n), checked_times(times, tau))])
    return np.maximum(means[:, 0], 0), means[:, 1]


def sir_final_size(
    network: Any, tau: float, infected: Infected = 1, infection: str = "exponential", shape: float = 1.0
) -> float:
    """The fraction ever infected in the individual mean field, which never dies out early."""
    net, attempts = as_net(network), attempts_per_infection(tau, infection, shape)
    start = initial_chances(net.n, infected)

    def reached(y: Floats) -> Any:
        return start - (1 - start) * np.expm1(-y)

    exposure = concave_fixed_point(
        lambda r: attempts * (net.operator @ r), reached, lambda y: 1 - reached(y), attempts * net.degrees
    )
    return float((reached(exposure) * net.reachable(start > 0)).mean())


def percolation_size(network: Any, tau: float, infection: str = "exponential", shape: float = 1.0) -> float:
    """The size of a large outbreak on a random graph with these degrees, from their generating function."""
    degrees, counts = np.unique(as_net(network).degrees, return_counts=True)
    chance, ends = transmissibility(tau, infection, shape), degrees * counts
    if chance * (ends @ (degrees - 1)) <= ends.sum() * (1 + 1e-9):
        return 0.0

    def excess(carried: float) -> float:
        """Per unit of the chance that a link carries the outbreak."""
        infectious = ends @ -np.expm1((degrees - 1) * math.log1p(-carried)) / ends.sum()
        return float(chance * infectious / carried - 1)

    highest = min(chance, 1 - 1e-15)
    carried = highest if excess(highest) >= 0 else brentq(excess, 1e-18, highest, xtol=1e-16)
    return float(counts @ -np.expm1(degrees * math.log1p(-carried)) / counts.sum())
