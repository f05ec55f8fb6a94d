"""A built temporal network."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from episweep.base.keys import Stream
from episweep.kernels.contacts import acquaintances, contact_steps
from episweep.networks.facts import Facts, rounded
from episweep.networks.graph import Graph, Start
from episweep.theory.activity import Activities
from episweep.theory.network import Floats


@dataclass(frozen=True)
class MeanField:
    """The arguments of the functions in `theory.activity`."""

    nodes: Activities
    memory: float
    m: int
    frozen: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class TemporalGraph(Graph):
    """Its links are the pairs that can ever meet."""

    activities: Floats

    @abstractmethod
    def source(self, start: Start) -> contact_steps.Source:
        """Return the network as a process finds it."""

    @abstractmethod
    def figures(self, deltas: Collection[float]) -> dict[str, Any]:
        """Return the fields of its Facts that static networks lack, with the thresholds at each δ."""

    def facts(self, lambda1: float | None = None, extras: Collection[str] = ()) -> Facts:
        """Work out its facts. The extras are the values of δ, as text, at which the threshold is wanted."""
        figures = self.figures([float(delta) for delta in extras])
        thresholds = dict(zip(extras, map(rounded, figures.pop("step_thresholds")), strict=True))
        figures = {name: value if name == "period" else rounded(value) for name, value in figures.items()}
        return replace(self.counted_facts(), step_thresholds=thresholds, **figures)

    def mean_field(self) -> MeanField | None:
        return None

    def late_degrees(self, times: Floats) -> Iterator[Floats]:
        """Yield the theory of `integrated_degrees`, for as many of the times as it has one."""
        return iter(())

    def walk_occupation(self) -> Floats:
        """Return the theory of the walkers on each node."""
        return np.full(self.n, np.nan)

    def integrated_degrees(self, times: Sequence[int], stream: Stream, run: int) -> Iterator[NDArray[Any]]:
        """Yield at each time how many others each node has met."""
        source = self.source(Start())

        def attempt(room: int) -> NDArray[Any] | None:
            met = acquaintances.with_pool(acquaintances.strangers(self.n), room)
            degrees = contact_steps.integrate(
                source, contact_steps.steps_of(source, 1), stream, run, np.array(times), met
            )
            return None if met.counters[acquaintances.FULL] else degrees

        return iter(acquaintances.with_room(attempt))

    def attribute(self, name: str) -> NDArray[Any]:
        return self.activities if name == "activity" and name not in self.attributes else super().attribute(name)

    def ranking(self, choose: str, start: Start) -> NDArray[Any]:
        return self.activities if choose == "most_active" else self.degrees()

    def activity_classes(self, count: int) -> NDArray[np.int64]:
        """Return each node's class, from 0 for the least active, in equal steps of the logarithm."""
        logs = np.log(np.maximum(self.activities, self.activities[self.activities > 0].min()))
        return np.array(np.minimum(count * (logs - logs.min()) / (np.ptp(logs) or 1), count - 1), np.int64)


def as_temporal(graph: Graph) -> TemporalGraph:
    if not isinstance(graph, TemporalGraph):
        raise TypeError("the network is not temporal.")
    return graph


def class_means(classes: NDArray[np.int64], count: int, values: NDArray[Any]) -> Floats:
    """Return the mean of the nodes' values in each of `count` classes, or NaN for a class with no node."""
    sizes = np.bincount(classes, minlength=count)
    return np.asarray(np.bincount(classes, values, count) / np.where(sizes, sizes, np.nan))


def known_matrix(known: acquaintances.Known) -> sparse.csr_array:
    """Return the adjacency matrix of who knows whom."""
    starts, degrees = known.spans[:, [acquaintances.START, acquaintances.DEGREE]].astype(np.int64).T
    offsets = np.append(0, degrees.cumsum())
    places = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], degrees)
    return sparse.csr_array((np.ones(len(places)), known.pool[places], offsets), shape=(len(degrees),) * 2)
