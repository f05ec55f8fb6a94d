"""A table with a row for each node. The network's own labels show where its rows begin."""

import hashlib
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.archives import is_workbook, unpacked
from episweep.base.errors import InputError
from episweep.base.text_files import decode, read_bytes
from episweep.networks.attributes import AttributeKeys, NodeAttributes, named_nodes
from episweep.networks.formats import parquet, workbooks
from episweep.networks.formats.dates import kind_of
from episweep.networks.formats.frames import as_table
from episweep.networks.formats.lines import SAMPLE, Lines, with_tuples_quoted
from episweep.networks.formats.listing import Routine, counted, whole
from episweep.networks.formats.names import MISSING, simple_name
from episweep.networks.formats.table import Table, plain_columns
from episweep.networks.formats.values import tidy, typed

_OF_NODES = re.compile(r"(node|vertex|vertices|attribute|people|person|participant|metadata)s?( ?(list|table))?", re.I)
_OF_LABELS = re.compile(r"(node|vertex|person|user|actor|individual|participant|student|patient)?(id|name|label)?")
_UNNAMED = "", "Unnamed: 0"
_NO_VALUE = MISSING | {"", "unknown", "missing"}


class LoadedAttributes(NamedTuple):
    values: dict[str, NDArray[Any]]  # in the order of the nodes
    sha256: str  # of the file, or of a DataFrame's values
    remarks: tuple[str, ...]


def load_attributes(
    source: Path | pd.DataFrame, keys: AttributeKeys, n: int, labels: NDArray[Any] | None, present: Collection[str]
) -> LoadedAttributes:
    """Read the attributes of n nodes with these labels. `present` names those that the network has already."""
    nodes = Nodes(n, labels)
    if isinstance(source, Path):
        content = read_bytes(source)
        try:
            table = _table_in(content, source, keys.attributes_encoding, keys.attributes_member, nodes)
        except InputError as error:
            raise InputError(_with_own_keys(str(error))) from None
        table.remarks = [type(remark)(_with_own_keys(remark)) for remark in table.remarks]
        values, remarks = _attributes_in(table, nodes)
    else:
        values, remarks = _attributes_in(_table_of(source, "the DataFrame"), nodes)
        content = repr(NodeAttributes(values, labels).digests).encode()
    remarks += [f"the column {name!r} takes the place of the network's own" for name in values if name in present]
    return LoadedAttributes(values, hashlib.sha256(content).hexdigest(), tuple(remarks))


def _with_own_keys(message: str) -> str:
    """Name the keys of this table in the advice of a reader that networks share."""
    message = re.sub(
        r"(?<=with )member\.$|(?<=: )member(?= is)|(?<=\()encoding(?= names)", r"attributes_\g<0>", message
    )
    return message.replace("name its encoding.", "name its encoding with attributes_encoding.")


class Nodes:
    """The nodes of a network, found by the text of a cell."""

    def __init__(self, n: int, labels: NDArray[Any] | None) -> None:
        self.n, self.labels = n, labels
        self.numbered = labels is None or not isinstance(labels[0], str)
        names = range(n) if labels is None else labels.tolist() if self.numbered else map(tidy, labels)
        self._numbers = dict(zip(names, range(n), strict=True))

    def find(self, cells: Any) -> NDArray[np.int64]:
        """Return the node of each cell, or -1."""
        texts = (tidy(str(cell)) for cell in cells)
        return np.array([self._numbers.get(whole(text) if self.numbered else text, -1) for text in texts], np.int64)


def _table_in(content: bytes, path: Path, encoding: str | None, member: str | None, nodes: Nodes) -> Table:
    content, _, member = unpacked(content, path, path.name, member)
    remarks: list[str] = []
    if is_workbook(content):
        text = workbooks.sheet_as_text(content, path, member, remarks, _OF_NODES)
    elif member is not None:
        raise InputError(f"{path}: member is given, but this is neither an archive nor a workbook.")
    elif parquet.is_parquet(content):
        return _table_of(parquet.as_frame(content, path), path)
    else:
        text = decode(content, path, encoding, remarks)
    return _from_text(Lines(with_tuples_quoted(text), path), path, nodes, remarks)


def _table_of(frame: pd.DataFrame, origin: Path | str) -> Table:
    """Return a DataFrame as its CSV would be, with its index as the first column."""
    frame = pd.DataFrame(frame)
    names = [str(frame.index.name or ""), *map(str, frame.columns)]
    parts = [frame.index.to_flat_index().to_frame(index=False), frame.reset_index(drop=True)]
    return as_table(pd.concat(parts, axis=1), names, origin)


def _attributes_in(table: Table, nodes: Nodes) -> tuple[dict[str, NDArray[Any]], list[str]]:
    """Return the attributes in the order of the nodes, and the remarks on the reading."""
    remarks = list(table.remarks)
    column, found = _label_column(table, nodes, remarks)
    rows = _row_of_each_node(table, column, found, nodes)
    remarks += counted(len(found) - nodes.n, len(found), "rows that name no node of the network left out")
    attributes = {}
    for place, name in enumerate(map(tidy, table.names)):
        cells = table.columns[place][rows]
        if place == column or (name in _UNNAMED and (place < column or (cells == "").all())):
            continue
        if (name := name or f"column{place + 1}") in attributes:
            raise InputError(f"{table.origin}: two columns are called {name[:40]!r}.")
        attributes[name] = typed(cells)
    if not attributes:
        raise InputError(f"{table.origin}: it has no column beside the labels of the nodes.")
    if table.header is None:
        remarks.append(Routine(f"it has no header, so the attributes are called {', '.join(list(attributes)[:5])}"))
    return attributes, remarks


def _label_column(table: Table, nodes: Nodes, remarks: list[str]) -> tuple[int, NDArray[np.int64]]:
    """Return the column of the labels, and the node of each row. It is the first, but for the row names of R."""

    def known(found: NDArray[np.int64]) -> int:
        return len(np.unique(found[found >= 0]))

    first, found = 0, nodes.find(table.columns[0])
    if table.header is not None and table.names[0] in _UNNAMED and table.width > 1:
        second = nodes.find(table.columns[1])
        if _names_labels(table.names[1]) or 2 * known(second) > nodes.n or not known(found):
            first, found = 1, second
        elif (np.diff(found) == 1).all() and _may_be_labels(table.columns[1]):
            remarks.append(f"the numbers of the rows read as the labels, since {table.title(1)} has too few of them")
    own = known(found)
    if 2 * own > nodes.n and (_names_labels(table.names[first]) or not nodes.numbered):
        return first, found
    # Numbers may equal the labels by chance, as ranks do.
    for place in range(first + 1, table.width):
        if nodes.numbered and not _names_labels(table.names[place]):
            continue
        if (count := known(other := nodes.find(table.columns[place]))) > max(own, nodes.n / 2):
            remarks.append(Routine(f"{table.title(place)} read as the labels"))
            return place, other
        if count == nodes.n and (other != found).any():
            remarks.append(f"{table.title(first)} read as the labels, though {table.title(place)} has them all too")
    return first, found


def _may_be_labels(cells: NDArray[Any]) -> bool:
    return len(pd.unique(cells)) == len(cells) and typed(cells).dtype != np.float64


def _names_labels(name: str) -> bool:
    return bool((word := simple_name(name)) and _OF_LABELS.fullmatch(word))


def _row_of_each_node(table: Table, column: int, found: NDArray[np.int64], nodes: Nodes) -> NDArray[np.int64]:
    rows = np.flatnonzero(found >= 0)
    counts, problems = np.bincount(found[rows], minlength=nodes.n), []
    if len(repeated := np.flatnonzero(counts > 1)):
        one, other = (table.place(int(row)) for row in np.flatnonzero(found == repeated[0])[:2])
        problems.append(f"repeats {named_nodes(nodes.labels, repeated)} ({one} and {other})")
    if len(lacking := np.flatnonzero(counts == 0)):
        problems.append(f"lacks {named_nodes(nodes.labels, lacking)}")
    if problems:
        advice = ""
        if len(lacking) and len(rows) < len(found):
            row = int(found.argmin())
            cell = str(table.columns[column][row])[:40]
            advice = f" {cell!r} on {table.place(row)} is no node."
        place = f"{table.origin}: {table.title(column)} must name each node once"
        raise InputError(f"{place}, but {', and '.join(problems)}.{advice}")
    return rows[np.argsort(found[rows])]


def _from_text(lines: Lines, path: Path, nodes: Nodes, remarks: list[str]) -> Table:
    sample = list(itertools.islice(lines.located(), SAMPLE))
    if not sample:
        raise InputError(f"{path}: the file holds no rows.")
    rows = [fields for *_, fields in sample]
    width = max(Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0], 1)
    above = _header_row(rows, width, nodes, lines.separator == " ")
    names = None if above is None else rows[above]
    first = 0 if above is None else above + 1
    while above is None and first < len(rows) - 1 and len(rows[first]) != width and nodes.find(rows[first][:1]) < 0:
        first += 1
    if first == len(sample):
        raise InputError(f"{path}: the file holds no rows below its header.")
    line, offset, _ = sample[first]
    if names is None and (comments := re.findall(r"^[ \t]*[#%]+(.*)", lines.text[:offset], re.M)):
        commented = lines.split(comments[-1].replace('"', ""), 0)
        names = commented if len(commented) == width and _names_labels(commented[0]) else None
    if above is not None and names is not None:
        # R leaves its column of row names out of the header.
        names = ["", *names] if len(names) == width - 1 and any(row[-1] for row in rows[first:]) else names
        width, lines.hashtags = max(width, len(names)), lines.separator != " "
        line, offset = sample[above][0] + 1, lines.text.index("\n", sample[above][1]) + 1
        if "\n" in "".join(names):
            line, offset, _ = sample[first]
    remarks += [Routine(f"{first - (above is not None)} lines above the table skipped")] * (first > (above is not None))

    def place(row: int) -> str:
        return f"line {next(itertools.islice(lines.located(offset, line), row, None))[0]}"

    columns = plain_columns(lines, offset, width) or _columns(lines, offset, line, width, path, place)
    return Table(path, names, columns, place, remarks)


def _header_row(rows: list[list[str]], width: int, nodes: Nodes, spaced: bool) -> int | None:
    """Find the header among the titles and the rows of other nodes that may stand above the first node's row."""
    firsts = nodes.find(row[0] for row in rows) >= 0
    if not firsts.any():
        firsts = np.array([len(row) >= width and (nodes.find(row) >= 0).any() for row in rows])
    start = int(firsts.argmax()) if firsts.any() else min(2, len(rows) - 1) or 1
    body = [set(column) - {""} for column in itertools.zip_longest(*rows[start:], fillvalue="")]
    filled = sum(map(bool, body))
    full = [
        place
        for place, row in enumerate(rows[:start])
        if sum(map(bool, row)) >= max(filled - 1, min(len(row), 2) - (not row[0]), 1 + (bool(row[0]) and width > 1))
        and (len(row) <= width or not spaced)
    ]
    if named := [place for place in full if not rows[place][0] or any(map(_names_labels, rows[place]))]:
        return named[-1]
    if nodes.numbered:
        return next((place for place in reversed(full) if whole(rows[place][0]) is None), None)
    plain = [
        place
        for place in full
        if not any(kind_of(cell) or cell in below for cell, below in zip(rows[place], body, strict=False))
        and not _NO_VALUE & set(rows[place])
    ]
    if not plain:
        return None
    # Only a column of numbers tells a row of some other node from a header.
    return plain[-1 if any(column and all(map(kind_of, column)) for column in body) else 0]


def _columns(
    lines: Lines, offset: int, line: int, width: int, path: Path, place: Callable[[int], str]
) -> list[NDArray[Any]]:
    rows = [fields for *_, fields in lines.located(offset, line)]
    for row, fields in enumerate(rows):
        spaced = lines.separator == " "
        if any(fields[width:]) or (spaced and len(fields) < width):
            advice = " Values with spaces need quotes, or commas between the columns." * spaced
            raise InputError(f"{path}, {place(row)}: expected {width} columns, found {len(fields)}.{advice}")
        fields[width:] = [""] * (width - len(fields))
    return [np.array(column, object) for column in zip(*rows, strict=True)]
