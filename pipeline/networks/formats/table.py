"""Text with one record on each line, as columns: its header, and what stands above it."""

import dataclasses
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.columns import Columns, named_columns
from episweep.networks.formats.dates import kind_of
from episweep.networks.formats.lines import SAMPLE, Lines, with_tuples_quoted
from episweep.networks.formats.listing import Options, Routine, numbers_in, weight_of, whole
from episweep.networks.formats.names import MISSING, NOMINEE, is_header, names_nodes, numbered_groups
from episweep.networks.formats.values import has_doubtful_marks

# From this many characters on, plain tables are read by pandas.
_LARGE = 2**20
_DATE_AND_TIME = re.compile(r"(\d[-/.]\d\d?[-/.]\d{1,4}) (\d\d?:\d\d[\d:.]*)(?: ([AP]M)\b)?")
_UNEVEN = ' If each line has a node and its neighbours, set format = "adjlist".'
_SPACES = " Labels with spaces need quotes, or commas between the columns."


class NoRows(InputError):
    """A table has nothing below its header."""


@dataclasses.dataclass
class Table:
    origin: Path | str  # its name in messages
    header: list[str] | None
    columns: list[NDArray[Any]]  # of text, or of whole numbers
    place: Callable[[int], str]  # where a row stands, such as "line 7"
    remarks: list[str] = dataclasses.field(default_factory=list)
    comments: list[str] = dataclasses.field(default_factory=list)  # above the data
    # Whether its last column holds the weights out of networkx's dicts.
    has_dicts: bool = False

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def names(self) -> list[str]:
        """One name for each column, which may be empty."""
        return ((self.header or []) + [""] * self.width)[: self.width]

    @property
    def konect_kind(self) -> str | None:
        """The kind of network, as KONECT says it in its first comment."""
        word = next(iter(self.comments[0].split()), "") if self.comments else ""
        return word if word in ("sym", "asym", "bip") else None

    def title(self, column: int) -> str:
        return f"column {repr(self.names[column][:40]) if self.names[column] else column + 1}"

    def numbers(self, column: int) -> NDArray[np.float64]:
        values = self.columns[column]
        if values.dtype != object:
            return values.astype(np.float64)
        codes, distinct = pd.factorize(values)
        return np.asarray(numbers_in(distinct, weight_of)[codes])

    def doubts_of_numbers(self, column: int) -> list[str]:
        """Return a remark if the decimals of a column may be thousands."""
        if self.columns[column].dtype != object or not has_doubtful_marks(pd.unique(self.columns[column])):
            return []
        return [f"the points or commas in {self.title(column)} read as decimal marks, though they may mark thousands"]

    def require(self, good: NDArray[np.bool_], column: int, problem: str) -> None:
        """Refuse the first row that is not good. Its cell takes the place of {} in the problem."""
        if not good.all():
            row = int(good.argmin())
            cell = repr(str(self.columns[column][row])[:40])
            raise InputError(f"{self.origin}, {self.place(row)}: {problem.format(cell)}.")


def read_table(text: str, path: Path, options: Options) -> Table:
    least = None if options.columns is None else named_columns(options.columns)
    lines = Lines(with_tuples_quoted(text), path, options.weight)
    if lines.separator == " " and (least is None or len(least.t) == 1):
        lines = _with_dates_joined(lines, path, options.weight)
    text, sample = lines.text, list(itertools.islice(lines.located(), SAMPLE))
    first, names = _first_row([fields for *_, fields in sample], options.header) if sample else (0, None)
    if first == len(sample):
        raise NoRows(f"{path}: the file holds no links.")
    line, offset, _ = sample[first]
    remarks = [(Routine if names else str)(f"{first - bool(names)} lines above the table skipped")] * (
        first > bool(names)
    )
    remarks += [Routine(f"line {sample[first - 1][0]} read as a header")] * bool(names)
    widths = Counter(len(fields) for *_, fields in sample[first:])
    width = max(widths.most_common(1)[0][0], 2, len(least.words()) if least else 0)
    # The row of someone who nominates few others may end early.
    ragged = len(least.j) > len(least.i) if least else _ends_in_nominations(names or [])
    if ragged and len(widths) > 1:
        width = max(width, len(names or ()))
    comments = [found.strip() for found in re.findall(r"^[ \t]*[#%]+(.*)", text[:offset], re.M)]
    if names is None and comments and options.header is not False:
        commented = lines.split(comments[-1].replace('"', ""), 0)
        names = commented if len(commented) == width and names_nodes(commented) else None
    elif names is not None and len(names) == width - 1 and any(fields[-1] for *_, fields in sample[first:]):
        # R leaves its column of row names out of the header.
        names = [*names, ""] if lines.has_dicts else ["", *names]
    lines.hashtags = (
        bool(names)
        and first > 0
        and lines.separator != " "
        and not any(whole(field) is not None for field in sample[first][2][:2])
    )
    if lines.hashtags:
        offset = text.index("\n", sample[first - 1][1]) + 1
        line = sample[first - 1][0] + 1
    columns = plain_columns(lines, offset, width) or _checked_columns(
        lines, offset, line, width, least, ragged, path, remarks
    )

    def place(row: int) -> str:
        return f"line {next(itertools.islice(lines.located(offset, line), row, None))[0]}"

    if names and all(column.dtype == object for column in columns):
        again = np.logical_and.reduce([column == name for column, name in zip(columns[:3], names, strict=False)])
        if again.any():
            raise InputError(f"{path}, {place(int(again.argmax()))}: the header stands here again. Delete this line.")
    return Table(path, names, columns, place, remarks, comments, lines.has_dicts and not any(names or ()))


def _ends_in_nominations(names: list[str]) -> bool:
    return any(
        places[-1] == len(names) - 1 and (len(places) > 2 or NOMINEE.fullmatch(stem))
        for stem, places in numbered_groups(names).items()
    )


def _with_dates_joined(lines: Lines, path: Path, weight: str | None) -> Lines:
    """Make a date and its time of day one field, unless a header gives each a column."""
    if not _DATE_AND_TIME.search(lines.text, 0, 10**5):
        return lines
    rows = [fields for *_, fields in itertools.islice(lines.located(), 12)]
    if any(len(fields) == len(rows[-1]) and names_nodes(fields) for fields in rows):
        return lines
    return Lines(_DATE_AND_TIME.sub(r"\1T\2\3", lines.text), path, weight)


def _first_row(rows: list[list[str]], header: bool | None) -> tuple[int, list[str] | None]:
    """Return where the data begins, and the header just above it."""
    if header is not False:
        for index, fields in enumerate(rows[:30]):
            if is_header(fields, rows[index + 1 :]):
                return index + 1, fields
    numeric = [all(whole(field) is not None for field in fields[:2]) and len(fields) > 1 for fields in rows]
    first = 0
    # A title has words, and does not fill the first two columns as the rows below it do.
    while first < min(len(rows) - 1, 30) and re.search(r"[^\W\d_]", "".join(rows[first])) and not numeric[first]:
        alone = sum(map(bool, rows[first])) == 1
        if not (alone or (numeric[-1] and (len(rows[first]) != len(rows[-1]) or not numeric[first + 1]))):
            break
        first += 1
    top, body = rows[first], rows[first + 1 :]
    if header is None and body:
        counted = [
            index
            for index in range(min(map(len, rows[first:])))
            if all(kind_of(row[index]) or row[index] in MISSING for row in body)
            and any(row[index] not in MISSING for row in body)
        ]
        header = any(top[index] and top[index] not in MISSING for index in counted) and not any(map(kind_of, top))
        # pandas numbers the columns that have no names, and leaves the corner empty.
        header = header or top == ["", *map(str, range(len(top) - 1))]
    return (first + 1, top) if header else (first, None)


def _checked_columns(
    lines: Lines,
    offset: int,
    first: int,
    width: int,
    least: Columns | None,
    ragged: bool,
    path: Path,
    remarks: list[str],
) -> list[NDArray[Any]]:
    columns: list[list[str]] = [[] for _ in range(width)]
    known: dict[str, str] = {}
    line = first
    for line, _, fields in lines.located(offset, first):
        if lines.separator != " " and len(fields) > width and not any(fields[width:]):
            del fields[width:]
        if ragged:
            fields += [""] * (width - len(fields))
        if len(fields) != width:
            names = f" ({', '.join(least.words(width))})" if least else ""
            advice = "" if least else _UNEVEN + _SPACES * (lines.separator == " ")
            raise InputError(f"{path}, line {line}: expected {width} columns{names}, found {len(fields)}.{advice}")
        for column, field in zip(columns, fields, strict=True):
            column.append(known.setdefault(field, field))
    if skipped := len(re.findall(r"^[ \t]*[#%]", lines.text[offset:], re.M)) * (not lines.hashtags):
        remarks.append(Routine(f"{skipped:,} comments among the rows skipped"))
    return [np.array(column, object) for column in columns]


def plain_columns(lines: Lines, offset: int, width: int) -> list[NDArray[Any]] | None:
    """Return None unless the text is large, and every line is a whole row with nothing special in it."""
    if len(lines.text) <= _LARGE:
        return None
    body, separator = lines.text[offset:], lines.separator
    if any(mark in body for mark in '"#%{\x0b\x0c\x1c\x1d\x1e\x1f\x85\xa0') or (
        separator == " " and not body.isascii()
    ):
        return None
    content = body.encode()
    # A leading zero can be part of a label.
    words = bool(re.search(r"[^\d\s.,;|eE+-]", body[:100_000])) or any(
        f"{mark}0{digit}".encode() in content[: 10**6] for mark in f"\n{separator}" for digit in range(10)
    )
    options: dict[str, Any] = {"sep": r"\s+" if separator == " " else separator, "header": None, "na_filter": False}
    try:
        frame = pd.read_csv(io.BytesIO(content), dtype=object if words else None, low_memory=False, **options)
        if inexact := [column for column in frame if frame[column].dtype not in (np.int64, object)]:
            frame[inexact] = pd.read_csv(io.BytesIO(content), dtype=object, usecols=inexact, **options)
    except ValueError:
        return None
    columns = [frame[column].to_numpy() for column in frame]
    if len(columns) != width or any(column.dtype == object and (column == "").any() for column in columns):
        return None
    return columns
