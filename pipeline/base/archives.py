"""Compressed files and archives, unpacked in memory and within limits."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePosixPath
from typing import IO, Any

from episweep.base.errors import InputError

LARGEST_FILE = 2**33

# A file may unpack to this size, or to so many times its own.
_ALWAYS_ALLOWED = 2**27
_LARGEST_RATIO = 100
_DEEPEST = 3
_MOST_MEMBERS = 10_000
_STREAMS: dict[str, tuple[re.Pattern[bytes], Callable[[IO[bytes]], Any]]] = {
    "gzip": (re.compile(rb"\x1f\x8b"), gzip.open),
    "bzip2": (re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"), bz2.open),
    "xz": (re.compile(rb"\xfd7zXZ\0"), lzma.open),
}
_DAMAGE = OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError
# What comes with a network in the archives of the public collections.
_BESIDE = re.compile(
    r"(^|/)(\.|__MACOSX|readme|licen[cs]e|meta\.|ent\.|nodes\.|gprops\.)|\.(html?|md|pdf|png|paj)$", re.I
)
_NETWORK = re.compile(r"\.(gml|graphml|gexf|net|mtx|edges|graph)$", re.I)


def allowed_size(packed: int) -> int:
    return min(max(_ALWAYS_ALLOWED, _LARGEST_RATIO * packed), LARGEST_FILE)


def require_room(size: int, packed: int, place: object) -> None:
    if size > allowed_size(packed):
        raise InputError(f"{place}: it unpacks to more than {allowed_size(packed) / 1e6:,.0f} MB.")


def chosen_member(names: list[str], member: str | None, place: object, what: str) -> str:
    """Return the only one of a file's sheets, variables or networks, or the one that `member` names."""
    if member in names or (member is None and len(names) == 1):
        return names[0] if member is None else member
    if not names:
        raise InputError(f"{place}: it holds no {what}.")
    listed = ", ".join(repr(name[:60]) for name in names[:12]) + ", …" * (len(names) > 12)
    wrong = "" if member is None else f", and no {member!r}"
    raise InputError(f"{place}: it holds the {what} {listed}{wrong}. Name one with member.")


def is_workbook(content: bytes) -> bool:
    """Tell whether it is an .xlsx, or in the container of the older .xls."""
    packed = content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in content
    if packed:
        with suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "xl/workbook.xml" in archive.namelist()
    return packed or content.startswith(b"\xd0\xcf\x11\xe0")


def is_numpy_archive(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b".npy" in content[:256]


def unpacked(content: bytes, place: object, name: str, member: str | None = None) -> tuple[bytes, str, str | None]:
    """Return the innermost file, its name, and what is left of `member` to pick within it, as of "book.xlsx/Sheet1"."""
    limit = allowed_size(len(content))
    for _ in range(_DEEPEST + 1):
        kind = next((kind for kind, (opening, _) in _STREAMS.items() if opening.match(content)), None)
        kind = kind or (
            "tar"
            if content[257:262] == b"ustar"
            else "zip"
            if content.startswith((b"PK\x03\x04", b"PK\x05\x06"))
            else None
        )
        if kind is None or is_numpy_archive(content) or is_workbook(content):
            return content, name, member
        try:
            if kind in _STREAMS:
                content = _limited(_STREAMS[kind][1](io.BytesIO(content)), limit, place)
                name = re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.I)
            else:
                content, name, member = _from_archive(kind, content, limit, place, member)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{place}: the {kind} data is damaged: {error}.") from None
    raise InputError(f"{place}: it is packed more than {_DEEPEST} times over.")


def _limited(stream: IO[bytes], limit: int, place: object) -> bytes:
    parts, size = [], 0
    while part := stream.read(2**24):
        parts.append(part)
        if (size := size + len(part)) > limit:
            raise InputError(
                f"{place}: it unpacks to more than {limit / 1e6:,.0f} MB. If that is right, unpack it first."
            )
    return b"".join(parts)


def _from_archive(
    kind: str, content: bytes, limit: int, place: object, member: str | None
) -> tuple[bytes, str, str | None]:
    if kind == "zip":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
            if "[Content_Types].xml" in names or "mimetype" in names:
                raise InputError(f"{place}: this is a spreadsheet or document. Save its table as CSV.")
            name, rest = _chosen(names, place, member)
            return _limited(archive.open(name), limit, place), PurePosixPath(name).name, rest
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tape:
        files = {entry.name: entry for entry, _ in zip(tape, range(_MOST_MEMBERS + 1), strict=False) if entry.isfile()}
        name, rest = _chosen(list(files), place, member)
        return _limited(tape.extractfile(files[name]) or io.BytesIO(), limit, place), PurePosixPath(name).name, rest


def _chosen(names: list[str], place: object, member: str | None) -> tuple[str, str | None]:
    """Return the network's file, and the part of `member` that concerns what is inside it."""
    if len(names) > _MOST_MEMBERS:
        raise InputError(f"{place}: the archive has more than {_MOST_MEMBERS:,} files.")
    if member is not None:
        found = [
            (name, member[len(spelling) + 1 :] or None)
            for name in names
            for spelling in {name, PurePosixPath(name).name}
            if f"{member}/".startswith(f"{spelling}/")
        ]
    else:
        kept = [name for name in names if not _BESIDE.search(name.removeprefix("./"))] if len(names) > 1 else names
        if any(map(_NETWORK.search, kept)):
            kept = [name for name in kept if not name.lower().endswith(".txt")]
        found = [(name, None) for name in kept]
    if not found and len(names) == 1:
        return names[0], member
    if len(found) != 1:
        listed = ", ".join(map(repr, ([name for name, _ in found] or names)[:8])) or "no file"
        raise InputError(f"{place}: the archive holds {listed}. Name the network's file with member.")
    return found[0]
