"""How long outbreaks of SIS last, for any law of infection and curing."""

import numpy as np

from episweep.kernels.common.adjacency import Adjacency
from episweep.kernels.common.rng import seeded
from episweep.kernels.jit import Array, kernel
from episweep.kernels.renewal.clocks import Clocks
from episweep.kernels.renewal.timed_state import LAST_CURE, REACHED, Timed, advance, begin, reset, timed_state

REVISION = 2


def lifespan(
    graph: Adjacency,
    clock: Clocks,
    nodes: Array,
    count: int,
    endemic: int,
    horizon: float,
    tick: float,
    stream: Array,
    edges: Array,
) -> Array:
    """For each batch: the runs that died, that reached `endemic` nodes, that passed the horizon, and the
    total duration of the first kind in whole ticks."""
    sums = np.zeros((len(edges) - 1, 4))
    state = timed_state(graph, np.empty(0))
    _run_batches(graph, clock, state, nodes, count, endemic, horizon, tick, stream, edges, sums)
    return sums


@kernel
def _run_batches(
    graph: Adjacency,
    clock: Clocks,
    state: Timed,
    nodes: Array,
    count: int,
    endemic: int,
    horizon: float,
    tick: float,
    stream: Array,
    edges: Array,
    sums: Array,
) -> None:
    for batch in range(len(edges) - 1):
        for run in range(edges[batch], edges[batch + 1]):
            reset(state, horizon)
            rng = begin(seeded(stream, run), graph, clock, state, nodes, count)
            advance(rng, graph, clock, state, horizon, endemic)
            if state.counts[REACHED] >= endemic:
                sums[batch, 1] += 1
            elif state.moments[LAST_CURE] > horizon:
                sums[batch, 2] += 1
            else:
                sums[batch, 0] += 1
                sums[batch, 3] += np.rint(state.moments[LAST_CURE] / tick)
