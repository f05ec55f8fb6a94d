"""A numba kernel. Its unit of time is the mean infectious period, so the infection rate is τ."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.extend import degree, exponential, initial_node, inline, kernel, neighbour, seeded
from episweep_example.offspring import HISTOGRAM, TOTAL, Floats

HEALTHY, INITIAL, REACHED = range(3)


@inline
def spread(rng: Any, graph: Any, node: int, tau: float, states: NDArray[np.uint8]) -> Any:
    """Mark the neighbours whose first attempt comes before the node's cure."""
    rng, period = exponential(rng)
    for slot in range(degree(graph, node)):
        rng, wait = exponential(rng)
        other = neighbour(graph, node, slot)
        if wait < tau * period and states[other] == HEALTHY:
            states[other] = REACHED
    return rng


@kernel
def count_offspring(graph: Any, initial: Any, tau: float, stream: Any, bounds: NDArray[np.int64], sums: Floats) -> None:
    for batch in range(len(bounds) - 1):
        for run in range(bounds[batch], bounds[batch + 1]):
            rng, states = seeded(stream, run), np.full(graph.n, HEALTHY, np.uint8)
            for index in range(initial.size):
                rng, node = initial_node(rng, initial, index, states, HEALTHY)
                states[node] = INITIAL
            for node in range(graph.n):
                if states[node] == INITIAL:
                    rng = spread(rng, graph, node, tau, states)
            count = np.count_nonzero(states == REACHED)
            sums[batch, 0, TOTAL] += count
            sums[batch, 0, min(HISTOGRAM + count, sums.shape[2] - 1)] += 1
