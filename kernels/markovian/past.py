"""The latest snapshots of a run, from which it restarts when it dies out."""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.adjacency import Adjacency
from episweep.kernels.common.marks import HEALTHY
from episweep.kernels.common.restarts import MOST_SNAPSHOTS, SNAPSHOT_BYTES
from episweep.kernels.jit import Array, routine
from episweep.kernels.markovian.state import State, enlist

_FEWEST_SNAPSHOTS = 128


class Past(NamedTuple):
    """A row of `words` lists the infected nodes if they fit, and otherwise has one bit for each node."""

    words: Array
    infected: Array


def past_shape(n: int) -> tuple[int, int]:
    width = max(64, (n + 31) // 32)
    return min(MOST_SNAPSHOTS, max(_FEWEST_SNAPSHOTS, SNAPSHOT_BYTES // (4 * width))), width


def empty_past(n: int) -> Past:
    shape = past_shape(n)
    return Past(np.empty(shape, np.uint32), np.zeros(shape[0], np.int64))


@routine
def remember(graph: Adjacency, state: State, listed: bool, infected: int, past: Past, index: int) -> None:
    words = past.words[index]
    past.infected[index] = infected
    filled = 0
    if infected > len(words):
        for word in range((graph.n + 31) // 32):
            levels = state.level[32 * word : 32 * word + 32]
            bits = 0
            for bit in range(len(levels)):
                bits |= (levels[bit] != HEALTHY) << bit
            words[word] = bits
    elif listed:
        for group in range(len(state.counts)):
            for position in range(state.counts[group]):
                words[filled] = state.members[graph.class_start[group] + position]
                filled += 1
    else:
        for node in range(graph.n):
            if state.level[node] != HEALTHY:
                words[filled] = node
                filled += 1


@routine
def restore(graph: Adjacency, state: State, past: Past, index: int) -> None:
    """Infect the nodes of a snapshot, in a state where all are healthy."""
    words = past.words[index]
    if past.infected[index] > len(words):
        for node in range(graph.n):
            if (words[node >> 5] >> (node & 31)) & 1:
                state.level[node] = 0
                enlist(graph, state, node)
    else:
        for position in range(past.infected[index]):
            state.level[words[position]] = 0
            enlist(graph, state, words[position])
