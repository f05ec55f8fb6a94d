"""Edge lists: one link on each line, its two nodes first."""

import csv
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.errors import InputError

# A whole number, also as spreadsheets and numpy.savetxt write one.
_WHOLE = re.compile(r"[+-]?\d{1,40}(\.0*)?|\d(\.\d*)?[eE]\+[01]?\d")
_NETWORKX_DATA = re.compile(r"\s*\{.*\}$")
_SOURCE_NAMES = {"source", "from", "src", "node1", "fromnode", "fromnodeid", "sourceid", "id1", "head"}
_TARGET_NAMES = {"target", "to", "dst", "node2", "tonode", "tonodeid", "targetid", "id2", "tail"}
# Several of these would parse as edge lists, and give another network.
_OTHER_SUFFIXES = {".mtx", ".graph", ".metis", ".gml", ".graphml", ".gexf", ".adjlist", ".json"}
_OTHER_OPENING = re.compile(r"\s*(%%MatrixMarket|<|\*vertices|\*network|graph\s*\[|creator\s+\")", re.IGNORECASE)

Row = tuple[int, list[str]]


def parse_edge_list(text: str, path: Path) -> tuple[NDArray[Any], NDArray[np.int64], list[str]]:
    """The sorted labels, each line's pair of positions in them, and remarks on what was assumed."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _OTHER_SUFFIXES or _OTHER_OPENING.match(text):
        raise InputError(f"{path}: this is not an edge list. Save it with one link on each line.")
    rows = list(_rows(text, path))
    remarks = []
    columns = _header_columns(rows)
    if columns:
        remarks.append(f"line {rows.pop(0)[0]} read as a header")
    if not rows:
        raise InputError(f"{path}: the file holds no links.")
    source, target = columns or (0, 1)
    width = max(len(rows[0][1]), source + 1, target + 1, 2)
    for line, fields in rows:
        if len(fields) != width:
            raise InputError(f"{path}, line {line}: expected {width} columns, found {len(fields)}.")
        if not (fields[source] and fields[target]):
            raise InputError(f"{path}, line {line}: a node is missing.")
    if _is_matrix(rows, width):
        raise InputError(f"{path}: this looks like an adjacency matrix. Save it with one link on each line.")
    if width > 2:
        remarks.append(f"columns {source + 1} and {target + 1} of {width} read as the nodes, the rest ignored")
    names = [fields[column] for _, fields in rows for column in (source, target)]
    label_of: dict[str, Any] = {name: name for name in names}
    words = [name for name in label_of if not (_WHOLE.fullmatch(name) and Fraction(name).denominator == 1)]
    if not words:
        label_of = {name: int(Fraction(name)) for name in label_of}
    elif len(words) < len(label_of):
        line = rows[names.index(words[0]) // 2][0]
        remarks.append(f"labels read as text, because {words[0]!r} on line {line} is not a whole number")
    if skipped := rows[-1][0] - rows[0][0] + 1 - len(rows):
        remarks.append(f"{skipped:,} comments or empty lines between the links skipped")
    labels = sorted(set(label_of.values()))
    position = {label: index for index, label in enumerate(labels)}
    pairs = np.array([position[label_of[name]] for name in names], np.int64).reshape(-1, 2)
    return np.array(labels, object), pairs, remarks


def _rows(text: str, path: Path) -> Iterator[Row]:
    """The numbered lines that hold data. The first one settles the separator."""
    separator = None
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if not line.strip(",;\t ") or line[0] in "#%":
            continue
        if line[-1] == "}":
            line = _NETWORKX_DATA.sub(" {}", line)
        if separator is None:
            bare = re.sub(r'"[^"]*"', "", line)
            separator = next((mark for mark in "\t;," if mark in bare), " ")
            if separator != "\t" and all(_WHOLE.fullmatch(word) for word in line.split()[:2]):
                separator = " "
        if '"' in line:
            try:
                fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error as error:
                raise InputError(f"{path}, line {number}: the quotes are broken: {error}.") from None
        else:
            fields = line.split(None if separator == " " else separator)
        yield number, [field.strip() for field in fields]


def _header_columns(rows: list[Row]) -> tuple[int, int] | None:
    """The two node columns, if the first row names columns or is the only one that is not numbers."""
    if not rows:
        return None
    names = [re.sub(r"[\s_]", "", field.lower()) for field in rows[0][1]]
    sources = [index for index, name in enumerate(names) if name in _SOURCE_NAMES]
    targets = [index for index, name in enumerate(names) if name in _TARGET_NAMES]
    if sources and targets:
        return sources[0], targets[0]
    words = len(names) >= 2 and not any(_WHOLE.fullmatch(name) for name in names[:2])
    if words and len(rows) > 1 and all(_WHOLE.fullmatch(name) for _, fields in rows[1:] for name in fields[:2]):
        return 0, 1
    return None


def _is_matrix(rows: list[Row], width: int) -> bool:
    """A square table with a zero diagonal, with or without a first column of labels."""
    labelled = width - len(rows)
    return (
        len(rows) > 2
        and labelled in (0, 1)
        and all(re.fullmatch(r"0(\.0*)?(e\+00)?", row[1][index + labelled]) for index, row in enumerate(rows))
    )
