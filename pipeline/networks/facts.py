"""The figures of a network that planning and the cube need."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from episweep import theory
from episweep.networks.graph import Graph
from episweep.networks.temporal.graph import TemporalGraph
from episweep.networks.weighted import WeightedGraph
from episweep.theory.network import Net
from episweep.theory.weighted import spectral_radius

REVISION = 2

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
    diameter: int = 1  # a lower bound
    non_backtracking: float = math.nan
    pair_threshold: float = math.nan
    # Of temporal networks, whose links are the pairs that can ever meet.
    contacts_per_step: float = math.nan
    heaviest_contact: float = 1.0
    largest_mean_degree: float = math.inf
    memoryless_threshold: float = math.nan
    step_thresholds: dict[str, float] = field(default_factory=dict)  # by the text of δ

    @property
    def is_complete(self) -> bool:
        return 2 * self.links == self.n_nodes * (self.n_nodes - 1)


def survey(graph: Graph, lambda1: float | None = None, extras: Collection[str] = ()) -> Facts:
    """`lambda1` is its closed form, if there is one. The extras of a temporal network are values of δ."""
    counts = graph.n, graph.link_count, int(graph.components().max()) + 1
    if isinstance(graph, TemporalGraph):
        figures = graph.figures([float(delta) for delta in extras])
        thresholds = dict(zip(extras, map(_rounded, figures.pop("step_thresholds")), strict=True))
        figures = {name: _rounded(value) for name, value in figures.items()}
        return Facts(*counts, math.nan, math.nan, step_thresholds=thresholds, **figures)

    def solved(solver: Callable[[Net], float]) -> float:
        try:
            return _rounded(solver(graph.net))
        except theory.NotConverged:
            return math.nan

    if isinstance(graph, WeightedGraph):
        return Facts(*counts, solved(lambda _net: spectral_radius(graph.exposure)), math.nan, graph.far_distance())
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
