"""Records that hold totals over all their runs beside the sums of each batch, and how such records are joined.

Totals by node are too large to store for each batch, or for each task. They are whole numbers, so the records of
neighbouring runs join exactly and in any order. A joined record cannot be cut again.
"""

import io
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.base.errors import SweepError

Arrays = Mapping[str, NDArray[Any]]

DAMAGED = "A stored file was damaged during this run. Run again to compute what it held."
# No zlib stream begins so. The length of the batches' part follows in eight bytes.
_MARK = b"T"
_HEADER = len(_MARK) + 8
# The records of a stretch are joined when they are so many.
_MOST_PARTS = 8


def pack_with_totals(starts: NDArray[np.int64], sums: NDArray[np.float64], totals: Arrays) -> bytes:
    """Return a record's bytes. `starts` has the first run of each batch, or of each part of one."""
    batches = _packed({"starts": starts, "sums": sums})
    narrow = {
        name: found if found.dtype.names else found.astype(np.min_scalar_type(found.max()))
        for name, found in totals.items()
    }
    return _MARK + len(batches).to_bytes(8, "little") + batches + _packed(narrow)


def totals_bytes(content: bytes) -> int:
    """Return how many of a record's bytes are totals."""
    return len(content) - _totals_start(content) if content.startswith(_MARK) else 0


def batches_of(content: bytes) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return the starts and the sums."""
    found = _unpacked(content[_HEADER : _totals_start(content)])
    return found["starts"], found["sums"]


def totals_of(contents: Iterable[bytes]) -> dict[str, NDArray[Any]]:
    """Add up the totals of records. A table of values and their counts ascends, and has each value once."""
    totals: dict[str, NDArray[Any]] = {}
    for content in contents:
        for name, found in _unpacked(content[_totals_start(content) :]).items():
            if found.dtype.names:
                totals[name] = _merged(np.concatenate([totals.get(name, found[:0]), found]))
            elif name in totals:
                np.add(totals[name], found, out=totals[name], dtype=np.int64, casting="unsafe")
            else:
                totals[name] = found.astype(np.int64)
    return totals


def _merged(table: NDArray[Any]) -> NDArray[Any]:
    table = table[np.argsort(table["value"], kind="stable")]
    firsts = np.flatnonzero(np.diff(table["value"], prepend=-1))
    merged = table[firsts]
    merged["count"] = np.add.reduceat(table["count"], firsts)
    return merged


def _totals_start(content: bytes) -> int:
    return _HEADER + int.from_bytes(content[len(_MARK) : _HEADER], "little")


def _packed(arrays: Arrays) -> bytes:
    np.savez(buffer := io.BytesIO(), **dict[str, Any](arrays))
    return zlib.compress(buffer.getbuffer(), 1)


def _unpacked(content: bytes) -> dict[str, NDArray[Any]]:
    try:
        return dict(np.load(io.BytesIO(zlib.decompress(content)), allow_pickle=False))
    except zlib.error:
        raise SweepError(DAMAGED) from None


@dataclass
class Stretch:
    """The records of the runs from `start` up to `stop`, in their order."""

    start: int
    stop: int
    parts: list[bytes]

    def joined(self) -> bytes:
        if len(self.parts) > 1:
            starts, sums = map(np.concatenate, zip(*map(batches_of, self.parts), strict=True))
            self.parts = [pack_with_totals(starts, sums, totals_of(self.parts))]
        return self.parts[0]


class Stretches:
    """The records of one row that wait for their neighbours."""

    def __init__(self) -> None:
        self._found: list[Stretch] = []

    @property
    def size(self) -> int:
        return sum(len(part) for stretch in self._found for part in stretch.parts)

    def add(self, start: int, stop: int, content: bytes) -> None:
        new = Stretch(start, stop, [content])
        for before in [found for found in self._found if found.stop == start][:1]:
            self._found.remove(before)
            new = Stretch(before.start, new.stop, before.parts + new.parts)
        for after in [found for found in self._found if found.start == stop][:1]:
            self._found.remove(after)
            new = Stretch(new.start, after.stop, new.parts + after.parts)
        if len(new.parts) >= _MOST_PARTS:
            new.joined()
        self._found.append(new)

    def take(self, every: bool) -> Iterator[Stretch]:
        """Give up every stretch, or only the longest, since the gaps between the others will soon be filled."""
        self._found.sort(key=lambda stretch: stretch.stop - stretch.start)
        for _ in range(len(self._found) if every else min(len(self._found), 1)):
            yield self._found.pop()
