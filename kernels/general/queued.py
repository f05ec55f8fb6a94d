"""Any model in continuous time, by a queue of events.

A node that enters a state draws its race of clocks at once, and books the winner. Each series of attempts has its
next one booked. All of a node's events lapse when it moves. That is the model's definition, and so is exact. An event
costs a draw and a place in the `agenda`. Three shortcuts leave the law as it is:

- Attempts that must be lost are not booked: those on a node that can never again be in the state that they move, and
  those before the end of a stay that only the target's own clock can end. They still move their link's clock.
- The exponential series of a node's links are one Poisson process, whose attempts pick a link by weight. It has no
  memory, so after many misses in a row it can split into the links' own series, most of which the first rule drops.
- When no node waits for a clock of its own and no attempt can succeed, the run is over.

Within one instant the nodes' own clocks fire first, and then the attempts are made one by one, in random order.

With a `timetable`, the gaps between a link's attempts pass on the link's own clock, and every link has its own series.

With a `pacing`, a move whose rate goes by node has a series for each link too. Where a node's own clocks can change
their speed, the race stays open: each is booked, and the end of the stay is not known.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, exponential, uniform
from episweep.kernels.general.agenda import (
    Agenda,
    begin_stay,
    book,
    cancel,
    cancel_all,
    first_key,
    has_long_been_idle,
    is_to_come,
    is_valid,
    lay_out,
    postpone,
    take_first,
)
from episweep.kernels.general.census import NOBODY, Census, Stop, age_of, any_attempt_can_succeed, move_node, must_stop
from episweep.kernels.general.links import Links, arc_of, degree, neighbour, slot_at, strength, weight
from episweep.kernels.general.pacing import Pacing, goes_by_node, is_awaited, is_retimed, rate_of, set_rate, shared_time
from episweep.kernels.general.past import Past, add_note, note_at
from episweep.kernels.general.tables import ANY_TIME, EXPONENTIAL, FIXED, NEVER, Record, Tables, choose_target
from episweep.kernels.general.timetable import (
    Timetable,
    is_timed,
    link_time,
    most_contact,
    phase_at,
    real_time,
    rewind,
    set_phase,
)
from episweep.kernels.general.waits import INSTANT, draw_shaped, draw_wait, is_sooner
from episweep.kernels.jit import Array, inline, routine, wide
from episweep.kernels.renewal.clocks import Clocks, attempts_around, forget_gaps

REVISION = 1
# Below this shape, many of a law's waits are too short to change a time that they are added to.
WILD_SHAPE = 0.2

# In place of an entry's slot for a node's own move, and of its misses for the series of one link.
_OWN = _ONE_LINK = -1
# How far a series runs ahead through lost attempts, which may lie beyond the run's end: in attempts, and in mean gaps.
_MISSES_AHEAD, _GAPS_AHEAD = 8, 64.0
# A fixed gap is over with a contact that falls short of it by this share, which allows for the rounding of late times.
_SLACK = 1e-7


class Queued(NamedTuple):
    census: Census
    tables: Tables
    links: Links
    agenda: Agenda
    wild: Clocks  # the law of the attempts with a wild shape, if there are any, with the mean 1
    timetable: Timetable | None = None
    pacing: Pacing | None = None


@inline
def _start_own_clocks(rng: Rng, engine: Queued, node: int, now: float, age: float) -> Rng:
    state = engine.tables.states[engine.census.states[np.uint64(node)]]
    shortest, winner, is_open = np.inf, 0, is_retimed(engine.pacing, engine.census.states[np.uint64(node)])
    if is_open:
        begin_stay(engine.agenda, node, np.inf)
    for number in range(state.own, state.contacts):
        move = engine.tables.moves[number]
        rate = rate_of(engine.pacing, move, number, node, node)
        rng, wait = draw_wait(rng, move, rate, shared_time(engine.pacing, number, now), age)
        if is_open and wait < np.inf:
            # Ahead of the attempts of its instant, and behind the clocks that are listed before it.
            key = (now + wait) * (1 + 0.2 * INSTANT * (number - state.own) / (state.contacts - state.own))
            book(engine.agenda, engine.census.tally[0], key, node, wide(number), _OWN).time = now + wait
        elif is_sooner(wait, shortest):
            shortest, winner = wait, wide(number)
    if not is_open:
        begin_stay(engine.agenda, node, now + shortest)
    if shortest < np.inf:
        book(engine.agenda, engine.census.tally[0], now + shortest, node, winner, _OWN)
    return rng


@inline
def _opens_at(engine: Queued, target: int, move: Record) -> float:
    """Return a time before which no attempt of this move on the target can succeed."""
    access = engine.tables.access[engine.census.states[np.uint64(target)], move.source]
    return 0.0 if access == ANY_TIME else np.inf if access == NEVER else engine.agenda.stays[np.uint64(target)].ends


@inline
def _book_any_link(rng: Rng, engine: Queued, source: int, number: int, now: float, misses: int) -> Rng:
    """Book the next attempt of the Poisson process of all of a node's links."""
    move, total = engine.tables.moves[np.uint64(number)], strength(engine.links, source)
    mean, ends, time, slot = 1 / (move.rate * total), engine.agenda.stays[np.uint64(source)].ends, now, 0
    for _ in range(_MISSES_AHEAD):
        rng, wait = exponential(rng)
        time += wait * mean
        if not time < ends:
            return rng
        rng, u = uniform(rng)
        slot = slot_at(engine.links, source, u * total)
        if _opens_at(engine, neighbour(engine.links, source, slot), move) <= time:
            break
        misses += 1
    book(engine.agenda, engine.census.tally[0], time, source, number, slot).misses = misses
    return rng


@routine
def _run_on(rng: Rng, move: Record, wild: Clocks, distance: float) -> tuple[Rng, float, float]:
    """Run a series with the mean gap 1 on from an attempt. Return its last one within a distance, and the next."""
    if move.family >= FIXED:
        return rng, np.floor(distance), np.floor(distance) + 1.0
    if move.shape < WILD_SHAPE:
        return attempts_around(rng, wild, 0.0, distance)
    last = 0.0
    while True:
        rng, gap = draw_shaped(rng, move, 0.0)
        if last + gap > distance:
            return rng, last, last + gap
        last += gap


@routine
def _book_links(
    rng: Rng, engine: Queued, source: int, number: int, slots: tuple[int, int], age: float, now: float
) -> Rng:
    """Book the next attempt that can matter for each link in a range of slots, whose clocks have this age."""
    move, tally, ends = engine.tables.moves[number], engine.census.tally[0], engine.agenda.stays[source].ends
    # A snapshot needs the age of every clock that runs, also if its next attempt will never be made.
    remembered = move.family != EXPONENTIAL and ends > tally.next_snapshot
    timetable = engine.timetable
    for slot in range(slots[0], slots[1]):
        target = neighbour(engine.links, source, slot)
        opens = _opens_at(engine, target, move)
        if opens == np.inf or (opens >= ends and not remembered):
            continue
        speed = rate_of(engine.pacing, move, number, source, target) * weight(engine.links, source, slot)
        if speed == 0:
            continue
        rng, wait = draw_wait(rng, move, speed, shared_time(engine.pacing, number, now), age)
        arc, slack = arc_of(engine.links, source, slot), _SLACK / speed if move.family == FIXED else 0.0
        if not remembered and wait - slack > most_contact(timetable, arc, ends - now):
            continue
        # These times are on the link's clock.
        since, time = now - age, now + wait
        if move.family == EXPONENTIAL:
            time = link_time(timetable, arc, now, max(now, opens)) + wait
        elif opens > now:
            lost_until = link_time(timetable, arc, now, min(opens * (1 - INSTANT), tally.next_snapshot))
            lost_until = min(lost_until, time + _GAPS_AHEAD / speed)
            if time < lost_until:
                rng, last, following = _run_on(rng, move, engine.wild, (lost_until - time) * speed)
                since, time = time + last / speed, time + following / speed
        time = real_time(timetable, arc, now, time, slack)
        if time < (np.inf if remembered else ends):
            key = time
            if move.family >= FIXED:
                # Behind the own clocks of its instant whatever the rounding, and at random among the attempts.
                rng, u = uniform(rng)
                key *= 1 + INSTANT * (0.25 + 0.5 * u)
            entry = book(engine.agenda, tally, key, source, number, slot)
            entry.time, entry.misses = time, _ONE_LINK
            entry.since = now if move.family == EXPONENTIAL else real_time(timetable, arc, now, since, 0.0)
    return rng


@inline
def _start_attempts(rng: Rng, engine: Queued, node: int, number: int, now: float) -> Rng:
    links_differ = is_timed(engine.timetable) or goes_by_node(engine.pacing, number)
    if engine.tables.moves[number].family == EXPONENTIAL and not links_differ:
        return _book_any_link(rng, engine, node, number, now, 0)
    return _book_links(rng, engine, node, number, (0, degree(engine.links, node)), 0.0, now)


@inline
def _start_series(rng: Rng, engine: Queued, node: int, now: float, with_memory: bool) -> Rng:
    state = engine.tables.states[engine.census.states[np.uint64(node)]]
    for number in range(state.contacts, state.stop):
        if with_memory or engine.tables.moves[number].family == EXPONENTIAL:
            rng = _start_attempts(rng, engine, node, wide(number), now)
    return rng


@inline
def _continue_series(rng: Rng, engine: Queued, source: int, number: int, slot: int, misses: int, now: float) -> Rng:
    links = degree(engine.links, source)
    if misses != _ONE_LINK and misses <= links + _MISSES_AHEAD:
        return _book_any_link(rng, engine, source, number, now, misses)
    return _book_links(rng, engine, source, number, (slot, slot + 1) if misses == _ONE_LINK else (0, links), 0.0, now)


@routine
def _start_all(rng: Rng, engine: Queued, anew: np.bool_) -> Rng:
    """Start the clocks of all nodes. The series with memory are left out unless they start `anew`."""
    census, now = engine.census, engine.census.tally[0].now
    cancel_all(engine.agenda, now)
    forget_gaps(engine.wild)
    for index in range(census.tally[0].touched):
        node = wide(census.touched[index])
        rng = _start_own_clocks(rng, engine, node, now, age_of(census, node))
    for index in range(census.tally[0].touched):
        rng = _start_series(rng, engine, wide(census.touched[index]), now, bool(anew))
    return rng


@routine
def _is_over(agenda: Agenda, census: Census, tables: Tables, links: Links) -> bool:
    for place in range(agenda.layout[0].made):
        entry = agenda.entries[place]
        if entry.slot == _OWN and is_to_come(agenda, entry):
            return False
    return not any_attempt_can_succeed(census, tables, links)


def begin(engine: Queued, rng: Rng, _stream: Array, _run: int) -> Rng:
    rewind(engine.timetable)
    return _start_all(rng, engine, np.bool_(True))


def advance(engine: Queued, rng: Rng, stop: Stop) -> Rng:
    census, tables, links, agenda = engine.census, engine.tables, engine.links, engine.agenda
    layout, latest = agenda.layout[0], stop.until * (1 + INSTANT)
    while first_key(agenda) <= latest and not must_stop(census.tally[0], stop):
        entry = take_first(agenda)
        if not is_valid(agenda, entry):
            continue
        now, source, slot, number = entry.time, wide(entry.node), wide(entry.slot), wide(entry.move)
        move, misses = tables.moves[np.uint64(number)], wide(entry.misses)
        node = source if slot == _OWN else neighbour(links, source, slot)
        if census.states[np.uint64(node)] == move.source:
            rng, state = choose_target(rng, tables, move)
            move_node(census, tables, node, state, now, NOBODY if slot == _OWN else source)
            rng = _start_own_clocks(rng, engine, node, now, 0.0)
            rng = _start_series(rng, engine, node, now, True)
            layout.idle, misses = 0, min(misses, 0)
        elif (
            has_long_been_idle(agenda, layout.queued + 16)
            and not is_awaited(engine.pacing)
            and _is_over(agenda, census, tables, links)
        ):
            cancel_all(agenda, now)
            break
        else:
            misses += misses != _ONE_LINK
        if slot != _OWN:
            rng = _continue_series(rng, engine, source, number, slot, misses, now)
    return rng


def force(engine: Queued, rng: Rng, node: int, state: int) -> Rng:
    now = engine.census.tally[0].now
    move_node(engine.census, engine.tables, node, state, now, NOBODY)
    return _start_series(_start_own_clocks(rng, engine, node, now, 0.0), engine, node, now, True)


def retime(engine: Queued, rng: Rng, number: int, rate: float) -> Rng:
    """What is left of each wait is stretched. Exponential attempts are drawn anew, as the late ones were not booked."""
    census, agenda, move, timetable = engine.census, engine.agenda, engine.tables.moves[number], engine.timetable
    now = census.tally[0].now
    stretch = set_rate(engine.pacing, move, number, rate, now)
    for place in range(agenda.layout[0].made):
        entry = agenda.entries[place]
        if entry.move != number or not is_to_come(agenda, entry):
            continue
        if entry.slot == _OWN:
            postpone(entry, now + (entry.time - now) * stretch)
        elif move.family == EXPONENTIAL:
            cancel(entry)
        else:
            arc = arc_of(engine.links, entry.node, entry.slot)
            rest = (link_time(timetable, arc, now, entry.time) - now) * stretch
            postpone(entry, real_time(timetable, arc, now, now + rest, _SLACK * rest * (move.family == FIXED)))
    lay_out(agenda)
    for index in range(census.tally[0].touched if move.family == EXPONENTIAL else 0):
        node = wide(census.touched[index])
        state = engine.tables.states[census.states[node]]
        if state.contacts <= number < state.stop:
            rng = _start_attempts(rng, engine, node, number, now)
    return rng


def remember(engine: Queued, past: Past, snapshot: Record) -> None:
    """Note the phase of a timetable, and the age of each series with memory, on its link's clock."""
    agenda, now = engine.agenda, engine.census.tally[0].now
    if is_timed(engine.timetable):
        add_note(past, snapshot, 0, 0, 0, phase_at(engine.timetable, now))
    for place in range(agenda.layout[0].made):
        entry = agenda.entries[place]
        if entry.slot != _OWN and engine.tables.moves[entry.move].family != EXPONENTIAL and is_to_come(agenda, entry):
            since = link_time(engine.timetable, arc_of(engine.links, entry.node, entry.slot), now, entry.since)
            add_note(past, snapshot, entry.node, entry.slot, entry.move, max(now - since, 0.0))


def resume(engine: Queued, rng: Rng, past: Past, snapshot: Record) -> Rng:
    now = engine.census.tally[0].now
    set_phase(engine.timetable, now, note_at(past, snapshot.engine).age)
    rng = _start_all(rng, engine, np.bool_(False))
    for position in range(snapshot.engine + is_timed(engine.timetable), snapshot.stop):
        note = note_at(past, position)
        slots = wide(note.slot), wide(note.slot) + 1
        rng = _book_links(rng, engine, wide(note.node), note.number, slots, note.age, now)
    return rng
