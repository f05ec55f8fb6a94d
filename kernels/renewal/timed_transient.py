"""Time courses for any law of infection and curing."""

from episweep.kernels.common.adjacency import Adjacency
from episweep.kernels.common.course import ALIVE, GROUPS, INFECTED, RECOVERED, Watch, zero_sums
from episweep.kernels.common.rng import seeded
from episweep.kernels.jit import Array, kernel
from episweep.kernels.renewal.clocks import Clocks
from episweep.kernels.renewal.timed_state import REACHED, Timed, begin, count_at, reset, timed_state

REVISION = 2


def transient(
    graph: Adjacency, clock: Clocks, nodes: Array, count: int, watched: Watch, stream: Array, edges: Array
) -> Array:
    sums = zero_sums(watched, edges)
    _run_batches(graph, clock, timed_state(graph, watched.times), nodes, count, watched, stream, edges, sums)
    return sums


@kernel
def _run_batches(
    graph: Adjacency,
    clock: Clocks,
    state: Timed,
    nodes: Array,
    count: int,
    watched: Watch,
    stream: Array,
    edges: Array,
    sums: Array,
) -> None:
    for batch in range(len(edges) - 1):
        for run in range(edges[batch], edges[batch + 1]):
            reset(state, watched.times[-1])
            rng = begin(seeded(stream, run), graph, clock, state, nodes, count)
            for index, time in enumerate(watched.times):
                rng, infected = count_at(rng, graph, clock, state, index)
                if clock.immune:
                    sums[batch, index, RECOVERED] += state.counts[REACHED] - infected
                elif infected == 0:
                    break
                sums[batch, index, INFECTED] += infected
                sums[batch, index, ALIVE] += infected > 0
                for group in range(len(watched.offsets) - 1):
                    for place in range(watched.offsets[group], watched.offsets[group + 1]):
                        sums[batch, index, GROUPS + group] += state.cure[watched.nodes[place]] > time
