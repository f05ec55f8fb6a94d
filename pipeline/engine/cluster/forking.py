"""Forking the local workers from one server, so that the libraries are imported once for all of them."""

import multiprocessing
import os
import socket
import sys
import tempfile
from contextlib import suppress
from multiprocessing import forkserver
from pathlib import Path

import dask


def fork_workers(folder: Path, modules: list[str]) -> None:
    """Start the server for this process's nannies, with its socket in a private folder. Without one, they spawn."""
    if not _is_possible(folder):
        return
    # A nanny would set these only when it starts its worker, which is too late for what the server has imported.
    for name, value in {"PYTHONHASHSEED": 6640, **dask.config.get("distributed.nanny.pre-spawn-environ")}.items():
        if value is not None:
            os.environ.setdefault(name, str(value))
    tempfile.tempdir = str(folder)
    multiprocessing.set_start_method("forkserver")
    multiprocessing.set_forkserver_preload(["distributed", *modules])
    forkserver.ensure_running()
    # This leaves the choice to multiprocessing. Given the method's name, Dask would first import pandas and more.
    dask.config.set({"distributed.worker.multiprocessing-method": None})


def _is_possible(folder: Path) -> bool:
    """Tell whether forking is safe, and a socket can lie in this folder. The path of a socket has a short limit."""
    # In Python 3.11.0 the server's socket was open to every user.
    if sys.platform == "linux" and sys.version_info >= (3, 11, 1):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
            probe.bind(str(folder / "probe".ljust(40, "_")))
            return True
    return False
