"""What every simulator of a time course records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.channels import (
    GROUPS,
)
from episweep.kernels.common.runs import Batches
from episweep.kernels.jit import Array


class Watch(NamedTuple):
    times: Array  # ascending
    offsets: Array  # group g is nodes[offsets[g] : offsets[g + 1]]
    nodes: Array


def watch(times: Array, groups: Sequence[Array] = ()) -> Watch:
    offsets = np.cumsum([0, *map(len, groups)], dtype=np.int64)
    return Watch(np.array(times, np.float64), offsets, np.concatenate([np.empty(0, np.int64), *groups]))


def zero_sums(watched: Watch, batches: Batches) -> Array:
    """Return empty sums of a time course, with the shape (batch, time, channel)."""
    return np.zeros((len(batches.bounds) - 1, len(watched.times), GROUPS + len(watched.offsets) - 1))
