"""Files of timed contacts: one on each line, with its two nodes and its time in any order."""

import hashlib
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.archives import is_numpy_archive, unpacked
from episweep.base.errors import InputError
from episweep.base.text_files import decode, read_bytes
from episweep.networks.formats import is_table
from episweep.networks.formats.edge_list import shared_labels
from episweep.networks.formats.listing import Options, Routine, counted, number
from episweep.networks.formats.table import Columns, Table, find_columns, named_columns, read_table
from episweep.networks.given import Loaded
from episweep.networks.simplify import in_label_order
from episweep.networks.temporal.recorded import RecordedGraph
from episweep.theory.network import Floats

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DATE_AND_TIME = re.compile(r"(\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")
# From 1973 on, in seconds.
_UNIX_TIME = 1e8
_MOST_STEPS = 2**40
_MOST_COLUMNS = 12
_ASK = 'Name them with columns, such as columns = "t i j".'


class NoReading(InputError):
    """Nothing tells which columns are the nodes and the time."""


@dataclass(frozen=True)
class LoadedContacts(Loaded):
    graph: RecordedGraph
    summary: dict[str, Any]


def load_contacts(
    path: Path, options: Options, resolution: float | None, weighted: bool | None, only_if_evident: bool = False
) -> LoadedContacts:
    """Load timed contacts. Weights count if `weighted` is true, or if it is not given and `columns` names them."""
    content, named = read_bytes(path), None if options.columns is None else named_columns(options.columns, timed=True)
    table = _table(content, path, options, named, only_if_evident)
    found, remarks = named or _from_header(table, path) or _only_reading(table, path), table.remarks
    remarks += [(Routine if table.header else str)(f'columns read as "{found}"')] * (named is None)
    times, weights = _times(table, found, path), None
    labels, pairs = table.nodes(found, path)
    n, (ordered, pairs) = len(labels), in_label_order(labels, pairs)

    if found.w is None and weighted:
        raise InputError(f'{path}: weighted is true, but no column is the weight. Name one, as in "i j t w".')
    if found.w is not None and (named is not None if weighted is None else weighted):
        weights = table.numbers(found.w)
        _require(np.isfinite(weights) & (weights >= 0), table, found.w, path, "the weight {} is not a number from 0")
    elif found.w is not None and weighted is None:
        remarks.append("weights ignored")

    if resolution is None:
        resolution = _common_step(times, path, only_if_evident)
        remarks += [Routine(f"a step is {resolution:.12g} in the file's unit of time")] * (resolution != 1)
    if np.ptp(times) / resolution > _MOST_STEPS:
        problem = f"{path}: a resolution of {resolution:g} makes more than {_MOST_STEPS:.0e} steps."
        raise (NoReading if only_if_evident else InputError)(problem)
    # The allowance is the rounding of the times themselves.
    slack = 4 * np.spacing(abs(times).max()) * bool((times % 1).any() or resolution % 1)
    steps = np.floor((times - times.min() + slack) / resolution).astype(np.int64)

    kept = pairs[:, 0] != pairs[:, 1]
    remarks += counted(int((~kept).sum()), len(kept), "contacts of a node with itself dropped")
    if weights is not None:
        kept &= weights > 0
        weights = weights[kept]
    if not kept.any():
        raise InputError(f"{path}: the file holds no contact between two nodes.")
    graph = RecordedGraph.of(n, ordered, steps[kept], pairs[kept], weights, int(steps.max()) + 1)
    summary = {
        "contacts": int(kept.sum()),
        "columns": str(found),
        "first_time": _plain(times.min()),
        "last_time": _plain(times.max()),
        "resolution": _plain(resolution),
        "steps": graph.period,
        "steps_with_contacts": len(np.unique(graph.steps)),
        "burstiness": _burstiness(np.sort(pairs[kept], axis=1) @ [graph.n, 1], times[kept]),
        "node_burstiness": _burstiness(pairs[kept].ravel(), np.repeat(times[kept], 2)),
    }
    return LoadedContacts(graph, hashlib.sha256(content).hexdigest(), tuple(remarks), summary)


def _table(content: bytes, path: Path, options: Options, named: Columns | None, only_if_evident: bool) -> Table:
    remarks: list[str] = []
    try:
        content, name = unpacked(content, path, path.name, options.member)
        text = "" if is_numpy_archive(content) else decode(content, path, options.encoding, remarks)
        if not is_table(text, name):
            raise InputError(f"{path}: contacts must be a table, with one on each line.")
        if only_if_evident:
            # Spares a large list of links from being read twice.
            head = _DATE_AND_TIME.sub(r"\1T", text[:50_000].rpartition("\n")[0] or text)
            if not 3 <= len(read_table(head, path, options.header, None, "contacts").columns) <= _MOST_COLUMNS:
                raise InputError
        dated = _DATE_AND_TIME.search(text, 0, 10**6)
        table = read_table(_DATE_AND_TIME.sub(r"\1T", text) if dated else text, path, options.header, named, "contacts")
    except InputError as error:
        raise (NoReading(error) if only_if_evident else error) from None
    table.remarks[:0] = remarks
    return table


def _from_header(table: Table, path: Path) -> Columns | None:
    found = {
        key: [place for place in places if place < len(table.columns)]
        for key, places in find_columns(table.header or []).items()
    }
    if len(found["t"]) > 1:
        raise NoReading(f"{path}: the header has more than one column of times. {_ASK}")
    return (
        Columns(**{key: places[0] for key, places in found.items() if places})
        if all(found[key] for key in "tij")
        else None
    )


def _only_reading(table: Table, path: Path) -> Columns:
    """Find two neighbouring columns of the same nodes, beside one that ascends or holds dates or Unix times."""
    columns, names = table.columns[:_MOST_COLUMNS], find_columns(table.header or [])
    kinds = ["" if index in names["w"] else _time_kind(column) for index, column in enumerate(columns)]
    if len(names["t"]) == 1:
        kinds = ["dated" * (index in names["t"]) for index in range(len(columns))]
    readings = []
    for first in range(len(columns) - 1):
        if shared_labels(*columns[first : first + 2]) >= 0.3:
            others = [column for column in range(len(columns)) if column not in (first, first + 1)]
            dated = [column for column in others if kinds[column] == "dated"]
            # A time that is taken for a node equals the other node now and then.
            sure = bool(dated) or not (table.header or (columns[first] == columns[first + 1]).any())
            readings += [(Columns(first, first + 1, column), sure) for column in dated or others if kinds[column]]
    if len(readings) == 1 and readings[0][1] and kinds[readings[0][0].t or 0] != "numbers":
        return readings[0][0]
    options = " or ".join(f'"{reading}"' for reading, _ in readings) if len(readings) > 1 else ""
    problem = f"the columns could be {options}" if options else "it is not clear which columns are the time and nodes"
    raise NoReading(f"{path}: {problem}. {_ASK}")


def _time_kind(column: NDArray[Any]) -> str:
    """Judge what kind of times a column holds, without the odd bad line, which gets its own message later."""
    values = _seconds(column)
    values = values[np.isfinite(values)]
    if len(values) < 0.9 * len(column) or not np.ptp(values):
        return ""
    if _DATE.match(str(column[0])) or values.min() > _UNIX_TIME:
        return "dated"
    return "ascending" if (np.diff(values) >= 0).all() else "numbers"


def _seconds(column: NDArray[Any]) -> Floats:
    """Read numbers, or else ISO times as Unix seconds, in UTC where they have no zone. Anything else is NaN."""
    if column.dtype != object:
        return column.astype(np.float64)

    def iso(text: str) -> float:
        try:
            moment = datetime.fromisoformat(text.strip() if _DATE.match(text.strip()) else "")
        except ValueError:
            return math.nan
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()

    codes, distinct = pd.factorize(column)
    reader = iso if _DATE.match(column[0].strip()) else number
    return np.asarray(np.array(list(map(reader, distinct)))[codes])


def _times(table: Table, found: Columns, path: Path) -> Floats:
    assert found.t is not None
    times = _seconds(table.columns[found.t])
    kind = (
        "an ISO time, such as 2024-03-01T08:30:00"
        if _DATE.match(str(table.columns[found.t][0]))
        else "a number or an ISO time"
    )
    _require(abs(times) < 1e300, table, found.t, path, f"the time {{}} is not {kind}")
    return times


def _require(good: NDArray[np.bool_], table: Table, column: int, path: Path, problem: str) -> None:
    if not good.all():
        row = int(good.argmin())
        raise InputError(
            f"{path}, line {table.line_of(row)}: {problem.format(repr(str(table.columns[column][row])[:40]))}."
        )


def _common_step(times: Floats, path: Path, lenient: bool) -> float:
    """Return the longest step on whose grid all times lie."""
    for digits in range(7):
        scaled = times * 10**digits
        if abs(scaled).max() < 2**53 and (abs(scaled - scaled.round()) <= 2 * np.spacing(abs(scaled))).all():
            whole = scaled.round().astype(np.int64)
            return float(np.gcd.reduce(whole - whole.min()) / 10**digits) or 1.0
    problem = f"{path}: the times lie on no common grid. Give the length of a step as resolution."
    raise (NoReading if lenient else InputError)(problem)


def _burstiness(owners: NDArray[Any], times: Floats) -> float | None:
    """Return (σ − μ)/(σ + μ) of the gaps between successive times of one owner, pooled over all."""
    order = np.lexsort((times, owners))
    gaps = np.diff(times[order])[np.diff(owners[order]) == 0]
    gaps = gaps[gaps > 0]
    return float((gaps.std() - gaps.mean()) / (gaps.std() + gaps.mean())) if len(gaps) > 1 else None


def _plain(value: float) -> float:
    return int(value) if value % 1 == 0 else float(value)
