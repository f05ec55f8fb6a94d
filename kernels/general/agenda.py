"""The events to come, in a heap. An event lapses when its node moves, and is dropped when it is met."""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.heap import SLACK, drop_first, push
from episweep.kernels.general.tables import Record, record
from episweep.kernels.jit import Array, inline, routine, wide

_FEWEST_TO_PURGE = 256

ENTRY = record(
    time=np.float64,
    since=np.float64,  # when the clock of a link last fired
    stay=np.int64,  # the node's stay during which it is valid
    node=np.int32,
    slot=np.int32,
    move=np.uint32,
    misses=np.int32,
)
# A node's stays in states are numbered, and each ends when its own clock fires, at the latest.
STAY = record(number=np.int64, ends=np.float64)
_SIZES = record(queued=np.int64, made=np.int64, purge_at=np.int64, idle=np.int64)


class Agenda(NamedTuple):
    keys: Array  # the heap, by which events are ordered,
    places: Array  # and where each is in `entries`
    entries: Array
    vacant: Array  # a stack of the places that were used and are free again
    stays: Array  # by node
    sizes: Array  # one record. `idle` counts an engine's rounds since the last change


def empty_agenda(n: int, capacity: int) -> Agenda:
    heap = np.empty(capacity + SLACK), np.empty(capacity + SLACK, np.uint32)
    return Agenda(
        *heap, np.empty(capacity, ENTRY), np.empty(capacity, np.uint32), np.zeros(n, STAY), np.zeros(1, _SIZES)
    )


@inline
def cancel_all(agenda: Agenda) -> None:
    sizes = agenda.sizes[0]
    sizes.queued = sizes.made = sizes.idle = 0
    sizes.purge_at = _FEWEST_TO_PURGE


@inline
def book(agenda: Agenda, tally: Record, key: float, node: int, move: int, slot: int) -> Record:
    """Add an event of a node's present stay, and return it for the caller to complete."""
    sizes = agenda.sizes[0]
    if sizes.queued == len(agenda.entries):
        tally.out_of_room = True
        return agenda.entries[0]
    if sizes.made > sizes.queued:
        place = wide(agenda.vacant[np.uint64(sizes.made - sizes.queued - 1)])
    else:
        place = sizes.made
        sizes.made += 1
    push(agenda.keys, agenda.places, sizes.queued, key, place)
    sizes.queued += 1
    entry = agenda.entries[np.uint64(place)]
    entry.time, entry.stay, entry.node, entry.move, entry.slot = (
        key,
        agenda.stays[np.uint64(node)].number,
        node,
        move,
        slot,
    )
    return entry


@inline
def first_key(agenda: Agenda) -> float:
    return float(agenda.keys[0]) if agenda.sizes[0].queued else np.inf


@inline
def take_first(agenda: Agenda) -> Record:
    """Remove the first event. It can be read until the next is booked."""
    sizes, place = agenda.sizes[0], agenda.places[0]
    drop_first(agenda.keys, agenda.places, sizes.queued)
    agenda.vacant[np.uint64(sizes.made - sizes.queued)] = place
    sizes.queued -= 1
    return agenda.entries[place]


@inline
def is_valid(agenda: Agenda, entry: Record) -> bool:
    return bool(entry.stay == agenda.stays[np.uint64(entry.node)].number)


@inline
def begin_stay(agenda: Agenda, node: int, ends: float) -> None:
    stay = agenda.stays[np.uint64(node)]
    stay.number += 1
    stay.ends = ends


@routine
def purge(agenda: Agenda) -> None:
    """Drop all lapsed events, so that memory does not grow with time.

    When that is due follows from the run alone. The order of equal keys, and so a run, never depends on the capacity.
    """
    sizes, kept, vacancies = agenda.sizes[0], 0, agenda.sizes[0].made - agenda.sizes[0].queued
    for index in range(sizes.queued):
        key, place = agenda.keys[index], agenda.places[index]
        if is_valid(agenda, agenda.entries[place]):
            push(agenda.keys, agenda.places, kept, key, place)
            kept += 1
        else:
            agenda.vacant[vacancies] = place
            vacancies += 1
    sizes.queued, sizes.purge_at = kept, 2 * kept + _FEWEST_TO_PURGE


@inline
def has_long_been_idle(agenda: Agenda, least: int) -> bool:
    """Count a round in which nothing changed. It is true at ever longer intervals, so a costly check can follow."""
    sizes = agenda.sizes[0]
    sizes.idle += 1
    return bool(sizes.idle >= least and sizes.idle & (sizes.idle - 1) == 0)
