"""The final size of SIR, as percolation.

Who is ever infected does not depend on when. A node stays infected for one random period, and each of
its links transmits if its first attempt falls within that. So a breadth-first search is exact. For exponential
and Weibull infection it costs one draw for each link that transmits, and for others one for each link.
"""

import numpy as np

from episweep.kernels.adjacency import Adjacency, degree, first_arc
from episweep.kernels.clocks import EXPONENTIAL, WEIBULL, Clocks, draw_gap, weibull_hazard
from episweep.kernels.jit import Array, inline, kernel, prefetch, routine, wide
from episweep.kernels.rng import Rng, below, exponential, seeded

REVISION = 1
# How far ahead in the search the degrees are fetched.
_AHEAD = 4
# Transmitting links are gathered, about this many at a time, so that their targets load side by side.
_GATHERED = 512


def outbreak(
    graph: Adjacency, clock: Clocks, nodes: Array, count: int, bins: Array, stream: Array, edges: Array
) -> Array:
    """For each batch: the sum of the sizes, of their squares, and a histogram with the upper limits `bins`."""
    sums = np.zeros((len(edges) - 1, 2 + len(bins)))
    _run_batches(graph, clock, nodes, count, bins, stream, edges, sums)
    return sums


@kernel
def _run_batches(
    graph: Adjacency, clock: Clocks, nodes: Array, count: int, bins: Array, stream: Array, edges: Array, sums: Array
) -> None:
    susceptible, order = np.ones(graph.n, np.uint8), np.empty(graph.n + 1, np.uint32)
    hits = np.empty(graph.n + _GATHERED, np.uint32)
    for batch in range(len(edges) - 1):
        for run in range(edges[batch], edges[batch + 1]):
            size = _spread(seeded(stream, run), graph, clock, nodes, count, susceptible, order, hits)
            sums[batch, 0] += size
            sums[batch, 1] += size * size
            sums[batch, 2 + np.searchsorted(bins, size)] += 1


@routine
def _spread(
    rng: Rng, graph: Adjacency, clock: Clocks, nodes: Array, count: int, susceptible: Array, order: Array, hits: Array
) -> int:
    for index in range(count):
        node = nodes[index] if len(nodes) else graph.n - count + index
        if len(nodes) == 0:
            rng, earlier = below(rng, node + 1)
            if susceptible[earlier]:
                node = earlier
        susceptible[node], order[index] = 0, node
    done, size = 0, count
    while done < size < graph.n:
        gathered = 0
        while done < size and gathered < _GATHERED:
            if not graph.complete and done + _AHEAD < size:
                prefetch(graph.offsets, wide(order[done + _AHEAD]))
            rng, gathered = _transmit(rng, graph, clock, wide(order[done]), hits, gathered)
            done += 1
        if not graph.complete:
            for index in range(gathered):
                prefetch(graph.neighbours, wide(hits[index]))
            for index in range(gathered):
                hits[index] = graph.neighbours[hits[index]]
                prefetch(susceptible, wide(hits[index]))
        for index in range(gathered):
            order[np.uint64(size)] = hits[index]
            size += susceptible[hits[index]]
            susceptible[hits[index]] = 0
    for index in range(size):
        susceptible[order[index]] = 1
    return size


@inline
def _transmit(rng: Rng, graph: Adjacency, clock: Clocks, source: int, hits: Array, gathered: int) -> tuple[Rng, int]:
    """Add the arcs along which a node transmits. On a complete graph, add their targets."""
    rng, wait = exponential(rng)
    first = 0 if graph.complete else first_arc(graph, source)
    skipped = source if graph.complete else graph.n
    if clock.law == EXPONENTIAL or clock.law == WEIBULL:
        reach = clock.scale / wait if clock.law == EXPONENTIAL else 1.0 / weibull_hazard(clock, wait)
        # Each link is silent with probability exp(−1/reach), so the silent ones are jumped over.
        slots = degree(graph, source)
        rng, jump = exponential(rng)
        slot = 0
        while jump * reach < slots - slot:
            slot += int(jump * reach)
            hits[np.uint64(gathered)] = first + slot + (slot >= skipped)
            gathered += 1
            slot += 1
            rng, jump = exponential(rng)
    else:
        for slot in range(degree(graph, source)):
            rng, gap = draw_gap(rng, clock)
            hits[gathered] = first + slot + (slot >= skipped)
            gathered += gap * clock.cure_rate < wait
    return rng, gathered
