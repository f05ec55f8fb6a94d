"""A result folder in an object store, through fsspec. Any can be read, and S3 can be written."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import fsspec

from episweep.base.errors import InputError, SweepError
from episweep.store.folder import CUBE, LOCK, POINTER, VERSIONS, Folder, is_forbidden, is_partial, version_name
from episweep.store.leases import Leases

_METADATA = ".zmetadata", ".zgroup"
# So many files of a cube are uploaded side by side.
_AT_ONCE = 64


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
        self._leases = Leases(self, LOCK, self._address)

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
        """A missing key is forbidden, not absent, for a caller who may not list the whole bucket."""
        with suppress(FileNotFoundError), self._reaching():
            try:
                return bytes(self._files.cat_file(f"{self._root}/{name}"))
            except Exception as error:
                if not is_forbidden(error) or (self._scheme == "s3" and name in self._listed(name, most=1)):
                    raise
        return None

    def _listed(self, prefix: str, most: int | None = None, delimiter: str = "") -> list[str]:
        """The keys on S3 that begin so. This asks for nothing outside the folder, which a policy may forbid."""
        bucket, _, root = f"{self._root}/".partition("/")
        found: list[str] = []
        request = {"Bucket": bucket, "Prefix": root + prefix, "MaxKeys": most or 1000, "Delimiter": delimiter}
        while True:
            page = self._files.call_s3("list_objects_v2", **request)
            found += [entry["Key"] for entry in page.get("Contents", ())]
            found += [entry["Prefix"] for entry in page.get("CommonPrefixes", ())]
            if most or not page.get("IsTruncated"):
                return [key.removeprefix(root) for key in found]
            request["ContinuationToken"] = page["NextContinuationToken"]

    def read_part(self, name: str, offset: int, length: int) -> bytes:
        """Neighbouring parts are read in turn, so whole files are fetched and kept."""
        return (self._whole(name) or b"")[offset : offset + length]

    def write(self, name: str, content: bytes) -> None:
        with self._reaching():
            self._files.pipe_file(f"{self._root}/{name}", content)

    def create(self, name: str, content: bytes) -> None:
        with self._reaching():
            self._files.pipe_file(f"{self._root}/{name}", content, mode="create")

    def modified(self, name: str) -> float:
        with self._reaching():
            return float(self._files.modified(f"{self._root}/{name}").timestamp())

    def files(self, inside: str) -> set[str] | None:
        if self._scheme != "s3":
            return None
        prefix = f"{inside}/".lstrip("/")
        with self._reaching(), suppress(PermissionError):
            return {key.removeprefix(prefix) for key in self._listed(prefix)}
        return None

    def names(self, inside: str = "") -> list[str]:
        folder, prefix = f"{self._root}/{inside}".rstrip("/"), f"{inside}/".lstrip("/")
        with suppress(FileNotFoundError), self._reaching():
            if self._scheme == "s3":
                return sorted(
                    {key.removeprefix(prefix).rstrip("/") for key in self._listed(prefix, delimiter="/")} - {""}
                )
            paths = {path.rstrip("/") for path in self._files.ls(folder, detail=False)}
            return sorted(path.rpartition("/")[2] for path in paths - {folder})
        return []

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), self._reaching():
            # Not by `rm`, which would read brackets and stars in the address as patterns.
            for key in self._listed(name):
                if key == name or key.startswith(f"{name}/"):
                    self._files.rm_file(f"{self._root}/{key}")

    def zarr_store(self, name: str) -> Any:
        from zarr.storage import FsspecStore

        return FsspecStore.from_url(f"{self._address}/{name}".rstrip("/"), {"use_listings_cache": False}, True)

    def current(self) -> str | None:
        name = (self.read(POINTER) or b"").decode(errors="replace")
        if is_partial(name) and self.has_cube(name):
            return name
        if not (name.startswith(f"{VERSIONS}/") and self.has_cube(name)):
            return CUBE if self.has_cube(CUBE) else None
        # The first release left the pointer behind in a copy that was extended on a disk and uploaded again.
        with suppress(SweepError):
            later = (found for found in map(version_name, reversed(self.versions())) if found > name)
            return next(filter(self.has_cube, later), name)
        return name

    def add_version(self, name: str, write: Callable[[Any], None]) -> None:
        """A store cannot swap a folder. So a pointer names the version, and `cube.zarr` is a copy for other readers.

        The copy has no metadata while it changes. They then get an error, and never a mix of two versions.
        """
        self._leases.require_own()
        with tempfile.TemporaryDirectory(prefix="episweep-") as scratch, self._reaching():
            write(Path(scratch, CUBE))
            files = (path for path in Path(scratch, CUBE).rglob("*") if path.is_file())
            keys = {path.relative_to(Path(scratch, CUBE)).as_posix(): path for path in files}
            last = [keys.pop(key) for key in reversed(_METADATA)]

            def upload(target: str) -> None:
                for some in (list(keys)[start : start + _AT_ONCE] for start in range(0, len(keys), _AT_ONCE)):
                    self._files.pipe({f"{self._root}/{target}/{key}": keys[key].read_bytes() for key in some})
                self._leases.require_own()
                for path in last:
                    self.write(f"{target}/{path.name}", path.read_bytes())

            upload(name)
            self.write(POINTER, name.encode())
            for part in (*(f"{CUBE}/{metadata}" for metadata in _METADATA), CUBE):
                self.remove(part)
            upload(CUBE)

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="episweep-") as folder:
            yield Path(folder)

    def _require_writable(self) -> None:
        if self._scheme != "s3":
            raise InputError(f"{self}: results can be written to a local path or to s3://, and only read from others.")
        with self._reaching():
            try:
                self._listed("", most=1)
            except PermissionError as error:
                raise InputError(f"{self}: there is no permission: {error}") from None
            except FileNotFoundError:
                raise InputError(f"{self}: there is no such bucket.") from None

    def _locked(self) -> AbstractContextManager[None]:
        return self._leases.held()
