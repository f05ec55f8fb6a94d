"""Small worlds (Watts and Strogatz, 1998)."""

import numpy as np

from episweep.kernels.common.rng import below, seeded, uniform
from episweep.kernels.jit import Array, inline, kernel


@kernel
def rewired_ring(n: int, reach: int, p: float, stream: Array) -> Array:
    """Return the array whose row i has the far ends of node i's links: at first the next `reach` nodes of the ring.

    Each is moved with probability p to a uniformly chosen node that makes no loop or double link.
    """
    rng = seeded(stream, 0)
    far = np.empty((n, reach), np.uint32)
    degrees = np.full(n, 2 * reach)
    for node in range(n):
        for step in range(reach):
            far[node, step] = (node + step + 1) % n
    for step in range(reach):
        for node in range(n):
            rng, u = uniform(rng)
            if u < p and degrees[node] < n - 1:
                other = node
                while other == node or _has(far, node, other) or _has(far, other, node):
                    rng, other = below(rng, n)
                degrees[far[node, step]] -= 1
                degrees[other] += 1
                far[node, step] = other
    return far


@inline
def _has(far: Array, node: int, other: int) -> bool:
    count = 0
    for step in range(far.shape[1]):
        count += far[node, step] == other
    return count > 0
