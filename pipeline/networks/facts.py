"""The figures of a network that planning and the cube need."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from episweep.theory.solvers import NotConverged

REVISION = 3


@dataclass(frozen=True)
class Facts:
    """What each kind of graph tells of itself in `Graph.facts`. A solver that did not converge leaves NaN."""

    n_nodes: int
    links: int
    component_sizes: list[list[int]]  # falling, each with the number of components that have it
    reach: int  # an infection of one node reaches no more nodes than this
    lambda1: float
    annealed_lambda1: float  # ⟨k²⟩/⟨k⟩
    diameter: int = 1  # a lower bound
    lightest_link: float = 1.0
    non_backtracking: float = math.nan
    pair_threshold: float = math.nan
    arc_thresholds: dict[str, float] = field(default_factory=dict)  # of weighted networks, by the text of the rules
    # Of temporal networks, whose links are the pairs that can ever meet.
    contacts_per_step: float = math.nan
    period: int = 0  # the steps after which recorded contacts repeat
    real_period: float = 0.0  # the time after which they do in real time. Their other figures are of their average
    heaviest_contact: float = 1.0
    largest_mean_degree: float = math.inf
    memoryless_threshold: float = math.nan
    step_thresholds: dict[str, float] = field(default_factory=dict)  # by the text of δ

    @property
    def is_complete(self) -> bool:
        return 2 * self.links == self.n_nodes * (self.n_nodes - 1)

    @property
    def is_regular(self) -> bool:
        """Whether it is static and plain, and all nodes have one degree."""
        return math.isclose(self.annealed_lambda1, 2 * self.links / self.n_nodes, rel_tol=1e-9)

    @property
    def is_connected(self) -> bool:
        return self.component_sizes[0][0] == self.n_nodes

    def most_reached(self, infected: int) -> int:
        """Return a bound on the nodes that an infection of so many can reach."""
        total, left = 0, infected
        for size, count in self.component_sizes:
            total, left = total + size * min(count, left), max(left - count, 0)
        return min(total, infected * self.reach)


def solved(solver: Callable[[], float]) -> float:
    """Return a solver's rounded value, or NaN if it does not converge."""
    try:
        return rounded(solver())
    except NotConverged:
        return math.nan


def rounded(value: float) -> float:
    """Keep 11 digits, so that rates derived from a fact do not depend on the linear algebra library."""
    return float(f"{value:.11g}")
