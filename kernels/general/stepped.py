"""Any model in steps, on a temporal network. Each run has its own sequence of contacts.

A node that enters a state draws the step in which it leaves by itself. Its exponential moves exclude each other, so
together they take a geometric number of steps. Its other clocks race, and the winner's wait is rounded up. If both fall
in one step, that wait wins.

Contacts act from the states at the step's start, in both directions, and try each transition independently. Then the
nodes whose step has come move. Any other node that was hit follows one of its hits, chosen uniformly. A step costs its
contacts, and a change a place in the `agenda`.

Where a `pacing` can change the speed of a node's own clocks, the race stays open, and each of its waits is booked.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, exponential, uniform
from episweep.kernels.contacts.acquaintances import FULL
from episweep.kernels.contacts.contact_steps import Source, Steps, next_contacts, phase_of, rewind, seek, upcoming
from episweep.kernels.contacts.population import Population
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
    take_first,
)
from episweep.kernels.general.census import NOBODY, Census, Stop, age_of, any_attempt_can_succeed, move_node, must_stop
from episweep.kernels.general.links import Links
from episweep.kernels.general.pacing import Pacing, check_probability, is_awaited, is_retimed, rate_of, set_rate
from episweep.kernels.general.past import Past, add_note, note_at
from episweep.kernels.general.tables import EXPONENTIAL, Record, Tables, choose_target
from episweep.kernels.general.waits import INSTANT, draw_wait, is_sooner
from episweep.kernels.jit import Array, inline, routine, wide

REVISION = 1
_FEWEST_IDLE_STEPS = 64
# A wait that would end later never does, since such times no longer tell one step from the next.
_LAST_STEP = 2.0**50


class Stepped(NamedTuple):
    census: Census
    tables: Tables
    links: Links  # the pairs that can ever meet
    agenda: Agenda  # an entry's slot is the node that hit its node
    source: Source
    steps: Steps
    pacing: Pacing | None = None


@inline
def _exponential_rate(tables: Tables, pacing: Pacing | None, number: int, node: int) -> float:
    move = tables.moves[number]
    return rate_of(pacing, move, number, node, node) if move.family == EXPONENTIAL else 0.0


@inline
def _draw_exponential(
    rng: Rng, tables: Tables, pacing: Pacing | None, state: Record, node: int, before: float
) -> tuple[Rng, float, int]:
    """Return after how many steps a node makes an exponential move, and which. It is infinite unless `before` that."""
    chance = 0.0
    for number in range(state.own, state.contacts):
        chance += _exponential_rate(tables, pacing, number, node)
    if chance == 0:
        return rng, np.inf, 0
    check_probability(pacing, chance)
    rng, hazard = exponential(rng)
    steps = 1.0 + (np.floor(hazard / -math.log1p(-chance)) if chance < 1 else 0.0)
    if not steps < before:
        return rng, np.inf, 0
    rng, u = uniform(rng)
    rest, picked = u * chance, 0
    for number in range(state.own, state.contacts):
        rate = _exponential_rate(tables, pacing, number, node)
        if rate > 0 and rest >= 0:
            rest, picked = rest - rate, wide(number)
    return rng, steps, picked


@inline
def _open_key(now: float, time: float, number: int) -> float:
    """Return the step in which a wait ends, and a little more: the shortest of a node's wins, or the first listed."""
    step = now + max(np.ceil((time - now) * (1 - INSTANT)), 1.0)
    return float(step + 0.1 * min(max(time - step + 1, 0.0), 1.0) + 1e-9 * number)


@inline
def _book_open_exponential(rng: Rng, engine: Stepped, node: int) -> Rng:
    tally, state = engine.census.tally[0], engine.tables.states[engine.census.states[np.uint64(node)]]
    rng, steps, picked = _draw_exponential(rng, engine.tables, engine.pacing, state, node, np.inf)
    if steps < np.inf:
        book(engine.agenda, tally, tally.now + steps + 0.2, node, picked, NOBODY)
    return rng


@inline
def _start_own_clocks(rng: Rng, engine: Stepped, node: int) -> Rng:
    census, tables, agenda, pacing = engine.census, engine.tables, engine.agenda, engine.pacing
    state, now, age = tables.states[census.states[np.uint64(node)]], census.tally[0].now, age_of(census, node)
    shortest, winner, is_open = np.inf, 0, is_retimed(pacing, census.states[np.uint64(node)])
    begin_stay(agenda, node, np.inf)
    for number in range(state.own, state.contacts):
        move = tables.moves[number]
        if move.family != EXPONENTIAL:
            rng, wait = draw_wait(rng, move, rate_of(pacing, move, number, node, node), now, age)
            if is_open and wait < np.inf:
                key = _open_key(now, now + wait, number)
                book(agenda, census.tally[0], key, node, wide(number), NOBODY).time = now + wait
            elif is_sooner(wait, shortest):
                shortest, winner = wait, wide(number)
    if is_open:
        return _book_open_exponential(rng, engine, node)
    steps = max(np.ceil((age + shortest) * (1 - INSTANT) - age), 1.0)
    rng, geometric, picked = _draw_exponential(rng, tables, pacing, state, node, steps)
    if geometric < steps:
        steps, winner = geometric, picked
    if now + steps < _LAST_STEP:
        book(agenda, census.tally[0], now + steps, node, winner, NOBODY)
    return rng


@inline
def _book_hits(rng: Rng, engine: Stepped, step: float) -> Rng:
    """Try the contacts of a step. A hit is booked after the own moves of the step, at random among the hits."""
    census, tables, steps = engine.census, engine.tables, engine.steps
    for end in range(2 * next_contacts(engine.source, steps)):
        node = steps.ends[np.uint64(end)]
        state = tables.states[census.states[node]]
        for number in range(state.contacts, state.stop):
            target, move = steps.ends[np.uint64(end ^ 1)], tables.moves[number]
            if census.states[target] == move.source:
                chance = rate_of(engine.pacing, move, number, node, target)
                chance *= steps.weights[end >> 1] if len(steps.weights) else 1.0
                check_probability(engine.pacing, chance)
                rng, u = uniform(rng)
                if u < chance:
                    rng, u = uniform(rng)
                    book(engine.agenda, census.tally[0], step + 1.25 + u / 2, wide(target), wide(number), wide(node))
    census.tally[0].out_of_room |= steps.known.counters[FULL] != 0
    return rng


@inline
def _make_moves(rng: Rng, engine: Stepped, time: float) -> Rng:
    census, tables, agenda = engine.census, engine.tables, engine.agenda
    while first_key(agenda) < time + 1:
        entry = take_first(agenda)
        if is_valid(agenda, entry):
            rng, state = choose_target(rng, tables, tables.moves[entry.move])
            move_node(census, tables, wide(entry.node), state, time, wide(entry.slot))
            rng = _start_own_clocks(rng, engine, wide(entry.node))
            agenda.layout[0].idle = 0
    return rng


@routine
def _start_all(rng: Rng, engine: Stepped) -> Rng:
    census = engine.census
    cancel_all(engine.agenda, census.tally[0].now)
    for index in range(census.tally[0].touched):
        rng = _start_own_clocks(rng, engine, wide(census.touched[index]))
    return rng


@routine
def _can_meet(census: Census, people: Population, by: int, source: int) -> bool:
    """Tell whether nodes in two states can meet, if all contacts stay inside their communities, or none does."""
    start = 0
    while start < people.n:
        end, movers, movable = wide(people.places[people.order[start], 2]), 0, 0
        for position in range(start, end):
            movers += census.states[people.order[position]] == by
            movable += census.states[people.order[position]] == source
        if movers and (movable > (by == source) if people.modularity else movable < census.counts[source]):
            return True
        start = end
    return False


@routine
def _is_over(agenda: Agenda, census: Census, tables: Tables, links: Links, people: Population) -> bool:
    for place in range(agenda.layout[0].made):
        if is_to_come(agenda, agenda.entries[place]):
            return False
    if people.plain or 0 < people.modularity < 1:
        return not any_attempt_can_succeed(census, tables, links)
    for state in range(len(tables.states)):
        for number in range(tables.states[state].contacts, tables.states[state].stop):
            if _can_meet(census, people, state, wide(tables.moves[number].source)):
                return False
    return True


def begin(engine: Stepped, rng: Rng, stream: Array, run: int) -> Rng:
    rewind(engine.source, engine.steps, stream, run)
    return _start_all(rng, engine)


def advance(engine: Stepped, rng: Rng, stop: Stop) -> Rng:
    """Steps with neither a contact nor a move are passed over. The limits are looked at between steps."""
    census, tables, links, agenda, source, steps, pacing = engine
    layout = agenda.layout[0]
    # A run that is over stays so: its count of idle steps is left negative.
    while layout.idle >= 0 and not must_stop(census.tally[0], stop):
        with_contacts = float(upcoming(source, steps))
        step = min(with_contacts, np.floor(first_key(agenda)) - 1)
        if step + 1 > stop.until:
            break
        if step == with_contacts:
            rng = _book_hits(rng, engine, step)
        rng = _make_moves(rng, engine, step + 1)
        is_idle = has_long_been_idle(agenda, _FEWEST_IDLE_STEPS) and not is_awaited(pacing)
        if is_idle and _is_over(agenda, census, tables, links, source.people):
            layout.idle = -1
    return rng


def force(engine: Stepped, rng: Rng, node: int, state: int) -> Rng:
    move_node(engine.census, engine.tables, node, state, engine.census.tally[0].now, NOBODY)
    return _start_own_clocks(rng, engine, node)


def retime(engine: Stepped, rng: Rng, number: int, rate: float) -> Rng:
    """What is left of each wait is stretched. The exponential moves out of a state are drawn anew, all together."""
    census, tables, agenda, move = engine.census, engine.tables, engine.agenda, engine.tables.moves[number]
    now, state = census.tally[0].now, tables.states[move.source]
    stretch = set_rate(engine.pacing, move, number, rate, now)
    if not state.own <= number < state.contacts:
        return rng
    for place in range(agenda.layout[0].made):
        entry = agenda.entries[place]
        if is_to_come(agenda, entry) and entry.move == number and move.family != EXPONENTIAL:
            entry.time = now + (entry.time - now) * stretch
            entry.key = _open_key(now, entry.time, number)
        elif state.own <= entry.move < state.contacts and move.family == tables.moves[entry.move].family == EXPONENTIAL:
            cancel(entry)
    lay_out(agenda)
    for index in range(census.tally[0].touched if move.family == EXPONENTIAL else 0):
        if census.states[census.touched[index]] == move.source:
            rng = _book_open_exponential(rng, engine, wide(census.touched[index]))
    return rng


def remember(engine: Stepped, past: Past, snapshot: Record) -> None:
    """Note the phase of a recording, which is part of the state."""
    add_note(past, snapshot, 0, 0, phase_of(engine.source, engine.steps, int(engine.census.tally[0].now)), 0.0)


def resume(engine: Stepped, rng: Rng, past: Past, snapshot: Record) -> Rng:
    seek(engine.source, engine.steps, int(engine.census.tally[0].now), note_at(past, snapshot.engine).number)
    return _start_all(rng, engine)
