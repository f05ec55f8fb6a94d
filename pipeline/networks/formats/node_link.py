"""JSON with nodes and links, as networkx, D3 and Cytoscape write it."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from episweep.base.errors import InputError
from episweep.networks.formats.link_times import LinkTimes
from episweep.networks.formats.listing import Listing, Options, from_records, number, whole

_DEEPEST = 100
_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?')

Record = dict[str, Any]


def read(text: str, path: Path, options: Options) -> Listing:
    data = _parsed(text, path)
    data = data["elements"] if isinstance(data, dict) and isinstance(data.get("elements"), dict) else data
    key = next((key for key in ("links", "edges", "adjacency") if isinstance(data, dict) and key in data), None)
    if key is None or not isinstance(data.get("nodes"), list) or not isinstance(data[key], list):
        raise InputError(f"{path}: episweep does not read this format. JSON needs the lists nodes, and links or edges.")
    nodes = [_unwrapped(node) if isinstance(node, dict) else {"id": node} for node in data["nodes"]]
    ids = [_text(node.get("id", node.get("name", place))) for place, node in enumerate(nodes)]
    links = _neighbours(data[key], ids, path) if key == "adjacency" else data[key]
    links = [_unwrapped(link) if isinstance(link, dict) else {} for link in links]
    times = LinkTimes(options)
    for place, link in enumerate(links, 1):
        times.add(place - 1, link)
        link.update(
            {
                end: link[other]
                for end, other in (("source", "from"), ("target", "to"))
                if other in link and end not in link
            }
        )
        if "source" not in link or "target" not in link:
            raise InputError(f"{path}: link {place} has no source or no target.")
    ends = [link[end] for link in links for end in ("source", "target")]
    # D3 refers to a node by its place in the list.
    by_place = all(type(end) is int and 0 <= end < len(ids) for end in ends) and not set(map(str, ends)) <= set(ids)
    names = [ids[end] if by_place else _text(end) for end in ends]
    keys = [options.weight] if options.weight else ["weight", "value"]
    weights = [next((_weight(link[key]) for key in keys if key in link), None) for link in links]
    records = zip(names[::2], names[1::2], weights, [data.get("directed") is True] * len(links), strict=True)
    described = [{key: value for key, value in node.items() if key != "id"} for node in nodes]
    listing = from_records(ids, [None] * len(ids), described, list(records), path, options.weighted)
    listing.mirrored = key == "adjacency"
    if listing.mirrored and data.get("directed") is not True:
        listing.one_way = None
    return times.attach(listing)


def _parsed(text: str, path: Path) -> Any:
    marks = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _STRING.sub("", text)).encode(), np.uint8)
    if np.where(np.isin(marks, list(b"[{")), 1, -1).cumsum().max(initial=0) > _DEEPEST:
        raise InputError(f"{path}: the JSON is nested more than {_DEEPEST} deep.")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: the JSON is broken: {error.msg}.") from None
    except ValueError:
        raise InputError(f"{path}: the JSON holds a number that is too long.") from None


def _unwrapped(record: Record) -> Record:
    """Return an element's fields, which Cytoscape keeps under data."""
    return record["data"] if isinstance(record.get("data"), dict) and not record.keys() & {"id", "source"} else record


def _neighbours(lists: list[Any], ids: list[str], path: Path) -> list[Record]:
    if len(lists) != len(ids) or not all(isinstance(links, list) for links in lists):
        raise InputError(f"{path}: adjacency must have one list for each node.")
    return [
        link | {"source": node, "target": _text(link["id"])} if isinstance(link, dict) and "id" in link else {}
        for node, links in zip(ids, lists, strict=True)
        for link in links
    ]


def _text(label: Any) -> str:
    """Return a label as it is written for the networkx graph that it came from, where a list was a tuple."""
    if isinstance(label, float) and (value := whole(str(label))) is not None:
        return str(value)
    return str(_tuples(label))


def _tuples(label: Any) -> Any:
    return tuple(map(_tuples, label)) if isinstance(label, list) else label


def _weight(value: Any) -> float:
    if isinstance(value, bool):
        return float(value)
    return number(str(value)) if isinstance(value, int | float | str) else math.nan
