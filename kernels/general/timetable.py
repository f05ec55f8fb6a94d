"""When the links are in contact, in real time. Each link has a clock that runs only then, as fast as its weight.

A static network has None for a timetable. Its links' clocks show the real time, and its kernels are compiled without
any of this. The clocks are read from a moment `now`, at which they are set to show that very time. So the reading in a
pause between two contacts is exact, and no rounding can put an attempt into the pause.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.general.tables import Record, record
from episweep.kernels.jit import Array, inline

REVISION = 1

# The spells of a link are in order, lie within the period, and do not overlap.
SPELL = record(start=np.float64, end=np.float64, weight=np.float64, before=np.float64)
# `total` is the link's weighted time of contact in a period, and a spell's `before` that of the earlier spells.
ARC = record(first=np.uint32, last=np.uint32, total=np.float64)


class Timetable(NamedTuple):
    arcs: Array  # in the order of `Links.targets`
    spells: Array
    period: float
    start: float  # the phase at which a run begins
    shift: Array  # one number: by how much the record is ahead of the run's time


@inline
def is_timed(timetable: Timetable | None) -> bool:
    return timetable is not None


@inline
def phase_at(timetable: Timetable | None, time: float) -> float:
    if timetable is None:
        return 0.0
    return float((time + timetable.shift[0]) % timetable.period)


@inline
def set_phase(timetable: Timetable | None, now: float, phase: float) -> None:
    if timetable is not None:
        timetable.shift[0] = phase - now


@inline
def rewind(timetable: Timetable | None) -> None:
    if timetable is not None:
        timetable.shift[0] = timetable.start


@inline
def _position(timetable: Timetable, arc: Record, time: float) -> tuple[float, float]:
    """Return the whole periods up to a time, and the link's contact in the rest."""
    periods = np.floor((time + timetable.shift[0]) / timetable.period)
    phase, low, high = time + timetable.shift[0] - periods * timetable.period, np.uint64(arc.first), np.uint64(arc.last)
    while low < high:
        middle = (low + high) >> np.uint64(1)
        low, high = (middle + np.uint64(1), high) if timetable.spells[middle].end < phase else (low, middle)
    spell = timetable.spells[low]
    return periods, spell.before + spell.weight * max(min(phase, spell.end) - spell.start, 0.0)


@inline
def link_time(timetable: Timetable | None, arc: np.uint64, now: float, time: float) -> float:
    """Return what a link's clock shows at a real time, which may lie before `now`."""
    if timetable is None:
        return time
    if time == now:
        return now
    link = timetable.arcs[arc]
    (periods, rest), (earlier_periods, earlier) = _position(timetable, link, time), _position(timetable, link, now)
    return float(now + ((periods - earlier_periods) * link.total + (rest - earlier)))


@inline
def real_time(timetable: Timetable | None, arc: np.uint64, now: float, reading: float, slack: float) -> float:
    """Undo `link_time`. A reading at the end of a contact means the start of the next one.

    With a `slack`, it means that end, and so does a reading that is less than the slack beyond it.
    """
    if timetable is None:
        return reading
    link, ahead = timetable.arcs[arc], reading - now
    periods, rest = _position(timetable, link, now)
    slack = min(slack, max(ahead, 0.0))
    sought = rest + (ahead - slack)
    passes, low, high = np.floor(sought / link.total), np.uint64(link.first), np.uint64(link.last)
    sought -= passes * link.total
    while low < high:
        middle = (low + high + np.uint64(1)) >> np.uint64(1)
        low, high = (middle, high) if timetable.spells[middle].before <= sought else (low, middle - np.uint64(1))
    spell = timetable.spells[low]
    phase = min(spell.start + max(sought + slack - spell.before, 0.0) / spell.weight, spell.end)
    time = float((periods + passes) * timetable.period + phase - timetable.shift[0])
    return now if ahead >= 0 and time < now else time


@inline
def most_contact(timetable: Timetable | None, arc: np.uint64, span: float) -> float:
    """Return a bound on how far a link's clock can run in a span of real time, which takes no search."""
    if timetable is None:
        return np.inf
    return float(np.ceil(span / timetable.period) * timetable.arcs[arc].total)
