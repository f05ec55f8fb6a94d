"""Markovian models in continuous time, with no queue.

The nodes that have clocks stand in lists, by state and, where they make attempts, by class of strength. Each list has a
bound on the rate of its nodes, which is at most twice that rate. Events come at the sum of all bounds. Each picks a
node by its bound, and is one of its own moves, an attempt along one of its links, or else nothing. Events that change
nothing leave the law as it is (after Cota and Ferreira, 2017). The bounds are whole multiples of a unit, so no rounding
piles up in their sum. An event costs four random numbers and a pass over the lists' sizes, whatever the network's size.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, below, exponential, uniform
from episweep.kernels.general.census import NOBODY, Census, Stop, move_node, must_stop
from episweep.kernels.general.links import Links, neighbour, slot_at, strength
from episweep.kernels.general.past import Past
from episweep.kernels.general.tables import Record, Tables, choose_target, record
from episweep.kernels.jit import Array, inline, routine, wide

REVISION = 1

_LIST = record(start=np.int64, size=np.int64, bound=np.int64, state=np.uint8)
# A state's first list, or −1 if it has no clocks, and 1 if a list for each class follows, or else 0.
_LISTING = record(first=np.int64, by_class=np.int64)
_CLOCK = record(total=np.int64, unit=np.float64, next_event=np.float64)


class Classes(NamedTuple):
    """The nodes, grouped by strength."""

    of_node: Array
    sizes: Array
    strengths: Array  # the largest in each class


class Listed(NamedTuple):
    census: Census
    tables: Tables
    links: Links
    node_class: Array
    listings: Array  # by state
    lists: Array
    loads: Array  # by list, its size times its bound
    members: Array
    positions: Array  # by node, in its list
    clock: Array  # one record


def listed_engine(census: Census, tables: Tables, links: Links, classes: Classes) -> Listed:
    listings, rows, rates = np.zeros(len(tables.states), _LISTING), list[tuple[int, int, float]](), tables.moves["rate"]
    for number, state in enumerate(tables.states):
        own, by_contact = rates[state["own"] : state["contacts"]].sum(), rates[state["contacts"] : state["stop"]].sum()
        listings[number] = len(rows) if own or by_contact else -1, by_contact > 0
        if by_contact:
            rows += [(number, size, own + by_contact * most) for size, most in zip(*classes[1:], strict=True)]
        elif own:
            rows.append((number, links.n, own))
    lists, clock = np.zeros(len(rows), _LIST), np.zeros(1, _CLOCK)
    states, capacities, bounds = np.array(rows).reshape(-1, 3).T
    clock["unit"] = unit = (bounds.max(initial=0) or 1) * links.n / 2**61
    lists["state"], lists["start"], lists["bound"] = states, capacities.cumsum() - capacities, np.ceil(bounds / unit)
    by_node = np.empty(int(capacities.sum()), np.uint32), np.empty(links.n, np.uint32)
    return Listed(
        census, tables, links, classes.of_node, listings, lists, np.zeros(len(rows), np.int64), *by_node, clock
    )


@inline
def _list_of(engine: Listed, node: int, state: int) -> int:
    listing = engine.listings[np.uint64(state)]
    return wide(listing.first + listing.by_class * wide(engine.node_class[np.uint64(node)]))


@inline
def _enlist(engine: Listed, node: int, state: int) -> int:
    """Add a node to its list, if it has one, and return by how much the total rises."""
    number = _list_of(engine, node, state)
    if number < 0:
        return 0
    row = engine.lists[np.uint64(number)]
    engine.members[np.uint64(row.start + row.size)], engine.positions[np.uint64(node)] = node, row.size
    row.size += 1
    engine.loads[np.uint64(number)] += row.bound
    return wide(row.bound)


@inline
def _delist(engine: Listed, number: int, position: int) -> int:
    """Remove a member of a list, and return by how much the total falls."""
    row = engine.lists[np.uint64(number)]
    row.size -= 1
    last = engine.members[np.uint64(row.start + row.size)]
    engine.members[np.uint64(row.start + position)], engine.positions[last] = last, position
    engine.loads[np.uint64(number)] -= row.bound
    return wide(row.bound)


@inline
def _pick_list(rng: Rng, loads: Array, total: int) -> tuple[Rng, int]:
    rng, rest = below(rng, total)
    number = 0
    for index in range(len(loads) - 1):
        rest -= loads[np.uint64(index)]
        number += rest >= 0
    return rng, number


@inline
def _pick_move(engine: Listed, source: int, state: Record, place: float) -> tuple[int, int]:
    """Return the move at a place from 0 up to a node's bound, and the node that it moves, or NOBODY."""
    moves = engine.tables.moves
    for number in range(state.own, state.contacts):
        if place < moves[number].rate:
            return wide(number), source
        place -= moves[number].rate
    for number in range(state.contacts, state.stop):
        rate = moves[number].rate * strength(engine.links, source)
        if place < rate:
            target = neighbour(engine.links, source, slot_at(engine.links, source, place / moves[number].rate))
            return wide(number), target if engine.census.states[np.uint64(target)] == moves[number].source else NOBODY
        place -= rate
    return 0, NOBODY


@routine
def _start_all(rng: Rng, engine: Listed) -> Rng:
    census, clock = engine.census, engine.clock[0]
    for number in range(len(engine.lists)):
        engine.lists[number].size = engine.loads[number] = 0
    clock.total = 0
    for index in range(census.tally[0].touched):
        node = wide(census.touched[index])
        clock.total += _enlist(engine, node, wide(census.states[node]))
    rng, wait = exponential(rng)
    clock.next_event = census.tally[0].now + wait / (clock.total * clock.unit)
    return rng


def begin(engine: Listed, rng: Rng, _stream: Array, _run: int) -> Rng:
    return _start_all(rng, engine)


def advance(engine: Listed, rng: Rng, stop: Stop) -> Rng:
    """The next event's time is kept, so that a run is the same whenever it is observed."""
    census, tables, clock = engine.census, engine.tables, engine.clock[0]
    total, unit, now, stopped = clock.total, clock.unit, clock.next_event, must_stop(census.tally[0], stop)
    while now <= stop.until and not stopped:
        rng, listed = _pick_list(rng, engine.loads, total)
        row = engine.lists[np.uint64(listed)]
        rng, position = below(rng, row.size)
        rng, u = uniform(rng)
        source = wide(engine.members[np.uint64(row.start + position)])
        number, node = _pick_move(engine, source, tables.states[row.state], u * unit * row.bound)
        if node != NOBODY:
            move = tables.moves[np.uint64(number)]
            if node == source:
                total -= _delist(engine, listed, position)
            elif engine.listings[move.source].first >= 0:
                total -= _delist(engine, _list_of(engine, node, wide(move.source)), wide(engine.positions[node]))
            rng, state = choose_target(rng, tables, move)
            total += _enlist(engine, node, state)
            move_node(census, tables, node, state, now, NOBODY if node == source else source)
            stopped = must_stop(census.tally[0], stop)
        rng, wait = exponential(rng)
        now += wait / (total * unit)
    clock.total, clock.next_event = total, now
    return rng


def remember(_engine: Listed, _past: Past, _snapshot: Record) -> None:
    """The states of the nodes are all that there is to remember."""


def resume(engine: Listed, rng: Rng, _past: Past, _snapshot: Record) -> Rng:
    return _start_all(rng, engine)
