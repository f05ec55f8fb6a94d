"""Which class a table of the catalog stands for."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple, get_args

from episweep.base.errors import InputError
from episweep.base.settings import SettingError, Settings
from episweep.catalog.validation import choose
from episweep.measurements import MEASUREMENTS
from episweep.measurements.base import Measurement
from episweep.networks.given import FileSettings, ObjectSettings
from episweep.networks.models import NETWORK_MODELS
from episweep.networks.temporal.recorded import ContactSettings
from episweep.processes import PROCESSES
from episweep.processes.base import SELECTORS, Process


class Family(NamedTuple):
    """What a network asks of its processes."""

    temporal: bool
    by_arcs: bool

    def __str__(self) -> str:
        return f"a {'temporal' if self.temporal else 'weighted or directed' if self.by_arcs else 'static'} network"


def network_kind(table: Mapping[str, Any]) -> type[Settings]:
    if table.get("model") == "contacts":
        return ContactSettings
    if "file" in table and "model" in table:
        raise SettingError("file", "stands beside model. Give only one of them, or model = 'contacts'.")
    if "file" in table:
        return FileSettings
    if "graph" in table:
        return ObjectSettings
    return choose("model", table, {**NETWORK_MODELS, "contacts": ContactSettings}, also=("replicas",))


def network_family(network: Settings) -> Family:
    by_arcs = isinstance(network, FileSettings | ObjectSettings) and bool(network.weighted or network.directed)
    return Family(network.temporal, by_arcs)


def network_families(origin: str, networks: list[Settings]) -> list[Family]:
    """The families of these networks, the one that allows the fewest processes first."""
    if len({network.temporal for network in networks}) > 1:
        raise InputError(f"{origin}: network has static and temporal ones, whose rates and times do not compare.")
    return sorted(set(map(network_family, networks)), reverse=True)


def process_kind(family: Family, table: Mapping[str, Any]) -> type[Process]:
    """Looked up once for all variants that differ only in their numbers."""
    keys = tuple((key, str(value) if key in SELECTORS else None) for key, value in table.items())
    return _chosen_process(tuple(PROCESSES), family, keys)


@cache
def _chosen_process(processes: tuple[type[Process], ...], family: Family, keys: tuple[Any, ...]) -> type[Process]:
    table, chosen = dict(keys), ""
    kinds = possible = [kind for kind in processes if (kind.temporal, kind.by_arcs) == family]
    for key in SELECTORS:
        choose(key, table, {value: kind for kind in processes for value in _values(kind, key)})
        if not (kinds := [kind for kind in kinds if table[key] in _values(kind, key)]):
            other = chosen.rstrip(",") if any(table[key] in _values(kind, key) for kind in possible) else f" {family}"
            raise SettingError(key, f"is {table[key]!r}, which does not go with{other}.")
        chosen += f" {key} = {table[key]!r},"
    for key in table:
        if key not in kinds[0].model_fields and any(key in kind.model_fields for kind in processes):
            advice = "" if any(family) else " Set infection or curing too."
            raise SettingError(key, f"has no meaning for {kinds[0].description}.{advice}")
    return kinds[0]


def _values(kind: type[Process], key: str) -> tuple[str, ...]:
    return get_args(kind.model_fields[key].annotation)


def measure_kind(table: Mapping[str, Any]) -> type[Measurement]:
    return choose("method", table, MEASUREMENTS)
