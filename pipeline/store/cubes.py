"""Published cubes. Each is a version that never changes, and `cube.zarr` is a link to the newest."""

import math
import os
import shutil
from pathlib import Path
from typing import Any

import xarray as xr

from episweep.errors import InputError
from episweep.store.folder import FORMAT, Folder

_CUBE = "cube.zarr"
_VERSIONS = "versions"
_CHUNK_VALUES = 2**18


def open_cube(out: str | os.PathLike[str]) -> xr.Dataset:
    """`out` is a result folder or a cube within one."""
    path = Folder(out).path
    cube = path if (path / ".zmetadata").is_file() else path / _CUBE
    if not (cube / ".zmetadata").is_file():
        raise InputError(f"{path}: there is no published cube here.")
    # Resolved, or a later run would put new chunks under this reader's old metadata.
    dataset = xr.open_dataset(cube.resolve(), engine="zarr", consolidated=True)
    if dataset.attrs.get("episweep_format") != FORMAT:
        raise InputError(f"{path}: this cube does not have format {FORMAT}. A newer episweep may open it.")
    return dataset


def publish(folder: Folder, cube: xr.Dataset) -> None:
    """Make `cube` the current one, unless it is that already."""
    if _is_current(folder, cube):
        return
    scratch = folder.scratch()
    encoding = {name: _encoding(variable) for name, variable in cube.variables.items()}
    _storable(cube).to_zarr(scratch, zarr_format=2, consolidated=True, encoding=encoding)
    version = _next_version(folder)
    scratch.replace(version)
    current = folder.path / _CUBE
    try:
        scratch.symlink_to(version.relative_to(folder.path), target_is_directory=True)
    except OSError:
        # A file system without links. There the swap takes two renames.
        shutil.copytree(version, scratch)
    if current.is_dir() and not current.is_symlink():
        current.replace(version.with_suffix(".replaced"))
    scratch.replace(current)


def _is_current(folder: Folder, cube: xr.Dataset) -> bool:
    try:
        return open_cube(folder.path).identical(cube)
    except (OSError, ValueError, RuntimeError, KeyError):
        return False


def _next_version(folder: Folder) -> Path:
    versions = folder.path / _VERSIONS
    versions.mkdir(exist_ok=True)
    last = max((int(path.stem) for path in versions.iterdir() if path.stem.isdecimal()), default=0)
    return versions / f"{last + 1:06d}.zarr"


def _storable(cube: xr.Dataset) -> xr.Dataset:
    """Text as objects: only that form is written and read with no warning."""
    text = {name: variable.astype(object) for name, variable in cube.variables.items() if variable.dtype.kind == "U"}
    return cube.assign(text)


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    chunks = list(variable.shape)
    while math.prod(chunks) > _CHUNK_VALUES:
        axis = next(axis for axis, length in enumerate(chunks) if length > 1)
        chunks[axis] = math.ceil(chunks[axis] / 2)
    return {"chunks": tuple(chunks)}
