"""Parameter sweeps of epidemics on networks: one catalog in, a labelled cube out.

The public interface is `run`, `open`, the two errors, and `episweep.analysis`, `plot`, `theory` and `extend`.
All else is internal. Heavy libraries are imported on use, so that reading a cube or asking for help stays quick.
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

    Parameters
    ----------
    catalog
        A TOML file, the name of a shipped catalog, or a dict of the same shape, whose network may be a networkx graph,
        a SciPy matrix, a NumPy array or a DataFrame.
    out
        The result folder: a path, or an address such as s3://bucket/study.
    client
        The Dask client on which the work runs. Without one, local processes are started.
    workers
        The number of those processes. The default is one for each usable core.

    Returns
    -------
    xarray.Dataset
        The published cube, opened lazily.

    Raises
    ------
    InputError
        If the input is bad. Nothing is written.
    SweepError
        If part of the work failed. The rest is published.

    Examples
    --------
    Without infection, half of the nodes are still infected at time ln 2.

    >>> import episweep
    >>> catalog = {
    ...     "network": {"model": "cycle", "n": 1000},
    ...     "process": {"tau": [0, 2]},
    ...     "measure": {"method": "transient", "times": [0.693], "realizations": 100},
    ... }
    >>> cube = episweep.run(catalog, "results/cycle", workers=1)
    >>> round(cube.prevalence.sel(tau=0).values.item(), 1)
    0.5
    """
    from episweep.catalog import load
    from episweep.engine.cluster.workers import Workers
    from episweep.sweep.steps import Sweep

    with Workers(workers, client) as pool:
        Sweep(load(catalog), out, pool).execute()
    return open(out)


def open(out: str | os.PathLike[str], *, version: int | None = None) -> xr.Dataset:
    """Open a result folder's cube lazily. It stays the same if a later run publishes another.

    Parameters
    ----------
    out
        The result folder: a path, or an address such as s3://bucket/study.
    version
        The number of an earlier cube. The default is the current one.

    Returns
    -------
    xarray.Dataset
        The cube. Its values are read on use.

    Examples
    --------
    A complete graph has the mean-field threshold 1/(N − 1).

    >>> import episweep
    >>> catalog = {"network": {"model": "complete", "n": [5, 11]}, "measure": {"method": "theory"}}
    >>> _ = episweep.run(catalog, "results/complete", workers=1)
    >>> episweep.open("results/complete").tau_c_theory.values.tolist()
    [0.25, 0.1]
    """
    from episweep.store import folder_at
    from episweep.store.cubes import open_cube

    return open_cube(folder_at(out), version)


def __getattr__(name: str) -> ModuleType:
    if name in ("analysis", "extend", "plot", "theory"):
        return importlib.import_module(f"episweep.{name}")
    raise AttributeError(f"module 'episweep' has no attribute {name!r}")
