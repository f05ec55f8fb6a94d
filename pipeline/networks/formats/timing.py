"""The start and the end of each contact in a table, as numbers."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.columns import Columns
from episweep.networks.formats.dates import DAY, Times, compact_dates, read_times, written
from episweep.networks.formats.listing import Routine
from episweep.networks.formats.names import simple_name
from episweep.networks.formats.reading import NoTimes
from episweep.networks.formats.table import Table

_UNIT = re.compile(r"[\W_](?:(min|minutes)|h|hours)\W*$", re.I)
_EXPECTED = {
    "number": "a number or a date",
    "date": "an ISO time, such as 2024-03-01T08:30:00, or another whole date in the order of the rest",
    "clock": "a time of day, such as 08:30:00",
}


def read_timing(
    table: Table, found: Columns, named: bool, remarks: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64] | None, bool, float | None]:
    """Return the starts, the ends if there are any, whether both are dates in seconds, and the seconds in their unit.

    An end that cannot be read is refused if the user has `named` the columns, and is otherwise NaN.
    """
    parts = [_with_its_other_parts(table, found, place, remarks) for place in found.t]
    parts.sort(key=lambda times: times.kind == "clock")
    for place in (*found.t, found.end, found.duration):
        remarks += [] if place is None else table.doubts_of_numbers(place)
    first, midnights = parts[0], np.zeros(len(parts[0].values))
    compact = compact_dates(first.values) if first.kind == "number" else None
    starts, dated = first.values if compact is None else compact, first.kind == "date"
    seconds = None if len(parts) == 1 and first.kind == "number" else 1.0
    if len(parts) == 2:
        if parts[1].kind == "date" or (parts[1].kind == "number" and parts[1].values.max() > 24):
            raise InputError(f"{table.origin}: two columns of time must be the day, and the time of day or the hour.")
        midnights = starts * (1 if dated else DAY)
        starts = midnights + parts[1].values * (1 if parts[1].kind == "clock" else 3600)
        remarks.append(Routine("the day and the time of day joined, in seconds"))
    elif compact is not None:
        unit, seconds = ("days", DAY) if first.values[0] < 1e8 else ("seconds", 1.0)
        remarks.append(Routine(f"times such as {first.values[0]:.0f} read as dates, in {unit}"))
    elif first.kind == "clock" and (np.diff(starts) < -DAY / 4).any():
        remarks.append("the times of day have no date and jump back, but all are taken as one day")
    if (column := found.end if found.duration is None else found.duration) is None:
        return starts, None, dated, seconds
    stops = read_times(table.columns[column], first.date_order)[0]
    ends = stops.values
    if found.duration is not None:
        longer = _UNIT.search(table.names[column]) if dated and stops.kind == "number" else None
        ends = starts + ends * (1 if longer is None else 60 if longer[1] else 3600)
    elif stops.kind == "clock" and dated:
        ends = starts // DAY * DAY + ends
    elif stops.kind == "clock":
        ends = midnights + ends
    elif compact is not None:
        ends = np.full(len(ends), np.nan) if (as_dates := compact_dates(ends)) is None else as_dates
    if named:
        problem = "the end {} is no time from the start on" if found.duration is None else "{} is no duration"
        table.require(ends >= starts, column, problem)
    return starts, np.where(ends >= starts, ends, np.nan), dated, seconds


def _with_its_other_parts(table: Table, found: Columns, column: int, remarks: list[str]) -> Times:
    """Join a day of the month with the columns month and year, and an hour with minute and second."""
    columns = {simple_name(name): place for place, name in enumerate(table.names)}
    times = _times(table, found, column)
    name, values = simple_name(table.names[column]), times.values
    if times.kind == "number" and name == "hour" and len(found.t) == 2 and "minute" in columns:
        minutes = table.numbers(columns["minute"])
        seconds = table.numbers(columns["second"]) if "second" in columns else np.zeros(1)
        if all(((part >= 0) & (part < 60)).all() for part in (minutes, seconds)):
            return Times(3600 * values + 60 * minutes + seconds, "clock")
    if times.kind != "number" or name != "day" or "month" not in columns or values.max() > 31:
        return times
    fields = {key: table.numbers(columns[key]) for key in ("year", "month", "day") if key in columns}
    months = 12 * fields.get("year", np.nan) + fields["month"]
    months = months if np.isfinite(months).all() else pd.factorize(table.columns[columns["month"]])[0]
    # The days of a study run on through the months, and no two months share one.
    spans = pd.Series(values).groupby(months).agg(["min", "max"]).to_numpy()
    if (spans[1:, 0] > spans[:-1, 1]).all():
        return times
    if "year" in fields and not (dates := pd.to_datetime(pd.DataFrame(fields), errors="coerce")).hasnans:
        remarks.append(Routine("year, month and day joined, in days"))
        return Times(dates.to_numpy().astype("datetime64[D]").astype(np.float64), "number")
    advice = "Give the year and the month as numbers in columns of those names, or write whole dates"
    raise InputError(f"{table.origin}: {table.title(column)} begins again in each month. {advice}.")


def _times(table: Table, found: Columns, column: int) -> Times:
    times, *others = readings = read_times(table.columns[column], found.date_order)
    if others:
        outcomes = "; ".join(
            f'"{found._replace(date_order=each.date_order)}" runs from {written(each.values.min())[:10]} '
            f"to {written(each.values.max())[:10]}"
            for each in readings
        )
        problem = f"day and month cannot be told apart in dates such as {table.columns[column][0]!r}"
        raise InputError(f"{table.origin}, {table.place(0)}: {problem}. Give their order with columns: {outcomes}.")
    good = abs(times.values) < 1e300
    try:
        table.require(good, column, f"the time {{}} is not {_EXPECTED[times.kind]}")
    except InputError as error:
        raise (error if good.any() else NoTimes(error)) from None
    return times
