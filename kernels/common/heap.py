"""A heap of times, each with a whole number, with four children to a parent. The caller keeps its size."""

import numpy as np

from episweep.kernels.jit import Array, inline, wide

# Entries past the last one that `drop_first` may touch.
SLACK = 4


@inline
def push(times: Array, items: Array, size: int, time: float, item: int) -> None:
    hole = np.uint64(size)
    while hole:
        parent = (hole - np.uint64(1)) >> np.uint64(2)
        if times[parent] <= time:
            break
        times[hole], items[hole] = times[parent], items[parent]
        hole = parent
    times[hole], items[hole] = time, item


@inline
def drop_first(times: Array, items: Array, size: int) -> None:
    """Remove the first entry. The hole sinks with no unpredictable branch, and the last entry rises from there."""
    last = size - 1
    time, item = times[last], items[last]
    for beyond in range(SLACK):
        times[np.uint64(last + beyond)] = np.inf
    hole, child = 0, 1
    while child < last:
        a, b = times[np.uint64(child)], times[np.uint64(child + 1)]
        c, d = times[np.uint64(child + 2)], times[np.uint64(child + 3)]
        left, right = wide(b < a), 2 + (d < c)
        child += left ^ ((left ^ right) & -wide(min(c, d) < min(a, b)))
        times[np.uint64(hole)], items[np.uint64(hole)] = times[np.uint64(child)], items[np.uint64(child)]
        hole, child = child, 4 * child + 1
    push(times, items, hole, time, item)
