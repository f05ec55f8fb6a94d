"""Random regular graphs by pairing stubs and switching links.

A random pairing has about degree²/4 loops and double links, which are switched away with random other
links. That leaves a bias that vanishes as the graph grows. Further random switches, whose stationary law
is uniform, remove it on small graphs.
"""

import numpy as np

from episweep.kernels.jit import Array, inline, kernel, routine
from episweep.kernels.rng import Rng, below, seeded

_SWITCHES_PER_STUB = 20
_MOST_SWITCHES = 1_000_000
_PATIENCE = 10_000


def random_regular(n: int, degree: int, stream: Array) -> Array:
    if 2 * degree > n - 1:
        # Switches rarely succeed in a dense graph, and its complement is as uniform.
        absent = random_regular(n, n - 1 - degree, stream)
        linked = np.triu(np.ones((n, n), bool), 1)
        linked[absent[:, 0], absent[:, 1]] = False
        return np.argwhere(linked).astype(np.uint32)
    mate, reached = np.empty((2, n * degree), np.uint32)
    if degree:
        _pair_simply(degree, stream, mate, reached)
    owner = np.repeat(np.arange(n, dtype=np.uint32), degree)
    once = owner < reached
    return np.column_stack([owner[once], reached[once]])


@kernel
def _pair_simply(degree: int, stream: Array, mate: Array, reached: Array) -> None:
    """Stub s belongs to node s // degree, is joined to stub mate[s], and so reaches node reached[s]."""
    rng = seeded(stream, 0)
    order = np.empty(len(mate), np.uint32)
    simple = False
    while not simple:
        for stub in range(len(order)):
            rng, other = below(rng, stub + 1)
            order[stub] = order[other]
            order[other] = stub
        for index in range(0, len(order), 2):
            _join(degree, mate, reached, order[index], order[index + 1])
        rng, simple = _repair(rng, degree, mate, reached)
    for _ in range(min(_SWITCHES_PER_STUB * len(mate), _MOST_SWITCHES)):
        rng, stub = below(rng, len(mate))
        rng, other = below(rng, len(mate))
        _try_switch(degree, mate, reached, stub, other)


@routine
def _repair(rng: Rng, degree: int, mate: Array, reached: Array) -> tuple[Rng, bool]:
    """False if it got stuck, which can happen on a tiny graph."""
    for stub in range(len(mate)):
        node = stub // degree
        if reached[stub] == node or _links_between(degree, reached, node, reached[stub]) > 1:
            for attempt in range(_PATIENCE + 1):
                if attempt == _PATIENCE:
                    return rng, False
                rng, other = below(rng, len(mate))
                if _try_switch(degree, mate, reached, stub, other):
                    break
    return rng, True


@routine
def _try_switch(degree: int, mate: Array, reached: Array, stub: int, other: int) -> bool:
    """Replace the links a-b and c-d by a-c and b-d, if both are new and neither is a loop."""
    a, b, c, d = stub // degree, int(reached[stub]), other // degree, int(reached[other])
    if a == c or b == d or (a == b and c == d):
        return False
    if _links_between(degree, reached, a, c) or _links_between(degree, reached, b, d):
        return False
    _join(degree, mate, reached, mate[stub], mate[other])
    _join(degree, mate, reached, stub, other)
    return True


@inline
def _links_between(degree: int, reached: Array, node: int, other: int) -> int:
    row = reached[node * degree : (node + 1) * degree]
    count = 0
    for slot in range(degree):
        count += row[slot] == other
    return count


@inline
def _join(degree: int, mate: Array, reached: Array, stub: int, other: int) -> None:
    mate[stub], mate[other] = other, stub
    reached[stub], reached[other] = other // degree, stub // degree
