"""The computed points of a cube as the rows of a table."""

import itertools
import math
from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from episweep.base.errors import InputError, suggestion
from episweep.store.cubes import chunk_shape

_MOST_POINTS = 10**9


def chosen(cube: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """Return the variables `names` with their errors and intervals, or with no names the whole cube."""
    for name in (name for name in names if name not in cube.data_vars):
        raise InputError(f"{name} is not a variable of the cube. {suggestion(name, map(str, cube.data_vars))}")
    with_errors = dict.fromkeys(name + end for name in names for end in ("", "_se", "_low", "_high"))
    return cube[[name for name in with_errors if name in cube]] if names else cube


def blocks(cube: xr.Dataset, names: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
    """Yield a row for each computed point that has a value. A variable repeats along the dimensions that it lacks."""
    runs, cube = cube.variables.get("realizations"), chosen(cube, names)
    if not any("resample" in cube[name].dims for name in names):
        cube = cube.drop_dims("resample", errors="ignore")
    sizes = {
        str(dim): cube.sizes[dim]
        for variable in sorted(cube.values(), key=lambda found: -found.ndim)
        for dim in variable.dims
    }
    if math.prod(sizes.values()) > _MOST_POINTS:
        raise InputError(f"the table would have {math.prod(sizes.values()):,} rows. Choose variables, or NetCDF.")
    labels = [name for name in cube.coords if name not in sizes and set(cube[name].dims) <= sizes.keys()]
    columns = [*sizes, *(name for name in labels if cube[name].ndim), *cube.data_vars]
    columns += [name for name in labels if name not in columns]
    computed = xr.Variable((), True) if runs is None else (runs > 0).any(set(runs.dims) - sizes.keys())
    steps = dict(zip(sizes, chunk_shape(tuple(max(size, 1) for size in sizes.values())), strict=True))
    for starts in itertools.product(*(range(0, max(size, 1), steps[dim]) for dim, size in sizes.items())):
        part = {dim: slice(start, start + steps[dim]) for dim, start in zip(sizes, starts, strict=True)}
        block = cube.isel(part)
        shape = {dim: block.sizes[dim] for dim in sizes}
        kept = computed.isel(part, missing_dims="ignore").set_dims(shape).values
        table = pd.DataFrame({name: block[name].variable.compute().set_dims(shape).values[kept] for name in columns})
        yield table.dropna(how="all", subset=list(cube.data_vars))
