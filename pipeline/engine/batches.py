"""How a cell's runs, numbered from 0, fall into batches.

The cuts do not depend on how many runs are asked for, so asking for more keeps the earlier batches. The
first `singles` runs are a batch each, and every doubling adds half as many batches: enough for steady error
bars, and few enough to store. `singles` is a power of two, or 0 if every run is a batch.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.store.sums import Entry


def batch_size(run: int, singles: int) -> int:
    """Return the size of the batch that holds a run."""
    return 1 << max(0, run.bit_length() - singles.bit_length() + 1) if singles else 1


def batch_start(run: int, singles: int) -> int:
    return run - run % batch_size(run, singles)


@lru_cache(256)
def batch_bounds(start: int, stop: int, singles: int) -> NDArray[np.int64]:
    """Return `start`, the cuts between, and `stop`, in a shared array. The outer pieces may be parts of batches."""
    cuts = [start]
    while cuts[-1] < stop:
        size = batch_size(cuts[-1], singles)
        same_size_until = min(stop, singles * size) if singles else stop
        cuts.extend(range(batch_start(cuts[-1], singles) + size, same_size_until, size))
        cuts.append(same_size_until)
    return np.array(cuts, np.int64)


def batch_count(start: int, stop: int, singles: int) -> int:
    return len(batch_bounds(start, stop, singles)) - 1 if singles else stop - start


class StoredRange(NamedTuple):
    start: int
    stop: int
    entry: Entry | None  # None: not stored


def cover(entries: Sequence[Entry], wanted: int, singles: int, whole: bool = False) -> list[StoredRange]:
    """Cover the runs from 0 up to `wanted`, each exactly once, from stored entries wherever they can be cut.

    Entries with totals can be used only `whole`.
    """
    entries = [entry for entry in entries if entry.stop <= wanted] if whole else entries
    spans = []
    position = 0
    while position < wanted:
        stop, best = position, None
        on_cut = not whole and position == batch_start(position, singles)
        for entry in entries:
            reach = entry.stop if entry.stop <= wanted else batch_start(wanted, singles)
            if reach > stop and (entry.start == position or (entry.start < position and on_cut)):
                stop, best = reach, entry
        if best is None:
            stop = min([wanted, *(entry.start for entry in entries if entry.start > position)])
        spans.append(StoredRange(position, stop, best))
        position = stop
    return spans
