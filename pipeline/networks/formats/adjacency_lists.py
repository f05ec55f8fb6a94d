"""A node and its neighbours on each line: networkx's adjacency lists, and Cytoscape's SIF."""

import itertools
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from episweep.base.archives import chosen_member
from episweep.base.errors import InputError
from episweep.networks.formats.ends import doubtful_labels
from episweep.networks.formats.lines import NO_WEIGHT, Lines, with_tuples_quoted
from episweep.networks.formats.listing import Listing, Options, as_labels, defaulted, merged_relations, number, whole
from episweep.networks.formats.names import MISSING, is_header

_NETWORKX = re.compile(r"#.*\n# GMT .*\n#.*\n")
_COLON = re.compile(r"^([ \t]*[^\s:#%,;]+):(?=\s|$)", re.M)


def is_marked(text: str) -> bool:
    """Tell whether networkx's comment stands above it, or each line begins with a node and a colon."""
    head = [line for line in text[:5000].split("\n")[:20] if line.strip() and line[0] not in "#%"][:-1]
    return bool(_NETWORKX.match(text[:5000])) or (len(head) > 1 and all(map(_COLON.match, head)))


def read(text: str, path: Path, options: Options) -> Listing:
    if _COLON.search(text, 0, 5000):
        text = re.sub(r"[\[\],;]", " ", _COLON.sub(r"\1", text))
    lines = Lines(with_tuples_quoted(text), path)
    # Lines of a single node may be so many that the usual test finds no separator.
    if lines.separator == " " and '"' not in lines.text[:20_000]:
        head = re.sub(r"[#%{].*", "", text[:20_000])
        lines.separator = next((mark for mark in "\t;," if mark in head), " ")
    rows = [(line, [field for field in fields if field]) for line, _, fields in lines.located()]
    if lines.has_dicts:
        return _multiline(iter(rows), path, options.weighted)
    remarks = []
    if rows and is_header(rows[0][1], [fields for _, fields in rows[1:]]):
        remarks.append(f"line {rows.pop(0)[0]} read as a header")
    if nobody := next((field for _, fields in rows for field in fields[1:] if field in MISSING), None):
        remarks.append(f"{nobody!r} among the neighbours taken as nobody")
    listing = _listing([[fields[0], *(field for field in fields[1:] if field not in MISSING)] for _, fields in rows])
    listing.remarks += remarks
    return listing


def _multiline(rows: Iterator[tuple[int, list[str]]], path: Path, weighted: bool) -> Listing:
    """Read lists in which a node and its degree are followed by a line for each neighbour."""
    lists, weights = [], []
    for line, fields in rows:
        degree = whole(fields[1]) if len(fields) == 2 else None
        neighbours = [fields for _, fields in itertools.islice(rows, min(max(degree or 0, 0), 2**31))]
        if len(neighbours) != degree or any(len(fields) != 2 for fields in neighbours):
            raise InputError(f"{path}, line {line}: expected a node and its degree, and a line for each neighbour.")
        lists.append([fields[0], *(name for name, _ in neighbours)])
        weights += [weight for _, weight in neighbours]
    listing = _listing(lists)
    if (absent := weights.count(NO_WEIGHT)) < len(weights):
        listing.weights = np.array([1 if weight == NO_WEIGHT else number(weight) for weight in weights], float)
        listing.remarks += defaulted(absent) * weighted
    return listing


def read_sif(text: str, path: Path, options: Options) -> Listing:
    """Read SIF. A file with any tab is split at tabs only, so that its names may have spaces."""
    rows, tabs = [], "\t" in text
    for number_of_line, line in enumerate(text.split("\n"), 1):
        try:
            fields = line.split("\t") if tabs else shlex.split(line) if '"' in line else line.split()
        except ValueError:
            raise InputError(f"{path}, line {number_of_line}: the quotes are broken.") from None
        if (fields := [field.strip() for field in fields if field.strip()]) and not fields[0].startswith("#"):
            if len(fields) == 2:
                raise InputError(f"{path}, line {number_of_line}: expected a node, a kind of link and its targets.")
            rows.append(fields)
    if (
        rows
        and len(rows[0]) == 3
        and re.match("interaction|relation|type", rows[0][1], re.I)
        and is_header(rows[0], rows[1:])
    ):
        del rows[0]
    kinds = list(dict.fromkeys(fields[1] for fields in rows if len(fields) > 1))
    kept = kinds if options.member is None else [chosen_member(kinds, options.member, path, "kinds of link")]
    listing = _listing([[fields[0], *fields[2:]] for fields in rows])
    listing.pairs = listing.pairs[np.array([fields[1] in kept for fields in rows for _ in fields[2:]], bool)]
    listing.remarks += merged_relations(kept)
    return listing


def _listing(lists: list[list[str]]) -> Listing:
    positions = {name: place for place, name in enumerate(dict.fromkeys(itertools.chain.from_iterable(lists)))}
    pairs = [(positions[source], positions[target]) for source, *targets in lists for target in targets]
    labels = as_labels(list(positions))
    return Listing(labels, np.array(pairs, np.int64).reshape(-1, 2), remarks=doubtful_labels(labels))
