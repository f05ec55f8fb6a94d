"""Parameter sweeps of epidemics on networks: one catalog in, a labelled cube out.

The public interface is `run`, `open`, the two errors, and `episweep.analysis`, `plot` and `theory`. Every
other module is internal. Heavy libraries are imported on use, so that reading a cube or asking for help stays quick.
"""

from __future__ import annotations

import importlib
import os
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any

from episweep.base.errors import InputError, SweepError
from episweep.base.version import VERSION

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

__version__ = VERSION
__all__ = ["InputError", "SweepError", "open", "run"]


def run(
    catalog: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    client: Client | None = None,
    *,
    workers: int | None = None,
) -> xr.Dataset:
    """Compute what the folder `out` still lacks of a catalog, and return the cube.

    `catalog` is a TOML file, the name of a shipped catalog, or a dict of the same shape, whose
    network may be a networkx graph or a SciPy matrix. The work runs on the Dask `client`, or else on
    `workers` local processes (default: one for each usable core).

    Raises InputError for bad input, with nothing written, and SweepError if part of the work failed,
    after publishing the rest.
    """
    from episweep.catalog import load
    from episweep.engine.cluster.workers import Workers
    from episweep.sweep.steps import Sweep

    with Workers(workers, client) as pool:
        Sweep(load(catalog), out, pool).execute()
    return open(out)


def open(out: str | os.PathLike[str], *, version: int | None = None) -> xr.Dataset:
    """Open a result folder's current cube lazily. It stays the same if a later run publishes another.

    `out` is a path, or an address such as s3://bucket/study. `version` is the number of an earlier cube.
    """
    from episweep.store import folder_at
    from episweep.store.cubes import open_cube

    return open_cube(folder_at(out), version)


def __getattr__(name: str) -> ModuleType:
    if name in ("analysis", "plot", "theory"):
        return importlib.import_module(f"episweep.{name}")
    raise AttributeError(f"module 'episweep' has no attribute {name!r}")
