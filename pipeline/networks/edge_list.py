"""Edge lists: one link on each line, its two nodes first."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.errors import InputError
from episweep.networks.rows import SOURCE_NAMES, TARGET_NAMES, WHOLE, Row, column_names, number_nodes, split_rows

# Several of these would parse as edge lists, and give another network.
_OTHER_SUFFIXES = {".mtx", ".graph", ".metis", ".gml", ".graphml", ".gexf", ".adjlist", ".json"}
_OTHER_OPENING = re.compile(r"\s*(%%MatrixMarket|<|\*vertices|\*network|graph\s*\[|creator\s+\")", re.IGNORECASE)


def parse_edge_list(text: str, path: Path) -> tuple[NDArray[Any], NDArray[np.int64], list[str]]:
    """The sorted labels, each line's pair of positions in them, and remarks on what was assumed."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _OTHER_SUFFIXES or _OTHER_OPENING.match(text):
        raise InputError(f"{path}: this is not an edge list. Save it with one link on each line.")
    rows = split_rows(text, path, lambda _names: False)[0]
    remarks = []
    columns = _header_columns(rows)
    if columns:
        remarks.append(f"line {rows.pop(0)[0]} read as a header")
    if not rows:
        raise InputError(f"{path}: the file holds no links.")
    source, target = columns or (0, 1)
    width = max(len(rows[0][1]), source + 1, target + 1, 2)
    for line, fields in rows:
        if len(fields) != width:
            raise InputError(f"{path}, line {line}: expected {width} columns, found {len(fields)}.")
        if not (fields[source] and fields[target]):
            raise InputError(f"{path}, line {line}: a node is missing.")
    if _is_matrix(rows, width):
        raise InputError(f"{path}: this looks like an adjacency matrix. Save it with one link on each line.")
    if width > 2:
        remarks.append(f"columns {source + 1} and {target + 1} of {width} read as the nodes, the rest ignored")
    labels, pairs, renamed = number_nodes(rows, source, target)
    remarks += renamed
    if skipped := rows[-1][0] - rows[0][0] + 1 - len(rows):
        remarks.append(f"{skipped:,} comments or empty lines between the links skipped")
    return labels, pairs, remarks


def _header_columns(rows: list[Row]) -> tuple[int, int] | None:
    """The two node columns, if the first row names columns or is the only one that is not numbers."""
    if not rows:
        return None
    names = column_names(rows[0][1])
    sources = [index for index, name in enumerate(names) if name in SOURCE_NAMES]
    targets = [index for index, name in enumerate(names) if name in TARGET_NAMES]
    if sources and targets:
        return sources[0], targets[0]
    words = len(names) >= 2 and not any(WHOLE.fullmatch(name) for name in names[:2])
    if words and len(rows) > 1 and all(WHOLE.fullmatch(name) for _, fields in rows[1:] for name in fields[:2]):
        return 0, 1
    return None


def _is_matrix(rows: list[Row], width: int) -> bool:
    """A square table with a zero diagonal, with or without a first column of labels."""
    labelled = width - len(rows)
    return (
        len(rows) > 2
        and labelled in (0, 1)
        and all(re.fullmatch(r"0(\.0*)?(e\+00)?", row[1][index + labelled]) for index, row in enumerate(rows))
    )
