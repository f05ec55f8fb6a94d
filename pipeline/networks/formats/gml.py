"""GML: nested lists of keys and values. networkx refuses the repeated links that public files have."""

import html
import re
from collections.abc import Iterator
from pathlib import Path

from episweep.base.errors import InputError
from episweep.networks.formats.link_times import LinkTimes
from episweep.networks.formats.listing import Listing, Options, from_records, number, whole

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]"]|[^\s\[\]"]+')
_DEEPEST = 50
_STRUCTURE = "id", "source", "target"
_NEEDED: dict[tuple[str, ...], list[str]] = {("graph", "node"): ["id"], ("graph", "edge"): ["source", "target"]}


def read(text: str, path: Path, options: Options) -> Listing:
    ids: list[str] = []
    names: list[str | None] = []
    records, graphs, times = [], [], LinkTimes(options)
    links: list[tuple[str, str, float | None]] = []
    for keys, written, offset in _lists(text, path):
        values = {key.lower(): value for key, value in written.items()}
        for key in (key for key in _NEEDED.get(keys, []) if key not in values):
            raise _error(text, offset, path, f"this {keys[1]} has no {key}")
        if keys == ("graph",):
            graphs.append(values)
        elif keys == ("graph", "node"):
            ids.append(_id(values["id"]))
            names.append(html.unescape(values.get("label") or values.get("name") or ""))
            records.append({key: html.unescape(written[key]) for key in written if key.lower() not in ("id", "label")})
        elif keys == ("graph", "edge"):
            weight = values.get(options.weight.lower()) if options.weight else values.get("weight", values.get("value"))
            times.add(len(links), written)
            links.append((_id(values["source"]), _id(values["target"]), None if weight is None else number(weight)))
    if len(graphs) != 1:
        raise InputError(f"{path}: a GML file must hold one graph, and this holds {len(graphs)}.")
    directed = graphs[0].get("directed") == "1"
    listed = [(*link, directed) for link in links]
    return times.attach(from_records(ids, names, records, listed, path, options.weighted))


def _id(text: str) -> str:
    return text if (found := whole(text)) is None else str(found)


def _error(text: str, offset: int, path: Path, problem: str) -> InputError:
    line = text.count("\n", 0, offset) + 1
    return InputError(f"{path}, line {line}: {problem}.")


def _lists(text: str, path: Path) -> Iterator[tuple[tuple[str, ...], dict[str, str], int]]:
    """Yield each list as it closes: the keys that lead to it, its plain values, and where it ends."""
    keys: list[str] = []
    values: list[dict[str, str]] = [{}]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if token == "]" and key is None and keys:
            yield tuple(keys), values.pop(), match.start()
            keys.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower() if token.lower() in _STRUCTURE else token
        elif key is None or token in ']"':
            raise _error(
                text, match.start(), path, f"{token[:40]!r} stands where GML has a {'value' if key else 'key'}"
            )
        elif token == "[":
            if len(keys) == _DEEPEST:
                raise _error(text, match.start(), path, f"the lists are nested more than {_DEEPEST} deep")
            keys.append(key.lower())
            values.append({})
            key = None
        else:
            if key in _STRUCTURE and key in values[-1] and keys[-1:] == ["node" if key == "id" else "edge"]:
                raise _error(text, match.start(), path, f"this {keys[-1]} has its {key} twice")
            values[-1][key], key = token.strip('"'), None
    if keys or key:
        raise InputError(f"{path}: it ends within a list. Is it cut short?")
