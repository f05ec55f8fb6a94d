"""The installed plug-ins, and the tables that they add to.

Plug-ins are imported when a table is first asked, and never while episweep itself is being imported. So a layer finds
what they add to it without importing anything above itself.
"""

import sys
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Generic, NamedTuple, TypeVar

from episweep.base.errors import InputError

T = TypeVar("T")

_warned: set[str] = set()


class Additions(ABC):
    """What an entry point names. `episweep.extend.Plugin` is the one subclass."""

    @abstractmethod
    def tables(self) -> Mapping[str, Mapping[str, Any]]:
        """Return what is added, by the title of the table and by name."""


class Added(NamedTuple):
    plugin: str
    name: str
    value: Any


@cache
def entries() -> list[EntryPoint]:
    """Return the entry points by the names of their distributions, whatever the order of installation."""
    return sorted(entry_points(group="episweep.plugins"), key=lambda entry: (plugin_name(entry).lower(), entry.name))


def plugin_name(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist and entry.dist.name else entry.name


@cache
def added(title: str) -> list[Added]:
    """Return all that plug-ins add to one table, in the order of their names."""
    return [Added(plugin, *item) for plugin, tables in _loaded() for item in tables.get(title, {}).items()]


@cache
def _loaded() -> list[tuple[str, Mapping[str, Mapping[str, Any]]]]:
    found = []
    for entry in entries():
        try:
            if not isinstance(additions := entry.load(), Additions):
                raise TypeError(f"its entry point {entry.value} is no episweep.extend.Plugin.")
            found.append((plugin_name(entry), additions.tables()))
        except (Exception, SystemExit) as error:
            name = plugin_name(entry)
            warn(name, f"The plug-in {name} cannot be loaded, and is left out. {type(error).__name__}: {error}")
    return found


def warn(plugin: str, message: str) -> None:
    """Print a warning, unless this process has printed one about the plug-in."""
    if plugin not in _warned:
        _warned.add(plugin)
        print(f"warning: {message}", file=sys.stderr)


def refuse_taken(title: str, own: Iterable[str], wanted: object) -> set[str]:
    """Return the names in a table that have two owners. Raise InputError if `wanted` is one, and else warn."""
    owners = defaultdict[str, list[str]](list, {name: [""] for name in own})
    for plugin, name, _ in added(title):
        owners[name].append(plugin)
    taken = {name: plugins for name, plugins in owners.items() if len(plugins) > 1}
    for name in sorted(taken, key=lambda name: name != wanted):
        both = " and ".join(f"the plug-in {plugin}" if plugin else "episweep" for plugin in taken[name])
        message = f"The {title} {name!r} is defined by {both}, and so cannot be used. Rename or uninstall one."
        if name == wanted:
            raise InputError(message)
        warn(taken[name][-1], message)
    return set(taken)


class Registry(Generic[T]):
    """One of episweep's tables of classes, together with what plug-ins add to it."""

    def __init__(self, title: str, table: Mapping[str, T], reserved: Iterable[str] = ()) -> None:
        self._title, self._table, self._reserved = title, table, tuple(reserved)
        self._shipped = dict(table)

    def offered(self, wanted: object = None) -> dict[str, T]:
        """Return the classes by name. Raise InputError if it is in doubt what the name `wanted` stands for."""
        taken = refuse_taken(self._title, [*self._table, *self._reserved], wanted)
        found = {**self._table, **{name: value for _, name, value in added(self._title) if name not in taken}}
        kind = found.get(str(wanted))
        # Our own classes enter a key by the name alone.
        if getattr(kind, "__module__", "").startswith("episweep.") and kind is not self._shipped.get(str(wanted)):
            raise InputError(f"The {self._title} {wanted!r} is another of episweep's own classes. List a subclass.")
        return found
