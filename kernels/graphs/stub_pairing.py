"""Random simple graphs with given degrees, by pairing stubs and switching links.

A random pairing has a few loops and double links, which are switched away with random other links. If
the degrees are small beside √n, that leaves a bias that vanishes as the graph grows. Further random
switches, whose stationary law is uniform, remove it on small graphs.
"""

import numpy as np

from episweep.kernels.common.rng import Rng, below, seeded
from episweep.kernels.graphs.switches import Stubs, join, links_between, try_switch
from episweep.kernels.jit import Array, kernel, routine

_SWITCHES_PER_STUB = 20
_MOST_SWITCHES = 1_000_000
_PATIENCE = 10_000


def with_degrees(degrees: Array, stream: Array) -> Array | None:
    """Return the links, or None if no simple graph was found. The degrees have an even sum."""
    n = len(degrees)
    if 2 * degrees.min() > n - 1:
        # Switches rarely succeed in a dense graph, and its complement is as uniform.
        absent = with_degrees(n - 1 - degrees, stream)
        return None if absent is None else complement(n, absent)
    owner = np.repeat(np.arange(n, dtype=np.uint32), degrees)
    stubs = Stubs(np.append(0, np.cumsum(degrees)), owner, np.empty_like(owner), np.empty_like(owner))
    if len(owner) and not _pair_simply(stubs, stream, tries=max(3, 100_000 // len(owner))):
        return None
    once = owner < stubs.reached
    return np.column_stack([owner[once], stubs.reached[once]])


def complement(n: int, absent: Array) -> Array:
    """Return all pairs but these, of which each has its lower node first."""
    linked = np.triu(np.ones((n, n), bool), 1)
    linked[absent[:, 0], absent[:, 1]] = False
    return np.argwhere(linked).astype(np.uint32)


@kernel
def _pair_simply(stubs: Stubs, stream: Array, tries: int) -> bool:
    rng = seeded(stream, 0)
    order = np.empty(len(stubs.mate), np.uint32)
    for _ in range(tries):
        for stub in range(len(order)):
            rng, other = below(rng, stub + 1)
            order[stub] = order[other]
            order[other] = stub
        for index in range(0, len(order), 2):
            join(stubs, order[index], order[index + 1])
        rng, simple = _repair(rng, stubs)
        if simple:
            for _ in range(min(_SWITCHES_PER_STUB * len(order), _MOST_SWITCHES)):
                rng, stub = below(rng, len(order))
                rng, other = below(rng, len(order))
                try_switch(stubs, stub, other)
            return True
    return False


@routine
def _repair(rng: Rng, stubs: Stubs) -> tuple[Rng, bool]:
    """Switch loops and double links away. Return False if stuck, which can happen on a tiny graph or with huge hubs."""
    for stub in range(len(stubs.mate)):
        node, reached = stubs.owner[stub], stubs.reached[stub]
        if reached == node or links_between(stubs, node, reached) > 1:
            for attempt in range(_PATIENCE + 1):
                if attempt == _PATIENCE:
                    return rng, False
                rng, other = below(rng, len(stubs.mate))
                if try_switch(stubs, stub, other):
                    break
    return rng, True
