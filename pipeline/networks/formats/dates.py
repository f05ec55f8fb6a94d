"""Times as people write them: numbers, dates in any order, and times of day."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from dateutil import parser
from numpy.typing import NDArray

from episweep.networks.formats.listing import number, numbers_in
from episweep.networks.formats.spellings import in_common_spelling

DAY = 86_400
_NUMERIC = re.compile(r"(?:[A-Za-z]{3,9},? )?(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?![\d/])\.?(?:[T,_ ]+|$)(.*)")
_MONTH = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/., ]+\d", re.I)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I | re.A)
_COMPACT = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}

Kind = Literal["number", "date", "clock"]


class Times(NamedTuple):
    values: NDArray[np.float64]  # NaN where a cell holds no time. Dates are in seconds since 1970.
    kind: Kind
    date_order: str | None = None


def kind_of(text: str) -> Kind | None:
    if len(text := text.strip()) > 60:
        return None
    if not math.isnan(number(text)):
        return "number"
    text = in_common_spelling(text)
    if _CLOCK.fullmatch(text):
        return "clock"
    if _NUMERIC.match(text) or _MONTH.search(text):
        return "date" if any(math.isfinite(_date(text, order)) for order in ("dmy", "mdy")) else None
    return None


def read_times(column: NDArray[Any], date_order: str | None = None) -> list[Times]:
    """Return the column's times, or each reading of them if day and month cannot be told apart."""
    if column.dtype != object:
        return [Times(column.astype(np.float64), "number")]
    codes, distinct = pd.factorize(column)
    texts = [text.strip() for text in distinct]
    kind = next(filter(None, map(kind_of, texts[:20])), None) or "number"
    if kind == "number":
        return [Times(numbers_in(texts, number)[codes], kind)]
    if any(in_common_spelling(text) != text for text in texts[:: len(texts) // 500 + 1] if len(text) <= 60):
        texts = [in_common_spelling(text[:100]) for text in texts]
    if kind == "clock":
        return [Times(np.array(list(map(_clock, texts)))[codes], kind)]
    short = [found for text in texts if (found := _NUMERIC.match(text)) and len(found[1]) < 3]
    if date_order or not short:
        return [Times(_dates(texts, date_order or "ymd")[codes], kind, date_order)]
    orders = ["dmy", "mdy", *["ymd"] * all(len(found[4]) < 3 for found in short)]
    readings = {order: _dates(texts, order) for order in orders}
    fewest = min(np.isnan(values).sum() for values in readings.values())
    readings = {order: values for order, values in readings.items() if np.isnan(values).sum() == fewest}
    # Nearly every date with a short year is valid year first too, but its days then become years.
    if len(readings) > 1 and "ymd" in readings and not fewest:
        shortest = min(np.ptp(values) for order, values in readings.items() if order != "ymd")
        if np.ptp(readings["ymd"]) > shortest:
            del readings["ymd"]
    different = {values.tobytes(): order for order, values in reversed(readings.items())}
    return [Times(readings[order][codes], kind, order) for order in sorted(different.values())[: 1 if fewest else 3]]


def compact_dates(values: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Return numbers such as 20240331 in days since 1970, or in seconds if they go on to the minute."""
    digits = len(f"{values[0]:.0f}")
    if digits not in _COMPACT or (values % 1).any() or not 19 <= values.min() / 10 ** (digits - 2) < 21:
        return None
    codes, distinct = pd.factorize(values)
    texts = [f"{value:.0f}" for value in distinct]
    moments = pd.to_datetime(texts, format=_COMPACT[digits], errors="coerce")
    if moments.isna().any() or list(moments.strftime(_COMPACT[digits])) != texts:
        return None
    return np.asarray(moments.as_unit("s").asi8[codes] / (DAY if digits == 8 else 1))


def written(seconds: float) -> str:
    return f"{np.datetime64(round(seconds * 1000), 'ms')}".removesuffix(".000")


def _clock(text: str) -> float:
    if not (found := _CLOCK.fullmatch(text)) or (found[4] and int(found[1]) > 12):
        return math.nan
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + number(found[3] or "0")


def _dates(texts: Sequence[str], order: str) -> NDArray[np.float64]:
    return np.array([_date(text, order) if len(text) <= 60 else math.nan for text in texts])


def _date(text: str, order: str) -> float:
    """Return seconds since 1970, in UTC if the text names no zone."""
    try:
        if found := _NUMERIC.match(text):
            fields = dict(zip("ymd" if len(found[1]) > 2 else order, map(int, found.group(1, 3, 4)), strict=True))
            year = fields["y"] if fields["y"] > 99 else 1969 + (fields["y"] - 69) % 100
            day = datetime(year, fields["m"], fields["d"], tzinfo=UTC)
            if (seconds := _clock(found[5] or "0:00")) < DAY:
                return day.timestamp() + seconds
            text = f"{day.date()} {found[5]}"
            # A spreadsheet in some languages writes 9.30 for 9:30, and ISO means something else by it.
            text = re.sub(r" (\d\d?)\.(\d\d)(?:\.(\d\d))?$", lambda hit: f" {hit[1]}:{hit[2]}:{hit[3] or '00'}", text)
        elif not _MONTH.search(text):
            return math.nan
        moment = _moment(text, bool(found))
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, ArithmeticError):
        return math.nan


def _moment(text: str, numeric: bool) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        # dateutil reads GMT+1 as POSIX does, as an hour behind.
        text = re.sub(r"(GMT|UTC)(?=[+-]\d)", "", text)
    moment: datetime = parser.parse(text, default=datetime(2000, 1, 1), tzinfos=_zone)
    if not numeric and moment != parser.parse(text, default=datetime(2004, 3, 3), tzinfos=_zone):
        raise ValueError("the year or the day is missing")
    return moment


def _zone(name: str | None, offset: int | None) -> int:
    if name and offset is None:
        raise ValueError("an abbreviation such as CST stands for several zones")
    return offset or 0
