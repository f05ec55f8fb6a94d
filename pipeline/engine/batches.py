"""How a cell's runs, numbered from 0, fall into batches.

The cuts do not depend on how many runs are asked for, so asking for more keeps the earlier batches. With
grouped runs the first 64 are a batch each, and every doubling adds 32 batches: enough for steady error
bars, and few enough to store.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.store.sums import Entry


def batch_size(run: int, grouped: bool) -> int:
    """The size of the batch that holds a run."""
    return 1 << max(0, run.bit_length() - 6) if grouped else 1


def batch_start(run: int, grouped: bool) -> int:
    return run - run % batch_size(run, grouped)


def edges(start: int, stop: int, grouped: bool) -> NDArray[np.int64]:
    """`start`, the cuts between, and `stop`. The first and last piece may be part of a batch."""
    cuts = [start]
    while cuts[-1] < stop:
        size = batch_size(cuts[-1], grouped)
        same_size_until = min(stop, 64 * size) if grouped else stop
        cuts.extend(range(batch_start(cuts[-1], grouped) + size, same_size_until, size))
        cuts.append(same_size_until)
    return np.array(cuts, np.int64)


class Span(NamedTuple):
    start: int
    stop: int
    entry: Entry | None  # None: not stored


def cover(entries: Sequence[Entry], wanted: int, grouped: bool) -> list[Span]:
    """The runs from 0 up to `wanted`, each exactly once, from stored entries wherever they can be cut."""
    spans = []
    position = 0
    while position < wanted:
        stop, best = position, None
        on_cut = position == batch_start(position, grouped)
        for entry in entries:
            reach = entry.stop if entry.stop <= wanted else batch_start(wanted, grouped)
            if reach > stop and (entry.start == position or (entry.start < position and on_cut)):
                stop, best = reach, entry
        if best is None:
            stop = min([wanted, *(entry.start for entry in entries if entry.start > position)])
        spans.append(Span(position, stop, best))
        position = stop
    return spans
