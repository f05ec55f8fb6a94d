"""What every result folder does, wherever it lies: whose it is, who may write to it, and its versions."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from episweep.base.errors import InputError

FORMAT = 1
CUBE = "cube.zarr"
VERSIONS = "versions"
# The cubes of a sweep that is under way. They take no numbers from the versions, and go when it ends.
PARTIAL = "partial"
LOCK = "lock"
LEASES = "leases"
# It names the current version wherever `cube.zarr` cannot be a link to it.
POINTER = "current.txt"
UNFINISHED = ".episweep-unfinished-"

_MARKER = "episweep.json"
# What a new volume or a file manager puts into an empty folder.
_HARMLESS = LOCK, LEASES, "lost+found", ".snapshot", ".zfs", ".DS_Store"


class Busy(InputError):
    """Another process holds the folder."""

    def __init__(self, folder: object) -> None:
        super().__init__(f"{folder}: another run is using this folder. Wait for it, or choose another folder.")


def is_forbidden(error: Exception) -> bool:
    """Whether a store answered 403, which it may also do for a file that is not there."""
    return isinstance(error, PermissionError) or getattr(error, "status", None) == 403


def version_name(number: int) -> str:
    return f"{VERSIONS}/{number:06d}.zarr"


def partial_name(number: int, count: int) -> str:
    """The name of a partial cube on the way to the version `number`."""
    return f"{PARTIAL}/{number:06d}.{count:04d}.zarr"


def is_partial(name: str | None) -> bool:
    return (name or "").startswith(f"{PARTIAL}/")


def last_published(current: str | None) -> int:
    """The number of the newest version that was finished, given the name of the current cube."""
    stem = (current or "").rpartition("/")[2].partition(".")[0]
    return int(stem) - is_partial(current) if stem.isdecimal() else 0


class Folder(ABC):
    """Names within it are written with slashes. Its text is its path or address."""

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""

    @abstractmethod
    def read_part(self, name: str, offset: int, length: int) -> bytes:
        """Of a file that never changes."""

    @abstractmethod
    def write(self, name: str, content: bytes) -> None:
        """The file appears whole or not at all."""

    @abstractmethod
    def create(self, name: str, content: bytes) -> None:
        """Write a file that must not exist yet."""

    @abstractmethod
    def modified(self, name: str) -> float:
        """When a file was last written, in seconds on the store's own clock."""

    @abstractmethod
    def files(self, inside: str) -> set[str] | None:
        """The names of all files below a subfolder, or None if the store does not tell."""

    @abstractmethod
    def names(self, inside: str = "") -> list[str]:
        """Those of the entries of a subfolder, sorted."""

    @abstractmethod
    def remove(self, name: str) -> None:
        """A file or a subfolder, if it is there."""

    @abstractmethod
    def zarr_store(self, name: str) -> Any: ...

    @abstractmethod
    def current(self) -> str | None:
        """The name of the published cube, if possible one that never changes."""

    @abstractmethod
    def add_version(self, name: str, write: Callable[[Any], None]) -> None:
        """Have a cube written to a Zarr store, and make it the current one."""

    @abstractmethod
    def workspace(self) -> AbstractContextManager[Path]:
        """A local folder for what a run needs only while it lasts."""

    @abstractmethod
    def _require_writable(self) -> None: ...

    @abstractmethod
    def _locked(self) -> AbstractContextManager[None]:
        """Raises Busy."""

    def is_ours(self) -> bool:
        try:
            version = json.loads(self.read(_MARKER) or b"")["episweep_format"]
        except (ValueError, KeyError, TypeError):
            # A damaged marker, if the folder also has what only episweep writes.
            return any(name.endswith(".sums") for name in self.names("sums"))
        if version != FORMAT:
            raise InputError(f"{self}: these results have format {version}. Upgrade episweep to use them.")
        return True

    def require_results(self) -> None:
        if not self.is_ours():
            raise InputError(f"{self}: this is not a result folder of episweep.")

    def require_usable(self) -> None:
        """Refuse a place that holds anything but results, or cannot be written."""
        self._require_writable()
        foreign = [name for name in self.names() if name not in _HARMLESS and not name.startswith(UNFINISHED)]
        if foreign and not self.is_ours():
            raise InputError(f"{self}: this folder holds something else ({foreign[0]}). Choose a new or empty one.")

    def require_free(self) -> None:
        if self.is_ours():
            with self._locked():
                return

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Create the folder and lock it. The lock of a dead process frees itself."""
        self.require_usable()
        with self._locked():
            for name in self.names():
                if name.startswith(UNFINISHED):
                    self.remove(name)
            if self.read(_MARKER) != (marker := json.dumps({"episweep_format": FORMAT}).encode()):
                self.write(_MARKER, marker)
            yield

    def links_to_current(self) -> bool:
        """Whether `cube.zarr` is a link to the current version, and not a copy of it."""
        return False

    def versions(self) -> list[int]:
        """Also those that were begun and never finished."""
        stems = {name.partition(".")[0] for name in self.names(VERSIONS)}
        return sorted(int(stem) for stem in stems if stem.isdecimal())

    def has_cube(self, name: str) -> bool:
        return self.read(f"{name}/.zmetadata".lstrip("/")) is not None

    def partial_named(self) -> str | None:
        """The partial cube that the pointer names, unless the version that it led up to has been published."""
        name = (self.read(POINTER) or b"").decode(errors="replace")
        if is_partial(name) and self.has_cube(name):
            later = (number for number in self.versions() if number > last_published(name))
            return None if any(self.has_cube(version_name(number)) for number in later) else name
        return None
