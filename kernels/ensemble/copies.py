"""The copies of an ensemble, each a whole state of the network in one row of some arrays, and their events.

A copy lists its nodes that have clocks by state and by class of strength. Each list has a bound on the rate of its
nodes. Candidates come at the sum of those bounds, and those that change nothing leave the law as it is.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, below, exponential, uniform
from episweep.kernels.general.links import Links, neighbour, slot_at, strength
from episweep.kernels.general.tables import Record, Tables, choose_target, record
from episweep.kernels.jit import Array, inline, routine, wide

# The two coordinates of a copy add up the scores of its infected nodes, and of its other nodes that have left state 0.
COPY = record(
    log_weight=np.float64,
    infection=np.int64,
    immunity=np.int64,
    earlier_infection=np.int64,  # the coordinates of its ancestor at the latest mark
    earlier_immunity=np.int64,
    level=np.int64,  # its cell in a grid of the two coordinates
    column=np.int64,
)
_LIST = record(start=np.int64, bound=np.float64, state=np.int64)
_UNLISTED = -1


class Dynamics(NamedTuple):
    """What all copies have in common."""

    tables: Tables
    links: Links
    node_class: Array
    list_of: Array  # by state and class
    lists: Array
    scores: Array  # by node and state. An infected node has a positive one, and any other one that is not


class Copies(NamedTuple):
    """The first axis of each array is the row of a copy."""

    records: Array
    states: Array
    sizes: Array  # of the lists
    members: Array
    positions: Array  # of the nodes in their lists. Empty unless a contact can move a listed node


def dynamics_of(tables: Tables, links: Links, classes: tuple[Array, Array, Array], scores: Array) -> Dynamics:
    """`classes` has the class of each node, and the size and the largest strength of each class."""
    node_class, sizes, strengths = classes
    list_of, rows, start = np.full((len(tables.states), len(sizes)), _UNLISTED), list[tuple[int, float, int]](), 0
    for number, state in enumerate(tables.states):
        own = tables.moves["rate"][state["own"] : state["contacts"]].sum()
        contact = tables.moves["rate"][state["contacts"] : state["stop"]].sum()
        if contact:
            list_of[number] = len(rows) + np.arange(len(sizes))
        elif own:
            list_of[number] = len(rows)
        for size, most in zip(sizes, strengths, strict=True) if contact else [(links.n, 0.0)] * bool(own):
            rows.append((start, own + contact * most, number))
            start += int(size)
    return Dynamics(tables, links, node_class, list_of, np.array(rows, _LIST), scores)


def empty_copies(dynamics: Dynamics, rows: int) -> Copies:
    tables, n, listed = dynamics.tables, dynamics.links.n, dynamics.list_of[:, 0] != _UNLISTED
    contacts = np.concatenate([tables.moves[state["contacts"] : state["stop"]] for state in tables.states])
    return Copies(
        np.zeros(rows, COPY),
        np.empty((rows, n), np.uint8),
        np.zeros((rows, len(dynamics.lists)), np.int64),
        np.empty((rows, n * listed.sum()), np.uint32),
        np.empty((rows, n * listed[contacts["source"]].any()), np.uint32),
    )


@inline
def _count(copy: Record, score: int, sign: int) -> None:
    copy.infection += sign * max(score, 0)
    copy.immunity += sign * max(-score, 0)


@inline
def _list_of(dynamics: Dynamics, node: int, state: int) -> int:
    return wide(dynamics.list_of[np.uint64(state), np.uint64(dynamics.node_class[np.uint64(node)])])


@inline
def enter(dynamics: Dynamics, copies: Copies, row: int, node: int, state: int) -> None:
    """Give a state to a node that stands in no list."""
    at, listed = np.uint64(row), _list_of(dynamics, node, state)
    copies.states[at, np.uint64(node)] = state
    _count(copies.records[at], wide(dynamics.scores[np.uint64(node), np.uint64(state)]), 1)
    if listed != _UNLISTED:
        size = copies.sizes[at, np.uint64(listed)]
        copies.members[at, np.uint64(dynamics.lists[np.uint64(listed)].start + size)] = node
        copies.sizes[at, np.uint64(listed)] = size + 1
        if copies.positions.shape[1]:
            copies.positions[at, np.uint64(node)] = size


@inline
def _delist(dynamics: Dynamics, copies: Copies, row: int, listed: int, position: int) -> None:
    at, start = np.uint64(row), dynamics.lists[np.uint64(listed)].start
    copies.sizes[at, np.uint64(listed)] -= 1
    last = copies.members[at, np.uint64(start + copies.sizes[at, np.uint64(listed)])]
    copies.members[at, np.uint64(start + position)] = last
    if copies.positions.shape[1]:
        copies.positions[at, np.uint64(last)] = position


@inline
def _total_rate(dynamics: Dynamics, copies: Copies, row: int) -> float:
    total = 0.0
    for listed in range(len(dynamics.lists)):
        total += copies.sizes[np.uint64(row), np.uint64(listed)] * dynamics.lists[np.uint64(listed)].bound
    return total


@inline
def _pick_list(rng: Rng, dynamics: Dynamics, copies: Copies, row: int, total: float) -> tuple[Rng, int]:
    """The sums are those of `_total_rate`, and the place lies below the last. So no empty list is picked."""
    listed = 0
    if len(dynamics.lists) > 1:
        rng, u = uniform(rng)
        place, passed = u * total, 0.0
        for index in range(len(dynamics.lists) - 1):
            passed += copies.sizes[np.uint64(row), np.uint64(index)] * dynamics.lists[np.uint64(index)].bound
            listed += place >= passed
    return rng, listed


@inline
def _candidate(rng: Rng, dynamics: Dynamics, copies: Copies, row: int, total: float) -> Rng:
    tables, links, at = dynamics.tables, dynamics.links, np.uint64(row)
    rng, listed = _pick_list(rng, dynamics, copies, row, total)
    entry = dynamics.lists[np.uint64(listed)]
    rng, position = below(rng, copies.sizes[at, np.uint64(listed)])
    rng, u = uniform(rng)
    node, state = wide(copies.members[at, np.uint64(entry.start + position)]), tables.states[np.uint64(entry.state)]
    rest, reach = u * entry.bound, strength(links, node)
    for number in range(wide(state.own), wide(state.stop)):
        move, is_own = tables.moves[np.uint64(number)], number < state.contacts
        rate = move.rate if is_own else move.rate * reach
        if rest >= rate:
            rest -= rate
            continue
        if not is_own:
            node = neighbour(links, node, slot_at(links, node, rest / move.rate))
            if copies.states[at, np.uint64(node)] != move.source:
                break
            listed = _list_of(dynamics, node, wide(move.source))
            position = wide(copies.positions[at, np.uint64(node)]) if listed != _UNLISTED else 0
        if listed != _UNLISTED:
            _delist(dynamics, copies, row, listed, position)
        _count(copies.records[at], wide(dynamics.scores[np.uint64(node), np.uint64(move.source)]), -1)
        rng, target = choose_target(rng, tables, move)
        enter(dynamics, copies, row, node, target)
        break
    return rng


@inline
def advance(rng: Rng, dynamics: Dynamics, copies: Copies, row: int, span: float) -> Rng:
    """Let a copy run for a time, or until nobody is infected."""
    copy = copies.records[np.uint64(row)]
    while copy.infection:
        total = _total_rate(dynamics, copies, row)
        rng, wait = exponential(rng)
        if wait >= span * total:
            break
        span -= wait / total
        rng = _candidate(rng, dynamics, copies, row, total)
    return rng


@inline
def _assign(target: Array, source: Array) -> None:
    for index in range(len(source)):
        target[np.uint64(index)] = source[np.uint64(index)]


@routine
def duplicate(dynamics: Dynamics, copies: Copies, source: int, target: int) -> None:
    copies.records[target] = copies.records[source]
    _assign(copies.states[target], copies.states[source])
    _assign(copies.positions[target], copies.positions[source])
    for listed in range(len(dynamics.lists)):
        start, size = dynamics.lists[listed].start, copies.sizes[source, listed]
        copies.sizes[target, listed] = size
        _assign(copies.members[target, start : start + size], copies.members[source, start : start + size])
