"""The quasistationary state of SIS on a temporal network that does not age, for a row of β at once.

The state is a word for each node with one bit for each β, as in `runs`. A β at which the run dies
takes its bits from a snapshot of the run's past. On a recording the phase is part of the state and is
restored too, so there each β runs alone.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.channels import (
    FIRST_MOMENT,
    MOMENT_CHANNELS,
    ONE_INFECTED,
    SECOND_MOMENT,
    TIME,
)
from episweep.kernels.common.initial_nodes import InitialNodes, initial_node
from episweep.kernels.common.restarts import MOST_SNAPSHOTS, SNAPSHOT_BYTES, pace, pick_snapshot
from episweep.kernels.common.rng import Rng, exponential, seeded, uniform
from episweep.kernels.common.runs import Batches
from episweep.kernels.contacts.contact_steps import (
    RECORDED,
    Source,
    Steps,
    next_contacts,
    phase_of,
    rewind,
    seek,
    steps_of,
    upcoming,
)
from episweep.kernels.jit import Array, inline, kernel, lowest_bit, routine, wide
from episweep.kernels.stepped.runs import Rates, draw_passing, rates_of

REVISION = 1


class Row(NamedTuple):
    bits: Array  # by node
    listed: Array  # the nodes with any bit
    infected: Array  # by β
    attempts: Array  # pairs of a node and its new bits
    snapshots: Array
    phases: Array  # of the snapshots


def simulate(source: Source, betas: Array, delta: float, initial: InitialNodes, ends: Array, batches: Batches) -> Array:
    """Sum the moments over the steps between the three `ends`, with the shape (batch, β, half, channel).

    Several nodes can recover in one step, so the extinctions are counted, and stand for δ·[n = 1].
    """
    if source.kind == RECORDED and len(betas) > 1:
        own = [batches._replace(stream=batches.stream + np.uint64(bit << 48)) for bit in range(len(betas))]
        alone = [simulate(source, betas[[bit]], delta, initial, ends, own[bit]) for bit in range(len(betas))]
        return np.concatenate(alone, axis=1)
    steps, capacity = steps_of(source, 1), min(MOST_SNAPSHOTS, max(64, SNAPSHOT_BYTES // (4 * source.n)))
    row = Row(
        bits=np.zeros(source.n, np.uint32),
        listed=np.empty(source.n, np.uint32),
        infected=np.zeros(len(betas), np.int64),
        attempts=np.empty((len(steps.ends) + 1, 2), np.uint32),
        snapshots=np.empty((capacity, source.n), np.uint32),
        phases=np.zeros(capacity, np.int64),
    )
    sums = np.zeros((len(batches.bounds) - 1, 3, MOMENT_CHANNELS, len(betas)))
    _run_batches(source, steps, row, rates_of(betas, delta), initial, ends, batches, sums)
    sums[:, :, ONE_INFECTED] /= delta
    return np.moveaxis(sums[:, 1:], -1, 1)


@kernel
def _run_batches(
    source: Source,
    steps: Steps,
    row: Row,
    rates: Rates,
    initial: InitialNodes,
    ends: Array,
    batches: Batches,
    sums: Array,
) -> None:
    stream, bounds = batches
    for batch in range(len(bounds) - 1):
        for run in range(bounds[batch], bounds[batch + 1]):
            rewind(source, steps, stream, run)
            rng = seeded(stream, run)
            row.bits[:], row.infected[:] = 0, 0
            for index in range(initial.size):
                rng, node = initial_node(rng, initial, index, row.bits, 0)
                _set(row, node, rates.row, index)
            _run(rng, source, steps, row, rates, initial.size, ends, sums[batch])


@routine
def _run(rng: Rng, source: Source, steps: Steps, row: Row, rates: Rates, size: int, ends: Array, sums: Array) -> None:
    capacity = len(row.phases)
    gap, short_memory = pace(float(ends[0]), float(ends[2]), capacity, 1.0)
    taken = kept = due = 0
    for part in range(3):
        for step in range(ends[part - 1] if part else 0, ends[part]):
            if step >= due:
                for node in range(source.n):
                    row.snapshots[taken % capacity, node] = row.bits[node]
                row.phases[taken % capacity] = phase_of(source, steps, step)
                taken, kept = taken + 1, min(kept + 1, capacity if part else short_memory)
                # At random gaps, which cannot fall in with the period of a recording.
                rng, u = uniform(rng)
                due = step + 1 + int(2 * u * gap)
            for bit in range(rates.length):
                sums[part, FIRST_MOMENT, bit] += row.infected[bit]
                sums[part, SECOND_MOMENT, bit] += row.infected[bit] * row.infected[bit]
            contacts = next_contacts(source, steps) if upcoming(source, steps) == step else 0
            rng, size = _step(rng, steps, contacts, row, rates, size)
            for bit in range(rates.length):
                if row.infected[bit] == 0:
                    sums[part, ONE_INFECTED, bit] += 1
                    rng, snapshot = pick_snapshot(rng, taken, kept)
                    size = _restore(row, snapshot % capacity, bit, size)
                    seek(source, steps, step + 1, row.phases[snapshot % capacity])
        for bit in range(rates.length):
            sums[part, TIME, bit] += ends[part] - (ends[part - 1] if part else 0)


@inline
def _step(rng: Rng, steps: Steps, contacts: int, row: Row, rates: Rates, size: int) -> tuple[Rng, int]:
    found = 0
    for contact in range(contacts):
        one, other = steps.ends[np.uint64(2 * contact)], steps.ends[np.uint64(2 * contact + 1)]
        differing = wide(row.bits[one] ^ row.bits[other])
        if differing:
            rng, passing = draw_passing(rng, rates, steps.weights[contact] if len(steps.weights) else 1.0)
            for node in (one, other):
                bits = differing & passing & ~wide(row.bits[node])
                row.attempts[found, 0], row.attempts[found, 1] = node, bits
                found += bits != 0
    # From the end of the list, so that the entry which fills a gap has had its turn.
    position = size
    while True:
        rng, wait = exponential(rng)
        if wait * rates.infectious >= position:
            break
        position -= 1 + int(wait * rates.infectious)
        node = row.listed[position]
        _count(row, wide(row.bits[node]), -1)
        row.bits[node], row.listed[position] = 0, row.listed[size - 1]
        size -= 1
    for index in range(found):
        size = _set(row, wide(row.attempts[index, 0]), wide(row.attempts[index, 1]), size)
    return rng, size


@inline
def _count(row: Row, bits: int, change: int) -> None:
    while bits:
        row.infected[lowest_bit(bits)] += change
        bits &= bits - 1


@inline
def _set(row: Row, node: int, bits: int, size: int) -> int:
    before = wide(row.bits[node])
    row.bits[node] = before | bits
    _count(row, bits & ~before, 1)
    if before == 0:
        row.listed[size] = node
    return size + (before == 0)


@inline
def _restore(row: Row, snapshot: int, bit: int, size: int) -> int:
    for node in range(len(row.bits)):
        if (row.snapshots[snapshot, node] >> bit) & 1:
            size = _set(row, node, 1 << bit, size)
    return size
