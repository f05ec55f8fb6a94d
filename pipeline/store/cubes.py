"""Published cubes. Each is a version that never changes, and `cube.zarr` is the newest."""

import math
from typing import Any

import numcodecs
import xarray as xr
from zarr.storage import WrapperStore

from episweep.errors import InputError, SweepError
from episweep.store.folder import CUBE, FORMAT, Folder, version_name

CHUNK_VALUES = 2**18


class _Guarded(WrapperStore[Any]):
    """Zarr reads a chunk that is gone as NaN. That must not happen to the reader of a version that was pruned."""

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        found = await super().get(key, prototype, byte_range)
        if found is None and key[-1].isdecimal() and not await self._store.exists(".zmetadata"):
            raise SweepError("This version of the cube has been pruned. Open the results again.")
        return found


def open_cube(folder: Folder, version: int | None = None) -> xr.Dataset:
    """`folder` may also be a cube itself."""
    if version is not None:
        name: str | None = version_name(version)
    else:
        name = "" if folder.has_cube("") else folder.current()
    if name is None or not folder.has_cube(name):
        known = [str(number) for number in folder.versions() if folder.has_cube(version_name(number))]
        if version is not None and known:
            raise InputError(f"{folder}: there is no version {version}. It has: {', '.join(known)}.")
        raise InputError(f"{folder}: there is no published cube here.")
    try:
        cube = _opened(folder, name)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder}: the cube is damaged. Run its catalog again to publish it anew.") from None
    if cube.attrs.get("episweep_format") != FORMAT:
        raise InputError(f"{folder}: this cube does not have format {FORMAT}. A newer episweep may open it.")
    return cube


def _opened(folder: Folder, name: str, chunks: Any = None) -> xr.Dataset:
    store: Any = _Guarded(folder.zarr_store(name))
    return xr.open_dataset(store, engine="zarr", consolidated=True, zarr_format=2, chunks=chunks)


def is_current(folder: Folder, cube: xr.Dataset) -> bool:
    """A crash can leave `cube.zarr` behind the newest version, and either can be damaged."""
    lazy = any(variable.chunks for variable in cube.variables.values())
    names = {folder.current() or CUBE, *([] if folder.links_to_current() else [CUBE])}
    try:
        return all(_opened(folder, name, {} if lazy else None).identical(cube) for name in names)
    except Exception:
        return False


def write_version(folder: Folder, cube: xr.Dataset, number: int) -> None:
    encoding = {name: _encoding(variable) for name, variable in cube.variables.items()}
    # Text as objects: only that form is written and read with no warning.
    text = {name: variable.astype(object) for name, variable in cube.variables.items() if variable.dtype.kind == "U"}
    lazy = {name: cube.variables[name].chunk(encoding[name]["chunks"]) for name in cube if cube[name].chunks}
    storable = cube.assign(text | lazy)

    def write(store: Any) -> None:
        storable.to_zarr(store, zarr_format=2, consolidated=True, encoding=encoding)

    folder.add_version(version_name(number), write)


def chunk_shape(shape: tuple[int, ...], most: int = CHUNK_VALUES) -> tuple[int, ...]:
    chunks = list(shape)
    while math.prod(chunks) > max(most, 1):
        axis = next(axis for axis, length in enumerate(chunks) if length > 1)
        chunks[axis] = math.ceil(chunks[axis] / 2)
    return tuple(chunks)


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    """Zlib has a checksum, and every reader has Zlib."""
    chunks = tuple(sizes[0] for sizes in variable.chunks) if variable.chunks else chunk_shape(variable.shape)
    return {"chunks": chunks, "compressors": [numcodecs.Zlib(1)]}
