"""Text with one record on each line, as columns: its separator, its header, and what stands above them."""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Routine, number, whole

_NAMES = {
    "t": re.compile(r"t|ts|time|time(stamp|step|s)|step|date|datetime|unix(ts|time)|day"),
    "i": re.compile(
        r"[iu]|(source|src|from|sender|ego|origin)(node|vertex)?(id)?|(node|vertex|id|v|n|person|user|actor)[1ai]|head"
    ),
    "j": re.compile(
        r"[jv]|(target|dst|to|receiver|alter|destination)(node|vertex)?(id)?|(node|vertex|id|v|n|person|user|actor)[2bj]|tail"
    ),
    "w": re.compile(r"w|weights?|value|strength"),
}
_NETWORKX_DATA = re.compile(r"\s*\{(?:.*'weight': (?:np\.\w+\()?([^,})]*))?.*\}$")
_QUOTED = re.compile(r'"[^"]*"')
# Fields between separators, of which a quoted one may hold line ends.
_RECORD = re.compile(r'(?:(?:"(?:[^"]|"")*+"|[^"\n,;\t]*+)(?:[,;\t]|(?=\n|$)))++')
_SAMPLE = 300
_LONGEST_LINE = 10**7
# From this many characters on, plain tables are read by pandas.
_LARGE = 2**20

Row = tuple[int, list[str]]


class Columns(NamedTuple):
    i: int
    j: int
    t: int | None = None
    w: int | None = None

    def __str__(self) -> str:
        names = {column: name for name, column in self._asdict().items() if column is not None}
        return " ".join(names.get(column, "-") for column in range(max(names) + 1))


def simple_name(field: str) -> str:
    """Return a column's name in lower case, without marks or a unit in brackets."""
    return re.sub(r"\(.*\)|[\W_]", "", field[:100].lower())


def find_columns(fields: list[str]) -> dict[str, list[int]]:
    names = list(map(simple_name, fields))
    return {key: [index for index, name in enumerate(names) if known.fullmatch(name)] for key, known in _NAMES.items()}


def names_nodes(fields: list[str]) -> bool:
    found = find_columns(fields)
    return bool(found["i"] and found["j"])


def named_columns(columns: str, timed: bool) -> Columns:
    found = find_columns(re.split(r"[\s,;]+", columns.strip()))
    if any(len(found[key]) != 1 for key in "ijt"[: 2 + timed]) or len(found["w"]) > 1:
        needed = "t, i and j" if timed else "i and j"
        raise InputError(f"columns is {columns!r}, but must name {needed} once each. w is a weight, and - is skipped.")
    return Columns(**{key: places[0] for key, places in found.items() if places})


class Lines:
    """The lines that hold data, split at the separator that most of the first ones have."""

    def __init__(self, text: str, path: Path) -> None:
        self.text, self._path = text, path
        self._declared = re.match(r'"?sep=(.)"?\n', text, re.I)
        # Whether a line that begins with # or % may be data.
        self.hashtags = False
        sample = [line for _, _, line in itertools.islice(self._numbered(0, 1), _SAMPLE)]
        self.separator = self._declared[1] if self._declared else _separator(sample)

    def _numbered(self, offset: int, first: int) -> Iterator[tuple[int, int, str]]:
        """Yield each line with its number and where it begins."""
        text = self.text
        line_number = first
        while offset < len(text):
            end = text.find("\n", offset) % (len(text) + 1)
            if end - offset > _LONGEST_LINE:
                raise InputError(f"{self._path}, line {line_number}: it has more than {_LONGEST_LINE:,} characters.")
            line = text[offset:end]
            if (
                line.count('"') % 2
                and line.lstrip()[0] not in "#%"
                and (record := _RECORD.match(text, offset, end + 10_000))
            ):
                line, end = record[0], record.end()
            bare = line.strip(',;|\t" \xa0')
            comment = line.lstrip()[:1] in ("#", "%") and not (self.hashtags and self.separator in line)
            if bare.strip() and not comment and not (line_number == 1 and self._declared):
                yield line_number, offset, line
            offset, line_number = end + 1, line_number + 1 + line.count("\n")

    def located(self, offset: int = 0, first: int = 1) -> Iterator[tuple[int, int, list[str]]]:
        return ((line, start, self.split(text, line)) for line, start, text in self._numbered(offset, first))

    def split(self, line: str, line_number: int) -> list[str]:
        if line.rstrip().endswith("}") and "{" in line[:1000] and (data := _NETWORKX_DATA.match(line, line.index("{"))):
            line = line[: data.start()].rstrip(f" {self.separator}") + self.separator + (data[1] or "1")
        if self.separator == " ":
            line = re.sub(r"\s[#%]\s.*", "", line).strip()
        if '"' not in line:
            return [field.strip() for field in line.split(None if self.separator == " " else self.separator)]
        try:
            line = line.replace("\t", " ") if self.separator == " " else re.sub(r'" +(?=[,;\t|]|$)', '"', line)
            fields = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True, strict=True))
        except csv.Error as error:
            raise InputError(f"{self._path}, line {line_number}: the quotes are broken: {error}.") from None
        return [field.strip() for field in fields]


def _separator(sample: list[str]) -> str:
    bare = [_QUOTED.sub("x", line.partition("{")[0]).strip(" ") for line in sample[len(sample) // 2 :]]

    def most(test: Any) -> bool:
        return bool(2 * sum(map(test, bare)) > len(bare))

    for mark in "\t;,|":
        if most(lambda line, mark=mark: mark in line):
            # As in "1 2 0,5", where the nodes stand before the first mark.
            spaced = most(
                lambda line, mark=mark: (
                    [whole(word) is not None for word in line.split(mark)[0].split()[:2]] == [True] * 2
                )
            )
            return " " if spaced else mark
    return " "


@dataclass
class Table:
    header: list[str] | None
    columns: list[NDArray[Any]]  # of text, or of whole numbers
    comments: list[str]  # above the data
    remarks: list[str]
    lines: Lines
    start: tuple[int, int]  # the offset and the number of the first line of data

    def line_of(self, row: int) -> int:
        return next(itertools.islice(self.lines.located(*self.start), row, None))[0]

    def numbers(self, column: int) -> NDArray[np.float64]:
        values = self.columns[column]
        if values.dtype != object:
            return values.astype(np.float64)
        codes, distinct = pd.factorize(values)
        return np.asarray(np.array([number(text) for text in distinct])[codes])

    def nodes(self, found: Columns, path: Path) -> tuple[NDArray[Any], NDArray[np.int64]]:
        """Return the labels in two columns, and each row's pair of positions in them."""
        ends = [self.columns[found.i], self.columns[found.j]]
        if ends[0].dtype != ends[1].dtype:
            ends = [end.astype(str).astype(object) if end.dtype != object else end for end in ends]
        codes, names = pd.factorize(np.column_stack(ends).ravel())
        if names.dtype != object:
            return names, codes.reshape(-1, 2)
        texts = [unicodedata.normalize("NFC", name.strip()).replace("\xa0", " ") for name in names]
        if "" in texts:
            raise InputError(
                f"{path}, line {self.line_of(int(np.argmax(codes == texts.index(''))) // 2)}: a node is missing."
            )
        numbers = list(map(whole, texts))
        # 7 and 07 can be two codes, and 7 and 7.0 cannot.
        padded = any(re.match(r"0\d", text) for text in texts) and len(set(numbers)) < len(set(texts))
        if None in numbers and set(numbers) != {None}:
            odd = numbers.index(None)
            line = self.line_of(int(np.argmax(codes == odd)) // 2)
            self.remarks.append(
                f"labels read as text, because {texts[odd][:40]!r} on line {line} is not a whole number"
            )
        merged, labels = pd.factorize(np.array(texts if None in numbers or padded else numbers, object))
        self.remarks += _lookalikes(labels) if None in numbers else []
        return labels, merged[codes].reshape(-1, 2)


def _lookalikes(labels: NDArray[Any]) -> list[str]:
    """Return a remark on the first two labels that may be one name, typed in two ways."""
    seen: dict[str, str] = {}
    for name in labels[:100_000]:
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (other := seen.setdefault(plain, name)) != name:
            return [f"labels such as {other[:40]!r} and {name[:40]!r} taken as different nodes"]
    return []


def read_table(text: str, path: Path, header: bool | None, least: Columns | None, what: str) -> Table:
    """Read a table. `least` are the columns that the user has named, and `what` is what a line holds."""
    lines = Lines(text, path)
    sample = list(itertools.islice(lines.located(), _SAMPLE))
    if not sample:
        raise InputError(f"{path}: the file holds no {what}.")
    first, names = _first_row([fields for *_, fields in sample], [line for line, *_ in sample], path, header)
    if first == len(sample):
        raise InputError(f"{path}: the file holds no {what}.")
    line, offset, _ = sample[first]
    remarks = [f"{first - bool(names)} lines above the table skipped"] * (first > bool(names))
    remarks += [Routine(f"line {sample[first - 1][0]} read as a header")] * bool(names)
    width = Counter(len(fields) for *_, fields in sample[first:]).most_common(1)[0][0]
    width = max(width, 2, len(str(least).split()) if least else 0)
    comments = [found.strip() for found in re.findall(r"^[ \t]*[#%]+(.*)", text[:offset], re.M)]
    if names is None and comments and header is not False:
        commented = lines.split(comments[-1].replace('"', ""), 0)
        names = commented if len(commented) == width and names_nodes(commented) else None
    elif names is not None and len(names) == width - 1 and any(fields[-1] for *_, fields in sample[first:]):
        # R leaves its column of row names out of the header.
        names = ["", *names]
    lines.hashtags = (
        bool(names)
        and first > 0
        and lines.separator != " "
        and not any(whole(field) is not None for field in sample[first][2][:2])
    )
    if lines.hashtags:
        offset = text.index("\n", sample[first - 1][1]) + 1
        line = sample[first - 1][0] + 1
    columns = _plain_columns(text[offset:], lines.separator, width) if len(text) > _LARGE else None
    if columns is None:
        columns = _checked_columns(lines, offset, line, width, least, path, remarks)
    return Table(names, columns, comments, remarks, lines, (offset, line))


def _first_row(
    rows: list[list[str]], lines: list[int], path: Path, header: bool | None
) -> tuple[int, list[str] | None]:
    """Return where the data begins, and the header just above it."""
    if header is not False:
        for index, fields in enumerate(rows[:30]):
            recurs = any(set(fields) & set(later) - {""} for later in rows[index + 1 :] if not names_nodes(later))
            if names_nodes(fields) and not recurs:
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
            if all(not np.isnan(number(row[index])) for row in body)
        ]
        header = any(top[index] and np.isnan(number(top[index])) for index in counted) and all(
            np.isnan(number(field)) for field in top
        )
        # pandas numbers the columns that have no names, and leaves the corner empty.
        header = header or top == ["", *map(str, range(len(top) - 1))]
    return (first + 1, top) if header else (first, None)


def _checked_columns(
    lines: Lines, offset: int, first: int, width: int, least: Columns | None, path: Path, remarks: list[str]
) -> list[NDArray[Any]]:
    columns: list[list[str]] = [[] for _ in range(width)]
    known: dict[str, str] = {}
    line = first
    for line, _, fields in lines.located(offset, first):
        if lines.separator != " " and len(fields) > width and not any(fields[width:]):
            del fields[width:]
        if len(fields) != width:
            names = f" ({', '.join((str(least).split() + ['-'] * width)[:width])})" if least else ""
            raise InputError(f"{path}, line {line}: expected {width} columns{names}, found {len(fields)}.")
        for column, field in zip(columns, fields, strict=True):
            column.append(known.setdefault(field, field))
    if skipped := len(re.findall(r"^[ \t]*[#%]", lines.text[offset:], re.M)) * (not lines.hashtags):
        remarks.append(Routine(f"{skipped:,} comments among the rows skipped"))
    return [np.array(column, object) for column in columns]


def _plain_columns(body: str, separator: str, width: int) -> list[NDArray[Any]] | None:
    """Return the columns, or None unless every line is a whole row with nothing special in it."""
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
