"""Random simple graphs with given degrees, by pairing stubs and switching links.

A random pairing has a few loops and double links, which are switched away with random other links. If
the degrees are small beside √n, that leaves a bias that vanishes as the graph grows. Further random
switches, whose stationary law is uniform, remove it on small graphs.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, below, seeded
from episweep.kernels.jit import Array, inline, kernel, routine

_SWITCHES_PER_STUB = 20
_MOST_SWITCHES = 1_000_000
_PATIENCE = 10_000


class _Stubs(NamedTuple):
    offsets: Array  # a node's stubs lie between its entry and the next
    owner: Array
    mate: Array  # the stub at the link's other end
    reached: Array  # and its owner


def with_degrees(degrees: Array, stream: Array) -> Array | None:
    """Return the links, or None if no simple graph was found. The degrees have an even sum."""
    n = len(degrees)
    if 2 * degrees.min() > n - 1:
        # Switches rarely succeed in a dense graph, and its complement is as uniform.
        if (absent := with_degrees(n - 1 - degrees, stream)) is None:
            return None
        linked = np.triu(np.ones((n, n), bool), 1)
        linked[absent[:, 0], absent[:, 1]] = False
        return np.argwhere(linked).astype(np.uint32)
    owner = np.repeat(np.arange(n, dtype=np.uint32), degrees)
    stubs = _Stubs(np.append(0, np.cumsum(degrees)), owner, np.empty_like(owner), np.empty_like(owner))
    if len(owner) and not _pair_simply(stubs, stream, tries=max(3, 100_000 // len(owner))):
        return None
    once = owner < stubs.reached
    return np.column_stack([owner[once], stubs.reached[once]])


@kernel
def _pair_simply(stubs: _Stubs, stream: Array, tries: int) -> bool:
    rng = seeded(stream, 0)
    order = np.empty(len(stubs.mate), np.uint32)
    for _ in range(tries):
        for stub in range(len(order)):
            rng, other = below(rng, stub + 1)
            order[stub] = order[other]
            order[other] = stub
        for index in range(0, len(order), 2):
            _join(stubs, order[index], order[index + 1])
        rng, simple = _repair(rng, stubs)
        if simple:
            for _ in range(min(_SWITCHES_PER_STUB * len(order), _MOST_SWITCHES)):
                rng, stub = below(rng, len(order))
                rng, other = below(rng, len(order))
                _try_switch(stubs, stub, other)
            return True
    return False


@routine
def _repair(rng: Rng, stubs: _Stubs) -> tuple[Rng, bool]:
    """Switch loops and double links away. Return False if stuck, which can happen on a tiny graph or with huge hubs."""
    for stub in range(len(stubs.mate)):
        node, reached = stubs.owner[stub], stubs.reached[stub]
        if reached == node or _links_between(stubs, node, reached) > 1:
            for attempt in range(_PATIENCE + 1):
                if attempt == _PATIENCE:
                    return rng, False
                rng, other = below(rng, len(stubs.mate))
                if _try_switch(stubs, stub, other):
                    break
    return rng, True


@routine
def _try_switch(stubs: _Stubs, stub: int, other: int) -> bool:
    """Replace the links a-b and c-d by a-c and b-d, if both are new and neither is a loop."""
    a, b, c, d = stubs.owner[stub], stubs.reached[stub], stubs.owner[other], stubs.reached[other]
    if a == c or b == d or (a == b and c == d) or _links_between(stubs, a, c) or _links_between(stubs, b, d):
        return False
    _join(stubs, stubs.mate[stub], stubs.mate[other])
    _join(stubs, stub, other)
    return True


@inline
def _links_between(stubs: _Stubs, node: int, other: int) -> int:
    offsets = stubs.offsets
    if offsets[node + 1] - offsets[node] > 64 + offsets[other + 1] - offsets[other]:
        node, other = other, node
    row = stubs.reached[offsets[node] : offsets[node + 1]]
    count = 0
    for slot in range(len(row)):
        count += row[slot] == other
    return count


@inline
def _join(stubs: _Stubs, stub: int, other: int) -> None:
    stubs.mate[stub], stubs.mate[other] = other, stub
    stubs.reached[stub], stubs.reached[other] = stubs.owner[other], stubs.owner[stub]
