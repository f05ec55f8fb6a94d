"""Event-driven SIS and SIR for any law of infection and curing.

A node's cure time is drawn when it is infected, so cures need no events. A link has at most one attempt
in the queue: its first one that falls after the target's cure and before the source's. The attempts
between are lost anyway, and only move the link's clock. An infection costs a draw for each neighbour and
a few heap operations.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.adjacency import Adjacency, degree, first_arc, neighbour
from episweep.kernels.common.heap import SLACK, drop_first, push
from episweep.kernels.common.initial_nodes import InitialNodes, initial_node
from episweep.kernels.common.rng import Rng, exponential
from episweep.kernels.jit import Array, inline, routine, wide
from episweep.kernels.renewal.clocks import (
    WEIBULL,
    Clocks,
    attempts_around,
    draw_cure,
    draw_gap,
    forget_gaps,
    weibull_gap,
    weibull_hazard,
)

NOT_YET = -1.0
_SCREENED_DEGREE = 64
# Places in Timed.counts and Timed.moments.
QUEUED, REACHED, ILL = range(3)
HORIZON, LAST_CURE = range(2)


class Timed(NamedTuple):
    cure: Array  # each node's latest cure time, or NOT_YET
    reached: Array  # the nodes that have ever been infected
    queue_times: Array
    queue_links: Array  # source · 2³² + slot
    last_attempt: Array  # if not empty: by arc, for sources still infected at the horizon
    times: Array  # at which the infected are counted
    cures_by: Array  # how many are cured between the previous of those times and each
    counts: Array
    moments: Array  # nothing after the horizon is simulated


def timed_state(graph: Adjacency, times: Array, keep_clocks: bool = False) -> Timed:
    return Timed(
        cure=np.full(graph.n, NOT_YET),
        reached=np.empty(graph.n, np.uint32),
        queue_times=np.empty(graph.arcs + SLACK),
        queue_links=np.empty(graph.arcs + SLACK, np.int64),
        last_attempt=np.empty(graph.arcs if keep_clocks else 0),
        times=times,
        cures_by=np.zeros(len(times) + 1, np.int64),
        counts=np.zeros(3, np.int64),
        moments=np.zeros(2),
    )


@routine
def reset(state: Timed, horizon: float) -> None:
    """Make every node healthy. `cures_by` is empty already if the run was counted to its end."""
    for index in range(state.counts[REACHED]):
        state.cure[state.reached[index]] = NOT_YET
    state.counts[:] = 0
    state.moments[HORIZON], state.moments[LAST_CURE] = horizon, 0.0


@inline
def fall_ill(rng: Rng, clock: Clocks, state: Timed, node: int, now: float) -> Rng:
    if state.cure[node] == NOT_YET:
        state.reached[state.counts[REACHED]] = node
        state.counts[REACHED] += 1
    rng, cure = draw_cure(rng, clock, now)
    state.cure[node] = cure
    state.moments[LAST_CURE] = max(state.moments[LAST_CURE], cure)
    state.counts[ILL] += 1
    low, span = 0, len(state.times)
    while span > 0:
        half = span >> 1
        low += (span - half) * (state.times[low + half] < cure)
        span = half
    state.cures_by[low] += 1
    return rng


@inline
def _keeps_clocks(state: Timed, source: int) -> bool:
    return len(state.last_attempt) > 0 and bool(state.cure[source] > state.moments[HORIZON])


@inline
def _is_shielded(clock: Clocks, state: Timed, source: int, target: int) -> bool:
    """Tell whether no attempt along this link can succeed any more."""
    if clock.immune:
        return bool(state.cure[target] != NOT_YET)
    return bool((state.cure[target] >= state.cure[source]) | (state.cure[target] > state.moments[HORIZON]))


@inline
def schedule(
    rng: Rng,
    graph: Adjacency,
    clock: Clocks,
    state: Timed,
    source: int,
    slot: int,
    target: int,
    last: float,
    attempt: float,
) -> Rng:
    """Queue a link's first attempt that can matter, given two successive ones."""
    horizon = state.moments[HORIZON]
    keeps_clocks = _keeps_clocks(state, source)
    if not keeps_clocks and _is_shielded(clock, state, source, target):
        return rng
    if attempt < state.cure[target] and attempt <= horizon:
        rng, last, attempt = attempts_around(rng, clock, attempt, min(state.cure[target], horizon))
    if keeps_clocks:
        state.last_attempt[first_arc(graph, source) + slot] = last
    if attempt < state.cure[source] and attempt <= horizon:
        push(state.queue_times, state.queue_links, state.counts[QUEUED], attempt, source << 32 | slot)
        state.counts[QUEUED] += 1
    return rng


@inline
def _start_links(rng: Rng, graph: Adjacency, clock: Clocks, state: Timed, source: int, now: float) -> Rng:
    keeps_clocks = _keeps_clocks(state, source)
    # Settles "no attempt before the cure" with a comparison, before any logarithm.
    screened = clock.law == WEIBULL and not keeps_clocks and degree(graph, source) > _SCREENED_DEGREE
    limit = weibull_hazard(clock, state.cure[source] - now) if screened else 0.0
    for slot in range(degree(graph, source)):
        target = neighbour(graph, source, slot)
        if not keeps_clocks and _is_shielded(clock, state, source, target):
            continue
        if screened:
            rng, hazard = exponential(rng)
            if hazard >= limit:
                continue
            gap = weibull_gap(clock, hazard)
        else:
            rng, gap = draw_gap(rng, clock)
        rng = schedule(rng, graph, clock, state, source, slot, target, now, now + gap)
    return rng


@routine
def begin(rng: Rng, graph: Adjacency, clock: Clocks, state: Timed, initial: InitialNodes) -> Rng:
    forget_gaps(clock)
    for index in range(initial.size):
        rng, node = initial_node(rng, initial, index, state.cure, NOT_YET)
        rng = fall_ill(rng, clock, state, node, 0.0)
    for index in range(initial.size):
        rng = _start_links(rng, graph, clock, state, wide(state.reached[index]), 0.0)
    return rng


@routine
def advance(rng: Rng, graph: Adjacency, clock: Clocks, state: Timed, until: float, most_reached: int) -> Rng:
    """Make every attempt up to and at `until`, or stop once `most_reached` nodes have been infected."""
    while state.counts[QUEUED] and state.queue_times[0] <= until and state.counts[REACHED] < most_reached:
        now, source, slot = state.queue_times[0], state.queue_links[0] >> 32, state.queue_links[0] & 0xFFFFFFFF
        drop_first(state.queue_times, state.queue_links, state.counts[QUEUED])
        state.counts[QUEUED] -= 1
        target = neighbour(graph, source, slot)
        if state.cure[target] <= (NOT_YET if clock.immune else now):
            rng = fall_ill(rng, clock, state, target, now)
            rng = _start_links(rng, graph, clock, state, target, now)
        rng = schedule(rng, graph, clock, state, source, slot, target, now, now)
    return rng


@routine
def count_at(rng: Rng, graph: Adjacency, clock: Clocks, state: Timed, index: int) -> tuple[Rng, int]:
    """Advance to times[index], having counted at the earlier ones, and return the number infected."""
    rng = advance(rng, graph, clock, state, state.times[index], graph.n + 1)
    state.counts[ILL] -= state.cures_by[index]
    state.cures_by[index] = 0
    return rng, state.counts[ILL]
