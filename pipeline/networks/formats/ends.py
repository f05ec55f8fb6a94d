"""The two ends of each link in a table: their labels, and the cells that name nobody."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.columns import Columns
from episweep.networks.formats.listing import Routine, whole
from episweep.networks.formats.names import MISSING
from episweep.networks.formats.table import Table
from episweep.networks.formats.values import tidy

_BETWEEN_NAMES = re.compile(r"\s*[,;|]\s*")
_CODES_FOR_NOBODY = (99, 999, 9999, 99_999, 999_999)


class Ends(NamedTuple):
    labels: NDArray[Any]
    pairs: NDArray[np.int64]  # positions in `labels`
    rows: NDArray[np.int64] | slice  # the row of the table that each pair comes from
    remarks: list[str]


def read_ends(table: Table, found: Columns) -> Ends:
    sources, remarks = _joined(table, found.i), list[str]()
    rows: NDArray[np.int64] | slice = slice(None)
    if nominations := len(found.j) > len(found.i):
        rows = np.repeat(np.arange(len(sources)), len(found.j))
        targets = np.column_stack(_of_one_type([table.columns[place] for place in found.j])).ravel()
    elif nominations := _holds_lists(sources, targets := _joined(table, found.j)):
        lists = [_BETWEEN_NAMES.split(cell.strip("[] ")) for cell in targets]
        rows = np.repeat(np.arange(len(sources)), list(map(len, lists)))
        targets = np.array([name.strip("'") for names in lists for name in names], object)
        remarks.append(f"the cells of {table.title(found.j[0])} read as lists of nodes")
    codes, names = pd.factorize(np.column_stack(_of_one_type([sources[rows], targets])).ravel())
    ends = Ends(names, codes.reshape(-1, 2), rows, remarks)
    if names.dtype == object:
        ends = _from_text(table, ends, nominations)
    remarks += doubtful_labels(ends.labels)
    if nominations:
        remarks += _never_asked(ends)
    return ends


def doubtful_labels(labels: NDArray[Any]) -> list[str]:
    """Return remarks on labels that may stand for nobody, or for the same node as another."""
    if not len(labels):
        return []
    if isinstance(labels[0], str):
        return _lookalikes(labels) + [
            f"{label!r} taken as a node, though it may stand for nobody"
            for label in labels[:100_000]
            if label in MISSING or label.lower() in ("-1", "unknown", "nobody", "missing", "total")
        ]
    if (lowest := labels.min()) < 0:
        return [f"negative ids such as {lowest} taken as nodes, though they may stand for nobody"]
    if (top := labels.max()) in _CODES_FOR_NOBODY and len(labels) > 3 and 2 * labels[labels < top].max() < top:
        return [f"the id {top} taken as a node, though it lies far above the others and may stand for nobody"]
    return []


def _as_text(column: NDArray[Any]) -> NDArray[Any]:
    return column if column.dtype == object else column.astype(str).astype(object)


def _of_one_type(columns: list[NDArray[Any]]) -> list[NDArray[Any]]:
    return columns if len({column.dtype for column in columns}) == 1 else list(map(_as_text, columns))


def _joined(table: Table, places: tuple[int, ...]) -> NDArray[Any]:
    """Return one column, or the parts of a label joined by spaces. A label that lacks a part is missing."""
    if len(places) == 1:
        return table.columns[places[0]]
    rows = zip(*(_as_text(table.columns[place]) for place in places), strict=True)
    return np.array([next((p for p in parts if not p or p in MISSING), " ".join(parts)) for parts in rows], object)


def _holds_lists(sources: NDArray[Any], targets: NDArray[Any]) -> bool:
    """Tell whether cells such as "Bo; Cy" name several nodes, by whether their parts are sources themselves."""
    if targets.dtype != object:
        return False
    cells = [cell for cell in targets[:1000] if _BETWEEN_NAMES.search(cell[:200])]
    known = set(_as_text(sources)) if cells else set()
    parts = [part.strip("'") for cell in cells for part in _BETWEEN_NAMES.split(cell.strip("[] "))]
    return not any(map(_BETWEEN_NAMES.search, known)) and 2 * sum(part in known for part in parts) > len(parts)


def _from_text(table: Table, ends: Ends, nominations: bool) -> Ends:
    """Merge the spellings of each label, and drop the pairs that name nobody. Their other node stays."""
    _, pairs, rows, remarks = ends

    def place(hits: NDArray[np.bool_]) -> str:
        return table.place(int(np.arange(len(table.columns[0]))[rows][hits.any(axis=1).argmax()]))

    texts = list(map(tidy, ends.labels))
    if "" in texts:
        empty = np.array([not text for text in texts])[pairs[:, : 1 if nominations else 2]]
        if empty.any():
            raise InputError(f"{table.origin}, {place(empty)}: a node is missing.")
    # Among codes of two capitals, NA is Namibia or North America.
    marks = MISSING - {"NA"} if all(re.fullmatch("[A-Z]{2}|", text) for text in texts) else MISSING
    real = np.array([bool(text) and text not in marks for text in texts])
    named = [text for text, is_real in zip(texts, real, strict=True) if is_real]
    numbers = list(map(whole, named))
    if None in numbers and set(numbers) != {None}:
        odd = named[numbers.index(None)]
        where = place(pairs == texts.index(odd))
        remarks.append(f"labels read as text, because {odd[:40]!r} on {where} is not a whole number")
    # 7 and 07 can be two codes, and 7 and 7.0 cannot.
    padded = any(re.match(r"0\d", text) for text in named) and len(set(numbers)) < len(set(named))
    merged, labels = pd.factorize(np.array(named if None in numbers or padded else numbers, object))
    if real.all():
        return Ends(labels, merged[pairs], rows, remarks)
    kept = real[pairs].all(axis=1)
    if mark := next((text for text in texts if text in marks), None):
        count = int(np.array([text in marks for text in texts])[pairs].any(axis=1).sum())
        remark = f"{mark!r} taken as nobody, so {count:,} pairs are no links (the first on "
        remarks.append((Routine if nominations else str)(f"{remark}{place(pairs == texts.index(mark))})"))
    positions = np.full(len(texts), -1)
    positions[real] = merged
    return Ends(labels, positions[pairs[kept]], np.arange(len(table.columns[0]))[rows][kept], remarks)


def _never_asked(ends: Ends) -> list[str]:
    """Return a remark on a code such as 0 that fills the unused places in a table of nominations."""
    zero = np.flatnonzero(ends.labels == 0)
    if zero.size and zero[0] not in ends.pairs[:, 0]:
        return ["the id 0 taken as a node, though it has no row and may stand for nobody"]
    return []


def _lookalikes(labels: NDArray[Any]) -> list[str]:
    """Return a remark on the first two labels that may be one name, typed in two ways."""
    seen: dict[str, str] = {}
    for name in labels[:100_000]:
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (other := seen.setdefault(plain, name)) != name:
            return [f"labels such as {other[:40]!r} and {name[:40]!r} taken as different nodes"]
    return []
