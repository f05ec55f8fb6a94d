"""The contacts of a temporal network within a window of time, whether they are recorded or generated."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.base.keys import stream_of
from episweep.base.settings import SettingError
from episweep.kernels.contacts import acquaintances, contact_steps
from episweep.kernels.structure.listing import list_contacts
from episweep.networks.facts import rounded
from episweep.networks.graph import Graph, Start
from episweep.networks.simplify import simple_links
from episweep.networks.temporal.activity_driven import GrowingGraph
from episweep.networks.temporal.effective_static import FixedGraph
from episweep.networks.temporal.graph import known_matrix
from episweep.networks.temporal.real_time import RealTimeGraph
from episweep.networks.temporal.recorded import RecordedGraph
from episweep.theory.network import Floats

MOST_CONTACTS = 5 * 10**7


@dataclass(frozen=True, eq=False)
class Window:
    """Contact c is between the nodes pairs[c]. They are in order of time, which is 0 at the start of the window."""

    n: int
    duration: float
    starts: Floats  # below 0 for a contact in real time that lasts into the window
    lengths: Floats
    pairs: NDArray[Any]
    acquainted: NDArray[Any]  # the pairs that have met before, each at least once
    is_in_real_time: bool = False
    unit: float = 1.0  # of the catalog's times
    # Whether the first node of a pair made the contact, and those of one step were made in their order.
    has_initiators: bool = False

    def begun(self) -> "Window":
        """Return the window without the contacts that began before it."""
        kept = slice(np.searchsorted(self.starts, 0), None)
        return replace(self, starts=self.starts[kept], lengths=self.lengths[kept], pairs=self.pairs[kept])

    def aggregated(self) -> Graph:
        """Return the static network of the pairs that meet."""
        return Graph(self.n, simple_links(self.n, self.pairs))


def require_room(key: str, contacts: float, advice: str) -> None:
    if contacts > MOST_CONTACTS:
        raise SettingError(key, f"makes about {contacts:.2g} contacts, and the limit is {MOST_CONTACTS:.0g}. {advice}.")


def window_of(graph: Graph, since: float, duration: float) -> Window:
    """Return the contacts from `since` on, in the catalog's unit. A record repeats, as it does under an epidemic."""
    if isinstance(graph, RealTimeGraph):
        return _repeated(
            graph, graph.starts, graph.lengths, _in_file_units(graph, since), _in_file_units(graph, duration)
        )
    if isinstance(graph, RecordedGraph):
        return _repeated(graph, graph.steps.astype(float), np.ones(len(graph.steps)), since, duration)
    assert isinstance(graph, GrowingGraph | FixedGraph)
    return _generated(graph, int(since), int(duration))


def _in_file_units(graph: RealTimeGraph, time: float) -> float:
    """A period, or a whole number of the file's units, comes back exactly."""
    return graph.period if time == graph.period / graph.unit else rounded(time * graph.unit)


def _repeated(
    graph: RealTimeGraph | RecordedGraph, starts: Floats, lengths: Floats, since: float, duration: float
) -> Window:
    require_room("duration", len(starts) * duration / graph.period, "Shorten it")
    phase = since % graph.period
    shifts = np.arange(-1, math.ceil((phase + duration) / graph.period)) * graph.period - phase
    times = np.add.outer(shifts, starts)
    kept = (times + lengths * (1 - 1e-9) > 0) & (times < duration)
    rows = np.nonzero(kept)[1]
    window = Window(graph.n, duration, times[kept], lengths[rows], graph.pairs[rows], graph.pairs[starts < since])
    return replace(window, is_in_real_time=True, unit=graph.unit) if isinstance(graph, RealTimeGraph) else window


def _generated(graph: GrowingGraph | FixedGraph, since: int, duration: int) -> Window:
    """The contacts follow from the replica and from `since`, so a longer window continues a shorter one."""
    source, stream = graph.source(Start(time=since)), stream_of("window", graph.stream.tolist(), since)

    def attempt(room: int) -> tuple[NDArray[np.int64], NDArray[Any]] | None:
        steps = contact_steps.steps_of(source, room)
        listed = list_contacts(source, steps, stream, duration)
        return None if steps.known.counters[acquaintances.FULL] else listed

    times, pairs = acquaintances.with_room(attempt)
    acquainted = np.column_stack(known_matrix(source.known).nonzero()) if graph.model.ages else pairs[:0]
    return Window(graph.n, duration, times.astype(float), np.ones(len(times)), pairs, acquainted, has_initiators=True)
