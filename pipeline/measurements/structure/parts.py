"""The table of what `observe` can name. Each part is computed and stored by itself."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from episweep.measurements.structure import variables
from episweep.networks.graph import Graph
from episweep.networks.structure import Measures, cohesion, paths, timed_paths
from episweep.networks.structure.degrees import degrees
from episweep.networks.structure.eigenvector import eigenvector
from episweep.networks.structure.gaps import timing
from episweep.networks.structure.memory import memory
from episweep.networks.structure.sampling import Nodes
from episweep.networks.structure.window import Window
from episweep.theory.network import Floats

CHEAP = "degrees"


@dataclass(frozen=True)
class Given:
    """What a part is computed from."""

    network: Graph
    window: Window | None  # of a temporal network
    bins: Floats
    nodes: Nodes
    sources: Nodes
    hop_time: float | None

    @property
    def graph(self) -> Graph:
        return self.network if self.window is None else self.window.aggregated()

    @property
    def contacts(self) -> Window:
        assert self.window is not None
        return self.window

    @cached_property
    def steps(self) -> timed_paths.Stepped:
        return timed_paths.in_steps(self.contacts, self.hop_time)


class Part(NamedTuple):
    variables: variables.Variables
    compute: Callable[[Given], Measures]
    # A guess of the seconds for each node and link, or for each node and contact. With `sources` it is for one of them.
    pace: float
    keys: tuple[str, ...] = ()  # on which it depends, of "sources" and "hop_time"
    is_temporal: bool = False
    is_by_node: bool = False  # whether it has little to say unless `nodes` names some
    revision: int = 1  # raised when the same network and keys give other numbers


def _cheap(given: Given) -> Measures:
    found = degrees(given.graph, given.bins)
    if given.window is None:
        return found
    window = given.window.begun()
    found["observed_time"] = window.duration / window.unit
    return found | timing(window.n, window.starts, window.pairs)


_PATHS, _TIMED_PATHS = ("sources",), ("sources", "hop_time")
PARTS = {
    CHEAP: Part(variables.DEGREES | variables.ARCS | variables.TIMING, _cheap, 2e-7),
    "clustering": Part(variables.CLUSTERING, lambda given: cohesion.clustering(given.graph, given.bins), 2e-7),
    "cores": Part(variables.CORES, lambda given: cohesion.cores(given.graph, given.bins), 1e-7),
    "eigenvector": Part(variables.EIGENVECTOR, lambda given: eigenvector(given.graph), 1e-6, is_by_node=True),
    "distances": Part(variables.DISTANCES, lambda given: paths.distances(given.graph, given.sources), 3e-9, _PATHS),
    "closeness": Part(
        variables.CLOSENESS,
        lambda given: paths.closeness(given.graph, given.sources, given.nodes),
        3e-9,
        _PATHS,
        is_by_node=True,
    ),
    "betweenness": Part(
        variables.BETWEENNESS,
        lambda given: paths.betweenness(given.graph, given.sources),
        5e-8,
        _PATHS,
        is_by_node=True,
    ),
    "temporal_distances": Part(
        variables.TEMPORAL_DISTANCES,
        lambda given: timed_paths.timed_distances(*given.steps, given.sources),
        1e-8,
        _TIMED_PATHS,
        is_temporal=True,
    ),
    "temporal_closeness": Part(
        variables.TEMPORAL_CLOSENESS,
        lambda given: timed_paths.timed_closeness(*given.steps, given.sources, given.nodes),
        1e-8,
        _TIMED_PATHS,
        is_temporal=True,
        is_by_node=True,
    ),
    "temporal_betweenness": Part(
        variables.TEMPORAL_BETWEENNESS,
        lambda given: timed_paths.timed_betweenness(given.steps.timeline, given.sources),
        2e-8,
        _TIMED_PATHS,
        is_temporal=True,
        is_by_node=True,
    ),
    "memory": Part(variables.MEMORY, lambda given: memory(given.contacts.begun(), given.bins), 1e-6, is_temporal=True),
}
OBSERVABLE = [name for name in PARTS if name != CHEAP]
