"""How long outbreaks of SIS last, for any law of infection and curing."""

import numpy as np

from episweep.kernels.common.adjacency import Adjacency
from episweep.kernels.common.channels import (
    CENSORED,
    DIED,
    ENDEMIC,
    LIFESPAN_CHANNELS,
    TICKS,
)
from episweep.kernels.common.initial_nodes import InitialNodes
from episweep.kernels.common.rng import seeded
from episweep.kernels.common.runs import Batches, Limits
from episweep.kernels.jit import Array, kernel
from episweep.kernels.renewal.clocks import Clocks
from episweep.kernels.renewal.state import LAST_CURE, REACHED, Timed, advance, begin, reset, timed_state

REVISION = 2


def simulate(graph: Adjacency, clock: Clocks, initial: InitialNodes, limits: Limits, batches: Batches) -> Array:
    """Return the sums of lifespans, with the shape (batch, channel)."""
    sums = np.zeros((len(batches.bounds) - 1, LIFESPAN_CHANNELS))
    state = timed_state(graph, np.empty(0))
    _run_batches(graph, clock, state, initial, limits, batches, sums)
    return sums


@kernel
def _run_batches(
    graph: Adjacency, clock: Clocks, state: Timed, initial: InitialNodes, limits: Limits, batches: Batches, sums: Array
) -> None:
    stream, bounds = batches
    endemic, horizon, tick = limits
    for batch in range(len(bounds) - 1):
        for run in range(bounds[batch], bounds[batch + 1]):
            reset(state, horizon)
            rng = begin(seeded(stream, run), graph, clock, state, initial)
            advance(rng, graph, clock, state, horizon, endemic)
            if state.counts[REACHED] >= endemic:
                sums[batch, ENDEMIC] += 1
            elif state.moments[LAST_CURE] > horizon:
                sums[batch, CENSORED] += 1
            else:
                sums[batch, DIED] += 1
                sums[batch, TICKS] += np.rint(state.moments[LAST_CURE] / tick)
