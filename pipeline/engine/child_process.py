"""Helper processes that cannot outlive their starter.

A child is a fresh interpreter, so the user's script is not imported again and needs no `__main__`
guard. It ends when its standard input closes, which also happens if the starter is killed.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path

from episweep.base.errors import SweepError

_LONGEST_CLEANUP = 60


class ChildProcess:
    def __init__(
        self, description: str, module: str, message: bytes = b"", patience: float = 0, quiet: bool = True
    ) -> None:
        """Start `module`, which calls `serve`, and return at once. It gets `patience` seconds to clean up."""
        self._description, self._patience = description, patience
        self.folder = Path(tempfile.mkdtemp(prefix="episweep-"))
        # Not an argument, which other users of the machine could read.
        (self.folder / "message").touch(0o600)
        (self.folder / "message").write_bytes(message)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (open until `close`)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(self.folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log if quiet else None,
            # Ctrl-C is for the starter, which still has results to store.
            start_new_session=True,
        )

    @cached_property
    def address(self) -> str:
        """Waits until the child is ready."""
        assert self._process.stdout is not None
        address: str = self._process.stdout.readline().decode().strip()
        if not address:
            raise SweepError(f"{self._description} did not start: {self._last_words()}")
        return address

    def _last_words(self) -> str:
        self._log.seek(0)
        return "".join(self._log.read().decode(errors="replace").strip().splitlines()[-1:])

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def require_alive(self) -> None:
        if self.has_ended:
            cause = f" ({self._last_words()})" if self._process.returncode > 0 else ""
            raise SweepError(f"{self._description} ended unexpectedly{cause}. Run again to resume.")

    def relay(self) -> None:
        """Print what it announces, until it ends."""
        assert self._process.stdout is not None
        for line in self._process.stdout:
            print(line.decode(errors="replace"), end="", flush=True)

    def terminate(self) -> None:
        self._process.terminate()

    def close(self) -> None:
        assert self._process.stdin is not None and self._process.stdout is not None
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(self._patience)
        _end_group(self._process.pid)
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()
        self._log.close()
        shutil.rmtree(self.folder, ignore_errors=True)


def _end_group(leader: int) -> None:
    """A child leads a process group, which holds all that it has started."""
    with suppress(AttributeError, ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def serve(main: Callable[[Path, bytes, Callable[[str], None], ExitStack], None]) -> None:
    """Call main(scratch folder, message, announce, cleanup), and exit when the starter is gone."""
    folder, cleanup = Path(sys.argv[1]), ExitStack()
    channel = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)

    def exit_with_starter() -> None:
        os.read(0, 1)
        closer = threading.Thread(target=cleanup.close, daemon=True)
        closer.start()
        closer.join(_LONGEST_CLEANUP)
        shutil.rmtree(folder, ignore_errors=True)
        _end_group(os.getpid())
        os._exit(0)

    watcher = threading.Thread(target=exit_with_starter, daemon=True)
    watcher.start()
    with cleanup:
        main(
            folder, (folder / "message").read_bytes(), lambda address: print(address, file=channel, flush=True), cleanup
        )
