"""Where a class from outside episweep comes from: for the keys, the provenance and the check of the workers.

A package's files are hashed when its first class is defined, which is while it is imported. A later hash could be of
other code than the process runs.
"""

import importlib
import inspect
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from episweep.base import plugins
from episweep.base.errors import InputError
from episweep.base.package_files import entry_of, package_hash

_NO_ORIGIN = {"episweep", "pydantic", *sys.stdlib_module_names}


class Origin(NamedTuple):
    """A plug-in, or a package or module whose class was put into a table by hand."""

    name: str
    version: str  # empty unless it is a plug-in
    sources: str
    package: str

    @property
    def release(self) -> str:
        return f"{self.version} (sources {self.sources})".lstrip()

    def __str__(self) -> str:
        return f"the {'plug-in' if self.version else 'module'} {self.name} {self.release}"


_imported: dict[str, Origin | None] = {}
# The line of each class statement, since one file can define a name twice. None if no file holds the statement.
_lines: WeakKeyDictionary[type, int | None] = WeakKeyDictionary()


class Traced:
    """The base of every class that a table can hold."""

    __slots__ = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if (package := _package(cls)) not in _NO_ORIGIN:
            _lines[cls] = _line_in(cls.__module__)
            with suppress(OSError):
                _as_imported(package)


def _package(kind: type) -> str:
    # A process that multiprocessing spawns imports the script under another name.
    return kind.__module__.partition(".")[0].replace("__mp_main__", "__main__")


def _line_in(module: str) -> int | None:
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != module:
        frame = frame.f_back
    return 0 if frame is None else None if frame.f_code.co_filename.startswith("<") else frame.f_lineno


def _on_disk(package: str) -> Origin | None:
    if (sources := package_hash(package)) is None:
        return None
    if (entry := entry_of(package)) and entry.dist:
        return Origin(plugins.plugin_name(entry), entry.dist.version, sources, package)
    return Origin(package, "", sources, package)


def _as_imported(package: str) -> Origin | None:
    if package not in _imported:
        _imported[package] = _on_disk(package)
    return _imported[package]


def is_foreign(thing: object) -> bool:
    """Tell whether an object's class is from outside episweep."""
    return _package(type(thing)) != "episweep"


def origins_of(things: Iterable[object]) -> list[Origin]:
    """Return the origins of the objects' classes and of their bases. episweep's own have none."""
    found = set()
    for kind in {type(thing) for thing in things if is_foreign(thing)}:
        for base in (base for base in kind.__mro__ if base is kind or _package(base) not in _NO_ORIGIN):
            has_file = _package(base) not in _NO_ORIGIN and _lines.get(base, 0) is not None
            if not has_file or (origin := _as_imported(_package(base))) is None:
                reason = "so its results could not be told from those of another class"
                raise InputError(f"The class {base.__qualname__} is defined in no file, {reason}. Put it in a module.")
            found.add(origin)
    return sorted(found)


def code_identity(*things: object) -> list[object]:
    """Return what stands for the objects' code in a key. That is nothing for episweep's own, which has revisions."""
    return [
        (type(thing).__module__, type(thing).__qualname__, _lines.get(type(thing)), origins_of([thing]))
        for thing in things
        if is_foreign(thing)
    ]


def require_unchanged(origins: Iterable[Origin]) -> None:
    """Raise InputError if this process runs other code than lies on disk."""
    for origin in origins:
        if package_hash(origin.package) != origin.sources:
            raise InputError(f"The source of {origin.name} has changed since it was imported. Start Python again.")


def mismatch(wanted: Origin) -> str | None:
    """Return None if this process can run just that code, and else what is wrong, as in "lacks the plug-in …"."""
    try:
        if _on_disk(wanted.package) != wanted:
            # It may have been installed since this process looked.
            importlib.invalidate_caches()
            plugins.entries.cache_clear()
            if (found := _on_disk(wanted.package)) != wanted:
                return f"has {found}, and this run needs {wanted}" if found else f"lacks {wanted}"
        entry = entry_of(wanted.package)
        importlib.import_module(entry.module if entry else wanted.package)
        if (imported := _as_imported(wanted.package)) is None or imported.sources != wanted.sources:
            return f"still runs {imported}, and this run needs {wanted}. Restart it"
    except (Exception, SystemExit) as error:
        return f"cannot import {wanted}: {type(error).__name__}: {error}"
    return None
