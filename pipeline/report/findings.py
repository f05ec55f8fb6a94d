"""A cube's findings. They need nothing but the cube."""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Collection, Hashable

import xarray as xr

from episweep.analysis.table import ANALYSES
from episweep.base.words import Table, cell_table, label, with_error

INCOMPLETE = "This sweep is not complete. Run it again to resume."

_LARGEST_LOADED = 2**27
_PREDICTED = ("_nimfa", "_hmf", "_pair", "_exact", "_corrected", "_theory")


def findings(cube: xr.Dataset) -> str:
    cube = loaded(cube)
    parts = [label(cube.attrs["title"]), *map(str, analysed(cube) or measured(cube)), *_caveats(cube)]
    return "\n\n".join(part for part in parts if part)


def print_warnings(cube: xr.Dataset) -> None:
    for warning in json.loads(cube.attrs["warnings"]):
        print(f"warning: {label(warning)}", file=sys.stderr)


def loaded(cube: xr.Dataset) -> xr.Dataset:
    """Unless it is large."""
    return cube.compute() if cube.nbytes < _LARGEST_LOADED else cube


def _caveats(cube: xr.Dataset) -> list[str]:
    """What nobody should read the numbers without."""
    found = [] if cube.attrs["complete"] else [INCOMPLETE]
    found += map(label, json.loads(cube.attrs.get("failures", "[]")))
    for warning in json.loads(cube.attrs["warnings"]):
        if "(relaxed = 0)" in warning:
            found.append(
                f"{label(warning.rpartition(': the runs')[0])}: the runs had not relaxed. Raise measure.duration."
            )
    return found


def analysed(cube: xr.Dataset) -> list[Table]:
    return [part for analysis in ANALYSES.values() for part in analysis.findings(cube)]


def measured(cube: xr.Dataset) -> list[Table]:
    """Every estimate with its standard error. Time courses of many cells show their last time."""
    if "time" in cube.dims and cube.realizations.size * cube.sizes["time"] > 60:
        cube = cube.isel(time=[-1])
    names = [
        str(name) for name in cube.data_vars if not str(name).startswith(("collapse_", "peak_", "late_", "critical_"))
    ]
    sampled = [name for name in names if f"{name}_se" in cube and "bin" not in cube[name].dims]
    predicted = [name for name in names if name.endswith(_PREDICTED) and "tau_c" not in name]
    if not sampled:
        predicted += [name for name in names if name not in (*predicted, "realizations") and "_exponent" not in name]
    # Predictions join the tables of what was measured, even where they have fewer dimensions.
    cell_dims = frozenset(cube.realizations.dims if sampled else ())
    tables = defaultdict(list)
    for name in sorted(sampled + predicted):
        tables[cell_dims.union(cube[name].dims)].append(name)
    return [_estimates(cube, names, dims) for dims, names in tables.items()]


def _estimates(cube: xr.Dataset, names: list[str], dims: Collection[Hashable]) -> Table:
    def row(cell: xr.Dataset) -> list[str]:
        return [with_error(float(cell[name]), float(cell.get(f"{name}_se", math.nan))) for name in names]

    done = cube.realizations > 0
    shown = done.any([dim for dim in done.dims if dim not in dims]).compute()
    inner = {dim: cube[dim].values for dim in cube.dims if dim in dims and dim not in shown.dims}
    shown = shown.reset_coords(drop=True).expand_dims(inner).transpose(..., *inner)
    needed = cube[[name + end for name in names for end in ("", "_se") if name + end in cube]]
    return cell_table("", needed.reset_coords(drop=True), shown, names, row)
