"""Time courses of bursty SIS, 64 independent runs at a time.

Each node has one word, with a bit for each run. A burst is an OR over the neighbours, and the cures
between two moments are an AND with random bits. Bursts fall on whole times. Runs 64w to 64w + 63 share
one generator, and all are simulated whichever are asked for, so a run's result depends on its number alone.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from episweep.kernels.common.adjacency import Adjacency
from episweep.kernels.common.channels import (
    ALIVE,
    GROUPS,
    INFECTED,
)
from episweep.kernels.common.course import Watch, zero_sums
from episweep.kernels.common.initial_nodes import InitialNodes
from episweep.kernels.common.rng import Bits, Rng, below, next_bits, seeded
from episweep.kernels.common.runs import Batches
from episweep.kernels.jit import Array, inline, kernel, routine

REVISION = 1
LANES = 64


class Word(NamedTuple):
    """The 64 runs that are simulated at once."""

    number: int
    batches: Array  # the batches that have any of its runs,
    masks: Array  # and the bits of those runs


def simulate(graph: Adjacency, cure_rate: float, initial: InitialNodes, watched: Watch, batches: Batches) -> Array:
    """Return sums with the shape (batch, time, channel)."""
    sums, bounds = zero_sums(watched, batches), batches.bounds
    states = np.empty((2, graph.n), np.uint64)
    for number in range(bounds[0] // LANES, -(-bounds[-1] // LANES)) if len(bounds) > 1 else (0,):
        lanes = np.clip(bounds - number * LANES, 0, LANES)
        met = np.flatnonzero(np.diff(lanes))
        masks = np.array([2 ** int(lanes[batch + 1]) - 2 ** int(lanes[batch]) for batch in met], np.uint64)
        _run_word(graph, cure_rate, initial, watched, batches.stream, Word(number, met, masks), states, sums)
    return sums


def _ones(_context: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _context, builder, _signature, arguments: builder.ctpop(*arguments)


ones = intrinsic(_ones)


@kernel
def _run_word(
    graph: Adjacency,
    cure_rate: float,
    initial: InitialNodes,
    watched: Watch,
    stream: Array,
    word: Word,
    states: Array,
    sums: Array,
) -> None:
    if len(word.batches) == 0:
        return
    ill, spare = states[0], states[1]
    rng = _infect_initial(seeded(stream, word.number), ill, initial.given, initial.size)
    now = 0.0
    for index, time in enumerate(watched.times):
        while now < time:
            burst = np.floor(now) + 1.0
            rng, alive = _cure(rng, ill, math.exp(-cure_rate * (min(burst, time) - now)))
            if not alive:
                return
            now = min(burst, time)
            if now == burst:
                _burst(graph, ill, spare)
                ill, spare = spare, ill
        for place in range(len(word.batches)):
            _observe(ill, watched, word.masks[place], sums[word.batches[place], index])


@routine
def _infect_initial(rng: Rng, ill: Array, nodes: Array, count: int) -> Rng:
    everyone = ~np.uint64(0)
    ill[:] = everyone if count == len(ill) else np.uint64(0)
    for node in nodes:
        ill[node] = everyone
    for lane in range(LANES if len(nodes) == 0 and count < len(ill) else 0):
        bit = np.uint64(1) << np.uint64(lane)
        for newest in range(len(ill) - count, len(ill)):
            rng, earlier = below(rng, newest + 1)
            ill[newest if ill[earlier] & bit else earlier] |= bit
    return rng


@inline
def _thin(rng: Rng, word: Bits, digits: Bits) -> tuple[Rng, Bits]:
    """Keep each bit with the probability digits/2⁶⁴.

    Each run compares a uniform number with it, one binary digit at a time. Every digit settles half of
    the runs that are still open.
    """
    kept, undecided = np.uint64(0), word
    while undecided:
        for _ in range(4):
            rng, bits = next_bits(rng)
            digit = np.uint64(np.int64(digits) >> 63)
            digits <<= np.uint64(1)
            kept |= undecided & ~bits & digit
            undecided &= ~(bits ^ digit)
    return rng, kept


@routine
def _cure(rng: Rng, ill: Array, staying: float) -> tuple[Rng, bool]:
    if staying == 1.0:
        return rng, True
    digits, anyone = np.uint64(staying * 2.0**64), np.uint64(0)
    for node in range(len(ill)):
        rng, ill[node] = _thin(rng, ill[node], digits)
        anyone |= ill[node]
    return rng, anyone != 0


@routine
def _burst(graph: Adjacency, before: Array, after: Array) -> None:
    if graph.complete:
        anyone = np.uint64(0)
        for node in range(graph.n):
            anyone |= before[node]
        after[:] = anyone
        return
    for node in range(graph.n):
        after[node] = before[node]
    for arc in range(0, graph.arcs, 2):
        one, other = graph.ends[arc], graph.ends[arc + 1]
        after[one] |= before[other]
        after[other] |= before[one]


@routine
def _observe(ill: Array, watched: Watch, mask: Bits, sums: Array) -> None:
    infected, anyone = 0, np.uint64(0)
    for node in range(len(ill)):
        infected += ones(ill[node] & mask)
        anyone |= ill[node]
    sums[INFECTED] += infected
    sums[ALIVE] += ones(anyone & mask)
    for group in range(len(watched.offsets) - 1):
        for place in range(watched.offsets[group], watched.offsets[group + 1]):
            sums[GROUPS + group] += ones(ill[watched.nodes[place]] & mask)
