"""A binary heap of times, each with a whole number. The caller keeps its size."""

from episweep.kernels.jit import Array, inline


@inline
def push(times: Array, items: Array, size: int, time: float, item: int) -> None:
    hole = size
    while hole > 0 and times[(hole - 1) >> 1] > time:
        parent = (hole - 1) >> 1
        times[hole], items[hole] = times[parent], items[parent]
        hole = parent
    times[hole], items[hole] = time, item


@inline
def drop_first(times: Array, items: Array, size: int) -> None:
    """Sinks the hole to the bottom with no unpredictable branch, and lets the last entry rise from there."""
    last = size - 1
    hole, child = 0, 1
    while child < last:
        child += times[child + 1] < times[child]
        times[hole], items[hole] = times[child], items[child]
        hole, child = child, 2 * child + 1
    push(times, items, hole, times[last], items[last])
