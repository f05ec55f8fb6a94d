"""Stored sums, in files that never change and are named after their own checksum.

A file is one line of JSON that lists its records, followed by their bytes.
"""

import hashlib
import json
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.base.errors import SweepError
from episweep.store.folder import Folder
from episweep.store.totals import DAMAGED, Stretches, totals_bytes

SUMS = "sums"
_LARGEST_FILE = 2**25
# Totals of more bytes than this are held back and joined, up to so many bytes in all.
_HELD_FROM, _MOST_HELD = 2**12, 2**27
# They are held for at least a second for so many of their bytes.
_HELD_BYTES_A_SECOND = 2**15

Taus = tuple[float, ...]


class Record(NamedTuple):
    """The runs from `start` up to `stop` of one row of τ, or with no row a network's facts."""

    key: str
    taus: Taus
    start: int
    stop: int
    content: bytes


@dataclass(slots=True)
class Entry:
    """Where a record's bytes are. Until they are in a file, `source` is the bytes themselves."""

    start: int
    stop: int
    source: str | bytes
    offset: int
    length: int


def pack(sums: NDArray[np.float64]) -> bytes:
    return zlib.compress(sums.astype("<f8").tobytes(), 1)


def unpack(content: bytes) -> NDArray[np.float64]:
    try:
        return np.frombuffer(zlib.decompress(content), "<f8")
    except zlib.error:
        raise SweepError(DAMAGED) from None


def stored_files(folder: Folder) -> Iterator[tuple[str, list[Record] | None, int]]:
    """Each file's name, its records or None if it is damaged, and where the first record's bytes begin."""
    for name in (f"{SUMS}/{name}" for name in folder.names(SUMS) if name.endswith(".sums")):
        if (content := folder.read(name)) is not None:
            yield name, _records(content) if _name(content) == name else None, content.find(b"\n") + 1


def write_file(folder: Folder, records: list[Record]) -> tuple[str, int]:
    """Returns its name, and where the first record's bytes begin."""
    header = json.dumps([(*record[:4], len(record.content)) for record in records]).encode() + b"\n"
    content = b"".join([header, *(record.content for record in records)])
    folder.write(name := _name(content), content)
    return name, len(header)


def _records(content: bytes) -> list[Record]:
    records, offset = [], content.index(b"\n") + 1
    for key, taus, start, stop, length in json.loads(content[:offset]):
        records.append(Record(key, tuple(taus), start, stop, content[offset : offset + length]))
        offset += length
    return records


def _name(content: bytes) -> str:
    return f"{SUMS}/{hashlib.sha256(content).hexdigest()[:32]}.sums"


class SumStore:
    def __init__(self, folder: Folder | None) -> None:
        """Index what is stored. A damaged file is passed over, so its records count as missing."""
        self._folder = folder
        self._index: dict[str, dict[Taus, list[Entry]]] = {}
        self._waiting: list[tuple[Record, Entry]] = []
        self._waiting_bytes = 0
        self._held: dict[str, dict[Taus, Stretches]] = {}
        self._held_bytes = self._largest_held = 0
        self._opened = self._flushed = self._released = time.monotonic()
        self.damaged: list[str] = []
        for name, records, offset in stored_files(folder) if folder else ():
            if records is None:
                self.damaged.append(name)
            for record in records or ():
                self._register(record, name, offset)
                offset += len(record.content)

    @property
    def is_empty(self) -> bool:
        """Whether it holds no runs. It may hold the facts of networks."""
        return not any(taus for rows in self._index.values() for taus in rows)

    def rows(self, key: str) -> dict[Taus, list[Entry]]:
        """Return the entries under a key. Records that were held back are joined first, and stay as they then are."""
        self._release(key, every=True)
        return self._index.get(key, {})

    def read(self, entry: Entry) -> bytes:
        if isinstance(entry.source, bytes):
            return entry.source
        assert self._folder is not None
        return self._folder.read_part(entry.source, entry.offset, entry.length)

    def add(self, record: Record) -> None:
        """The record can be read at once, and is safe from the next flush."""
        if totals_bytes(record.content) <= _HELD_FROM:
            self._enqueue(record)
            return
        stretches = self._held.setdefault(record.key, {}).setdefault(record.taus, Stretches())
        self._held_bytes -= stretches.size
        stretches.add(record.start, record.stop, record.content)
        self._held_bytes += stretches.size
        self._largest_held = max(self._largest_held, len(record.content))

    def flush_if_due(self) -> None:
        """A crash loses a hundredth of the time so far: at least a second, at most five minutes.

        Large totals are written each time that the sweep's age has grown by a quarter, or their copies would pile up.
        """
        now = time.monotonic()
        holding = max((self._released - self._opened) / 4, self._largest_held / _HELD_BYTES_A_SECOND, 1)
        if now - self._released > holding or self._held_bytes > _MOST_HELD:
            for key in list(self._held):
                self._release(key, every=False)
            self._released = now
        interval = min(max((now - self._opened) / 100, 1), 300)
        if now - self._flushed > interval or self._waiting_bytes > _LARGEST_FILE:
            self._write()

    def flush(self) -> None:
        for key in list(self._held):
            self._release(key, every=True)
        self._write()

    def _release(self, key: str, every: bool) -> None:
        for taus, stretches in self._held.get(key, {}).items():
            self._held_bytes -= stretches.size
            for stretch in stretches.take(every):
                self._enqueue(Record(key, taus, stretch.start, stretch.stop, stretch.joined()))
            self._held_bytes += stretches.size
        if key in self._held and not any(stretches.size for stretches in self._held[key].values()):
            del self._held[key]

    def _enqueue(self, record: Record) -> None:
        self._waiting.append((record, self._register(record, record.content, 0)))
        self._waiting_bytes += len(record.content) + 100

    def _write(self) -> None:
        if not self._waiting:
            return
        assert self._folder is not None
        name, offset = write_file(self._folder, [record for record, _ in self._waiting])
        for _, entry in self._waiting:
            entry.source, entry.offset = name, offset
            offset += entry.length
        self._waiting, self._waiting_bytes, self._flushed = [], 0, time.monotonic()

    def set_damaged_aside(self) -> None:
        for name in self.damaged:
            assert self._folder is not None
            self._folder.write(name.removesuffix("sums") + "damaged", self._folder.read(name) or b"")
            self._folder.remove(name)

    def _register(self, record: Record, source: str | bytes, offset: int) -> Entry:
        entry = Entry(record.start, record.stop, source, offset, len(record.content))
        self._index.setdefault(record.key, {}).setdefault(record.taus, []).append(entry)
        return entry
