"""A cube's findings. They need nothing but the cube."""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Collection, Hashable

import xarray as xr

from episweep.base.words import label
from episweep.report.betas import thresholds_as_beta
from episweep.report.observed import ranked_columns, ranking_tables, top_places
from episweep.report.presentations import presentations_for
from episweep.report.tables import Table, cell_table, with_error, with_interval
from episweep.report.variables import sampled, tabulated, with_intervals

INCOMPLETE = "This sweep is not complete. Unless it is still running, run it again to resume."

_LARGEST_LOADED = 2**27
_MOST_SOURCES = 3


def findings(cube: xr.Dataset) -> str:
    """Return the title, the results of the analyses or else the estimates, and any caveats."""
    cube = loaded(cube)
    tables = [*(analysed(cube) or measured(cube)), *thresholds_as_beta(cube)]
    parts = [label(cube.attrs["title"]), *map(str, tables), *_caveats(cube)]
    return "\n\n".join(part for part in parts if part)


def print_warnings(cube: xr.Dataset) -> None:
    for warning in json.loads(cube.attrs["warnings"]):
        print(f"warning: {label(warning)}", file=sys.stderr)


def loaded(cube: xr.Dataset) -> xr.Dataset:
    """Return the cube in memory, unless it is large."""
    return cube.compute() if cube.nbytes < _LARGEST_LOADED else cube


def _caveats(cube: xr.Dataset) -> list[str]:
    """Return the failures and the warnings that must be read with the numbers."""
    found = [] if cube.attrs["complete"] else [INCOMPLETE]
    found += map(label, json.loads(cube.attrs.get("failures", "[]")))
    for warning in json.loads(cube.attrs["warnings"]):
        if "(relaxed = 0)" in warning:
            found.append(
                f"{label(warning.rpartition(': the runs')[0])}: the runs had not relaxed. Raise measure.duration."
            )
    return found


def analysed(cube: xr.Dataset) -> list[Table]:
    """Return the tables of the analyses. A result with an interval and no presentation gets a plain one."""
    presented = [table for presentation in presentations_for(cube) for table in presentation.tables(cube)]
    return presented + [_interval_table(cube, name) for name in with_intervals(cube)]


def _interval_table(cube: xr.Dataset, name: str) -> Table:
    shown = xr.ones_like(cube[name], bool)
    return cell_table("", cube, shown, [name, "95% interval"], lambda cell: with_interval(cell, name))


def measured(cube: xr.Dataset) -> list[Table]:
    """Return tables of every estimate with its standard error. Time courses of many cells show their last time."""
    rankings, ranked = ranking_tables(cube), ranked_columns(cube, "source")
    title = ""
    if cube.sizes.get("source", 0) > _MOST_SOURCES and len(top := top_places(cube, "source", _MOST_SOURCES)):
        cube, title = cube.isel(source=top), "From the top sources"
    if "time" in cube.dims and cube.realizations.size * cube.sizes["time"] > 60:
        cube = cube.isel(time=[-1])
    # Predictions join the tables of what was measured, even where they have fewer dimensions.
    cell_dims = frozenset(cube.realizations.dims if sampled(cube) else ())
    tables = defaultdict(list)
    for name in (name for name in tabulated(cube) if name not in ranked):
        tables[cell_dims.union(cube[name].dims)].append(name)
    return rankings + [_estimates(title, cube, names, dims) for dims, names in tables.items()]


def _estimates(title: str, cube: xr.Dataset, names: list[str], dims: Collection[Hashable]) -> Table:
    def row(cell: xr.Dataset) -> list[str]:
        return [with_error(float(cell[name]), float(cell.get(f"{name}_se", math.nan))) for name in names]

    done = cube.realizations > 0
    shown = done.any([dim for dim in done.dims if dim not in dims]).compute()
    inner = {dim: cube[dim].values for dim in cube.dims if dim in dims and dim not in shown.dims}
    shown = shown.reset_coords(drop=True).expand_dims(inner).transpose(..., *inner)
    needed = cube[[name + end for name in names for end in ("", "_se") if name + end in cube]]
    return cell_table(title if "source" in dims else "", needed.reset_coords(drop=True), shown, names, row)
