"""Published cubes. Each is a version that never changes, and `cube.zarr` is the newest."""

import itertools
import json
import math
import zlib
from typing import Any

import numcodecs
import xarray as xr
from zarr.storage import FsspecStore, WrapperStore

from episweep.base.errors import InputError, SweepError
from episweep.store.folder import CUBE, FORMAT, Folder, is_forbidden, is_partial, version_name
from episweep.store.queryable import queryable

CHUNK_VALUES = 2**18
_LARGEST_LOADED = 2**27

# Zarr leaves out a chunk that is all NaN. A cube with this attribute has every chunk, so one that is missing is lost.
_WHOLE = "episweep_every_chunk"
_MEND = "Run its catalog again to publish it anew"
# Theory and fits differ in their last bits between processors, and a search for the best fit enlarges that.
_SAME = 1e-4
# These are differences of fitted numbers, and may be near zero.
_DIFFERENCES, _SAME_DIFFERENCE = ("_drift", "collapse_x"), 1e-5


class _Guarded(WrapperStore[Any]):
    """Zarr reads a chunk that is gone as NaN. That must not happen to a reader."""

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        found = await self._get_if_there(key, prototype, byte_range)
        if found is None and key[-1].isdecimal():
            if (metadata := await self._get_if_there(".zmetadata", prototype)) is None:
                raise SweepError(
                    "This version of the cube has been pruned or replaced, or is out of reach. Open the results again."
                )
            if _WHOLE in json.loads(metadata.to_bytes())["metadata"][".zattrs"]:
                raise SweepError(f"The cube is damaged: its chunk {key} is missing. {_MEND}.")
        return found

    async def _get_if_there(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        try:
            return await super().get(key, prototype, byte_range)
        except Exception as error:
            if is_forbidden(error) and isinstance(self._store, FsspecStore):
                return None
            raise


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
    cube = _opened(folder, name)
    if cube.attrs.get("episweep_format") != FORMAT:
        raise InputError(f"{folder}: this cube does not have format {FORMAT}. A newer episweep may open it.")
    # A partial cube is dropped when later ones have come.
    return cube.load() if is_partial(name) and cube.nbytes < _LARGEST_LOADED else cube


def _opened(folder: Folder, name: str, chunks: Any = None) -> xr.Dataset:
    store: Any = _Guarded(folder.zarr_store(name))
    try:
        _require_chunks(folder, name)
        cube = queryable(xr.open_dataset(store, engine="zarr", consolidated=True, zarr_format=2, chunks=chunks))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, zlib.error):
        raise InputError(f"{folder}: the cube is damaged. {_MEND}.") from None
    cube.attrs.pop(_WHOLE, None)
    return cube


def _require_chunks(folder: Folder, name: str) -> None:
    """Where the store cannot be listed, a missing chunk is noticed when it is read."""
    metadata = json.loads(folder.read(f"{name}/.zmetadata".lstrip("/")) or b"")["metadata"]
    if _WHOLE not in metadata[".zattrs"] or (present := folder.files(name)) is None:
        return
    for path, array in ((path, array) for path, array in metadata.items() if path.endswith("/.zarray")):
        counts = (range(math.ceil(size / chunk)) for size, chunk in zip(array["shape"], array["chunks"], strict=True))
        for place in itertools.product(*counts):
            if (key := path.removesuffix(".zarray") + (".".join(map(str, place)) or "0")) not in present:
                raise InputError(f"{folder}: the cube is damaged: its chunk {key} is missing. {_MEND}.")


def read_through(folder: Folder, name: str) -> None:
    """Read every chunk of a cube, which checks its checksum."""
    cube = _opened(folder, name, {})
    for key, variable in cube.variables.items():
        try:
            variable.isnull().sum().compute(scheduler="synchronous")
        except (zlib.error, ValueError, RuntimeError):
            raise InputError(f"{folder}: the cube is damaged: {key} cannot be read. {_MEND}.") from None


def is_current(folder: Folder, cube: xr.Dataset) -> bool:
    """A crash can leave `cube.zarr` behind the newest version, and either can be damaged."""
    lazy = any(variable.chunks for variable in cube.variables.values())
    names = {folder.current() or CUBE, *([] if folder.links_to_current() else [CUBE])}
    try:
        return all(_is_same(_opened(folder, name, {} if lazy else None), cube) for name in names)
    except Exception:
        return False


def _is_same(stored: xr.Dataset, cube: xr.Dataset) -> bool:
    """Up to what another processor changes in its numbers. Labels must be the same exactly."""
    if stored.attrs != cube.attrs or set(stored.variables) != set(cube.variables):
        return False
    for name, new in cube.variables.items():
        old = stored.variables[name]
        if name in cube.coords or new.dtype.kind != "f" or (old.sizes, old.attrs) != (new.sizes, new.attrs):
            same = old.identical(new)
        else:
            close = abs(old - new) <= _SAME * abs(new) + _SAME_DIFFERENCE * str(name).endswith(_DIFFERENCES)
            same = bool((close | (old == new) | (old.isnull() & new.isnull())).all())
        if not same:
            return False
    return True


def write_cube(folder: Folder, cube: xr.Dataset, target: str) -> None:
    encoding = {name: _encoding(variable) for name, variable in cube.variables.items()}
    # Text as objects: only that form is written and read with no warning.
    text = {name: variable.astype(object) for name, variable in cube.variables.items() if variable.dtype.kind == "U"}
    lazy = {name: cube.variables[name].chunk(encoding[name]["chunks"]) for name in cube if cube[name].chunks}
    storable = cube.assign(text | lazy).assign_attrs({_WHOLE: 1})

    def write(store: Any) -> None:
        storable.to_zarr(store, zarr_format=2, consolidated=True, encoding=encoding, write_empty_chunks=True)

    folder.add_version(target, write)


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
