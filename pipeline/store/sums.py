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

SUMS = "sums"
_LARGEST_FILE = 2**25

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
        raise SweepError("A stored file was damaged during this run. Run again to compute what it held.") from None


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
        self._opened = self._flushed = time.monotonic()
        self.damaged: list[str] = []
        for name, records, offset in stored_files(folder) if folder else ():
            if records is None:
                self.damaged.append(name)
            for record in records or ():
                self._register(record, name, offset)
                offset += len(record.content)

    def rows(self, key: str) -> dict[Taus, list[Entry]]:
        return self._index.get(key, {})

    def read(self, entry: Entry) -> bytes:
        if isinstance(entry.source, bytes):
            return entry.source
        assert self._folder is not None
        return self._folder.read_part(entry.source, entry.offset, entry.length)

    def add(self, record: Record) -> None:
        """The record can be read at once, and is safe from the next flush."""
        self._waiting.append((record, self._register(record, record.content, 0)))
        self._waiting_bytes += len(record.content) + 100

    def flush_if_due(self) -> None:
        """A crash loses a hundredth of the time so far: at least a second, at most five minutes."""
        now = time.monotonic()
        interval = min(max((now - self._opened) / 100, 1), 300)
        if now - self._flushed > interval or self._waiting_bytes > _LARGEST_FILE:
            self.flush()

    def flush(self) -> None:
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
