"""Who is in which state, and all that is observed of it. Every engine changes it through `move_node` alone."""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.initial_nodes import InitialNodes, initial_node
from episweep.kernels.common.rng import Rng
from episweep.kernels.general.links import Links, degree, neighbour
from episweep.kernels.general.tables import Record, Tables, is_active, record
from episweep.kernels.jit import Array, inline, routine, wide

NOBODY = -1
# In place of a limit on a count.
UNLIMITED = 2**62
# In place of a limit on the time. An event that never comes lies beyond this, and so does that of a stopped clock.
LATEST = 1e100
_UNTOUCHED, _TOUCHED, _REACHED = range(3)

TALLY = record(
    touched=np.int64,
    infected=np.int64,
    reached=np.int64,  # the nodes that have ever been infected
    changes=np.int64,
    now=np.float64,  # the time of the latest change, or up to which the state has been held
    first_moment=np.float64,  # the integrals over time of the number infected,
    second_moment=np.float64,  # and of its square
    next_snapshot=np.float64,  # when the ages of all clocks must be known
    out_of_room=np.bool_,  # an engine's arrays were too short, and all results are void
)
EVENT = record(time=np.float64, node=np.int32, by=np.int32, before=np.uint8, after=np.uint8)


class Census(NamedTuple):
    states: Array  # by node
    history: Array  # by node, whether it has been touched or infected
    touched: Array  # the nodes that may have clocks or have left state 0, so that a run costs nothing for the others
    entered: Array  # by node, when it entered its state. Empty unless snapshots need the ages
    counts: Array  # by state
    tally: Array  # one record
    log: Array  # a ring of the latest changes of a run. Its length is a power of two, or 0


class Stop(NamedTuple):
    """An engine makes all events up to and at `until`, unless one of the other limits is met before."""

    until: float
    fewest_infected: int  # 1 ends a run that has died out
    reached: int
    changes: int


def empty_census(n: int, states: int, with_ages: bool, logged: int) -> Census:
    tally = np.zeros(1, TALLY)
    tally["next_snapshot"] = np.inf
    by_node = np.zeros(n, np.uint8), np.zeros(n, np.uint8), np.empty(n + 1, np.uint32), np.empty(n * with_ages)
    log = np.empty(logged and 1 << (logged - 1).bit_length(), EVENT)
    return Census(*by_node, np.zeros(states, np.int64), tally, log)


@inline
def must_stop(tally: Record, stop: Stop) -> bool:
    at_a_limit = (tally.reached >= stop.reached) | (tally.changes >= stop.changes)
    return bool((tally.infected < stop.fewest_infected) | at_a_limit | tally.out_of_room)


@inline
def hold(tally: Record, time: float) -> None:
    """Let the present state last up to a time."""
    area = (time - tally.now) * tally.infected
    tally.first_moment += area
    tally.second_moment += area * tally.infected
    tally.now = time


@inline
def age_of(census: Census, node: int) -> float:
    return max(float(census.tally[0].now - census.entered[np.uint64(node)]), 0.0) if len(census.entered) else 0.0


@inline
def _touch(census: Census, node: int, infected: int) -> None:
    tally, at = census.tally[0], np.uint64(node)
    history = wide(census.history[at])
    census.touched[np.uint64(tally.touched)] = node
    tally.touched += history == _UNTOUCHED
    tally.reached += infected & (history != _REACHED)
    census.history[at] = max(history, _TOUCHED + infected)
    if len(census.entered):
        census.entered[at] = tally.now


@inline
def move_node(census: Census, tables: Tables, node: int, state: int, time: float, by: int) -> None:
    tally, before, after = census.tally[0], census.states[np.uint64(node)], np.uint64(state)
    hold(tally, time)
    census.states[np.uint64(node)] = state
    census.counts[before] -= 1
    census.counts[after] += 1
    infected = wide(tables.states[after].infected)
    tally.infected += infected - wide(tables.states[before].infected)
    _touch(census, node, infected)
    if len(census.log):
        event = census.log[tally.changes & (len(census.log) - 1)]
        event.time, event.node, event.by, event.before, event.after = time, node, by, before, state
    tally.changes += 1


@inline
def clear(census: Census) -> None:
    """Put every node in state 0, at the cost of those that were touched."""
    tally = census.tally[0]
    for index in range(tally.touched):
        node = census.touched[np.uint64(index)]
        census.states[node], census.history[node] = 0, _UNTOUCHED
    for state in range(len(census.counts)):
        census.counts[state] = 0
    census.counts[0] = len(census.states)
    tally.touched = tally.infected = tally.reached = tally.changes = 0


@inline
def touch_the_rest(census: Census, tables: Tables) -> None:
    """Touch the nodes that were left in state 0, if they have clocks there."""
    for node in range(len(census.states) if is_active(tables.states[0]) else 0):
        if census.history[node] == _UNTOUCHED:
            _touch(census, node, 0)


@inline
def place_initial(rng: Rng, census: Census, tables: Tables, initial: InitialNodes, state: int) -> Rng:
    clear(census)
    census.tally[0].now = 0.0
    for index in range(initial.size):
        rng, node = initial_node(rng, initial, index, census.history, _UNTOUCHED)
        move_node(census, tables, node, state, 0.0, NOBODY)
    touch_the_rest(census, tables)
    return rng


@routine
def any_attempt_can_succeed(census: Census, tables: Tables, links: Links) -> bool:
    """Tell whether some link leads to a node that its source's state can move."""
    both_exist = False
    for state in range(len(tables.states)):
        for number in range(tables.states[state].contacts, tables.states[state].stop):
            source = tables.moves[number].source
            both_exist |= census.counts[state] > 0 and census.counts[source] > (source == state)
    if links.complete or not both_exist:
        return both_exist
    for index in range(census.tally[0].touched):
        node = wide(census.touched[index])
        row = tables.states[census.states[node]]
        for number in range(row.contacts, row.stop):
            for slot in range(degree(links, node)):
                if census.states[neighbour(links, node, slot)] == tables.moves[number].source:
                    return True
    return False
