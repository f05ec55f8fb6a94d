"""The quasistationary state of renewal SIS.

A snapshot holds the infected nodes and the age of each of their links' clocks, which is the whole
Markov state. Nothing of the future is in it: cures and attempts are drawn anew, given those ages, or
restarts would replay one fate. The run itself goes on from each snapshot in the same way.

Time averages are taken at stratified random times, which is unbiased and needs no events for cures.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.adjacency import Adjacency, degree, first_arc, neighbour
from episweep.kernels.common.channels import (
    FIRST_MOMENT,
    MOMENT_CHANNELS,
    ONE_INFECTED,
    SECOND_MOMENT,
    TIME,
)
from episweep.kernels.common.initial_nodes import InitialNodes
from episweep.kernels.common.restarts import MOST_SNAPSHOTS, SNAPSHOT_BYTES, pace, pick_snapshot
from episweep.kernels.common.rng import Rng, seeded, uniform
from episweep.kernels.common.runs import Batches, Spans
from episweep.kernels.jit import Array, kernel, routine
from episweep.kernels.renewal.clocks import Clocks, draw_gap_beyond
from episweep.kernels.renewal.state import (
    HORIZON,
    LAST_CURE,
    REACHED,
    Timed,
    begin,
    count_at,
    fall_ill,
    reset,
    schedule,
    timed_state,
)

REVISION = 2

_SHORTEST_GAP = 1.0
_SAMPLES_PER_TIME = 4
_MOST_SAMPLES = 4096


class Past(NamedTuple):
    """A ring of numbers. A snapshot is, for each infected node, its number and then its links' ages."""

    ring: Array
    bounds: Array  # by snapshot: where it starts and stops, counted without wrapping


def ring_length(n: int, arcs: int) -> int:
    return min(MOST_SNAPSHOTS * (n + arcs), max(SNAPSHOT_BYTES // 8, 2 * (n + arcs)))


def simulate(graph: Adjacency, clock: Clocks, initial: InitialNodes, spans: Spans, batches: Batches) -> Array:
    """Return the time integrals of the moments, with the shape (batch, half of the duration, channel)."""
    sums = np.zeros((len(batches.bounds) - 1, 3, MOMENT_CHANNELS))
    samples = min(_MOST_SAMPLES, _SAMPLES_PER_TIME * math.ceil(sum(spans) / (2 * MOST_SNAPSHOTS)))
    state = timed_state(graph, np.zeros(samples + 1), keep_clocks=True)
    past = Past(np.empty(ring_length(graph.n, graph.arcs)), np.zeros((MOST_SNAPSHOTS, 2), np.int64))
    phases = np.array([spans.relaxation, spans.duration / 2, spans.duration / 2])
    _run_batches(graph, clock, state, past, initial, phases, batches, sums)
    return sums[:, 1:]


@kernel
def _run_batches(
    graph: Adjacency,
    clock: Clocks,
    state: Timed,
    past: Past,
    initial: InitialNodes,
    phases: Array,
    batches: Batches,
    sums: Array,
) -> None:
    stream, bounds = batches
    gap, short_memory = pace(phases[0], phases[0] + phases[1] + phases[2], MOST_SNAPSHOTS, _SHORTEST_GAP)
    for batch in range(len(bounds) - 1):
        for run in range(bounds[batch], bounds[batch + 1]):
            reset(state, 0.0)
            state.times[:] = 0.0
            rng = begin(seeded(stream, run), graph, clock, state, initial)
            taken = 0
            kept = _remember(graph, state, past, taken, taken + 1)
            taken += 1
            for phase in range(len(phases)):
                stretches = math.ceil(phases[phase] / gap)
                for _ in range(stretches):
                    rng = _stretch(
                        rng, graph, clock, state, past, taken, kept, phases[phase] / stretches, sums[batch, phase]
                    )
                    kept = _remember(
                        graph, state, past, taken, min(kept + 1, MOST_SNAPSHOTS if phase else short_memory)
                    )
                    taken += 1


@routine
def _stretch(
    rng: Rng, graph: Adjacency, clock: Clocks, state: Timed, past: Past, taken: int, kept: int, span: float, sums: Array
) -> Rng:
    """Go on from the newest snapshot for the time `span`."""
    samples = len(state.times) - 1
    weight = span / samples
    for index in range(samples):
        rng, u = uniform(rng)
        state.times[index] = min((index + u) * weight, span)
    state.times[samples] = span
    rng = _restore(rng, graph, clock, state, past, taken - 1, 0.0, span)
    for index in range(samples + 1):
        rng, infected = count_at(rng, graph, clock, state, index)
        while infected == 0:
            rng, snapshot = pick_snapshot(rng, taken, kept)
            rng = _restore(rng, graph, clock, state, past, snapshot, state.moments[LAST_CURE], span)
            rng, infected = count_at(rng, graph, clock, state, index)
        if index < samples:
            sums[TIME] += weight
            sums[FIRST_MOMENT] += weight * infected
            sums[SECOND_MOMENT] += weight * infected * infected
            sums[ONE_INFECTED] += weight * (infected == 1)
    return rng


@routine
def _remember(graph: Adjacency, state: Timed, past: Past, number: int, wanted: int) -> int:
    """Take a snapshot at the horizon, and return how many of the `wanted` latest ones the ring still holds."""
    horizon, size = state.moments[HORIZON], len(past.ring)
    start = stop = past.bounds[(number - 1) % MOST_SNAPSHOTS, 1] if number else 0
    for index in range(state.counts[REACHED]):
        node = state.reached[index]
        if state.cure[node] > horizon:
            past.ring[stop % size] = node
            for slot in range(degree(graph, node)):
                past.ring[(stop + 1 + slot) % size] = horizon - state.last_attempt[first_arc(graph, node) + slot]
            stop += 1 + degree(graph, node)
    past.bounds[number % MOST_SNAPSHOTS, 0], past.bounds[number % MOST_SNAPSHOTS, 1] = start, stop
    while stop - past.bounds[(number + 1 - wanted) % MOST_SNAPSHOTS, 0] > size:
        wanted -= 1
    return wanted


@routine
def _restore(
    rng: Rng, graph: Adjacency, clock: Clocks, state: Timed, past: Past, number: int, now: float, horizon: float
) -> Rng:
    reset(state, horizon)
    size = len(past.ring)
    start, stop = past.bounds[number % MOST_SNAPSHOTS, 0], past.bounds[number % MOST_SNAPSHOTS, 1]
    position = start
    while position < stop:
        node = int(past.ring[position % size])
        rng = fall_ill(rng, clock, state, node, now)
        position += 1 + degree(graph, node)
    position = start
    while position < stop:
        node = int(past.ring[position % size])
        for slot in range(degree(graph, node)):
            age = past.ring[(position + 1 + slot) % size]
            rng, gap = draw_gap_beyond(rng, clock, age)
            target = neighbour(graph, node, slot)
            rng = schedule(rng, graph, clock, state, node, slot, target, now - age, now + max(gap - age, 0.0))
        position += 1 + degree(graph, node)
    return rng
