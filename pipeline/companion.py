"""Helper processes that serve at a loopback address and cannot outlive their starter.

A companion is a fresh interpreter, so the user's script is not imported again and needs no `__main__`
guard. It ends when its standard input closes, which also happens if the starter is killed.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from episweep.errors import SweepError


class Companion:
    def __init__(self, description: str, module: str, *arguments: str) -> None:
        """Start `module`, which calls `serve`, and return at once."""
        self._description = description
        self.folder = Path(tempfile.mkdtemp(prefix="episweep-"))
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (open until `close`)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(self.folder), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            # Ctrl-C is for the starter, which still has results to store.
            start_new_session=True,
        )

    @cached_property
    def address(self) -> str:
        """Waits until the companion is ready."""
        assert self._process.stdout is not None
        address: str = self._process.stdout.readline().decode().strip()
        if not address:
            self._log.seek(0)
            raise SweepError(f"{self._description} did not start:\n{self._log.read().decode(errors='replace')}")
        return address

    def require_alive(self) -> None:
        if self._process.poll() is not None:
            raise SweepError(f"{self._description} ended unexpectedly. Run again to resume.")

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._log.close()
        shutil.rmtree(self.folder, ignore_errors=True)


def serve(main: Callable[[Path, list[str], Callable[[str], None]], None]) -> None:
    """Call main(scratch folder, arguments, announce), and exit when the starter is gone."""
    folder = Path(sys.argv[1])
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def exit_with_starter() -> None:
        os.read(0, 1)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=exit_with_starter, daemon=True).start()
    main(folder, sys.argv[2:], lambda address: print(address, file=channel, flush=True))
