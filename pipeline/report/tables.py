"""Tables of values with their errors, as text."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import xarray as xr

from episweep.base.words import label, number, points

_MOST_ROWS = 60


class Table(NamedTuple):
    """A table of the findings, for the terminal and the report.

    Parameters
    ----------
    title
        The line above it, which may be empty.
    header
        The names of the columns.
    rows
        For each row, a text for each column.
    hidden
        How many rows are left out.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    hidden: int = 0

    def __str__(self) -> str:
        widths = [max(len(row[column]) for row in (self.header, *self.rows)) for column in range(len(self.header))]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in (self.header, *self.rows)]
        more = f"... and {self.hidden:,} more rows in the cube" if self.hidden else ""
        return "\n".join(line for line in (self.title, *lines, more) if line)


def cell_table(
    title: str, cube: xr.Dataset, shown: xr.DataArray, header: Sequence[str], row_of: Callable[[xr.Dataset], list[str]]
) -> Table:
    """Make a row for each place where `shown` is true: its coordinates, then row_of(the cube at that place)."""
    rows = []
    for place in points(shown, _MOST_ROWS):
        labels = [label(shown[dim].values[index]) for dim, index in place.items()]
        rows.append(labels + row_of(cube.isel(place, missing_dims="ignore")))
    return Table(title, [*map(str, shown.dims), *header], rows, int(shown.sum()) - len(rows))


def with_error(value: float, error: float) -> str:
    return number(value) if math.isnan(value + error) else f"{number(value, error)} ± {number(error, error)}"


def with_interval(cell: xr.Dataset, name: str) -> list[str]:
    """Return two table cells: a variable, and the interval from its `_low` to its `_high`."""
    value, low, high = (float(cell[name + end]) for end in ("", "_low", "_high"))
    half = (high - low) / 2
    return [number(value, half), "-" if math.isnan(half) else f"{number(low, half)} to {number(high, half)}"]
