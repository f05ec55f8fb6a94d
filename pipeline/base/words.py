"""Numbers, places and tables as text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS = 60


def duration(seconds: float) -> str:
    if seconds < 99.5:
        return f"{seconds:.0f} s"
    if seconds < 5970:
        return f"{seconds / 60:.0f} min" if seconds > 600 else f"{seconds / 60:.1f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 48 * 3600 else f"{seconds / 86400:,.1f} days"


def size(count: float) -> str:
    unit = min(max(int(math.log10(max(count, 1)) // 3), 1), 4)
    return f"{count / 1000**unit:.3g} {'kMGT'[unit - 1]}B"


def number(value: float, error: float = math.nan) -> str:
    """With two digits of the error, if there is one."""
    if math.isnan(value):
        return "-"
    if not 1e-9 < error < math.inf:
        return f"{value:.7g}"
    return f"{value:.{max(0, 1 - math.floor(math.log10(error)))}f}"


def with_error(value: float, error: float) -> str:
    return number(value) if math.isnan(value + error) else f"{number(value, error)} ± {number(error, error)}"


def with_interval(cell: xr.Dataset, name: str) -> list[str]:
    """Two table cells: a variable, and the interval from its `_low` to its `_high`."""
    value, low, high = (float(cell[name + end]) for end in ("", "_low", "_high"))
    half = (high - low) / 2
    return [number(value, half), "-" if math.isnan(half) else f"{number(low, half)} to {number(high, half)}"]


def label(value: Any) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return "".join(character if character.isprintable() else " " for character in text)


def points(mask: xr.DataArray, most: int) -> Iterator[dict[str, int]]:
    """The first places where a mask is true."""
    for flat in mask.values.reshape(-1).nonzero()[0][:most].tolist():
        place = {}
        for dim, length in reversed(list(mask.sizes.items())):
            flat, place[str(dim)] = divmod(flat, length)
        yield dict(reversed(place.items()))


def describe(array: xr.DataArray | xr.Dataset, place: dict[str, int]) -> str:
    return ", ".join(f"{dim} = {label(array[dim].values[index])}" for dim, index in place.items())


def where(mask: xr.DataArray) -> str:
    """Names the cells of a warning."""
    count, first = int(mask.sum()), describe(mask, next(points(mask, 1)))
    if count == 1:
        return f"At {first}" if first else "In the one cell"
    return f"In {count:,} cells (the first at {first})"


def said_where(masks: Mapping[str, xr.DataArray]) -> list[str]:
    """Each message whose mask is true anywhere, after the cells that it concerns."""
    return [f"{where(mask)}: {message}" for message, mask in masks.items() if mask.any()]


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    hidden: int = 0  # the rows that are left out

    def __str__(self) -> str:
        widths = [max(len(row[column]) for row in (self.header, *self.rows)) for column in range(len(self.header))]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in (self.header, *self.rows)]
        more = f"... and {self.hidden:,} more rows in the cube" if self.hidden else ""
        return "\n".join(line for line in (self.title, *lines, more) if line)


def cell_table(
    title: str, cube: xr.Dataset, shown: xr.DataArray, header: Sequence[str], row_of: Callable[[xr.Dataset], list[str]]
) -> Table:
    """A row for each place where `shown` is true: its coordinates, then row_of(the cube at that place)."""
    rows = []
    for place in points(shown, _MOST_ROWS):
        labels = [label(shown[dim].values[index]) for dim, index in place.items()]
        rows.append(labels + row_of(cube.isel(place, missing_dims="ignore")))
    return Table(title, [*map(str, shown.dims), *header], rows, int(shown.sum()) - len(rows))
