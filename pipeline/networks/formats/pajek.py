"""Pajek's .net: numbered vertices, and links as pairs, as lists or as a matrix."""

import itertools
import math
import re
from pathlib import Path

import numpy as np

from episweep.base.archives import chosen_member
from episweep.base.errors import InputError
from episweep.networks.formats.listing import (
    Listing,
    Options,
    best_labels,
    declared_nodes,
    merged_relations,
    number,
    whole,
)

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = {"*edges": False, "*arcs": True, "*edgeslist": False, "*arcslist": True, "*matrix": True}
# What follows a network in a project file, each with a line *Vertices of its own.
_OF_A_PROJECT = {"*partition", "*vector", "*permutation", "*cluster", "*hierarchy"}


def read(text: str, path: Path, options: Options) -> Listing:
    networks = _networks(text)
    several = len(networks) > 1 or options.member in networks
    first, lines = networks[chosen_member(list(networks), options.member if several else None, path, "networks")]
    reader, section = _Reader(path, len(text)), ""
    for reader.line, line in enumerate(lines.split("\n"), first):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
        if not words or words[0].startswith(("%", "#")):
            continue
        if line.lstrip().startswith("*"):
            reader.end_matrix()
            if (section := words[0].lower()) in _OF_A_PROJECT:
                break
            reader.begin(section, words[1:])
        elif section == "*vertices":
            reader.names[reader.node(words[0])] = words[1] if len(words) > 1 else ""
        elif section == "*matrix":
            reader.entries += map(reader.weight, words)
        elif section.endswith("list"):
            for word in words[1:]:
                reader.add(reader.node(words[0]), reader.node(word.lstrip("-")), math.nan, _LINKS[section])
        elif section in _LINKS:
            relation = words.pop(0).rstrip(":") if words[0].endswith(":") else None
            if len(words) < 2:
                raise reader.error("a link needs two vertices")
            weight = number(words[2]) if len(words) > 2 else math.nan
            reader.add(reader.node(words[0]), reader.node(words[1]), weight, _LINKS[section], relation)
            reader.timed |= line.rstrip().endswith("]")
    reader.end_matrix()
    return reader.listing(None if several else options.member)


def _networks(text: str) -> dict[str, tuple[int, str]]:
    """Return the first line and the text of each network, by its name or else its number."""
    headings = list(re.finditer(r"^[ \t]*\*network\b(.*)", text, re.I | re.M))
    names = [found[1].strip().strip('"') for found in headings] or [""]
    if len(set(names)) < len(names) or not all(names):
        names = [str(place + 1) for place in range(len(names))]
    bounds = [0, *(found.start() for found in headings[1:]), len(text)]
    parts = [text[start:stop] for start, stop in itertools.pairwise(bounds)]
    firsts = itertools.accumulate((part.count("\n") for part in parts), initial=1)
    return dict(zip(names, zip(firsts, parts, strict=False), strict=True))


class _Reader:
    def __init__(self, path: Path, size: int) -> None:
        self._path, self._size = path, size
        self._n = self._first_mode = 0
        self._in_matrix = False
        self.line = 0
        self.names: dict[int, str] = {}
        self.timed = False
        self._links: list[tuple[int, int, float, bool, int]] = []
        self._relation = "1"
        self._relations: dict[str, int] = {}
        self._titles: dict[str, str] = {}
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
        if section in _LINKS and words and words[0].startswith(":"):
            self._relation = words[0][1:]
            self._titles[self._relation] = " ".join(words[1:])

    def add(self, source: int, target: int, weight: float, one_way: bool, relation: str | None = None) -> None:
        """Add a link, whose weight is NaN if it has none."""
        place = self._relations.setdefault(relation or self._relation, len(self._relations))
        self._links.append((source, target, weight, one_way, place))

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
                self.add(
                    place // columns, place % columns + self._first_mode, self.entries[place], not self._first_mode
                )
        self.entries = []

    def listing(self, member: str | None) -> Listing:
        if not self._n:
            raise InputError(f"{self._path}: there is no line *Vertices.")
        labels, remarks = np.arange(1, self._n + 1), list[str]()
        if len(self.names) == self._n:
            labels = best_labels(labels.astype(str).tolist(), [self.names[node] for node in range(self._n)], remarks)
        links = np.array(self._links, np.float64).reshape(-1, 5)
        relations = [self._titles.get(relation) or relation for relation in self._relations]
        if member is None:
            remarks += merged_relations(relations)
        else:
            links = links[links[:, 4] == relations.index(chosen_member(relations, member, self._path, "relations"))]
        remarks += ["the times of the links ignored"] * self.timed
        absent = np.isnan(links[:, 2])
        weights = None if absent.all() else np.where(absent, 1, links[:, 2])
        return Listing(labels, links[:, :2].astype(np.int64), weights, links[:, 3] > 0, remarks=remarks)
