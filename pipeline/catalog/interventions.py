"""The `[[intervention]]` tables. They become part of every process table, and so their lists its dimensions."""

import re
from typing import Any

from episweep.base.errors import InputError
from episweep.base.settings import SettingError, located
from episweep.catalog.ranges import expand
from episweep.catalog.validation import validate
from episweep.models.interventions import SWEPT_KEYS, Intervention

_MOST = 64
# With a key behind them, these would be the names of variables.
_TAKEN = ("state", "endemic")


def as_process_keys(origin: str, content: Any) -> dict[str, Any]:
    """Return the keys to add to a process table: `interventions`, and `<name>_<key>` for all that can be swept."""
    tables = content if isinstance(content, list) else [content]
    if not all(type(table) is dict for table in tables) or len(tables) > _MOST:
        raise InputError(f"{origin}: intervention must be at most {_MOST} tables, each headed [[intervention]].")
    unswept: dict[str, dict[str, Any]] = {}
    keys: dict[str, Any] = {}
    for number, table in enumerate(tables, 1):
        name = _name(origin, number, table.get("name", "intervention" if len(tables) == 1 else None))
        if name in unswept:
            raise InputError(f"{origin}: intervention.name is {name!r} in two tables.")
        unswept[name] = {key: value for key, value in table.items() if key not in SWEPT_KEYS} | {"name": name}
        with located(origin, f"intervention.{name}"):
            swept = {key: _expanded(key, value) for key, value in table.items() if key in SWEPT_KEYS}
            _validate_each(unswept[name], swept)
        keys |= {f"{name}_{key}": value for key, value in swept.items()}
    return keys | ({"interventions": list(unswept.values())} if unswept else {})


def _name(origin: str, number: int, name: Any) -> str:
    if name is None:
        raise InputError(f"{origin}: intervention.name is missing in table {number}. Each of several needs one.")
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII)) or name in _TAKEN:
        rule = "which means something else in a cube" if name in _TAKEN else "but must be letters, digits and _"
        raise InputError(f"{origin}: intervention.name is {repr(name)[:60]} in table {number}, {rule}.")
    return name


def _expanded(key: str, value: Any) -> Any:
    values = expand(Intervention, key, value) if type(value) is dict else value
    if isinstance(values, list) and (not values or len(set(map(repr, values))) < len(values)):
        raise SettingError(key, "holds a value twice." if values else "is an empty list.")
    return values


def _validate_each(unswept: dict[str, Any], swept: dict[str, Any]) -> None:
    """Validate every value here, where a message can name the table as it is written."""
    first = unswept | {key: value[0] if isinstance(value, list) else value for key, value in swept.items()}
    validate(Intervention, first)
    for key, values in swept.items():
        for value in values[1:] if isinstance(values, list) else ():
            validate(Intervention, first | {key: value})
