"""Parameter sweeps of epidemics on networks: one catalog in, a labelled cube out.

The public interface is `run`, `open`, `trace`, the two errors, and `episweep.analysis`, `plot`, `theory` and `extend`.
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
    import pandas as pd
    import xarray as xr
    from distributed import Client

__version__ = VERSION
__all__ = ["InputError", "SweepError", "open", "run", "trace"]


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


def trace(
    catalog: str | os.PathLike[str] | Mapping[str, Any],
    *,
    run: int = 0,
    until: float | None = None,
    **labels: Any,
) -> pd.DataFrame:
    """Simulate one run of one cell, and return its events. They are also its tree of transmission.

    Where a general simulator serves the cell, this is the very run that the cube counts under that number. For the
    tuned simulators of SIS and SIR, and for quasistationary runs, which restart, it is another of the same model.

    Parameters
    ----------
    catalog
        A catalog, as `run` takes it.
    run
        The number of the run, from 0.
    until
        The time up to which the run is followed. By default it ends as the catalog's measurement would end it.
    labels
        A value for each dimension that the catalog sweeps, such as ``tau=0.3``. Beside a search, any rate is allowed.

    Returns
    -------
    pandas.DataFrame
        A row for each change of state, in order, with the columns `time`, `node`, `from`, `to` and `by`. The last is
        the node that caused it, and is missing for a node's own move and for the initial nodes, which come first.

    Raises
    ------
    InputError
        If the input is bad, the labels do not pick one cell, or the run has more than ten million events.

    Examples
    --------
    With fixed waits, an infection moves along a path like clockwork.

    >>> import episweep
    >>> catalog = {
    ...     "network": {"model": "path", "n": 3},
    ...     "process": {"model": "sir", "tau": [2, 4], "infection": "fixed", "curing": "fixed"},
    ...     "initial": {"nodes": [0]},
    ...     "measure": {"method": "outbreak"},
    ... }
    >>> episweep.trace(catalog, tau=4)
       time  node from to    by
    0  0.00     0    S  I  <NA>
    1  0.25     1    S  I     0
    2  0.50     2    S  I     1
    3  1.00     0    I  R  <NA>
    4  1.25     1    I  R  <NA>
    5  1.50     2    I  R  <NA>
    """
    from episweep.catalog import load
    from episweep.sweep.tracing import trace_of

    return trace_of(load(catalog), run, until, labels)


def __getattr__(name: str) -> ModuleType:
    if name in ("analysis", "extend", "plot", "theory"):
        return importlib.import_module(f"episweep.{name}")
    raise AttributeError(f"module 'episweep' has no attribute {name!r}")
