"""A cube's findings as text. They need nothing but the cube."""

import json
import math
import sys
from collections import defaultdict

import xarray as xr

from episweep.analysis.table import ANALYSES
from episweep.report.words import cell_table, label, with_error


def findings(cube: xr.Dataset) -> str:
    analysed = [part for analysis in ANALYSES.values() for part in analysis.findings(cube)]
    parts = [label(cube.attrs["title"]), *(analysed or [_measurements(cube)])]
    if not cube.attrs["complete"]:
        parts.append("This sweep is not complete. Run it again to resume.")
    return "\n\n".join(part for part in parts if part)


def print_warnings(cube: xr.Dataset) -> None:
    for warning in json.loads(cube.attrs["warnings"]):
        print(f"warning: {label(warning)}", file=sys.stderr)


def _measurements(cube: xr.Dataset) -> str:
    """Every estimate with its standard error. Time courses of many cells show their last time."""
    if "time" in cube.dims and math.prod(cube.sizes.values()) > 60:
        cube = cube.isel(time=[-1])
    by_dims = defaultdict(list)
    for name in sorted(map(str, cube.data_vars)):
        if f"{name}_se" in cube and "bin" not in cube[name].dims:
            by_dims[cube[name].dims].append(name)
    return "\n\n".join(_estimates(cube, names) for names in by_dims.values())


def _estimates(cube: xr.Dataset, names: list[str]) -> str:
    shown = (cube.realizations > 0).broadcast_like(cube[names[0]])
    return cell_table(
        cube, shown, names, lambda cell: [with_error(float(cell[name]), float(cell[f"{name}_se"])) for name in names]
    )
