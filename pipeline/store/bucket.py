"""A result folder in an object store, through fsspec. Any can be read, and S3 can be written."""

import json
import os
import socket
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import fsspec
import psutil

from episweep.errors import InputError, SweepError
from episweep.store.folder import CUBE, LOCK, Busy, Folder

_POINTER = "current.txt"
_METADATA = ".zmetadata", ".zgroup"
# The holder of the lock renews it this often, and it lapses when it has not been renewed for so long.
_RENEWAL_SECONDS = 15
_LEASE_SECONDS = 120


class Bucket(Folder):
    def __init__(self, address: str) -> None:
        parts = urlsplit(address)
        if "@" in address or parts.query or "::" in address:
            problem = "the address of the results holds a user, a query or a chain"
            raise InputError(f"{problem}. Give credentials in the environment, such as AWS_ACCESS_KEY_ID.")
        self._address, self._scheme = address.rstrip("/"), parts.scheme
        try:
            self._files, self._root = fsspec.url_to_fs(self._address, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(f"{self}: {error}") from None
        self._whole = lru_cache(8)(self.read)
        self._lease = 0

    def __str__(self) -> str:
        return self._address

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """Each store's library has errors of its own."""
        try:
            yield
        except (FileNotFoundError, FileExistsError, InputError, SweepError):
            raise
        except Exception as error:
            raise SweepError(f"{self}: the store cannot be reached: {type(error).__name__}: {error}") from None

    def read(self, name: str) -> bytes | None:
        with suppress(FileNotFoundError), self._reaching():
            return bytes(self._files.cat_file(f"{self._root}/{name}"))
        return None

    def read_part(self, name: str, offset: int, length: int) -> bytes:
        """Neighbouring parts are read in turn, so whole files are fetched and kept."""
        return (self._whole(name) or b"")[offset : offset + length]

    def write(self, name: str, content: bytes) -> None:
        with self._reaching():
            self._files.pipe_file(f"{self._root}/{name}", content)

    def names(self, inside: str = "") -> list[str]:
        folder = f"{self._root}/{inside}".rstrip("/")
        with suppress(FileNotFoundError), self._reaching():
            paths = {path.rstrip("/") for path in self._files.ls(folder, detail=False)}
            return sorted(path.rpartition("/")[2] for path in paths - {folder})
        return []

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), self._reaching():
            # Not by `rm`, which would read brackets and stars in the address as patterns.
            for path in self._files.find(f"{self._root}/{name}"):
                self._files.rm_file(path)

    def zarr_store(self, name: str, read_only: bool = True) -> Any:
        from zarr.storage import FsspecStore

        return FsspecStore.from_url(f"{self._address}/{name}".rstrip("/"), {"use_listings_cache": False}, read_only)

    def current(self) -> str | None:
        name = (self.read(_POINTER) or b"").decode(errors="replace")
        return name if name.startswith("versions/") else CUBE if self.has_cube(CUBE) else None

    def add_version(self, name: str, write: Callable[[Any], None]) -> None:
        """A store cannot swap a folder. So a pointer names the version, and `cube.zarr` is a copy for other readers.

        The copy has no metadata while it changes. They then get an error, and never a mix of two versions.
        """
        with self._reaching():
            write(self.zarr_store(name, read_only=False))
            if self._leases()[-1:] != [self._lease]:
                raise SweepError(f"{self}: this run lost its lock to another, and publishes nothing.")
            self.write(_POINTER, name.encode())
            for part in (*(f"{CUBE}/{metadata}" for metadata in _METADATA), CUBE):
                self.remove(part)
            source = f"{self._root}/{name}"
            for path in sorted(self._files.find(source), key=lambda path: path.removeprefix(f"{source}/") in _METADATA):
                self._files.cp_file(path, f"{self._root}/{CUBE}{path.removeprefix(source)}")

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="episweep-") as folder:
            yield Path(folder)

    def _require_writable(self) -> None:
        if self._scheme != "s3":
            raise InputError(f"{self}: results can be written to a local path or to s3://, and only read from others.")
        with self._reaching():
            try:
                self._files.ls(self._root)
            except PermissionError as error:
                raise InputError(f"{self}: there is no permission: {error}") from None
            except FileNotFoundError:
                if not self._files.exists(self._root.partition("/")[0]):
                    raise InputError(f"{self}: there is no such bucket.") from None

    def _leases(self) -> list[int]:
        return sorted(int(name) for name in self.names(LOCK) if name.isdecimal())

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The lock is the highest numbered lease. Only one process can create the next number."""
        last = max(self._leases(), default=0)
        if last and self._is_held(f"{LOCK}/{last}"):
            raise Busy(self)
        self._lease, name = last + 1, f"{LOCK}/{last + 1}"
        holder = json.dumps({"machine": _machine(), "process": os.getpid(), "began": psutil.Process().create_time()})
        try:
            with self._reaching():
                self._files.pipe_file(f"{self._root}/{name}", holder.encode(), mode="create")
        except FileExistsError:
            raise Busy(self) from None
        self.remove(f"{LOCK}/{last - 8}")
        ended = threading.Event()

        def renew() -> None:
            while not ended.wait(_RENEWAL_SECONDS):
                with suppress(SweepError, OSError):
                    self.write(name, holder.encode())

        renewer = threading.Thread(target=renew, daemon=True)
        renewer.start()
        try:
            yield
        finally:
            ended.set()
            renewer.join()
            with suppress(SweepError, OSError):
                self.write(name, b"{}")

    def _is_held(self, name: str) -> bool:
        try:
            holder = json.loads(self.read(name) or b"")
            if holder["machine"] == _machine():
                process = psutil.Process(holder["process"])
                same = abs(process.create_time() - holder["began"]) < 2
                return bool(same and process.status() != psutil.STATUS_ZOMBIE)
        except (ValueError, KeyError, psutil.NoSuchProcess):
            return False
        # Both times are the store's, so the machines' clocks need not agree.
        self.write(f"{LOCK}/clock", b"")
        with self._reaching():
            now, renewed = (self._files.modified(f"{self._root}/{part}") for part in (f"{LOCK}/clock", name))
        return bool((now - renewed).total_seconds() < _LEASE_SECONDS)


def _machine() -> str:
    """Containers can share a name, and still not see each other's processes."""
    processes = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {uuid.getnode()} {processes.readlink() if processes.exists() else ''}"
