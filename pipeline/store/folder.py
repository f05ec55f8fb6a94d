"""The result folder itself: whose it is, who may write to it, and how files reach it."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from episweep.errors import InputError

FORMAT = 1
_MARKER = "episweep.json"
_STATUS = "status.json"
_UNFINISHED = ".episweep-unfinished-"


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        if "://" in os.fspath(path) or not os.fspath(path):
            raise InputError(f"{os.fspath(path)!r}: the result folder must be a local path.")
        self.path = Path(path).expanduser()

    def require_results(self) -> None:
        if not self._is_ours():
            raise InputError(f"{self.path}: this is not a result folder of episweep.")

    def require_usable(self) -> None:
        """Refuse a path that holds anything but results, or cannot be written."""
        existing = next(path for path in (self.path, *self.path.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise InputError(f"{self.path}: {existing} is not a folder.")
        if not os.access(existing, os.R_OK | os.W_OK | os.X_OK):
            raise InputError(f"{self.path}: there is no permission to write in {existing}.")
        if existing == self.path and not self._is_ours():
            foreign = sorted(entry.name for entry in existing.iterdir() if not entry.name.startswith(_UNFINISHED))
            if foreign:
                raise InputError(
                    f"{self.path}: this folder holds something else ({foreign[0]}). Choose a new or empty one."
                )

    def _is_ours(self) -> bool:
        try:
            version = json.loads((self.path / _MARKER).read_bytes())["episweep_format"]
        except (OSError, ValueError, KeyError, TypeError):
            return False
        if version != FORMAT:
            raise InputError(f"{self.path}: these results have format {version}. Upgrade episweep to use them.")
        return True

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Create the folder and lock it. The system frees the lock when its holder dies."""
        self.require_usable()
        if not self._is_ours():
            self.path.mkdir(parents=True, exist_ok=True)
            self.write(_MARKER, json.dumps({"episweep_format": FORMAT}).encode())
        lock = FileLock(self.path / "lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{self.path}: another run is using this folder.") from None
        try:
            for leftover in self.path.glob(f"{_UNFINISHED}*"):
                if leftover.is_dir() and not leftover.is_symlink():
                    shutil.rmtree(leftover)
                else:
                    leftover.unlink()
            yield
        finally:
            lock.release()

    def scratch(self) -> Path:
        """A new name for something that is not whole yet. The next run removes what is left."""
        return self.path / f"{_UNFINISHED}{uuid.uuid4().hex}"

    def write(self, name: str, content: bytes) -> None:
        """The file appears whole or not at all."""
        scratch, target = self.scratch(), self.path / name
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        target.parent.mkdir(exist_ok=True)
        scratch.replace(target)

    def write_status(self, status: dict[str, Any]) -> None:
        self.write(_STATUS, json.dumps(status, indent=2).encode())

    def read_status(self) -> dict[str, Any]:
        self.require_results()
        try:
            status: dict[str, Any] = json.loads((self.path / _STATUS).read_bytes())
        except (OSError, ValueError):
            raise InputError(f"{self.path}: no run has recorded its status here. Run the catalog again.") from None
        return status
