"""Graphs that grow node by node, with preferential attachment (Barabási and Albert, 1999) or without."""

import numpy as np

from episweep.kernels.common.rng import below, seeded
from episweep.kernels.jit import Array, kernel, wide


@kernel
def grown(n: int, m: int, preferential: bool, stream: Array) -> Array:
    """Start from a star of m links, and give each further node m links to distinct older nodes."""
    rng = seeded(stream, 0)
    links = np.empty(((n - m) * m, 2), np.uint32)
    chosen_by = np.zeros(n, np.uint32)
    for leaf in range(m):
        links[leaf, 0], links[leaf, 1] = 0, leaf + 1
    filled = m
    for node in range(m + 1, n):
        older = filled
        while filled < older + m:
            rng, target = below(rng, 2 * older if preferential else node)
            if preferential:
                # A uniformly chosen end of a link is a node chosen in proportion to its degree.
                target = wide(links[target >> 1, target & 1])
            if chosen_by[target] != node:
                chosen_by[target] = node
                links[filled, 0], links[filled, 1] = target, node
                filled += 1
    return links
