"""Stored sums, in files that never change and are named after their own checksum.

A file is one line of JSON that lists its records, followed by their bytes.
"""

import hashlib
import json
import time
import zlib
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.store.folder import Folder

_FOLDER = "sums"
_LARGEST_FILE = 2**25

Taus = tuple[float, ...]


class Record(NamedTuple):
    """The runs from `start` up to `stop` of one row of τ, or with no row a network's facts."""

    key: str
    taus: Taus
    start: int
    stop: int
    content: bytes


class Entry(NamedTuple):
    """Where a record's bytes are."""

    start: int
    stop: int
    path: Path
    offset: int
    length: int

    def read(self) -> bytes:
        with self.path.open("rb", buffering=0) as file:
            file.seek(self.offset)
            return file.read(self.length)


def pack(sums: NDArray[np.float64]) -> bytes:
    return zlib.compress(sums.astype("<f8").tobytes(), 1)


def unpack(content: bytes) -> NDArray[np.float64]:
    return np.frombuffer(zlib.decompress(content), "<f8")


class SumStore:
    def __init__(self, folder: Folder | None) -> None:
        """Index what is stored. A damaged file is passed over, so its records count as missing."""
        self._folder = folder
        self._index: dict[str, dict[Taus, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        self._waiting: list[Record] = []
        self._waiting_bytes = 0
        self._opened = self._flushed = time.monotonic()
        self.damaged: list[Path] = []
        for path in sorted((folder.path / _FOLDER).glob("*.sums")) if folder else ():
            content = path.read_bytes()
            if _name(content) == path.name:
                self._register(path, content)
            else:
                self.damaged.append(path)

    def rows(self, key: str) -> dict[Taus, list[Entry]]:
        return self._index.get(key, {})

    def add(self, record: Record) -> None:
        """The record is stored, and seen by `rows`, from the next flush."""
        self._waiting.append(record)
        self._waiting_bytes += len(record.content)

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
        header = json.dumps([(*record[:4], len(record.content)) for record in self._waiting])
        content = b"".join([header.encode(), b"\n", *(record.content for record in self._waiting)])
        name = f"{_FOLDER}/{_name(content)}"
        self._folder.write(name, content)
        self._waiting, self._waiting_bytes, self._flushed = [], 0, time.monotonic()
        self._register(self._folder.path / name, content)

    def set_damaged_aside(self) -> None:
        for path in self.damaged:
            path.replace(path.with_suffix(".damaged"))

    def _register(self, path: Path, content: bytes) -> None:
        offset = content.index(b"\n") + 1
        for key, taus, start, stop, length in json.loads(content[:offset]):
            self._index[key][tuple(taus)].append(Entry(start, stop, path, offset, length))
            offset += length


def _name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.sums"
