"""Pajek's .net: numbered vertices, and links as pairs, as lists or as a matrix."""

import math
import re
from pathlib import Path

import numpy as np

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Listing, Options, best_labels, declared_nodes, number, whole

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = {"*edges": False, "*arcs": True, "*edgeslist": False, "*arcslist": True, "*matrix": True}


def read(text: str, path: Path, _options: Options) -> Listing:
    reader, section = _Reader(path, len(text)), ""
    for reader.line, line in enumerate(text.split("\n"), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
        if not words or words[0].startswith(("%", "#")):
            continue
        if line.lstrip().startswith("*"):
            reader.end_matrix()
            section = words[0].lower()
            reader.begin(section, words[1:])
        elif section == "*vertices":
            reader.names[reader.node(words[0])] = words[1] if len(words) > 1 else ""
        elif section == "*matrix":
            reader.entries += map(reader.weight, words)
        elif section.endswith("list"):
            reader.links += [
                (reader.node(words[0]), reader.node(word.lstrip("-")), 1.0, _LINKS[section]) for word in words[1:]
            ]
        elif section in _LINKS:
            words = words[words[0].endswith(":") :]
            if len(words) < 2:
                raise reader.error("a link needs two vertices")
            weight = number(words[2]) if len(words) > 2 else math.nan
            reader.links.append(
                (reader.node(words[0]), reader.node(words[1]), 1.0 if math.isnan(weight) else weight, _LINKS[section])
            )
    reader.end_matrix()
    return reader.listing()


class _Reader:
    def __init__(self, path: Path, size: int) -> None:
        self._path, self._size = path, size
        self._n = self._first_mode = 0
        self._in_matrix = False
        self.line = 0
        self.names: dict[int, str] = {}
        self.links: list[tuple[int, int, float, bool]] = []
        self.entries: list[float] = []

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._path}, line {self.line}: {problem}.")

    def begin(self, section: str, words: list[str]) -> None:
        if section == "*vertices":
            counts = [whole(word) for word in words[:2]]
            if self._n or not counts or counts[0] is None:
                raise self.error("*Vertices must stand once, with their number")
            self._n, self._first_mode = (
                len(declared_nodes(counts[0], self._size, self._path)),
                (counts[1:] or [0])[0] or 0,
            )
        elif section not in (*_LINKS, "*network", "*description"):
            raise self.error(f"{section[:40]!r} is not a section of a Pajek network")
        self._in_matrix = section == "*matrix"

    def node(self, word: str) -> int:
        if (found := whole(word)) is None or not 1 <= found <= self._n:
            raise self.error(f"{word[:40]!r} is not the number of one of the {self._n:,} vertices")
        return found - 1

    def weight(self, word: str) -> float:
        if math.isnan(found := number(word)):
            raise self.error(f"{word[:40]!r} is not a number")
        return found

    def end_matrix(self) -> None:
        """Close a matrix. With two modes its rows are the first mode's vertices, and its columns the second's."""
        if self._in_matrix:
            rows, columns = self._first_mode or self._n, self._n - self._first_mode
            if len(self.entries) != rows * columns or min(rows, columns) < 1:
                raise self.error(f"the matrix has {len(self.entries):,} entries, and needs {rows:,} × {columns:,}")
            for place in np.flatnonzero(self.entries).tolist():
                self.links.append(
                    (place // columns, place % columns + self._first_mode, self.entries[place], not self._first_mode)
                )
        self.entries = []

    def listing(self) -> Listing:
        if not self._n:
            raise InputError(f"{self._path}: there is no line *Vertices.")
        labels, remarks = np.arange(1, self._n + 1), list[str]()
        if len(self.names) == self._n:
            labels = best_labels(labels.astype(str).tolist(), [self.names[node] for node in range(self._n)], remarks)
        links = np.array(self.links, np.float64).reshape(-1, 4)
        return Listing(labels, links[:, :2].astype(np.int64), links[:, 2], links[:, 3] > 0, remarks=remarks)
