"""The status of a folder: what its last run did, and how far a run that is under way has come."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from episweep.base.errors import InputError, SweepError
from episweep.store.folder import Folder
from episweep.store.processes import is_alive, this_process

_NAME = "status.json"
# A run renews its status after a hundredth of its time so far, within these seconds.
_SOONEST, _LATEST = 1.0, 30.0
# A run on another machine is taken for dead if its status is older than this.
_STALE_SECONDS = 180

Status = dict[str, Any]


def write_status(folder: Folder, status: Status) -> None:
    folder.write(_NAME, json.dumps(status, indent=2).encode())


def read_status(folder: Folder) -> Status:
    """It has `running` only while that run is alive."""
    folder.require_results()
    try:
        status: Status = json.loads(folder.read(_NAME) or b"")
    except ValueError:
        raise InputError(f"{folder}: no run has recorded its status here. Run the catalog again.") from None
    if writer := status.pop("writer", None):
        alive = is_alive(writer)
        if not (time.time() < writer["time"] + _STALE_SECONDS if alive is None else alive):
            del status["running"]
    return status


@contextmanager
def kept_current(folder: Folder, status: Callable[[], Status], running: Callable[[], Status]) -> Iterator[None]:
    """Renew the status from a thread, with the progress of the run. What stands at the end is without it."""
    ended, began = threading.Event(), time.monotonic()

    def write() -> None:
        write_status(folder, status() | {"running": running(), "writer": this_process() | {"time": time.time()}})

    def renew() -> None:
        while not ended.wait(min(max((time.monotonic() - began) / 100, _SOONEST), _LATEST)):
            # The run itself will meet whatever is wrong with the folder.
            with suppress(OSError, SweepError):
                write()

    write()
    (renewer := threading.Thread(target=renew, daemon=True)).start()
    try:
        yield
    except BaseException:
        ended.set()
        renewer.join()
        with suppress(OSError, SweepError):
            write_status(folder, status())
        raise
    ended.set()
    renewer.join()
    write_status(folder, status())
