"""A cube as a tidy table, or as NetCDF."""

import itertools
import math
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from episweep.base.errors import InputError, suggestion
from episweep.store.cubes import chunk_shape

_MOST_ROWS = 10**9
# A spreadsheet takes a cell that begins with one of these as a formula.
_FORMULA = "=", "+", "-", "@", "\t", "\r"


def export(cube: xr.Dataset, path: Path, names: Sequence[str] = ()) -> None:
    """Write the cube, or only the variables `names` with their errors. The file appears whole or not at all."""
    writers: dict[str, Callable[[xr.Dataset, Path], None]] = {".csv": _csv, ".parquet": _parquet, ".nc": _netcdf}
    if (
        writer := writers.get(
            {".pq": ".parquet", ".netcdf": ".nc", ".nc4": ".nc"}.get(path.suffix.lower(), path.suffix.lower())
        )
    ) is None:
        raise InputError(f"{path}: the name must end in .csv, .parquet or .nc.")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path}: this is a folder, or lies in one that does not exist.")
    for name in (name for name in names if name not in cube.data_vars):
        raise InputError(f"{name} is not a variable of the cube. {suggestion(name, map(str, cube.data_vars))}")
    if names:
        cube = cube[
            [name + end for name in dict.fromkeys(names) for end in ("", "_se", "_low", "_high") if name + end in cube]
        ]
    text = {name: variable.astype(object) for name, variable in cube.variables.items() if variable.dtype.kind in "UT"}
    scratch = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        writer(cube.assign(text), scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def _blocks(cube: xr.Dataset) -> Iterator[pd.DataFrame]:
    """Yield a row for each point that has a value. A variable repeats along the dimensions that it lacks."""
    cube = cube.drop_dims("resample", errors="ignore")
    sizes = {
        str(dim): cube.sizes[dim]
        for variable in sorted(cube.values(), key=lambda found: -found.ndim)
        for dim in variable.dims
    }
    if math.prod(sizes.values()) > _MOST_ROWS:
        raise InputError(f"the table would have {math.prod(sizes.values()):,} rows. Choose --variables, or NetCDF.")
    names = [*sizes, *(name for name in cube.coords if name not in sizes and cube[name].ndim), *cube.data_vars]
    names += [name for name in cube.coords if name not in names]
    steps = dict(zip(sizes, chunk_shape(tuple(sizes.values())), strict=True))
    for starts in itertools.product(*(range(0, size, steps[dim]) for dim, size in sizes.items())):
        block = cube.isel({dim: slice(start, start + steps[dim]) for dim, start in zip(sizes, starts, strict=True)})
        shape = {dim: block.sizes[dim] for dim in sizes}
        table = pd.DataFrame({name: np.ravel(block.variables[name].compute().set_dims(shape).values) for name in names})
        yield (
            table[table.realizations > 0]
            if "realizations" in table
            else table.dropna(how="all", subset=list(cube.data_vars))
        )


def _csv(cube: xr.Dataset, path: Path) -> None:
    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA) else value

    texts = [name for name, variable in cube.variables.items() if variable.dtype == object]
    # Without the mark a spreadsheet garbles accents.
    plain = all(str(value).isascii() for name in texts for value in set(cube[name].values.ravel()))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        for number, table in enumerate(_blocks(cube)):
            table.assign(**{str(name): table[name].map(inert) for name in texts}).to_csv(
                file, index=False, header=not number
            )


def _parquet(cube: xr.Dataset, path: Path) -> None:
    import pyarrow
    from pyarrow import parquet

    blocks = _blocks(cube)
    first = next(blocks)
    kinds = {name: cube.variables[name].dtype for name in first}
    fields = [
        (name, pyarrow.string() if kind == np.dtype(object) else pyarrow.from_numpy_dtype(kind))
        for name, kind in kinds.items()
    ]
    schema = pyarrow.schema(fields, {name: str(value) for name, value in cube.attrs.items()})
    with parquet.ParquetWriter(path, schema) as writer:
        for table in itertools.chain([first], blocks):
            writer.write_table(pyarrow.Table.from_pandas(table, schema, preserve_index=False))


def _netcdf(cube: xr.Dataset, path: Path) -> None:
    cube = cube.drop_encoding().assign_attrs(complete=int(cube.attrs["complete"]))
    large = {
        name: variable.chunk("auto")
        for name, variable in cube.data_vars.items()
        if variable.dtype.kind == "f" and variable.size > 2**22
    }
    cube.assign(large).to_netcdf(path, engine="h5netcdf")
