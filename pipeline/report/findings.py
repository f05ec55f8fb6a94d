"""A cube's findings as text. They need nothing but the cube."""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Collection, Hashable

import xarray as xr

from episweep.analysis.table import ANALYSES
from episweep.report.words import cell_table, label, where, with_error

_LARGEST_LOADED = 2**27
_PREDICTED = ("_nimfa", "_hmf", "_pair", "_exact", "_corrected", "_theory")


def findings(cube: xr.Dataset) -> str:
    cube = cube.compute() if cube.nbytes < _LARGEST_LOADED else cube
    analysed = [part for analysis in ANALYSES.values() for part in analysis.findings(cube)]
    parts = [label(cube.attrs["title"]), *(analysed or [_measurements(cube)])]
    if "relaxed" in cube and (unrelaxed := (cube.relaxed == 0).compute()).any():
        parts.append(f"{where(unrelaxed)}: the runs had not relaxed. Raise measure.duration.")
    parts += map(label, json.loads(cube.attrs.get("failures", "[]")))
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
    measured = [str(name) for name in cube.data_vars if f"{name}_se" in cube and "bin" not in cube[name].dims]
    predicted = [str(name) for name in cube.data_vars if str(name).endswith(_PREDICTED) and "tau_c" not in str(name)]
    if not measured:
        predicted += [str(name) for name in cube.data_vars if name not in (*predicted, "realizations")]
    # Predictions join the tables of what was measured, even where they have fewer dimensions.
    cell_dims = frozenset(cube.realizations.dims if measured else ())
    tables = defaultdict(list)
    for name in sorted(measured + predicted):
        tables[cell_dims.union(cube[name].dims)].append(name)
    return "\n\n".join(_estimates(cube, names, dims) for dims, names in tables.items())


def _estimates(cube: xr.Dataset, names: list[str], dims: Collection[Hashable]) -> str:
    def row(cell: xr.Dataset) -> list[str]:
        return [with_error(float(cell[name]), float(cell.get(f"{name}_se", math.nan))) for name in names]

    shown = xr.broadcast(cube.realizations > 0, *(cube[name] for name in names))[0]
    return cell_table(cube, shown.any([dim for dim in shown.dims if dim not in dims]), names, row)
