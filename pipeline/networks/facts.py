"""The figures of a network that planning and the cube need."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from episweep import theory
from episweep.networks.graph import Graph
from episweep.networks.temporal.graph import TemporalGraph
from episweep.networks.weighted import WeightedGraph
from episweep.theory.network import Net
from episweep.theory.weighted import spectral_radius

REVISION = 3

# Facts that take several eigenvalue problems, and are found only for the sweeps that use them.
_EXTRAS = {"non_backtracking": theory.non_backtracking_eigenvalue, "pair_threshold": theory.pair_threshold}


@dataclass(frozen=True)
class Facts:
    """A solver that did not converge leaves NaN."""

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
    # Of temporal networks, whose links are the pairs that can ever meet.
    contacts_per_step: float = math.nan
    period: int = 0  # the steps after which recorded contacts repeat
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
        """An infection of so many nodes reaches no more nodes than this."""
        total, left = 0, infected
        for size, count in self.component_sizes:
            total, left = total + size * min(count, left), max(left - count, 0)
        return min(total, infected * self.reach)


def survey(graph: Graph, lambda1: float | None = None, extras: Collection[str] = ()) -> Facts:
    """`lambda1` is its closed form, if there is one. The extras of a temporal network are values of δ."""
    sizes = np.column_stack(np.unique(np.bincount(graph.components()), return_counts=True))[::-1].tolist()
    counts = graph.n, graph.link_count, sizes, graph.largest_reach()
    if isinstance(graph, TemporalGraph):
        figures = graph.figures([float(delta) for delta in extras])
        thresholds = dict(zip(extras, map(_rounded, figures.pop("step_thresholds")), strict=True))
        figures = {name: value if name == "period" else _rounded(value) for name, value in figures.items()}
        return Facts(*counts, math.nan, math.nan, step_thresholds=thresholds, **figures)

    def solved(solver: Callable[[Net], float]) -> float:
        try:
            return _rounded(solver(graph.net))
        except theory.NotConverged:
            return math.nan

    if isinstance(graph, WeightedGraph):
        radius = solved(lambda _net: spectral_radius(graph.exposure))
        lightest = float(graph.weights.min()) if len(graph.weights) else 1.0
        return Facts(*counts, radius, math.nan, graph.far_distance(), lightest)
    costly: dict[str, Any] = {name: solved(_EXTRAS[name]) for name in extras}
    return Facts(
        *counts,
        lambda1=solved(theory.lambda1 if lambda1 is None else lambda _net: lambda1),
        annealed_lambda1=solved(lambda net: theory.lambda1(theory.annealed(net))),
        diameter=graph.far_distance(),
        **costly,
    )


def _rounded(value: float) -> float:
    """So that rates derived from it do not depend on the linear algebra library."""
    return float(f"{value:.11g}")
