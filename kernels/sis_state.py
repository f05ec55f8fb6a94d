"""The state of Markovian SIS, for a whole row of τ at once.

The process is monotone in τ, so one run serves an ascending row of values (Harris's graphical
construction). It runs at the largest, and each attempt to infect carries a mark: the first τ of the
row at which it happens. A node's level is the first τ at which it is infected. An attempt lowers the
target's level to max(source's level, mark), and a cure resets it. Each τ alone has its exact law.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.adjacency import Adjacency
from episweep.kernels.jit import Array, inline, routine
from episweep.kernels.rng import Rng, below, next_bits

HEALTHY = 255
LONGEST_ROW = 255
_GUIDE_BITS = 12


class Marks(NamedTuple):
    """Turns 64 random bits into the first index whose `limits` entry is not below them."""

    tau: float  # the row's largest
    limits: Array
    guide: Array  # where to start looking, by the leading bits


def marks_for(taus: Array) -> Marks:
    if len(taus) == 1:
        return Marks(float(taus[0]), np.zeros(1, np.uint64), np.zeros(1, np.uint8))
    limits = np.array([min(int(tau / taus[-1] * 2**64), 2**64 - 1) for tau in taus], np.uint64)
    starts = np.arange(2**_GUIDE_BITS, dtype=np.uint64) << np.uint64(64 - _GUIDE_BITS)
    return Marks(float(taus[-1]), limits, np.searchsorted(limits, starts).astype(np.uint8))


@inline
def draw_mark(rng: Rng, marks: Marks) -> tuple[Rng, int]:
    if len(marks.limits) == 1:
        return rng, 0
    rng, bits = next_bits(rng)
    mark = int(marks.guide[bits >> np.uint64(64 - _GUIDE_BITS)])
    while bits > marks.limits[mark]:
        mark += 1
    return rng, mark


class State(NamedTuple):
    """The levels, and the infected nodes listed by degree class. Only the listed method keeps the lists."""

    level: Array
    members: Array
    counts: Array


def healthy_state(graph: Adjacency) -> State:
    return State(
        np.full(graph.n, HEALTHY, np.uint8),
        np.empty(graph.n, np.uint32),
        np.zeros(len(graph.class_slots), np.int64),
    )


@inline
def enlist(graph: Adjacency, state: State, node: int) -> int:
    """Add a node to its class's list, and return its number of slots."""
    group = graph.node_class[node]
    state.members[graph.class_start[group] + state.counts[group]] = node
    state.counts[group] += 1
    return int(graph.class_slots[group])


@inline
def listed_totals(graph: Adjacency, state: State) -> tuple[int, int]:
    """The number of infected nodes and of their slots, from the lists."""
    infected = slots = 0
    for group in range(len(state.counts)):
        infected += state.counts[group]
        slots += state.counts[group] * graph.class_slots[group]
    return infected, slots


@routine
def scanned_totals(graph: Adjacency, state: State) -> tuple[int, int]:
    """The same from the levels."""
    infected = slots = 0
    for node in range(graph.n):
        ill = state.level[node] != HEALTHY
        infected += ill
        slots += ill * graph.node_slots[node]
    return infected, slots


@routine
def rebuild_lists(graph: Adjacency, state: State) -> None:
    state.counts[:] = 0
    for node in range(graph.n):
        if state.level[node] != HEALTHY:
            enlist(graph, state, node)


@routine
def cure_all(graph: Adjacency, state: State, listed: bool) -> None:
    if listed:
        for group in range(len(state.counts)):
            for position in range(state.counts[group]):
                state.level[state.members[graph.class_start[group] + position]] = HEALTHY
    else:
        for node in range(graph.n):
            state.level[node] = HEALTHY
    state.counts[:] = 0


@routine
def infect_initial(rng: Rng, graph: Adjacency, state: State, nodes: Array, count: int) -> Rng:
    """Infect `nodes`, or if there are none a uniformly chosen set of `count` (Floyd's algorithm)."""
    for index in range(count):
        node = graph.n - count + index
        if len(nodes):
            node = nodes[index]
        elif count < graph.n:
            rng, earlier = below(rng, node + 1)
            if state.level[earlier] == HEALTHY:
                node = earlier
        state.level[node] = 0
        enlist(graph, state, node)
    return rng
