"""The growth of an activity-driven network, by its new links alone.

A contact with a known node changes nothing, and a node's chance of a new link never rises. So each node
waits a geometric time at its present chance, and the attempt is then thinned to the chance that holds by
that time. The cost follows the links, however many steps pass. Bursty nodes have no such wait, and are
followed through every activation.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.heap import SLACK, drop_first, push
from episweep.kernels.common.rng import Rng, exponential, load, save, seeded, uniform
from episweep.kernels.contacts.acquaintances import FULL, LINKS, Known, meet_stranger, new_link_chance
from episweep.kernels.contacts.population import INSIDE, OUTSIDE, Population, bursty_wait
from episweep.kernels.jit import Array, inline, kernel, wide

REVISION = 1

_SIZE, _BEGUN = range(2)


class Agenda(NamedTuple):
    """Each node's next attempt, in a heap."""

    times: Array
    nodes: Array
    counters: Array
    steps: Array  # by node, the step of that attempt
    chances: Array  # by node, the chance that it was planned with
    last_active: Array  # by node, if the activation is bursty
    rng: Array


def empty_agenda(n: int) -> Agenda:
    heap = np.empty(n + SLACK), np.empty(n + SLACK, np.uint32), np.zeros(2, np.int64)
    return Agenda(*heap, np.zeros(n), np.ones(n), np.zeros(n), np.zeros((1, 4), np.uint64))


@kernel
def grow(people: Population, known: Known, agenda: Agenda, stream: Array, run: int, until: float, links: int) -> float:
    """Go on until that many steps are done, or to the end of the step that makes that many links. Returns the steps."""
    rng = load(agenda.rng, 0)
    if not agenda.counters[_BEGUN]:
        rng, agenda.counters[_BEGUN] = seeded(stream, run), 1
        for node in range(people.n):
            rng = _plan(rng, people, known, agenda, node, -1.0)
    while agenda.counters[_SIZE] and agenda.steps[agenda.nodes[0]] < until and not known.counters[FULL]:
        node = wide(agenda.nodes[0])
        step, agenda.last_active[node] = agenda.steps[node], agenda.times[0]
        drop_first(agenda.times, agenda.nodes, agenda.counters[_SIZE])
        agenda.counters[_SIZE] -= 1
        rng = _attempt(rng, people, known, node, agenda.chances[node])
        rng = _plan(rng, people, known, agenda, node, step)
        if known.counters[LINKS] >= links:
            until = step + 1
    save(agenda.rng, 0, rng)
    return until


@inline
def _any_of(chance: float, tries: int) -> float:
    return chance if tries == 1 else -math.expm1(tries * math.log1p(-chance))


@inline
def _plan(rng: Rng, people: Population, known: Known, agenda: Agenda, node: int, step: float) -> Rng:
    if people.waiting_exponent:
        rng, wait = bursty_wait(rng, people, node, 0.0)
        time = agenda.last_active[node] + wait
        agenda.steps[node] = np.floor(time)
    else:
        chance = min(new_link_chance(people, known, node, INSIDE) + new_link_chance(people, known, node, OUTSIDE), 1.0)
        if chance == 0:
            return rng
        rng, hazard = exponential(rng)
        skipped = np.floor(hazard / -math.log1p(-people.activities[node] * _any_of(chance, people.m)))
        agenda.steps[node], agenda.chances[node] = step + 1 + skipped, chance
        # Within a step the nodes act in the order of their numbers.
        time = agenda.steps[node] + node / (2 * people.n)
    push(agenda.times, agenda.nodes, agenda.counters[_SIZE], time, node)
    agenda.counters[_SIZE] += 1
    return rng


@inline
def _attempt(rng: Rng, people: Population, known: Known, node: int, chance: float) -> Rng:
    """Make the contacts of a step in which at least one passes the planned chance."""
    first = 0
    if people.m > 1 and chance < 1:
        rng, u = uniform(rng)
        first = min(int(math.log1p(-u * _any_of(chance, people.m)) / math.log1p(-chance)), people.m - 1)
    for contact in range(first, people.m):
        rng, u = uniform(rng)
        u *= chance if contact == first else 1.0
        inside = new_link_chance(people, known, node, INSIDE)
        if u < inside + new_link_chance(people, known, node, OUTSIDE):
            rng = meet_stranger(rng, people, known, node, INSIDE if u < inside else OUTSIDE)
    return rng
