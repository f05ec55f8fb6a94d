"""One event of Markovian SIS, by either of two exact methods.

Both add events that change nothing, which leaves the law as it is and makes the rates simple.

Listed, for few infected: events come at the rate infected + τ·slots, each the cure of an infected node
or an attempt through one of its slots (after Cota and Ferreira, 2017). The cost follows the infected.

Blind, for many: events come at the constant rate nodes + τ·arcs, each the cure of any node or an attempt
along any arc. There are more of them, but they need no list, no clock and no unpredictable branch.
"""

import numpy as np

from episweep.kernels.adjacency import Adjacency, neighbour
from episweep.kernels.jit import inline
from episweep.kernels.rng import Bits, Rng, below, next_bits, scale, uniform
from episweep.kernels.sis_state import HEALTHY, Marks, State, draw_mark, enlist

# The listed rate as a share of the blind one, at which a run changes method. The gap between the two
# keeps it from changing back and forth.
_TO_BLIND = 0.24
_TO_LISTED = 0.16


@inline
def blind_rate(graph: Adjacency, tau: float) -> float:
    return graph.n + tau * graph.arcs


@inline
def listed_limit(graph: Adjacency, tau: float, listed: bool) -> float:
    """The listed rate above which a run that now uses the given method is better off blind."""
    return (_TO_BLIND if listed else _TO_LISTED) * blind_rate(graph, tau)


@inline
def _class_of_random_node(rng: Rng, state: State, infected: int) -> tuple[Rng, int]:
    group = 0
    if len(state.counts) > 1:
        rng, rest = below(rng, infected)
        for index in range(len(state.counts) - 1):
            rest -= state.counts[index]
            group += rest >= 0
    return rng, group


@inline
def _class_of_random_slot(rng: Rng, graph: Adjacency, state: State, slots: int) -> tuple[Rng, int]:
    group = 0
    if len(state.counts) > 1:
        rng, rest = below(rng, slots)
        for index in range(len(state.counts) - 1):
            rest -= state.counts[index] * graph.class_slots[index]
            group += rest >= 0
    return rng, group


@inline
def listed_event(
    rng: Rng, graph: Adjacency, state: State, marks: Marks, infected: int, slots: int
) -> tuple[Rng, int, int]:
    """Apply one event, and return the new numbers of infected nodes and of their slots."""
    rng, u = uniform(rng)
    if u * (infected + marks.tau * slots) < infected:
        rng, group = _class_of_random_node(rng, state, infected)
        rng, position = below(rng, state.counts[group])
        first = graph.class_start[group]
        state.level[state.members[first + position]] = HEALTHY
        state.counts[group] -= 1
        state.members[first + position] = state.members[first + state.counts[group]]
        return rng, infected - 1, slots - graph.class_slots[group]
    rng, group = _class_of_random_slot(rng, graph, state, slots)
    rng, position = below(rng, state.counts[group])
    rng, slot = below(rng, graph.class_slots[group])
    rng, mark = draw_mark(rng, marks)
    source = int(state.members[graph.class_start[group] + position])
    target = neighbour(graph, source, slot)
    before = state.level[target]
    state.level[target] = min(before, max(state.level[source], mark))
    if before == HEALTHY:
        return rng, infected + 1, slots + enlist(graph, state, target)
    return rng, infected, slots


@inline
def cure_limit(graph: Adjacency, tau: float) -> Bits:
    """A blind event is a cure if 53 random bits lie below this."""
    return np.uint64(graph.n / blind_rate(graph, tau) * 2.0**53)


@inline
def blind_event(rng: Rng, graph: Adjacency, state: State, marks: Marks, cures: Bits) -> tuple[Rng, int]:
    """Apply one event, and return the change in the number of infected nodes."""
    rng, kind = next_bits(rng)
    rng, place = next_bits(rng)
    rng, mark = draw_mark(rng, marks)
    node = scale(place, graph.n)
    if graph.complete:
        rng, slot = below(rng, graph.n - 1)
        source, target = node, neighbour(graph, node, slot)
    else:
        arc = scale(place, graph.arcs)
        source, target = int(graph.ends[arc]), int(graph.ends[arc ^ 1])
    # All ones for a cure. Masks rather than conditions, which the compiler would turn into branches.
    cure = np.int64((kind >> np.uint64(11)) - cures) >> 63
    changed = np.uint32(target ^ ((target ^ node) & cure))
    before = state.level[changed]
    after = np.uint8(min(before, max(state.level[source], np.uint8(mark))) | cure)
    state.level[changed] = after
    return rng, (before == HEALTHY) - (after == HEALTHY)
