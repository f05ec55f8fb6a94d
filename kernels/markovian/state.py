"""The state of Markovian SIS, for a whole row of τ at once.

The process is monotone in τ, so one run serves an ascending row of values (Harris's graphical
construction). A node's level is the first τ at which it is infected. An attempt lowers the target's level
to max(source's level, its mark), and a cure resets it. Each τ alone has its exact law.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.adjacency import Adjacency
from episweep.kernels.common.initial_nodes import InitialNodes, initial_node
from episweep.kernels.common.marks import HEALTHY
from episweep.kernels.common.rng import Rng
from episweep.kernels.jit import Array, inline, routine


class State(NamedTuple):
    """The levels, and the infected nodes listed by degree class. Only the listed method keeps the lists."""

    level: Array
    members: Array
    counts: Array
    events: Array  # scratch for the blind method


def healthy_state(graph: Adjacency) -> State:
    return State(
        np.full(graph.n, HEALTHY, np.uint8),
        np.empty(graph.n + 1, np.uint32),
        np.zeros(len(graph.class_slots), np.int64),
        np.empty((256, 3), np.int64),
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
    """Count the infected nodes and their slots from the lists."""
    infected = slots = 0
    for group in range(len(state.counts)):
        infected += state.counts[group]
        slots += state.counts[group] * graph.class_slots[group]
    return infected, slots


@routine
def scanned_totals(graph: Adjacency, state: State) -> tuple[int, int]:
    """Count the infected nodes and their slots from the levels."""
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
def infect_initial(rng: Rng, graph: Adjacency, state: State, initial: InitialNodes) -> Rng:
    for index in range(initial.size):
        rng, node = initial_node(rng, initial, index, state.level, HEALTHY)
        state.level[node] = 0
        enlist(graph, state, node)
    return rng
