"""What every simulator of a time course records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from episweep.kernels.jit import Array

# The channels of the sums. From GROUPS on, each is the number infected in a group of watched nodes.
INFECTED, ALIVE, RECOVERED, GROUPS = range(4)


class Watch(NamedTuple):
    times: Array  # ascending
    offsets: Array  # group g is nodes[offsets[g] : offsets[g + 1]]
    nodes: Array


def watch(times: Array, groups: Sequence[Array] = ()) -> Watch:
    offsets = np.cumsum([0, *map(len, groups)], dtype=np.int64)
    return Watch(np.array(times, np.float64), offsets, np.concatenate([np.empty(0, np.int64), *groups]))


def zero_sums(watched: Watch, edges: Array) -> Array:
    """With the shape (batch, time, channel). Batch b holds the runs from edges[b] up to edges[b + 1]."""
    return np.zeros((len(edges) - 1, len(watched.times), GROUPS + len(watched.offsets) - 1))
