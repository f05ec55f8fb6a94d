"""The events to come, in a calendar (after Brown, 1988). An event lapses when its node moves.

Time is cut into days so short that most have no event. The events up to the present day are in a heap, those of a later
day in its list, and those beyond the last day nowhere yet. So an event usually costs a few loads, and a pass through
the heap where times crowd together. From time to time the calendar is laid out anew for the present pace, without the
lapsed events, so memory does not grow with time. That follows from the run alone: the order of equal keys, and so a
run, never depends on the capacity.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.heap import SLACK, drop_first, push
from episweep.kernels.general.tables import Record, record
from episweep.kernels.jit import Array, inline, lowest_bit, routine, wide

_NONE = -1
# A layout lasts for so many bookings, and two more for each event that it began with. It has days for as long.
_FEWEST_BOOKINGS = 128
_DAYS_AN_EVENT, _MOST_DAYS = 3, 2**24
# Fewer events than this are all left to the heap.
_FEWEST_FOR_DAYS = 16

ENTRY = record(
    key=np.float64,  # by which events are ordered. Infinite in a vacant entry
    time=np.float64,
    since=np.float64,  # when the clock of a link last fired
    stay=np.int64,  # the node's stay during which it is valid
    node=np.int32,
    slot=np.int32,
    move=np.uint32,
    misses=np.int32,
    following=np.int64,  # in its day's list, or among the vacant entries
)
# A node's stays in states are numbered, and each ends when its own clock fires, at the latest.
STAY = record(number=np.int64, ends=np.float64)
_LAYOUT = record(
    queued=np.int64,
    in_heap=np.int64,
    made=np.int64,  # the entries that are in use or vacant
    vacant=np.int64,
    bookings_left=np.int64,
    taken=np.int64,
    origin=np.float64,
    pace=np.float64,  # days in a unit of time
    today=np.int64,
    days=np.int64,
    idle=np.int64,  # an engine's rounds since the last change
)


class Agenda(NamedTuple):
    entries: Array
    keys: Array  # the heap,
    places: Array  # and where each of its events is in `entries`
    firsts: Array  # by day, the first entry of its list,
    busy: Array  # and a bit that tells whether it has one
    stays: Array  # by node
    layout: Array  # one record


def empty_agenda(n: int, capacity: int) -> Agenda:
    heap = np.empty(capacity + SLACK), np.empty(capacity + SLACK, np.uint32)
    days = min(2 * _DAYS_AN_EVENT * capacity, _MOST_DAYS) + 64
    calendar = np.empty(days, np.uint32), np.empty(days // 64, np.int64)
    return Agenda(np.empty(capacity, ENTRY), *heap, *calendar, np.zeros(n, STAY), np.zeros(1, _LAYOUT))


def most_entries(most_valid: int) -> int:
    """Return a capacity that always suffices, if no more than so many events are valid at once."""
    return 4 * most_valid + 2 * _FEWEST_BOOKINGS


@inline
def cancel_all(agenda: Agenda, now: float) -> None:
    layout = agenda.layout[0]
    layout.queued = layout.in_heap = layout.made = layout.taken = layout.today = layout.idle = 0
    layout.vacant, layout.bookings_left, layout.origin, layout.pace, layout.days = _NONE, _FEWEST_BOOKINGS, now, 0.0, 1


@inline
def _add_to_heap(agenda: Agenda, key: float, place: int) -> None:
    push(agenda.keys, agenda.places, agenda.layout[0].in_heap, key, place)
    agenda.layout[0].in_heap += 1


@inline
def _file(agenda: Agenda, key: float, place: int) -> None:
    layout = agenda.layout[0]
    date = (key - layout.origin) * layout.pace
    if date < layout.today + 1:
        _add_to_heap(agenda, key, place)
    elif date < layout.days:
        day = np.uint64(int(date))
        word, bit = day >> np.uint64(6), wide(day) & 63
        # All bits are set, which is _NONE, if the day had no list.
        agenda.entries[np.uint64(place)].following = wide(agenda.firsts[day]) | (((agenda.busy[word] >> bit) & 1) - 1)
        agenda.firsts[day] = place
        agenda.busy[word] |= 1 << bit


@inline
def book(agenda: Agenda, tally: Record, key: float, node: int, move: int, slot: int) -> Record:
    """Add an event of a node's present stay, and return it for the caller to complete."""
    layout = agenda.layout[0]
    place = layout.vacant
    if place != _NONE:
        layout.vacant = agenda.entries[np.uint64(place)].following
    elif layout.made < len(agenda.entries):
        place = layout.made
        layout.made += 1
    else:
        tally.out_of_room = True
        return agenda.entries[0]
    layout.queued += 1
    layout.bookings_left -= 1
    entry = agenda.entries[np.uint64(place)]
    entry.key, entry.time, entry.stay = key, key, agenda.stays[np.uint64(node)].number
    entry.node, entry.move, entry.slot = node, move, slot
    _file(agenda, key, place)
    return entry


@inline
def is_valid(agenda: Agenda, entry: Record) -> bool:
    return bool(entry.stay == agenda.stays[np.uint64(entry.node)].number)


@inline
def is_to_come(agenda: Agenda, entry: Record) -> bool:
    """Tell whether one of the entries that were made is neither vacant nor lapsed."""
    return bool(entry.key < np.inf) and is_valid(agenda, entry)


@inline
def cancel(entry: Record) -> None:
    entry.stay = _NONE


@inline
def postpone(entry: Record, time: float) -> None:
    """Give an event another time, at which it keeps its place within the instant. `lay_out` must follow."""
    entry.key, entry.time = time * (entry.key / entry.time), time


@routine
def lay_out(agenda: Agenda) -> None:
    layout, kept, origin = agenda.layout[0], 0, np.inf
    for place in range(layout.made):
        if is_to_come(agenda, agenda.entries[place]):
            origin = min(origin, agenda.entries[place].key)
            agenda.entries[kept] = agenda.entries[place]
            kept += 1
    pace = _DAYS_AN_EVENT * layout.taken / (origin - layout.origin)
    layout.pace = pace if kept >= _FEWEST_FOR_DAYS and 0 < pace < np.inf else 0.0
    layout.queued = layout.made = kept
    layout.in_heap = layout.taken = layout.today = 0
    layout.vacant, layout.bookings_left, layout.origin = _NONE, _FEWEST_BOOKINGS + 2 * kept, origin
    layout.days = min(2 * _DAYS_AN_EVENT * kept, _MOST_DAYS) + 1
    for word in range((layout.days + 63) >> 6):
        agenda.busy[word] = 0
    for place in range(kept):
        _file(agenda, agenda.entries[place].key, place)


@inline
def _turn_to_next_day(agenda: Agenda) -> bool:
    """Move the next list into the heap, and return whether there was one."""
    layout = agenda.layout[0]
    for word in range(layout.today >> 6, (layout.days + 63) >> 6):
        bits = agenda.busy[np.uint64(word)]
        if bits:
            agenda.busy[np.uint64(word)] = bits & (bits - 1)
            layout.today = 64 * word + lowest_bit(bits)
            place = wide(agenda.firsts[np.uint64(layout.today)])
            while place != _NONE:
                _add_to_heap(agenda, agenda.entries[np.uint64(place)].key, place)
                place = agenda.entries[np.uint64(place)].following
            return True
    return False


@inline
def first_key(agenda: Agenda) -> float:
    """Return the key of the first event, which may have lapsed, or infinity if there is none."""
    layout = agenda.layout[0]
    if layout.bookings_left < 0 or not (layout.in_heap or not layout.queued or _turn_to_next_day(agenda)):
        lay_out(agenda)
    return float(agenda.keys[0]) if layout.in_heap else np.inf


@inline
def take_first(agenda: Agenda) -> Record:
    """Remove the event that `first_key` found. But for its key, it can be read until the next booking."""
    layout, place = agenda.layout[0], agenda.places[0]
    if layout.in_heap > 1:
        drop_first(agenda.keys, agenda.places, layout.in_heap)
    layout.in_heap -= 1
    layout.queued -= 1
    layout.taken += 1
    entry = agenda.entries[place]
    entry.key, entry.following, layout.vacant = np.inf, layout.vacant, place
    return entry


@inline
def begin_stay(agenda: Agenda, node: int, ends: float) -> None:
    stay = agenda.stays[np.uint64(node)]
    stay.number += 1
    stay.ends = ends


@inline
def has_long_been_idle(agenda: Agenda, least: int) -> bool:
    """Count a round in which nothing changed. It is true at ever longer intervals, so a costly check can follow."""
    layout = agenda.layout[0]
    layout.idle += 1
    return bool(layout.idle >= least and layout.idle & (layout.idle - 1) == 0)
