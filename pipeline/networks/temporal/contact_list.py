"""Files of timed contacts: one on each line, with its two nodes and its time in any order."""

import hashlib
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.errors import InputError
from episweep.networks.given import Loaded
from episweep.networks.rows import SOURCE_NAMES, TARGET_NAMES, WHOLE, Row, column_names, number_nodes, split_rows
from episweep.networks.temporal.recorded import RecordedGraph
from episweep.text import decode, read_bytes
from episweep.theory.network import Floats

_NAMES = {
    "t": {"t", "time", "timestamp", "timestep", "step", "date", "datetime", "unixts", "unixtime", "ts", "day"},
    "i": SOURCE_NAMES,
    "j": TARGET_NAMES,
    "w": {"w", "weight"},
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DATE_AND_TIME = re.compile(r"(\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")
# From 1973 on, in seconds.
_UNIX_TIME = 1e8
_MOST_STEPS = 2**40
_ASK = 'Name them with columns, such as columns = "t i j".'


class NoReading(InputError):
    """Nothing tells which columns are the nodes and the time."""


class Columns(NamedTuple):
    t: int
    i: int
    j: int
    w: int | None = None

    def __str__(self) -> str:
        names = {column: name for name, column in self._asdict().items() if column is not None}
        return " ".join(names.get(column, "-") for column in range(max(names) + 1))


@dataclass(frozen=True)
class LoadedContacts(Loaded):
    graph: RecordedGraph
    summary: dict[str, Any]


def load_contacts(path: Path, columns: str | None, resolution: float | None, weighted: bool | None) -> LoadedContacts:
    """Weights count if `weighted` is true, or if it is not given and `columns` names them."""
    content = read_bytes(path)
    rows, header = split_rows(_DATE_AND_TIME.sub(r"\1T", decode(content, path)), path, _is_header)
    if not rows:
        raise InputError(f"{path}: the file holds no contacts.")
    found = _named(columns) if columns else _from_header(header) or _only_reading(rows, path)
    remarks = [] if columns else [f'columns read as "{found}"']
    if header is None and _time(rows[0][1], found) is None and not any(map(WHOLE.fullmatch, rows[0][1])) and rows[1:]:
        header = rows.pop(0)
    if header:
        remarks.append(f"line {header[0]} read as a header")
    _require_whole_rows(rows, found, path)
    times = _times(rows, found, path)
    labels, pairs, renamed = number_nodes(rows, found.i, found.j)

    weights = None
    if found.w is None and weighted:
        raise InputError(f'{path}: weighted is true, but no column is the weight. Name one, as in "i j t w".')
    if found.w is not None and (bool(columns) if weighted is None else weighted):
        weights = np.array([_weight(fields[found.w], line, path) for line, fields in rows])
    elif found.w is not None and weighted is None:
        remarks.append("weights ignored")

    if resolution is None:
        resolution = _common_step(times, path)
        remarks += [f"a step is {resolution:.12g} in the file's unit of time"] * (resolution != 1)
    if np.ptp(times) / resolution > _MOST_STEPS:
        raise InputError(f"{path}: a resolution of {resolution:g} makes more than {_MOST_STEPS:.0e} steps.")
    # The allowance is the rounding of the times themselves.
    slack = 4 * np.spacing(abs(times).max()) * bool((times % 1).any() or resolution % 1)
    steps = np.floor((times - times.min() + slack) / resolution).astype(np.int64)

    kept = pairs[:, 0] != pairs[:, 1]
    remarks += [*renamed, *[f"{(~kept).sum():,} contacts of a node with itself dropped"] * (not kept.all())]
    if weights is not None:
        kept &= weights > 0
        weights = weights[kept]
    if not kept.any():
        raise InputError(f"{path}: the file holds no contact between two nodes.")
    graph = RecordedGraph.of(len(labels), labels, steps[kept], pairs[kept], weights, int(steps.max()) + 1)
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


def _named(columns: str) -> Columns:
    words = column_names(re.split(r"[\s,;]+", columns.strip()))
    places = {key: [index for index, word in enumerate(words) if word in names] for key, names in _NAMES.items()}
    if any(len(places[key]) != 1 for key in "tij") or len(places["w"]) > 1:
        raise InputError(
            f"columns is {columns!r}, but must name t, i and j once each. w is a weight, and - is skipped."
        )
    return Columns(**{key: found[0] for key, found in places.items() if found})


def _is_header(names: list[str]) -> bool:
    return all(_NAMES[key] & set(names) for key in "tij")


def _from_header(header: Row | None) -> Columns | None:
    if header is None:
        return None
    names = column_names(header[1])
    places = {key: [index for index, name in enumerate(names) if name in known] for key, known in _NAMES.items()}
    if len(places["t"]) > 1:
        raise InputError(f"the header has more than one column of times. {_ASK}")
    return Columns(**{key: found[0] for key, found in places.items() if found})


def _only_reading(rows: list[Row], path: Path) -> Columns:
    """Two neighbouring columns that hold the same nodes, beside one that ascends or holds dates or Unix times."""
    body = rows[1:] if len(rows) > 1 and not any(map(WHOLE.fullmatch, rows[0][1])) else rows
    width = int(np.median([len(fields) for _, fields in body]))
    table = list(zip(*(fields for _, fields in body if len(fields) == width), strict=True))
    kinds = [_time_kind(column) for column in table]
    readings = []
    for first in range(len(table) - 1):
        one, other = table[first : first + 2]
        loops = sum(map(str.__eq__, one, other)) / len(one)
        if len(set(one) & set(other)) >= 0.3 * len({*one, *other}) and loops < 0.05:
            others = [column for column in range(width) if column not in (first, first + 1)]
            dated = [column for column in others if kinds[column] == "dated"]
            possible = dated or [column for column in others if kinds[column]]
            readings += [(Columns(column, first, first + 1), dated or not loops) for column in possible]
    if len(readings) == 1 and readings[0][1] and kinds[readings[0][0].t] != "numbers":
        return readings[0][0]
    options = " or ".join(f'"{reading}"' for reading, _ in readings) if len(readings) > 1 else ""
    problem = f"the columns could be {options}" if options else "it is not clear which columns are the time and nodes"
    raise NoReading(f"{path}: {problem}. {_ASK}")


def _time_kind(column: tuple[str, ...]) -> str:
    """Judged without the odd bad line, which gets its own message later."""
    values = np.array([time for time in map(_seconds, column) if time is not None])
    if len(values) < 0.9 * len(column) or not np.ptp(values):
        return ""
    if _DATE.match(column[0]) or values.min() > _UNIX_TIME:
        return "dated"
    return "ascending" if (np.diff(values) >= 0).all() else "numbers"


def _seconds(text: str) -> float | None:
    """A number, or an ISO time in Unix seconds. One with no zone is taken as UTC."""
    try:
        if not _DATE.match(text):
            return value if math.isfinite(value := float(text)) else None
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _time(fields: list[str], found: Columns) -> float | None:
    return _seconds(fields[found.t]) if found.t < len(fields) else None


def _require_whole_rows(rows: list[Row], found: Columns, path: Path) -> None:
    names = str(found).split()
    width = max(len(names), int(np.median([len(fields) for _, fields in rows])))
    for line, fields in rows:
        if len(fields) != width:
            listed = ", ".join(names + ["-"] * (width - len(names)))
            raise InputError(f"{path}, line {line}: expected {width} columns ({listed}), found {len(fields)}.")
        if not (fields[found.i] and fields[found.j]):
            raise InputError(f"{path}, line {line}: a node is missing.")


def _times(rows: list[Row], found: Columns, path: Path) -> Floats:
    times, dated = np.empty(len(rows)), bool(_DATE.match(rows[0][1][found.t]))
    for index, (line, fields) in enumerate(rows):
        if (time := _time(fields, found)) is None or dated != bool(_DATE.match(fields[found.t])):
            kind = "an ISO time, such as 2024-03-01T08:30:00" if dated else "a number"
            raise InputError(f"{path}, line {line}: the time {fields[found.t][:40]!r} is not {kind}.")
        times[index] = time
    return times


def _weight(text: str, line: int, path: Path) -> float:
    if _DATE.match(text) or (weight := _seconds(text)) is None or weight < 0:
        raise InputError(f"{path}, line {line}: the weight {text[:40]!r} is not a number from 0.")
    return weight


def _common_step(times: Floats, path: Path) -> float:
    """The longest step on whose grid all times lie."""
    for digits in range(7):
        scaled = times * 10**digits
        if abs(scaled).max() < 2**53 and (abs(scaled - scaled.round()) <= 2 * np.spacing(abs(scaled))).all():
            whole = scaled.round().astype(np.int64)
            return float(np.gcd.reduce(whole - whole.min()) / 10**digits) or 1.0
    raise InputError(f"{path}: the times lie on no common grid. Give the length of a step as resolution.")


def _burstiness(owners: NDArray[Any], times: Floats) -> float | None:
    """(σ − μ)/(σ + μ) of the gaps between successive times of one owner, pooled over all."""
    order = np.lexsort((times, owners))
    gaps = np.diff(times[order])[np.diff(owners[order]) == 0]
    gaps = gaps[gaps > 0]
    return float((gaps.std() - gaps.mean()) / (gaps.std() + gaps.mean())) if len(gaps) > 1 else None


def _plain(value: float) -> float:
    return int(value) if value % 1 == 0 else float(value)
