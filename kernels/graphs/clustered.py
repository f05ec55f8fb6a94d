"""Preferential attachment that closes triangles (Holme and Kim, 2002)."""

import numpy as np

from episweep.kernels.common.rng import below, seeded, uniform
from episweep.kernels.jit import Array, inline, kernel, wide

_FIRST, _DEGREE = range(2)


@kernel
def clustered(n: int, m: int, p: float, stream: Array) -> Array:
    """Start from a star of m links, and give each further node m links to distinct older nodes.

    The first is chosen by degree. Each other one is with the chance p a neighbour of the last that was so chosen, if
    that has one left, and is otherwise chosen by degree too.
    """
    rng = seeded(stream, 0)
    links = np.empty(((n - m) * m, 2), np.uint32)
    # Each node's neighbours lie together in the pool, and move to twice the room whenever theirs is full.
    spans, pool = np.zeros((n, 2), np.int64), np.empty(8 * len(links), np.uint32)
    chosen_by = np.zeros(n, np.uint32)
    for leaf in range(m):
        links[leaf, 0], links[leaf, 1] = 0, leaf + 1
    filled, older, used = m, 0, 0
    for node in range(m + 1, n):
        for link in range(older, filled):
            used = _append(spans, pool, used, links[link, 0], links[link, 1])
            used = _append(spans, pool, used, links[link, 1], links[link, 0])
        older, first, degree = filled, 0, 0
        while filled < older + m:
            rng, u = uniform(rng)
            closes = u < p and _any_left(pool[first : first + degree], chosen_by, node)
            while True:
                rng, place = below(rng, degree if closes else 2 * older)
                target = wide(pool[first + place] if closes else links[place >> 1, place & 1])
                if chosen_by[target] != node:
                    break
            if not closes:
                first, degree = spans[target, _FIRST], spans[target, _DEGREE]
            chosen_by[target] = node
            links[filled, 0], links[filled, 1] = target, node
            filled += 1
    return links


@inline
def _append(spans: Array, pool: Array, used: int, node: int, neighbour: int) -> int:
    """Return how much of the pool is used then."""
    first, degree = spans[node, _FIRST], spans[node, _DEGREE]
    if degree & (degree - 1) == 0:
        for slot in range(degree):
            pool[used + slot] = pool[first + slot]
        first, used = used, used + max(2 * degree, 1)
    pool[first + degree] = neighbour
    spans[node, _FIRST], spans[node, _DEGREE] = first, degree + 1
    return used


@inline
def _any_left(neighbours: Array, chosen_by: Array, node: int) -> bool:
    slot = 0
    while slot < len(neighbours) and chosen_by[neighbours[slot]] == node:
        slot += 1
    return slot < len(neighbours)
