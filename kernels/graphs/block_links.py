"""Random graphs whose probability of a link is constant on rectangles of the adjacency matrix."""

import math

import numpy as np

from episweep.kernels.common.rng import exponential, seeded
from episweep.kernels.jit import Array, kernel


def block_links(rectangles: Array, chances: Array, stream: Array) -> Array:
    """Link each pair below the diagonal with the chance of its rectangle.

    A rectangle is its first row, the row after its last, and the same two of its columns.
    """
    rectangles, chances = np.ascontiguousarray(rectangles, np.int64), np.ascontiguousarray(chances, np.float64)
    # The same stream twice: first to count the links, then to store them.
    links = np.empty((_visit_links(rectangles, chances, stream, np.empty((0, 2), np.uint32)), 2), np.uint32)
    _visit_links(rectangles, chances, stream, links)
    return links


@kernel
def _visit_links(rectangles: Array, chances: Array, stream: Array, links: Array) -> int:
    """Walk through each rectangle row by row, jumping over a geometric number of pairs between links."""
    rng = seeded(stream, 0)
    found = 0
    for number in range(len(chances)):
        node, last_row, left, right = rectangles[number]
        rate, place = -math.log1p(-chances[number]), -1
        while rate > 0 and node < last_row:
            rng, wait = exponential(rng)
            place += 1 + int(min(wait / rate, 2.0**62))
            while node < last_row and place >= min(right, node) - left:
                place -= min(right, node) - left
                node += 1
            if node < last_row:
                if len(links):
                    links[found, 0], links[found, 1] = left + place, node
                found += 1
    return found
