"""UCINET's DL: a few keywords, and then matrices, pairs or lists of neighbours."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from episweep.base.archives import chosen_member
from episweep.base.errors import InputError
from episweep.networks.formats.listing import (
    Listing,
    Options,
    as_labels,
    declared_nodes,
    missing_entries,
    number,
    whole,
)
from episweep.networks.formats.names import MISSING

_WORD = re.compile(r""""([^"]*)"|'([^']*)'(?![^\s,])|([^\s,]+)""")
_SECTION = re.compile(r"\b(?:(row|col|column|matrix|level)\s{1,9})?(labels(?:\s{1,9}embedded)?|data)\s{0,9}:", re.I)
_EMBEDDED = re.compile(r"\b(?:(row|col|column)\s{1,9})?labels\s{1,9}embedded", re.I)
_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_FORMATS |= {"el1": "edgelist1", "el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2"}

Link = tuple[int, int, float | None]


def read(text: str, path: Path, options: Options) -> Listing:
    reader = _Reader(text, path)
    networks = reader.matrices() if reader.layout.endswith(("matrix", "half")) else reader.lists()
    names = reader.labels.get("matrix") or [str(place + 1) for place in range(len(networks))]
    if len(networks) != reader.count or len(names) != reader.count:
        raise InputError(
            f"{path}: it declares {reader.count:,} networks, and has {len(networks):,} with {len(names):,} names."
        )
    links = networks[names.index(chosen_member(names, options.member, path, "networks"))]
    known = [link for link in links if link[2] is None or not math.isnan(link[2])]
    weights = [1.0 if weight is None else weight for *_, weight in known]
    one_way = not (reader.two_modes or reader.layout.endswith("half"))
    return Listing(
        as_labels(reader.node_labels()),
        np.array([link[:2] for link in known], np.int64).reshape(-1, 2),
        np.array(weights) if any(link[2] is not None for link in known) else None,
        None if one_way else False,
        mirrored=one_way and reader.layout == "fullmatrix",
        remarks=missing_entries(len(links) - len(known)),
    )


def _words(text: str) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(text)]


class _Side:
    """The nodes of one mode. Embedded labels take the next free place."""

    def __init__(self, size: int, labels: list[str], embedded: bool) -> None:
        self.size, self.labels, self.embedded = size, list(labels), embedded
        self._places = {label.casefold(): place for place, label in enumerate(labels)}

    def place(self, word: str) -> int | None:
        if not self.embedded and (found := whole(word)) is not None:
            return found - 1 if 1 <= found <= self.size else None
        if word.casefold() not in self._places and self.embedded and len(self.labels) < self.size:
            self._places[word.casefold()] = len(self.labels)
            self.labels.append(word)
        return self._places.get(word.casefold())

    def all_labels(self) -> list[str]:
        return self.labels + [str(place + 1) for place in range(len(self.labels), self.size)]


class _Reader:
    def __init__(self, text: str, path: Path) -> None:
        self._path = path
        data = next((found for found in _SECTION.finditer(text) if found[2].lower() == "data"), None)
        if data is None:
            raise InputError(f"{path}: a DL file needs a line with data: before its numbers.")
        head, self._body, self._line = text[: data.start()], text[data.end() :], text.count("\n", 0, data.end()) + 1
        embedded = {(found[1] or "both").lower()[:3] for found in _EMBEDDED.finditer(head)}
        keywords, *sections = _SECTION.split(re.sub(_EMBEDDED.pattern + r"\s*:?", " ", head, flags=re.I))
        self.labels = {
            {"column": "col", "level": "matrix"}.get(side := (owner or "row").lower(), side): _words(words)
            for owner, words in zip(sections[::3], sections[2::3], strict=True)
        }
        sizes = {key.lower(): int(size) for key, size in re.findall(r"\b(n[rcm]?)[\s=,]+(\d{1,12})", keywords, re.I)}
        layout = re.search(r"\bformat[\s=]+(\w+)", head, re.I)
        self.layout = _FORMATS.get(word := layout[1].lower() if layout else "fm", word)
        self.layout += "1" * self.layout.endswith("list")
        if self.layout not in _FORMATS.values():
            raise InputError(f"{path}: episweep does not read the DL format {word[:40]!r}. Save it as a fullmatrix.")
        self._diagonal = not re.search(r"\bdiagonal[\s=]+absent", head, re.I)
        self.count = sizes.get("nm", 1)
        rows, columns = (
            len(declared_nodes(sizes.get(key, sizes.get("n", 0)), len(text), path)) for key in ("nr", "nc")
        )
        down, across = self.labels.get("row", []), self.labels.get("col", [])
        if len(down) not in (0, rows) or len(across) not in (0, columns):
            raise InputError(f"{path}: its labels are not as many as the nodes that it declares.")
        differ = bool(down and across) and sorted(down) != sorted(across)
        self.two_modes = rows != columns or self.layout.endswith("2") or differ or ("n" not in sizes and not down)
        self._embedded = [bool(embedded & {"bot", side}) for side in ("row", "col")]
        self._rows = _Side(rows, down or across * (not self.two_modes), self._embedded[0])
        self._columns = _Side(columns, across, self._embedded[1]) if self.two_modes else self._rows

    def node_labels(self) -> list[str]:
        labels = self._rows.all_labels()
        if self.two_modes:
            across = self._columns.all_labels()
            clash = bool(set(labels) & set(across))
            labels = ["left " * clash + label for label in labels] + ["right " * clash + label for label in across]
        if len(set(labels)) < len(labels):
            raise InputError(f"{self._path}: two nodes have the same label.")
        return labels

    def _place(self, side: _Side, word: str, line: int) -> int:
        if (place := side.place(word)) is None:
            raise InputError(f"{self._path}, line {line}: {word[:40]!r} is not one of the {side.size:,} nodes.")
        return place + self._rows.size * (side is not self._rows)

    def _value(self, word: str, line: int) -> float:
        if math.isnan(value := number(word)) and word not in MISSING:
            raise InputError(f"{self._path}, line {line}: {word[:40]!r} is not a number.")
        # UCINET writes a missing value as 1E38.
        return math.nan if value >= 1e37 else value

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        lines = enumerate(self._body.split("\n"), self._line)
        return ((line, words) for line, text in lines if (words := _words(text)))

    def lists(self) -> list[list[Link]]:
        networks: list[list[Link]] = [[]]
        for line, words in self._lines():
            if words == ["!"]:
                networks.append([])
                continue
            source, pairs = self._place(self._rows, words[0], line), self.layout.startswith("edge")
            if pairs and len(words) > 3:
                raise InputError(f"{self._path}, line {line}: expected two nodes and at most a weight.")
            weight = self._value(words[2], line) if pairs and len(words) == 3 else None
            networks[-1] += [
                (source, self._place(self._columns, word, line), weight) for word in words[1 : 2 if pairs else None]
            ]
        return networks[:-1] if len(networks) > self.count and not networks[-1] else networks

    def matrices(self) -> list[list[Link]]:
        words = [(word, line) for line, found in self._lines() for word in found if word != "!"][::-1]
        networks = []
        while words:
            try:
                networks.append(list(self._matrix(words)))
            except IndexError:
                raise InputError(f"{self._path}: its numbers do not fill a matrix of the declared size.") from None
        return networks

    def _matrix(self, words: list[tuple[str, int]]) -> Iterator[Link]:
        """Take one matrix off the end of the words, which are reversed."""
        width, left = self._columns.size, len(words)
        if self._embedded[1]:
            targets = [self._place(self._columns, *words.pop()) for _ in range(width)]
        elif "col" in self.labels and not self.two_modes:
            targets = [self._rows.labels.index(label) for label in self.labels["col"]]
        else:
            targets = [place + self._rows.size * self.two_modes for place in range(width)]
        for row in range(self._rows.size):
            source = self._place(self._rows, *words.pop()) if self._embedded[0] else row
            span = {"upperhalf": range(row, width), "lowerhalf": range(row + 1)}.get(self.layout, range(width))
            for column in span:
                if (self._diagonal or column != row) and (value := self._value(*words.pop())):
                    yield source, targets[column], value
        if len(words) == left:
            raise IndexError
