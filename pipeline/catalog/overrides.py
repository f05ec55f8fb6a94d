"""`--set` and `[quick]`: changes to a catalog before it is validated."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomli_w

from episweep.base.errors import InputError, suggestion
from episweep.base.settings import SettingError
from episweep.catalog.source import plain
from episweep.models.initial import Initial
from episweep.models.interventions import Intervention
from episweep.models.process import Process

Override = tuple[list[str], Any]

# Setting one of these replaces whichever of them the catalog has.
_ALTERNATIVES = (
    *(Process.alternatives, Initial.alternatives, Intervention.alternatives),
    *(("start_time", "start_degree"), ("at", "when_prevalence")),
)


def as_texts(overrides: Mapping[str, Any] | Sequence[str]) -> list[str]:
    """Return overrides as `--set` takes them, which is also how a cube records them."""
    if isinstance(overrides, Mapping):
        return [f"{key}={_inline(key, plain(value))}" for key, value in overrides.items()]
    texts = [overrides] if isinstance(overrides, str) else overrides
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError("overrides must be a dict such as {'process.tau': 0.2}, or texts such as 'process.tau=0.2'.")
    return list(texts)


def _inline(key: str, value: Any) -> str:
    """Return a value as TOML on one line."""
    if type(value) is list:
        return f"[{', '.join(_inline(key, item) for item in value)}]"
    if type(value) is dict:
        return f"{{{', '.join(f'{_inline(key, name)} = {_inline(key, item)}' for name, item in value.items())}}}"
    if not isinstance(value, str | int | float):
        raise InputError(
            f"overrides: {key} holds a {type(value).__name__}, but only numbers, text, lists and dicts fit."
        )
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip("\n")


def parse_override(text: str) -> Override:
    """Parse KEY=VALUE with a TOML value. Anything else is text, so that words need no quotes."""
    key, equals, value = text.partition("=")
    if not equals or not all(key.strip().split(".")):
        raise InputError(f"--set {text}: expected KEY=VALUE, such as process.tau=0.2.")
    try:
        return key.strip().split("."), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        if value.strip().startswith(("[", "{", '"')):
            raise InputError(f"--set {text}: the value is not valid TOML.") from None
        return key.strip().split("."), value.strip()


def quick_overrides(table: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[Override]:
    for key, value in table.items():
        here = (*path, *key.split("."))
        if isinstance(value, dict) and not {"start", "stop"} <= value.keys():
            yield from quick_overrides(value, here)
        else:
            yield list(here), value


def apply(table: dict[str, Any], path: list[str], value: Any, parents: tuple[str, ...] = ()) -> None:
    """Set a dotted key. In a list of tables it is set in all, or in the one whose name or kind follows."""
    key, *rest = path
    here = (*parents, key)
    if not rest:
        for group in _ALTERNATIVES:
            for other in group if key in group else ():
                table.pop(other, None)
        table[key] = value
        return
    inner = table.setdefault(key, {})
    targets = inner if isinstance(inner, list) else [inner]
    if not targets or not all(isinstance(target, dict) for target in targets):
        raise SettingError(".".join(here), f"is not a table, so it has no key {rest[0]}.")
    if isinstance(inner, list) and len(rest) > 1:
        names = [str(target.get("name", target.get("kind"))) for target in targets]
        if rest[0] in names:
            targets = [target for target, name in zip(targets, names, strict=True) if name == rest[0]]
            here, rest = (*here, rest[0]), rest[1:]
        elif not any(rest[0] in target for target in targets):
            raise SettingError(".".join((*here, rest[0])), f"is not a table. {suggestion(rest[0], names)}")
    for target in targets:
        apply(target, rest, value, here)
