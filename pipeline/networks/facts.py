"""The figures of a network that planning and the cube need."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

from episweep import theory
from episweep.networks.graph import Graph
from episweep.theory.network import Net

REVISION = 1

# Facts that take several eigenvalue problems, and are found only for the sweeps that use them.
_EXTRAS = {"non_backtracking": theory.non_backtracking_eigenvalue, "pair_threshold": theory.pair_threshold}


@dataclass(frozen=True)
class Facts:
    """A solver that did not converge leaves NaN."""

    n_nodes: int
    links: int
    components: int
    lambda1: float
    annealed_lambda1: float  # ⟨k²⟩/⟨k⟩
    non_backtracking: float = math.nan
    pair_threshold: float = math.nan

    @property
    def is_complete(self) -> bool:
        return 2 * self.links == self.n_nodes * (self.n_nodes - 1)


def survey(graph: Graph, lambda1: float | None = None, extras: Collection[str] = ()) -> Facts:
    """`lambda1` is its closed form, if there is one."""

    def solved(solver: Callable[[Net], float]) -> float:
        """Rounded, so that rates derived from it do not depend on the linear algebra library."""
        try:
            return float(f"{solver(graph.net):.11g}")
        except theory.NotConverged:
            return math.nan

    return Facts(
        n_nodes=graph.n,
        links=graph.link_count,
        components=int(graph.components().max()) + 1,
        lambda1=solved(theory.lambda1 if lambda1 is None else lambda _net: lambda1),
        annealed_lambda1=solved(lambda net: theory.lambda1(theory.annealed(net))),
        **{name: solved(_EXTRAS[name]) for name in extras},
    )
