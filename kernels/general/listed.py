"""Markovian models in continuous time, with no queue.

The nodes that have clocks stand in lists, by state and, where they make attempts, by class of strength. Each list has a
bound on the rate of its nodes, which is at most twice that rate. Events come at the sum of all bounds. Each picks a
node by its bound, and is one of its own moves, an attempt along one of its links, or else nothing. Events that change
nothing leave the law as it is (after Cota and Ferreira, 2017). The bounds are whole multiples of a unit, so no rounding
piles up in their sum. An event costs four random numbers and a pass over the lists' sizes, whatever the network's size.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, below, exponential, uniform
from episweep.kernels.general.census import NOBODY, Census, Stop, move_node, must_stop
from episweep.kernels.general.links import Links, neighbour_at, strength
from episweep.kernels.general.past import Past
from episweep.kernels.general.tables import Record, Tables, choose_target, record
from episweep.kernels.jit import Array, either, inline, routine, wide

REVISION = 1

# The last list takes the nodes that have no clocks, and forgets them: its `step` is 0, where that of the others is 1.
_LIST = record(start=np.int64, size=np.int64, step=np.int64, bound=np.int64)
# A state's first list, and 1 if a list for each class follows, or else 0.
_LISTING = record(first=np.int64, by_class=np.int64)
# A move's part of a list's bound begins at the share `low`. `stretch` turns the rest into a place along the links.
_PART = record(low=np.float64, stretch=np.float64, move=np.uint32, source=np.uint8, is_own=np.bool_)
_CLOCK = record(total=np.int64, unit=np.float64, next_event=np.float64)
# As the source of the part that rounding adds to a bound.
_NO_STATE = 255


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
    parts: Array  # by list
    loads: Array  # by list, its size times its bound
    members: Array
    positions: Array  # by node, in its list
    clock: Array  # one record


def listed_engine(census: Census, tables: Tables, links: Links, classes: Classes) -> Listed:
    states, listings = tables.states, np.zeros(len(tables.states), _LISTING)
    rows: list[tuple[Record, int, float]] = []  # each list's state, capacity and strength
    for number, state in enumerate(states):
        listings[number] = len(rows), state["stop"] > state["contacts"]
        if state["stop"] > state["contacts"]:
            rows += [(state, *group) for group in zip(classes.sizes, classes.strengths, strict=True)]
        elif state["stop"] > state["own"]:
            rows.append((state, links.n, 0.0))
    listings["first"][states["stop"] == states["own"]] = len(rows)
    rates = [_rates(tables, state, most) for state, _, most in rows]
    lists, clock = np.zeros(len(rows) + 1, _LIST), np.zeros(1, _CLOCK)
    clock["unit"] = unit = max(map(sum, rates)) * links.n / 2**61
    lists["start"][1:] = np.cumsum([capacity for _, capacity, _ in rows])
    lists["step"][:-1], lists["bound"][:-1] = 1, [math.ceil(sum(row) / unit) for row in rates]
    parts = np.zeros((len(rows), max(map(len, rates)) + 1), _PART)
    for number, (state, _, _) in enumerate(rows):
        _divide(parts[number], tables, state, rates[number], unit * lists["bound"][number])
    by_node = np.zeros(lists["start"][-1] + 1, np.uint32), np.zeros(links.n + 1, np.uint32)
    loads = np.zeros(len(lists), np.int64)
    return Listed(census, tables, links, classes.of_node, listings, lists, parts, loads, *by_node, clock)


def _rates(tables: Tables, state: Record, strength: float) -> Array:
    """Return the rate of each move that a node of this strength makes or attempts."""
    numbers = np.arange(state["own"], state["stop"])
    return np.asarray(tables.moves["rate"][numbers] * np.where(numbers < state["contacts"], 1.0, strength))


def _divide(parts: Array, tables: Tables, state: Record, rates: Array, bound: float) -> None:
    parts["low"], parts["source"], parts["is_own"] = np.inf, _NO_STATE, True
    parts["low"][: len(rates) + 1] = np.append(0.0, rates.cumsum()) / bound
    for part, number in zip(parts, range(state["own"], state["stop"]), strict=False):
        move, is_own = tables.moves[number], number < state["contacts"]
        part["stretch"], part["move"] = 0.0 if is_own else bound / move["rate"], number
        part["source"], part["is_own"] = move["source"], is_own


@inline
def _list_of(engine: Listed, node: int, state: int) -> np.uint64:
    listing = engine.listings[np.uint64(state)]
    return np.uint64(listing.first + listing.by_class * wide(engine.node_class[np.uint64(node)]))


@inline
def _enlist(engine: Listed, node: int, state: int) -> int:
    """Add a node to its list, and return by how much the total rises."""
    number = _list_of(engine, node, state)
    row = engine.lists[number]
    engine.members[np.uint64(row.start + row.size)], engine.positions[np.uint64(node)] = node, row.size
    row.size += row.step
    engine.loads[number] += row.bound
    return wide(row.bound)


@inline
def _delist(engine: Listed, node: int, state: int) -> int:
    """Remove a node from its list, and return by how much the total falls."""
    number = _list_of(engine, node, state)
    row = engine.lists[number]
    row.size -= row.step
    last, position = wide(engine.members[np.uint64(row.start + row.size)]), engine.positions[np.uint64(node)] * row.step
    engine.members[np.uint64(row.start + position)] = last
    engine.positions[np.uint64(either(row.step > 0, last, engine.links.n))] = position
    engine.loads[number] -= row.bound
    return wide(row.bound)


@inline
def _pick_list(rng: Rng, loads: Array, total: int) -> tuple[Rng, int]:
    rng, rest = below(rng, total)
    number = 0
    for index in range(len(loads) - 2):
        rest -= loads[np.uint64(index)]
        number += rest >= 0
    return rng, number


@inline
def _pick_part(parts: Array, listed: int, share: float) -> Record:
    index = 0
    for later in range(1, parts.shape[1]):
        index += share >= parts[np.uint64(listed), np.uint64(later)].low
    return parts[np.uint64(listed), np.uint64(index)]


@inline
def _node_at(links: Links, source: int, part: Record, share: float) -> tuple[int, bool]:
    """Return the node that a part moves, and whether there is one, with no branch that cannot be predicted."""
    # An own move looks at the links of node 0, which stay in the cache.
    looked_at, place = either(part.is_own, wide(0), source), (share - part.low) * part.stretch
    found = place < strength(links, looked_at)
    return either(part.is_own, source, neighbour_at(links, looked_at, place, found)), found | part.is_own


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
        rng, share = uniform(rng)
        source, part = wide(engine.members[np.uint64(row.start + position)]), _pick_part(engine.parts, listed, share)
        node, found = _node_at(engine.links, source, part, share)
        if found & (census.states[np.uint64(node)] == part.source):
            rng, state = choose_target(rng, tables, tables.moves[part.move])
            total -= _delist(engine, node, wide(part.source))
            total += _enlist(engine, node, state)
            move_node(census, tables, node, state, now, either(part.is_own, wide(NOBODY), source))
            stopped = must_stop(census.tally[0], stop)
        rng, wait = exponential(rng)
        now += wait / (total * unit)
    clock.total, clock.next_event = total, now
    return rng


def remember(_engine: Listed, _past: Past, _snapshot: Record) -> None:
    """The states of the nodes are all that there is to remember."""


def resume(engine: Listed, rng: Rng, _past: Past, _snapshot: Record) -> Rng:
    return _start_all(rng, engine)
