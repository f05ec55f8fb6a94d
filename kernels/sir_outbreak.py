"""The final size of SIR, as percolation.

Who is ever infected does not depend on when. A node stays infected for one random period, and each of
its links transmits if its first attempt falls within that. So a breadth-first search is exact, and costs
one comparison for each link of an infected node.
"""

import math

import numpy as np

from episweep.kernels.adjacency import Adjacency, degree, neighbour
from episweep.kernels.clocks import EXPONENTIAL, WEIBULL, Clocks, draw_cure, draw_gap, weibull_hazard
from episweep.kernels.jit import Array, kernel, routine, wide
from episweep.kernels.rng import Rng, below, seeded, uniform

REVISION = 1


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
    for batch in range(len(edges) - 1):
        for run in range(edges[batch], edges[batch + 1]):
            size = _spread(seeded(stream, run), graph, clock, nodes, count, susceptible, order)
            sums[batch, 0] += size
            sums[batch, 1] += size * size
            sums[batch, 2 + np.searchsorted(bins, size)] += 1


@routine
def _spread(
    rng: Rng, graph: Adjacency, clock: Clocks, nodes: Array, count: int, susceptible: Array, order: Array
) -> int:
    for index in range(count):
        node = nodes[index] if len(nodes) else graph.n - count + index
        if len(nodes) == 0:
            rng, earlier = below(rng, node + 1)
            if susceptible[earlier]:
                node = earlier
        susceptible[node], order[index] = 0, node
    done, size = 0, count
    while done < size and size < graph.n:
        source = wide(order[done])
        done += 1
        rng, period = draw_cure(rng, clock, 0.0)
        if clock.law == EXPONENTIAL or clock.law == WEIBULL:
            hazard = period / clock.scale if clock.law == EXPONENTIAL else weibull_hazard(clock, period)
            chance = 1.0 - math.exp(-hazard)
            for slot in range(degree(graph, source)):
                target = np.uint32(neighbour(graph, source, slot))
                rng, u = uniform(rng)
                hit = susceptible[target] & np.uint8(u < chance)
                susceptible[target] ^= hit
                order[size] = target
                size += hit
        else:
            for slot in range(degree(graph, source)):
                other = neighbour(graph, source, slot)
                if susceptible[other]:
                    rng, gap = draw_gap(rng, clock)
                    if gap < period:
                        susceptible[other], order[size] = 0, other
                        size += 1
    for index in range(size):
        susceptible[order[index]] = 1
    return size
