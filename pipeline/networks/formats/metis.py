"""METIS: a line of counts, and then each node's neighbours on a line of its own, which may be empty."""

import re
from pathlib import Path

import numpy as np

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Listing, Options

_COUNTS = re.compile(
    r"(?:[ \t]*(?:%.*)?\n)*+[ \t]*(\d{1,10})[ \t]+(\d{1,12})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,4}))?)?[ \t]*(?:\n|$)",
    re.A,
)
_ADVICE = 'If it is a list of links, set format = "edgelist".'


def is_metis(text: str, path: Path) -> bool:
    """Tell whether a text is valid METIS, which an edge list all but never is."""
    counts = _COUNTS.match(text)
    if counts is None or not int(counts[1]) - 1 <= text.count("\n") <= int(counts[1]) + text.count("%") + 20:
        return False
    try:
        return len(read(text, path, Options()).pairs) > 0
    except InputError:
        return False


def read(text: str, path: Path, _options: Options) -> Listing:
    if (counts := _COUNTS.match(text)) is None:
        raise InputError(f"{path}: a METIS file begins with its numbers of nodes and links. {_ADVICE}")
    n, links, (sized, node_weights, weighted) = int(counts[1]), int(counts[2]), map(int, (counts[3] or "").zfill(3))
    skipped, first = sized + node_weights * int(counts[4] or 1), text.count("\n", 0, counts.end()) + 1
    lines = [
        (index, line)
        for index, line in enumerate(text[counts.end() :].split("\n"), first)
        if not line.lstrip().startswith("%")
    ]
    if len(lines) < n or any(line.strip() for _, line in lines[n:]):
        raise InputError(f"{path}: it declares {n:,} nodes, and METIS has one line for each. {_ADVICE}")
    targets, weights = [np.zeros(0)], [np.zeros(0)]
    for index, line in lines[:n]:
        try:
            values = np.array(line.split()[skipped:], np.float64).reshape(-1, 1 + weighted)
        except ValueError:
            raise InputError(f"{path}, line {index}: expected neighbours{' with their weights' * weighted}.") from None
        targets.append(values[:, 0])
        weights.append(values[:, -1])
    sources, ends = np.repeat(np.arange(n), [len(part) for part in targets[1:]]), np.concatenate(targets)
    if (bad := np.flatnonzero(~((ends >= 1) & (ends <= n) & (ends == ends.round())))).size:
        raise InputError(f"{path}, line {lines[sources[bad[0]]][0]}: nodes are numbered from 1 to {n:,}. {_ADVICE}")
    pairs = np.column_stack([sources, ends.astype(np.int64) - 1])
    loops = int((pairs[:, 0] == pairs[:, 1]).sum())
    if len(pairs) not in (2 * links, 2 * links - loops) or (np.sort(pairs @ [n, 1]) != np.sort(pairs @ [1, n])).any():
        raise InputError(f"{path}: it does not list each of its {links:,} links from both ends. {_ADVICE}")
    return Listing(np.arange(1, n + 1), pairs, np.concatenate(weights) if weighted else None, mirrored=True)
