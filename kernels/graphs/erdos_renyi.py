"""G(n, p) in time proportional to its links (Batagelj and Brandes, 2005)."""

import math

import numpy as np

from episweep.kernels.common.rng import exponential, seeded
from episweep.kernels.jit import Array, kernel


def erdos_renyi(n: int, p: float, stream: Array) -> Array:
    rate = math.inf if p == 1 else -math.log1p(-p)
    # The same stream twice: first to count the links, then to store them.
    links = np.empty((_visit_links(n, rate, stream, np.empty((0, 2), np.uint32)), 2), np.uint32)
    _visit_links(n, rate, stream, links)
    return links


@kernel
def _visit_links(n: int, rate: float, stream: Array, links: Array) -> int:
    """Walk through the pairs in order, jumping over a geometric number of them between links."""
    rng = seeded(stream, 0)
    found = 0
    node, other = 1, -1
    while rate > 0:
        rng, wait = exponential(rng)
        other += 1 + int(min(wait / rate, 2.0**62))
        while other >= node and node < n:
            other -= node
            node += 1
        if node >= n:
            break
        if len(links):
            links[found, 0], links[found, 1] = other, node
        found += 1
    return found
