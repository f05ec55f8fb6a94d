"""Text with one record on each line, as rows of fields."""

import csv
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.errors import InputError

# A whole number, also as spreadsheets and numpy.savetxt write one.
WHOLE = re.compile(r"[+-]?\d{1,40}(\.0*)?|\d(\.\d*)?[eE]\+[01]?\d")
SOURCE_NAMES = {"source", "from", "src", "node1", "fromnode", "fromnodeid", "sourceid", "id1", "head", "i", "u"}
TARGET_NAMES = {"target", "to", "dst", "node2", "tonode", "tonodeid", "targetid", "id2", "tail", "j", "v"}
_NETWORKX_DATA = re.compile(r"\s*\{.*\}$")

Row = tuple[int, list[str]]


def column_names(fields: list[str]) -> list[str]:
    return [re.sub(r"[\s_]", "", field.lower()) for field in fields]


def split_rows(text: str, path: Path, is_header: Callable[[list[str]], bool]) -> tuple[list[Row], Row | None]:
    """The rows with their line numbers, and the first one apart if its names make it a header."""
    rows = list(_rows(text, path))
    return (rows[1:], rows[0]) if rows and is_header(column_names(rows[0][1])) else (rows, None)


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
            if separator != "\t" and all(WHOLE.fullmatch(word) for word in line.split()[:2]):
                separator = " "
        if '"' in line:
            try:
                fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error as error:
                raise InputError(f"{path}, line {number}: the quotes are broken: {error}.") from None
        else:
            fields = line.split(None if separator == " " else separator)
        yield number, [field.strip() for field in fields]


def number_nodes(rows: list[Row], source: int, target: int) -> tuple[NDArray[Any], NDArray[np.int64], list[str]]:
    """The sorted labels in two columns, each row's pair of positions in them, and remarks."""
    remarks = []
    names = [fields[column] for _, fields in rows for column in (source, target)]
    label_of: dict[str, Any] = {name: name for name in names}
    words = [name for name in label_of if not (WHOLE.fullmatch(name) and Fraction(name).denominator == 1)]
    if not words:
        label_of = {name: int(Fraction(name)) for name in label_of}
    elif len(words) < len(label_of):
        line = rows[names.index(words[0]) // 2][0]
        remarks.append(f"labels read as text, because {words[0]!r} on line {line} is not a whole number")
    labels = sorted(set(label_of.values()))
    position = {label: index for index, label in enumerate(labels)}
    pairs = np.array([position[label_of[name]] for name in names], np.int64).reshape(-1, 2)
    return np.array(labels, object), pairs, remarks
