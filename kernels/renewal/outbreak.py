"""The final size of SIR, as percolation, for a row of τ in each run.

Who is ever infected does not depend on when. A node stays infected for one random period, and each of its links
transmits if its first attempt falls within that. So a breadth-first search is exact. The time of that attempt goes
as 1/τ, so its share of the period gives the link's mark. The search takes the marks in turn, and a node that
only a later one reaches waits for it.

Nodes are taken in blocks, and each round finds the next transmitting link of every node in the block. That leaves no
branch to mispredict, and lets the cache misses overlap.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.adjacency import Adjacency
from episweep.kernels.common.channels import (
    HISTOGRAM,
    SIZE,
    SQUARED_SIZE,
)
from episweep.kernels.common.initial_nodes import InitialNodes, initial_node
from episweep.kernels.common.marks import HEALTHY, Marks, mark_of, marks_for
from episweep.kernels.common.rng import Rng, exponential, seeded
from episweep.kernels.common.runs import Batches
from episweep.kernels.jit import Array, inline, kernel, prefetch, routine, wide
from episweep.kernels.renewal.clocks import EXPONENTIAL, WEIBULL, Clocks, draw_gap, forget_gaps, weibull_hazard

REVISION = 2
_BLOCK = 256
# Sharper Weibull laws would overflow the hazard of a period.
_SHARPEST_JUMP = 10.0
_NOBODY = 2**32 - 1


class Search(NamedTuple):
    level: Array  # by node: 0 once it is infected, or else the mark that it waits for
    order: Array  # the infected
    waiting: Array  # linked lists of (node, next entry),
    first_waiting: Array  # one for each mark
    arcs: Array  # for the block: each node's next arc and its end,
    reach: Array  # and its period, or the mean number of links to jump over
    hits: Array  # arcs that transmit, and then their targets
    shares: Array


def _waiting_room(n: int, arcs: int) -> int:
    """Return the length of the waiting lists. Of k attempts on a node, ln k lower its mark and add an entry."""
    return min(arcs, 32 * n + 4096) + 2 * _BLOCK


def simulate(
    graph: Adjacency, clock: Clocks, taus: Array, initial: InitialNodes, bins: Array, batches: Batches
) -> Array:
    """Return the sums of final sizes, with the shape (batch, τ, channel).

    `bins` are the upper limits of the histogram, and `clock` belongs to the largest τ.
    """
    sums = np.zeros((len(batches.bounds) - 1, len(taus), HISTOGRAM + len(bins)))
    search = Search(
        np.full(graph.n, HEALTHY, np.uint8),
        np.empty(graph.n + 1, np.uint32),
        np.empty((_waiting_room(graph.n, graph.arcs) if len(taus) > 1 else 0, 2), np.uint32),
        np.empty(len(taus), np.uint32),
        np.empty((_BLOCK, 2), np.int64),
        np.empty(_BLOCK),
        np.empty(2 * _BLOCK, np.uint32),
        np.empty(2 * _BLOCK),
    )
    _run_batches(graph, clock, marks_for(taus), search, initial, bins, batches, sums)
    return sums


@kernel
def _run_batches(
    graph: Adjacency,
    clock: Clocks,
    marks: Marks,
    search: Search,
    initial: InitialNodes,
    bins: Array,
    batches: Batches,
    sums: Array,
) -> None:
    stream, bounds = batches
    for batch in range(len(bounds) - 1):
        for run in range(bounds[batch], bounds[batch + 1]):
            rng = seeded(stream, run)
            forget_gaps(clock)
            for index in range(initial.size):
                rng, node = initial_node(rng, initial, index, search.level, HEALTHY)
                search.level[node], search.order[index] = 0, node
            _run(rng, graph, clock, marks, search, initial.size, bins, sums[batch])


@routine
def _run(
    rng: Rng, graph: Adjacency, clock: Clocks, marks: Marks, search: Search, size: int, bins: Array, sums: Array
) -> None:
    search.first_waiting[:] = _NOBODY
    done = waiting = place = 0
    for mark in range(len(sums)):
        entry = search.first_waiting[mark]
        while entry != _NOBODY:
            size = _infect(search, search.waiting[entry, 0], size)
            entry = search.waiting[entry, 1]
        while done < size < graph.n:
            active = min(size - done, _BLOCK)
            rng = _open_block(rng, graph, clock, search, done, active)
            done += active
            while active and size < graph.n:
                hits = 0
                while active and hits < _BLOCK:
                    rng, active, hits = _round(rng, graph, clock, search, active, hits)
                size, waiting = _settle(graph, clock, marks, search, mark, hits, size, waiting)
        while bins[place] < size:
            place += 1
        sums[mark, SIZE] += size
        sums[mark, SQUARED_SIZE] += size * size
        sums[mark, HISTOGRAM + place] += 1
    for index in range(size):
        search.level[search.order[index]] = HEALTHY


@inline
def _infect(search: Search, node: int, size: int) -> int:
    search.order[np.uint64(size)] = node
    size += wide(search.level[node] != 0)
    search.level[node] = 0
    return size


@inline
def _jumps(clock: Clocks) -> bool:
    return clock.law == EXPONENTIAL or (clock.law == WEIBULL and clock.shape <= _SHARPEST_JUMP)


@inline
def _open_block(rng: Rng, graph: Adjacency, clock: Clocks, search: Search, first: int, count: int) -> Rng:
    """Draw the periods of a block. On a complete graph a node has an arc to itself too, which changes nothing."""
    for index in range(count):
        node = search.order[np.uint64(first + index)]
        search.arcs[index, 0] = 0 if graph.complete else wide(graph.offsets[node])
        search.arcs[index, 1] = graph.n if graph.complete else wide(graph.offsets[np.uint64(node + 1)])
    for index in range(count):
        rng, period = exponential(rng)
        if clock.law == EXPONENTIAL:
            search.reach[index] = clock.scale / period
        else:
            search.reach[index] = 1.0 / weibull_hazard(clock, period) if _jumps(clock) else period / clock.cure_rate
    return rng


@inline
def _round(rng: Rng, graph: Adjacency, clock: Clocks, search: Search, active: int, hits: int) -> tuple[Rng, int, int]:
    """Find the next transmitting link of each node in the block.

    Each link is silent with probability exp(−1/reach), so where that is known, the silent ones are jumped over.
    The fraction that the jump leaves is the attempt's hazard over the period's.
    """
    kept = 0
    for index in range(active):
        arc, end, reach = search.arcs[index, 0], search.arcs[index, 1], search.reach[index]
        if _jumps(clock):
            rng, jump = exponential(rng)
            jump = min(2.0**32, jump * reach)
            arc, share = arc + wide(jump), jump - wide(jump)
        else:
            rng, gap = draw_gap(rng, clock)
            share = gap / reach
        search.hits[np.uint64(hits)], search.shares[np.uint64(hits)] = arc, share
        hits += (arc < end) & (share < 1.0)
        at = np.uint64(kept)
        search.arcs[at, 0], search.arcs[at, 1], search.reach[at] = arc + 1, end, reach
        kept += arc + 1 < end
    return rng, kept, hits


@inline
def _settle(
    graph: Adjacency, clock: Clocks, marks: Marks, search: Search, current: int, hits: int, size: int, waiting: int
) -> tuple[int, int]:
    for index in range(0 if graph.complete else hits):
        search.hits[index] = graph.neighbours[search.hits[index]]
        prefetch(search.level, wide(search.hits[index]))
    if current == len(marks.limits) - 1:
        for index in range(hits):
            size = _infect(search, search.hits[index], size)
        return size, waiting
    if waiting + hits >= len(search.waiting):
        raise MemoryError("too many nodes wait for a higher τ.")
    for index in range(hits if clock.law == WEIBULL and _jumps(clock) else 0):
        search.shares[index] = math.pow(search.shares[index], clock.spread)
    for index in range(hits):
        node, mark = search.hits[index], mark_of(marks, search.shares[index])
        mark &= (current - mark) >> 63
        before, head = wide(search.level[node]), wide(search.first_waiting[np.uint64(mark)])
        search.level[node] = min(before, mark)
        search.order[np.uint64(size)] = node
        size += (mark == 0) & (before != 0)
        waits = wide((mark != 0) & (mark < before))
        search.waiting[np.uint64(waiting), 0], search.waiting[np.uint64(waiting), 1] = node, head
        search.first_waiting[np.uint64(mark)] = head ^ ((head ^ waiting) & -waits)
        waiting += waits
    return size, waiting
