"""A result folder on a file system."""

import errno
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from episweep.base.errors import InputError
from episweep.store.folder import CUBE, LEASES, LOCK, PARTIAL, POINTER, UNFINISHED, VERSIONS, Busy, Folder
from episweep.store.leases import Leases

# The last is the ENOTSUPP of Linux, which some file systems let through.
_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL, 524


class LocalFolder(Folder):
    def __init__(self, path: str) -> None:
        self.path = Path(path).expanduser()
        self._leases = Leases(self, LEASES, str(self.path.resolve()))

    def __str__(self) -> str:
        return str(self.path)

    def read(self, name: str) -> bytes | None:
        try:
            return (self.path / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def read_part(self, name: str, offset: int, length: int) -> bytes:
        with open(f"{self.path}/{name}", "rb", buffering=0) as file:  # noqa: PTH123 (a Path costs as much as the read)
            file.seek(offset)
            return file.read(length)

    def write(self, name: str, content: bytes) -> None:
        target = self.path / name
        with self._scratch() as scratch:
            with scratch.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            target.parent.mkdir(exist_ok=True)
            scratch.replace(target)

    def create(self, name: str, content: bytes) -> None:
        (self.path / name).parent.mkdir(exist_ok=True)
        with (self.path / name).open("xb") as file:
            file.write(content)

    def modified(self, name: str) -> float:
        return (self.path / name).stat().st_mtime

    def files(self, inside: str) -> set[str]:
        folder = self.path / inside
        return {
            Path(parent, name).relative_to(folder).as_posix() for parent, _, names in os.walk(folder) for name in names
        }

    def names(self, inside: str = "") -> list[str]:
        folder = self.path / inside
        return sorted(entry.name for entry in folder.iterdir()) if folder.is_dir() else []

    def remove(self, name: str) -> None:
        path = self.path / name
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def zarr_store(self, name: str) -> Any:
        from zarr.storage import LocalStore

        return LocalStore((self.path / name).resolve(), read_only=True)

    def current(self) -> str | None:
        link = self.path / CUBE
        if link.is_symlink():
            target = link.readlink()
            return f"{PARTIAL if target.parent.name == PARTIAL else VERSIONS}/{target.name}"
        if partial := self.partial_named():
            return partial
        # Without links `cube.zarr` is a copy of the newest version, and is replaced under its readers.
        whole = [
            name for name in self.names(VERSIONS) if name.endswith(".zarr") and self.has_cube(f"{VERSIONS}/{name}")
        ]
        return f"{VERSIONS}/{whole[-1]}" if whole else CUBE if link.is_dir() else None

    def links_to_current(self) -> bool:
        return (self.path / CUBE).is_symlink()

    def add_version(self, name: str, write: Callable[[Any], None]) -> None:
        version, current = self.path / name, self.path / CUBE
        with self._scratch() as scratch, self._scratch() as replaced:
            write(scratch)
            self._leases.require_own()
            version.parent.mkdir(exist_ok=True)
            scratch.replace(version)
            try:
                scratch.symlink_to(name, target_is_directory=True)
            except OSError:
                # A file system without links. There the swap takes two renames.
                shutil.copytree(version, scratch)
            if current.is_dir() and not current.is_symlink():
                current.replace(replaced)
            scratch.replace(current)
        # For a copy of this folder in an object store.
        self.write(POINTER, name.encode())

    def has_cube(self, name: str) -> bool:
        return (self.path / name / ".zmetadata").is_file()

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        with self._scratch() as scratch:
            scratch.mkdir()
            yield scratch

    @contextmanager
    def _scratch(self) -> Iterator[Path]:
        """A new name for something that is not whole yet. After a crash the next run removes it."""
        name = f"{UNFINISHED}{uuid.uuid4().hex}"
        try:
            yield self.path / name
        finally:
            self.remove(name)

    def _require_writable(self) -> None:
        existing = next(path for path in (self.path, *self.path.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise InputError(f"{self}: {existing} is not a folder.")
        if not os.access(existing, os.R_OK | os.W_OK | os.X_OK):
            raise InputError(f"{self}: there is no permission to write in {existing}.")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            # A machine that mounts the folder without file locks sees only the leases.
            if not self._take_file_lock(held) or (self.path / LEASES).is_dir():
                held.enter_context(self._leases.held())
            yield

    def _take_file_lock(self, held: ExitStack) -> bool:
        """Returns False if the system or the file system has no such locks, as on some clusters."""
        try:
            import fcntl
        except ImportError:
            return False
        # A folder from an object store has its leases under that name.
        path = self.path / LOCK / LOCK if (self.path / LOCK).is_dir() else self.path / LOCK
        # The file of another user can be locked without being written.
        file = held.enter_context(path.open("ab" if os.access(path, os.W_OK) or not path.exists() else "rb"))
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Busy(self) from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise InputError(f"{path}: it cannot be locked ({error.strerror}). Make it writable.") from None
            return False
        return True
