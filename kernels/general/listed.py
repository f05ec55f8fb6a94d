"""Markovian models in continuous time, with no queue.

The nodes that have clocks stand in lists, by state and, where they make attempts, by class of strength. Each list has a
bound on the rate of its nodes, which is at most twice that rate (after Cota and Ferreira, 2017), and a limit on its
size, a little above that size. Candidates come at the sum of all limits times their bounds. Each is a position in a
list and a share of its bound, and so an own move of the node there, an attempt along one of its links, or else nothing.
Candidates that change nothing leave the law as it is.

While no list outgrows its limit, candidates do not depend on the state. So they are drawn in blocks, whose loads
overlap, and a block is dropped when a list does. The bounds are whole multiples of a unit, so their sums are exact. A
candidate costs four random numbers and a pass over the lists' sizes, whatever the network's size.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, below, exponential, uniform
from episweep.kernels.general.census import NOBODY, Census, Stop, move_node, must_stop
from episweep.kernels.general.links import Links, neighbour_at, strength
from episweep.kernels.general.past import Past
from episweep.kernels.general.tables import Record, Tables, choose_target, record
from episweep.kernels.jit import Array, either, inline, prefetch, routine, wide

REVISION = 1

# The last list takes the nodes that have no clocks, and forgets them: its `step` is 0, where that of the others is 1.
_LIST = record(start=np.int64, size=np.int64, step=np.int64, bound=np.int64, limit=np.int64, capacity=np.int64)
# A state's first list, and 1 if a list for each class follows, or else 0.
_LISTING = record(first=np.int64, by_class=np.int64)
# A move's part of a list's bound begins at the share `low`. `stretch` turns the rest into a place along the links.
_PART = record(low=np.float64, stretch=np.float64, move=np.uint32, source=np.uint8, is_own=np.bool_)
# `node` is what it would move if `source` still stands at its position, or NOBODY.
_CANDIDATE = record(
    time=np.float64,
    share=np.float64,
    listed=np.uint32,
    position=np.uint32,
    part=np.uint32,
    source=np.int32,
    node=np.int32,
)
# The candidates from `next` up to `stop` are still to come. The next block begins at `time`.
_CLOCK = record(unit=np.float64, time=np.float64, next=np.int64, stop=np.int64)
_LONGEST_BLOCK = 64
# What is known of so many nodes stays in the cache, and needs no prefetching.
_CACHED_NODES = 2**15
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
    parts: Array  # list after list, as many for each
    loads: Array  # each list's limit times its bound, added up to it
    members: Array
    positions: Array  # by node, in its list
    block: Array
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
    clock["unit"] = unit = max(map(sum, rates)) * links.n / 2**55
    lists["capacity"][:-1] = [capacity for _, capacity, _ in rows]
    lists["start"] = lists["capacity"].cumsum() - lists["capacity"]
    lists["step"][:-1], lists["bound"][:-1] = 1, [math.ceil(sum(row) / unit) for row in rates]
    parts = np.zeros((len(rows), max(map(len, rates)) + 1), _PART)
    for number, (state, _, _) in enumerate(rows):
        _divide(parts[number], tables, state, rates[number], unit * lists["bound"][number])
    by_node = np.zeros(lists["start"][-1] + 1, np.uint32), np.zeros(links.n + 1, np.uint32)
    by_list, block = (lists, parts.ravel(), np.zeros(len(rows), np.int64)), np.zeros(_LONGEST_BLOCK, _CANDIDATE)
    return Listed(census, tables, links, classes.of_node, listings, *by_list, *by_node, block, clock)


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
def _enlist(engine: Listed, node: int, state: int) -> bool:
    """Add a node to its list, and return whether that has outgrown its limit."""
    row = engine.lists[_list_of(engine, node, state)]
    engine.members[np.uint64(row.start + row.size)], engine.positions[np.uint64(node)] = node, row.size
    row.size += row.step
    return bool(row.size > row.limit)


@inline
def _delist(engine: Listed, node: int, state: int) -> None:
    row = engine.lists[_list_of(engine, node, state)]
    row.size -= row.step
    last, position = wide(engine.members[np.uint64(row.start + row.size)]), engine.positions[np.uint64(node)] * row.step
    engine.members[np.uint64(row.start + position)] = last
    engine.positions[np.uint64(either(row.step > 0, last, engine.links.n))] = position


@inline
def _set_limits(lists: Array, loads: Array) -> tuple[int, int]:
    """Leave the lists room that adds about a tenth to the rate. Return the sum of the loads, and a block's length."""
    needed = nodes = total = 0
    for number in range(len(loads)):
        needed += lists[number].size * lists[number].bound
        nodes += lists[number].size
    for number in range(len(loads)):
        row = lists[number]
        spare = (row.size >> 5) + (row.bound <= needed >> 6) + (row.bound <= needed >> 8)
        row.limit = min(row.size + spare, row.capacity)
        total += row.limit * row.bound
        loads[number] = total
    return total, min(1 + (nodes >> 4), _LONGEST_BLOCK)


@inline
def _pick_list(rng: Rng, loads: Array, total: int) -> tuple[Rng, int]:
    rng, place = below(rng, total)
    number = 0
    for index in range(len(loads) - 1):
        number += place >= loads[np.uint64(index)]
    return rng, number


@inline
def _pick_part(parts: Array, first: int, count: int, share: float) -> int:
    index = first
    for later in range(first + 1, first + count):
        index += share >= parts[np.uint64(later)].low
    return index


@inline
def _aim(engine: Listed, candidate: Record) -> None:
    """Find the node that a candidate moves, with no branch that cannot be predicted."""
    part, source = engine.parts[candidate.part], wide(candidate.source)
    # An own move looks at the links of node 0, which stay in the cache.
    looked_at, place = either(part.is_own, wide(0), source), (candidate.share - part.low) * part.stretch
    found = place < strength(engine.links, looked_at)
    target = either(found, neighbour_at(engine.links, looked_at, place, found), wide(NOBODY))
    candidate.node = either(part.is_own, source, target)


@inline
def _draw_block(rng: Rng, engine: Listed) -> Rng:
    clock, parts = engine.clock[0], len(engine.parts) // len(engine.loads)
    total, length = _set_limits(engine.lists, engine.loads)
    time, mean = clock.time, 1 / (total * clock.unit)
    for index in range(length):
        candidate = engine.block[index]
        rng, wait = exponential(rng)
        rng, listed = _pick_list(rng, engine.loads, total)
        row = engine.lists[np.uint64(listed)]
        rng, position = below(rng, row.limit)
        rng, share = uniform(rng)
        time += wait * mean
        candidate.time, candidate.share, candidate.listed, candidate.position = time, share, listed, position
        candidate.part = _pick_part(engine.parts, listed * parts, parts, share)
        candidate.source = engine.members[np.uint64(row.start + position)]
    for index in range(length):
        _aim(engine, engine.block[index])
    for index in range(length if engine.links.n > _CACHED_NODES else 0):
        _prefetch_node(engine, wide(engine.block[index].node))
    clock.time, clock.next, clock.stop = time, 0, length
    return rng


@inline
def _prefetch_node(engine: Listed, node: int) -> None:
    prefetch(engine.census.states, node)
    prefetch(engine.census.history, node)
    prefetch(engine.node_class, node)
    prefetch(engine.positions, node)


@routine
def _start_all(engine: Listed) -> None:
    census, clock = engine.census, engine.clock[0]
    for number in range(len(engine.lists)):
        engine.lists[number].size = 0
    for index in range(census.tally[0].touched):
        node = wide(census.touched[index])
        _enlist(engine, node, wide(census.states[node]))
    clock.time, clock.next, clock.stop = census.tally[0].now, 0, 0


def begin(engine: Listed, rng: Rng, _stream: Array, _run: int) -> Rng:
    _start_all(engine)
    return rng


def advance(engine: Listed, rng: Rng, stop: Stop) -> Rng:
    """The rest of a block is kept, so that a run is the same whenever it is observed."""
    census, tables, clock = engine.census, engine.tables, engine.clock[0]
    stopped = must_stop(census.tally[0], stop)
    while not stopped:
        if clock.next == clock.stop:
            rng = _draw_block(rng, engine)
        candidate = engine.block[np.uint64(clock.next)]
        if not candidate.time <= stop.until:
            break
        clock.next += 1
        row, part = engine.lists[candidate.listed], engine.parts[candidate.part]
        source = wide(engine.members[np.uint64(row.start + candidate.position)])
        if source != candidate.source:
            candidate.source = source
            _aim(engine, candidate)
        node = wide(candidate.node)
        exists = (candidate.position < row.size) & (node != NOBODY)
        if either(exists, wide(census.states[np.uint64(max(node, 0))]), wide(NOBODY)) == part.source:
            rng, state = choose_target(rng, tables, tables.moves[part.move])
            _delist(engine, node, wide(part.source))
            if _enlist(engine, node, state):
                clock.time, clock.next = candidate.time, clock.stop
            move_node(census, tables, node, state, candidate.time, either(part.is_own, wide(NOBODY), source))
            stopped = must_stop(census.tally[0], stop)
    return rng


def force(engine: Listed, rng: Rng, node: int, state: int) -> Rng:
    clock, now = engine.clock[0], engine.census.tally[0].now
    _delist(engine, node, wide(engine.census.states[node]))
    _enlist(engine, node, state)
    move_node(engine.census, engine.tables, node, state, now, NOBODY)
    clock.time, clock.next = now, clock.stop
    return rng


def retime(_engine: Listed, _rng: Rng, _number: int, rate: float) -> Rng:
    if rate:
        raise ValueError("the bounds of the lists are fixed, so only the queue can change a rate.")
    return _rng


def remember(_engine: Listed, _past: Past, _snapshot: Record) -> None:
    """The states of the nodes are all that there is to remember."""


def resume(engine: Listed, rng: Rng, _past: Past, _snapshot: Record) -> Rng:
    _start_all(engine)
    return rng
