"""The latest snapshots of a run, from which it restarts when it dies out.

A snapshot has the state of each node and the age of each clock. Nothing of the future is in it, or restarts would
replay one fate.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.restarts import MOST_SNAPSHOTS, SNAPSHOT_BYTES
from episweep.kernels.general.tables import Record, record
from episweep.kernels.jit import Array, inline

# The note of a node has its state as the number. What an engine's own notes mean is up to it.
NOTE = record(age=np.float64, node=np.int32, slot=np.int32, number=np.int64)
# Where a snapshot's notes start, where those of the engine start, and where they stop, counted without wrapping.
SNAPSHOT = record(start=np.int64, engine=np.int64, stop=np.int64)


class Past(NamedTuple):
    notes: Array  # a ring
    snapshots: Array  # a ring too


def ring_length(most_notes: int) -> int:
    """Return how many notes are kept, if a snapshot has at most so many."""
    return min(MOST_SNAPSHOTS * most_notes, max(SNAPSHOT_BYTES // NOTE.itemsize, 2 * most_notes))


def empty_past(most_notes: int) -> Past:
    return Past(np.empty(ring_length(most_notes), NOTE), np.zeros(MOST_SNAPSHOTS, SNAPSHOT))


@inline
def note_at(past: Past, position: int) -> Record:
    return past.notes[position % len(past.notes)]


@inline
def add_note(past: Past, snapshot: Record, node: int, slot: int, number: int, age: float) -> None:
    note = note_at(past, snapshot.stop)
    note.age, note.node, note.slot, note.number = age, node, slot, number
    snapshot.stop += 1
