"""A random graph in which nodes i and j are linked with the sum of their shares as the probability, or the product."""

import math

import numpy as np

from episweep.kernels.common.rng import exponential, seeded, uniform
from episweep.kernels.jit import Array, inline, kernel


def additive_links(shares: Array, stream: Array, product: bool = False) -> Array:
    """Link each pair of nodes with the sum or the product of their shares as its probability. `shares` descends."""
    # The same stream twice: first to count the links, then to store them.
    links = np.empty((_visit_links(shares, product, stream, np.empty((0, 2), np.uint32)), 2), np.uint32)
    _visit_links(shares, product, stream, links)
    return links


@kernel
def _visit_links(shares: Array, product: bool, stream: Array, links: Array) -> int:
    """Jump at the probability of the last pair seen, and thin to the true one (Miller and Hagberg, 2011)."""
    rng = seeded(stream, 0)
    found = 0
    for node in range(len(shares) - 1):
        other = node + 1
        while other < len(shares):
            bound = min(_chance(shares[node], shares[other], product), 1.0)
            rng, wait = exponential(rng)
            other += int(min(wait / -math.log1p(-bound), 2.0**62))
            rng, u = uniform(rng)
            if other < len(shares) and u * bound < _chance(shares[node], shares[other], product):
                if len(links):
                    links[found, 0], links[found, 1] = node, other
                found += 1
            other += 1
    return found


@inline
def _chance(one: float, other: float, product: bool) -> float:
    return one * other if product else one + other
