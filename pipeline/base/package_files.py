"""The files of a package outside episweep that can decide results, as one hash."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import Distribution, EntryPoint
from importlib.util import find_spec
from pathlib import Path

from episweep.base import plugins


def entry_of(package: str) -> EntryPoint | None:
    """Return the entry point of the plug-in that a top-level package belongs to."""
    named = (entry for entry in plugins.entries() if entry.value.replace(":", ".").partition(".")[0] == package)
    shipped = (entry for entry in plugins.entries() if package in _packages_of(entry.dist))
    return next(named, None) or next(shipped, None)


@cache
def _packages_of(distribution: Distribution | None) -> set[str]:
    if distribution is None:
        return set()
    recorded = {path.parts[0].partition(".")[0] for path in distribution.files or () if path.suffix == ".py"}
    return recorded | set((distribution.read_text("top_level.txt") or "").split())


def package_hash(package: str) -> str | None:
    """Hash a top-level package or module as it lies on disk now, or return None if it has no files.

    What it imports counts too, if that is part of a plug-in or lies loose beside it. Installed libraries do not count.
    """
    hashes, found, waiting = {}, {package}, [package]
    while waiting:
        for place in _places(name := waiting.pop()):
            imported = set[str]()
            for path in _files(place):
                status = path.stat()
                digest, imports = _read(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
                hashes[f"{name}/{path.relative_to(place).as_posix()}"] = digest
                imported |= imports
            new = {other for other in imported - found if entry_of(other) or _lies_loose(other, place.parent)}
            found |= new
            waiting += new
    return hashlib.sha256(repr(sorted(hashes.items())).encode()).hexdigest()[:16] if hashes else None


def _places(package: str) -> list[Path]:
    """Return a package's folders, or a module's file, without importing it."""
    if module := sys.modules.get(package):
        places = getattr(module, "__path__", None) or [getattr(module, "__file__", None)]
    else:
        spec = find_spec(package)
        places = (spec.submodule_search_locations or [spec.origin]) if spec else []
    return [Path(place) for place in places if place and Path(place).exists()]


def _files(place: Path) -> Iterator[Path]:
    """Yield the code and the data, but not what Python and editors leave behind."""
    if place.is_file():
        yield place
    elif place.is_dir():
        for path in place.iterdir():
            if not (path.name.startswith((".", "#")) or path.name.endswith(("__pycache__", "~"))):
                yield from _files(path)


def _lies_loose(name: str, folder: Path) -> bool:
    """Tell whether a module lies in a folder into which nothing was installed, such as that of a script."""
    is_there = (folder / f"{name}.py").is_file() or any((folder / name).glob("*.py"))
    return is_there and not any(folder.glob("*.dist-info"))


@cache
def _read(path: Path, *_status: int) -> tuple[str, set[str]]:
    """Return a file's hash and the top-level names that it imports. It is read again when its status has changed."""
    content, imported = path.read_bytes(), set[str]()
    if path.suffix == ".py":
        content = content.replace(b"\r\n", b"\n")
        with suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(content)):
                if isinstance(node, ast.Import):
                    imported.update(alias.name for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                    imported.add(node.module)
    names = {name.partition(".")[0] for name in imported} - {"episweep", *sys.stdlib_module_names}
    return hashlib.sha256(content).hexdigest(), names
