"""Which sums each version rests on, and dropping what nothing needs any more."""

import hashlib
import re
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import xarray as xr

from episweep.base.errors import InputError
from episweep.store.cubes import is_current, write_cube
from episweep.store.folder import PARTIAL, VERSIONS, Folder, is_partial, last_published, partial_name, version_name
from episweep.store.sums import SUMS, Record, Taus, stored_files, write_file

# What a run that has not published will need when it resumes.
_PLANNED = "planned.needs"
_MARK = 8

Need = tuple[str, Taus | None]  # a key, with one of its rows or with None for all


class Pruned(NamedTuple):
    versions: int
    records: int
    size: int  # of those records, in bytes


def _mark(need: Need) -> bytes:
    return hashlib.blake2b(repr(need).encode(), digest_size=_MARK).digest()


def _write_needs(folder: Folder, name: str, marks: set[bytes]) -> None:
    folder.write(name, zlib.compress(b"".join(sorted(marks)), 0))


def _read_needs(folder: Folder, name: str) -> set[bytes] | None:
    """None if they are not known."""
    try:
        content = zlib.decompress(folder.read(name) or b"")
    except zlib.error:
        return None
    return {content[start : start + _MARK] for start in range(0, len(content), _MARK)}


def _needs_name(version: str) -> str:
    return version.removesuffix("zarr") + "needs"


def announce(folder: Folder, keys: Iterable[str]) -> None:
    """Keep all sums under these keys from `prune`, until a run is complete."""
    _write_needs(folder, _PLANNED, {_mark((key, None)) for key in keys} | (_read_needs(folder, _PLANNED) or set()))


def publish(folder: Folder, cube: xr.Dataset, needs: Iterable[Need], keys: Iterable[str]) -> bool:
    """Make `cube` the current one. Returns False if it was that already. `keys` are those that its run announced."""
    marks, changed = set(map(_mark, needs)), is_partial(folder.current()) or not is_current(folder, cube)
    if changed:
        number = max(folder.versions(), default=0) + 1
        _write_needs(folder, _needs_name(version_name(number)), marks)
        write_cube(folder, cube, version_name(number))
    elif (current := folder.current() or "").startswith(VERSIONS):
        stored = _read_needs(folder, _needs_name(current)) or set()
        if not marks <= stored:
            _write_needs(folder, _needs_name(current), marks | stored)
    if cube.attrs["complete"]:
        # Another catalog's unfinished run keeps its claim.
        _write_needs(folder, _PLANNED, (_read_needs(folder, _PLANNED) or set()) - {_mark((key, None)) for key in keys})
    _drop_partials(folder, keep=0)
    return changed


def publish_partial(folder: Folder, cube: xr.Dataset) -> None:
    """Make `cube` the current one until the next. The one before it stays, for those who are just reading it."""
    counts = (int(name.split(".")[1]) for name in _partials(folder))
    write_cube(folder, cube, partial_name(max(folder.versions(), default=0) + 1, max(counts, default=0) + 1))
    _drop_partials(folder, keep=2)


def _partials(folder: Folder) -> list[str]:
    return [name for name in folder.names(PARTIAL) if re.fullmatch(r"\d+\.\d+\.zarr", name)]


def _drop_partials(folder: Folder, keep: int) -> None:
    if names := _partials(folder):
        for name in names[: max(len(names) - keep, 0)]:
            _drop_cube(folder, f"{PARTIAL}/{name}")
        if not keep:
            folder.remove(PARTIAL)


def _drop_cube(folder: Folder, name: str) -> None:
    # The metadata first, by which a reader notices.
    for part in (f"{name}/.zmetadata", name, _needs_name(name), name.removesuffix("zarr") + "replaced"):
        folder.remove(part)


def lacking_sums(folder: Folder, version: str, stored: Iterable[tuple[str, Taus]]) -> int:
    """How many of the rows that a version rests on are not among the `stored` ones."""
    present = {_mark(need) for key, taus in stored for need in ((key, taus), (key, None))}
    return len((_read_needs(folder, _needs_name(version)) or set()) - present)


def prune(folder: Folder, keep: int) -> Pruned:
    """Keep the newest `keep` versions. Each step leaves the folder whole, so it may be interrupted."""
    if keep < 1:
        raise InputError(f"--keep is {keep}, but must be at least 1.")
    folder.require_results()
    with folder.claimed():
        current, names = folder.current(), [version_name(number) for number in folder.versions()]
        published = [name for name in names if folder.has_cube(name) and name <= version_name(last_published(current))]
        kept = published[-keep:]
        for name in (name for name in names if name not in kept and name != current):
            _drop_cube(folder, name)
        needs = [_read_needs(folder, name) for name in (_PLANNED, *map(_needs_name, kept))]
        if not kept or None in needs:
            return Pruned(len(published) - len(kept), 0, 0)
        return Pruned(len(published) - len(kept), *_drop_sums(folder, set().union(*filter(None, needs))))


def _drop_sums(folder: Folder, marks: set[bytes]) -> tuple[int, int]:
    def needed(record: Record) -> bool:
        return _mark((record.key, record.taus)) in marks or _mark((record.key, None)) in marks

    count = size = 0
    for name, records, _ in stored_files(folder):
        kept = list(filter(needed, records or ()))
        if records and len(kept) < len(records):
            if kept:
                write_file(folder, kept)
            folder.remove(name)
            count += len(records) - len(kept)
            size += sum(len(record.content) for record in records) - sum(len(record.content) for record in kept)
    for name in folder.names(SUMS):
        if name.endswith(".damaged"):
            folder.remove(f"{SUMS}/{name}")
    return count, size
