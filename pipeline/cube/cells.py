"""A variable's values by cell, in memory or, for a large cube, in a file."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep.measurements.base import Floats
from episweep.store.cubes import CHUNK_VALUES, chunk_shape


class CellValues:
    """Values take their places in the order in which they come, so a file is only ever appended to."""

    def __init__(self, cells: int, inner: tuple[int, ...], file: Path | None) -> None:
        self._inner, self._file = inner, file
        self._parts: list[Floats] = []
        self._count = 0
        self.places = np.full(cells, -1, np.int32)

    def put(self, cells: NDArray[np.int64], values: Floats) -> None:
        self.places[cells] = self._count + np.arange(len(cells))
        self._count += len(cells)
        if self._file is None:
            self._parts.append(values)
        else:
            with self._file.open("ab") as file:
                file.write(np.ascontiguousarray(values, np.float64).data)

    def labelled(self, places: xr.Variable, dims: Sequence[str]) -> xr.Variable:
        """Return the values at labelled places, with NaN for the place −1. From a file they are read chunk by chunk."""
        values: Any
        if self._file is None:
            values = np.concatenate([*self._parts, np.full((1, *self._inner), np.nan)])[places.values]
        else:
            import dask.array

            chunks = chunk_shape(places.shape, 4 * CHUNK_VALUES // math.prod(self._inner))
            blocks = dask.array.from_array(places.values, chunks, name=False)
            values = blocks.map_blocks(
                self._read,
                chunks=(*blocks.chunks, *self._inner),
                new_axis=range(places.ndim, places.ndim + len(dims)),
                meta=np.empty((0,) * (places.ndim + len(dims))),
                name=f"cells-{id(self)}",
            )
        return xr.Variable([*places.dims, *dims], values)

    def _read(self, places: NDArray[np.int32]) -> Floats:
        assert self._file is not None
        block = np.full((*places.shape, *self._inner), np.nan)
        if self._count:
            # Mapped anew for each block, so that the pages do not pile up.
            stored = np.memmap(self._file, np.float64, "r", shape=(self._count, *self._inner))
            block[places >= 0] = stored[places[places >= 0]]
        return block
