"""Switches of two links, which keep every degree, and the rewiring of a graph by many of them.

A switch is proposed as often as its reverse, and one that would make a loop or a double link counts as a step too.
So the chain's stationary law is uniform on the simple graphs with these degrees (Fosdick and others, 2018).
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import below, seeded
from episweep.kernels.jit import Array, inline, kernel, routine, wide

# Each switch moves two links, so a link stays untouched with a chance of about exp(−10).
_SWITCHES_PER_LINK = 5
_MOST_ATTEMPTS_PER_LINK = 200
_FEWEST_ATTEMPTS = 2000


class Stubs(NamedTuple):
    offsets: Array  # a node's stubs lie between its entry and the next
    owner: Array
    mate: Array  # the stub at the link's other end
    reached: Array  # and its owner


def rewired_links(n: int, links: Array, stream: Array) -> Array:
    """Return the links of a random simple graph with the same degrees."""
    stubs = _mixed(n, links, 0, stream)
    once = stubs.owner < stubs.reached
    return np.column_stack([stubs.owner[once], stubs.reached[once]])


def rewired_targets(n: int, arcs: Array, stream: Array) -> Array:
    """Return new targets for sorted arcs, such that each node keeps its arcs out and as many arcs in."""
    return _mixed(2 * n, arcs + np.array([0, n], np.uint32), n, stream).reached[: len(arcs)] - np.uint32(n)


def _mixed(n: int, links: Array, shift: int, stream: Array) -> Stubs:
    """Mix the links. With a `shift`, each is an arc from a node to the copy of a node that lies so much higher."""
    ends = links.astype(np.uint32).ravel()
    order = np.argsort(ends, kind="stable")
    places = np.empty(len(ends), np.uint32)
    places[order] = np.arange(len(ends))
    offsets = np.append(0, np.cumsum(np.bincount(ends, minlength=n)))
    stubs = Stubs(offsets, ends[order], places[order ^ 1], ends[order ^ 1])
    if len(links):
        # To stop after so many successes would favour the graphs that allow many switches. A trial sets the length.
        trial = max(len(links), _FEWEST_ATTEMPTS)
        successes = _attempt(stubs, shift, trial, stream, 1)
        rounds = min(_SWITCHES_PER_LINK * trial / max(successes, 1), _MOST_ATTEMPTS_PER_LINK)
        _attempt(stubs, shift, int((rounds - 1) * trial), stream, 2)
    return stubs


@kernel
def _attempt(stubs: Stubs, shift: int, attempts: int, stream: Array, number: int) -> int:
    rng = seeded(stream, number)
    choices = len(stubs.mate) // 2 if shift else len(stubs.mate)
    successes = 0
    for _ in range(attempts):
        rng, stub = below(rng, choices)
        rng, other = below(rng, choices)
        if shift:
            other += choices
            if wide(stubs.owner[stub]) + shift == stubs.owner[other]:
                continue
            if wide(stubs.reached[other]) + shift == stubs.reached[stub]:
                continue
        successes += try_switch(stubs, stub, other)
    return successes


@routine
def try_switch(stubs: Stubs, stub: int, other: int) -> bool:
    """Replace the links a-b and c-d by a-c and b-d, if both are new and neither is a loop."""
    a, b, c, d = stubs.owner[stub], stubs.reached[stub], stubs.owner[other], stubs.reached[other]
    if a == c or b == d or (a == b and c == d) or links_between(stubs, a, c) or links_between(stubs, b, d):
        return False
    join(stubs, stubs.mate[stub], stubs.mate[other])
    join(stubs, stub, other)
    return True


@inline
def links_between(stubs: Stubs, node: int, other: int) -> int:
    offsets = stubs.offsets
    if offsets[node + 1] - offsets[node] > 64 + offsets[other + 1] - offsets[other]:
        node, other = other, node
    row = stubs.reached[offsets[node] : offsets[node + 1]]
    count = 0
    for slot in range(len(row)):
        count += row[slot] == other
    return count


@inline
def join(stubs: Stubs, stub: int, other: int) -> None:
    stubs.mate[stub], stubs.mate[other] = other, stub
    stubs.reached[stub], stubs.reached[other] = stubs.owner[other], stubs.owner[stub]
