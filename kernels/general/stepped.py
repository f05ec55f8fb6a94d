"""Any model in steps, on a temporal network. Each run has its own sequence of contacts.

A node that enters a state draws the step in which it leaves by itself. Its exponential moves exclude each other, so
together they take a geometric number of steps. Its other clocks race, and the winner's wait is rounded up. If both fall
in one step, that wait wins.

Contacts act from the states at the step's start, in both directions, and try each transition independently. Then the
nodes whose step has come move. Any other node that was hit follows one of its hits, chosen uniformly. A step costs its
contacts, and a change a place in the `agenda`.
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
    cancel_all,
    first_key,
    has_long_been_idle,
    is_to_come,
    is_valid,
    take_first,
)
from episweep.kernels.general.census import NOBODY, Census, Stop, age_of, any_attempt_can_succeed, move_node, must_stop
from episweep.kernels.general.links import Links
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


@inline
def _pick_exponential(rng: Rng, tables: Tables, state: Record, chance: float) -> tuple[Rng, int]:
    """Pick one of a state's own exponential moves, whose rates add up to `chance`."""
    rng, u = uniform(rng)
    rest, picked = u * chance, 0
    for number in range(state.own, state.contacts):
        if tables.moves[number].family == EXPONENTIAL and rest >= 0:
            rest, picked = rest - tables.moves[number].rate, wide(number)
    return rng, picked


@inline
def _start_own_clocks(rng: Rng, census: Census, tables: Tables, agenda: Agenda, node: int) -> Rng:
    state, now, age = tables.states[census.states[np.uint64(node)]], census.tally[0].now, age_of(census, node)
    shortest, winner, chance = np.inf, 0, 0.0
    for number in range(state.own, state.contacts):
        move = tables.moves[number]
        if move.family == EXPONENTIAL:
            chance += move.rate
        else:
            rng, wait = draw_wait(rng, move, move.rate, now, age)
            if is_sooner(wait, shortest):
                shortest, winner = wait, wide(number)
    steps = max(np.ceil((age + shortest) * (1 - INSTANT) - age), 1.0)
    if chance > 0:
        rng, hazard = exponential(rng)
        geometric = 1.0 + (np.floor(hazard / -math.log1p(-chance)) if chance < 1 else 0.0)
        if geometric < steps:
            steps = geometric
            rng, winner = _pick_exponential(rng, tables, state, chance)
    begin_stay(agenda, node, now + steps)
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
                rng, u = uniform(rng)
                if u < move.rate * (steps.weights[end >> 1] if len(steps.weights) else 1.0):
                    rng, u = uniform(rng)
                    book(engine.agenda, census.tally[0], step + 1.25 + u / 2, wide(target), wide(number), wide(node))
    census.tally[0].out_of_room |= steps.known.counters[FULL] != 0
    return rng


@inline
def _make_moves(rng: Rng, census: Census, tables: Tables, agenda: Agenda, time: float) -> Rng:
    while first_key(agenda) < time + 1:
        entry = take_first(agenda)
        if is_valid(agenda, entry):
            rng, state = choose_target(rng, tables, tables.moves[entry.move])
            move_node(census, tables, wide(entry.node), state, time, wide(entry.slot))
            rng = _start_own_clocks(rng, census, tables, agenda, wide(entry.node))
            agenda.layout[0].idle = 0
    return rng


@routine
def _start_all(rng: Rng, census: Census, tables: Tables, agenda: Agenda) -> Rng:
    cancel_all(agenda, census.tally[0].now)
    for index in range(census.tally[0].touched):
        rng = _start_own_clocks(rng, census, tables, agenda, wide(census.touched[index]))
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
    return _start_all(rng, engine.census, engine.tables, engine.agenda)


def advance(engine: Stepped, rng: Rng, stop: Stop) -> Rng:
    """Steps with neither a contact nor a move are passed over. The limits are looked at between steps."""
    census, tables, links, agenda, source, steps = engine
    layout = agenda.layout[0]
    # A run that is over stays so: its count of idle steps is left negative.
    while layout.idle >= 0 and not must_stop(census.tally[0], stop):
        with_contacts = float(upcoming(source, steps))
        step = min(with_contacts, first_key(agenda) - 1)
        if step + 1 > stop.until:
            break
        if step == with_contacts:
            rng = _book_hits(rng, engine, step)
        rng = _make_moves(rng, census, tables, agenda, step + 1)
        if has_long_been_idle(agenda, _FEWEST_IDLE_STEPS) and _is_over(agenda, census, tables, links, source.people):
            layout.idle = -1
    return rng


def remember(engine: Stepped, past: Past, snapshot: Record) -> None:
    """Note the phase of a recording, which is part of the state."""
    add_note(past, snapshot, 0, 0, phase_of(engine.source, engine.steps, int(engine.census.tally[0].now)), 0.0)


def resume(engine: Stepped, rng: Rng, past: Past, snapshot: Record) -> Rng:
    seek(engine.source, engine.steps, int(engine.census.tally[0].now), note_at(past, snapshot.engine).number)
    return _start_all(rng, engine.census, engine.tables, engine.agenda)
