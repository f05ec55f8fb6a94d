"""Edge lists: one link on each line, as SNAP, KONECT, Gephi and spreadsheets write them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Listing, Options
from episweep.networks.formats.table import Columns, Table, find_columns, named_columns, read_table, simple_name

_SAMPLE = 50_000


def read(text: str, path: Path, options: Options) -> Listing:
    named = None if options.columns is None else named_columns(options.columns, timed=False)
    table = read_table(text, path, options.header, named, "links")
    found, width = named or _columns(table, path, options.weighted), len(table.columns)
    if width > 2 and not named and not (options.weighted and width == 3):
        table.remarks.append(f"columns {found.i + 1} and {found.j + 1} of {width} read as the nodes")
    labels, pairs = table.nodes(found, path)
    if options.header is None and table.header is None:
        _require_data_first(table, labels, pairs, path)

    # KONECT says what kind of network it is in its first comment.
    kind = next(iter(table.comments[0].split()), "") if table.comments else ""
    one_way: bool | NDArray[np.bool_] | None = {"sym": False, "bip": False, "asym": True}.get(kind)
    if kind == "bip":
        sides = [np.unique(ends, return_inverse=True) for ends in pairs.T]
        names = [
            f"{side} {label}"
            for side, (used, _) in zip(("left", "right"), sides, strict=True)
            for label in labels[used]
        ]
        labels, pairs = np.array(names, object), np.column_stack([sides[0][1], sides[1][1] + len(sides[0][0])])
        table.remarks.append('the two sides number their nodes apart, so the labels are as in "left 1" and "right 1"')
    if "type" in (header := list(map(simple_name, table.header or ()))) and header.index("type") < width:
        kinds = pd.Series(table.columns[header.index("type")], dtype=str).str.strip().str.lower()
        one_way = (kinds == "directed").to_numpy() if kinds.isin(["directed", "undirected"]).all() else one_way

    weights = None if found.w is None else table.numbers(found.w)
    if (
        options.weighted
        and weights is not None
        and (bad := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))).size
    ):
        assert found.w is not None
        shown = str(table.columns[found.w][bad[0]])[:40]
        raise InputError(f"{path}, line {table.line_of(bad[0])}: the weight {shown!r} is not a number from 0.")
    return Listing(labels, pairs, weights, one_way, remarks=table.remarks)


def _columns(table: Table, path: Path, weighted: bool) -> Columns:
    width = len(table.columns)
    named = {
        key: [place for place in places if place < width] for key, places in find_columns(table.header or []).items()
    }
    if named["i"] and named["j"]:
        one, other = named["i"][0], named["j"][0]
    elif width > 2 and table.header is not None and not table.header[0]:
        one, other = 1, 2
    else:
        one, other = 0, 1
        if width > 2 and shared_labels(*table.columns[1:3]) > max(0.5, 3 * shared_labels(*table.columns[:2])):
            raise InputError(
                f'{path}: the nodes may be columns 1 and 2, or 2 and 3. Say which with columns = "i j" or "- i j".'
            )
    if named["w"]:
        return Columns(one, other, w=named["w"][0])
    if table.header is None or (width == 3 and not named["t"] and weighted):
        return Columns(one, other, w=min({0, 1, 2} - {one, other}) if width > 2 else None)
    if weighted and width > 2:
        raise InputError(f'{path}: no column is called weight. Name it with columns, such as columns = "i j - w".')
    return Columns(one, other)


def shared_labels(one: NDArray[Any], other: NDArray[Any]) -> float:
    """Return the share of values that two columns have in common, or 0 if often equal, as no link's ends are."""
    stride = len(one) // _SAMPLE + 1
    first, second = (column[::stride].astype(str) for column in (one, other))
    if (first == second).mean() > 0.05:
        return 0.0
    return len(set(first) & set(second)) / len({*first, *second})


def _require_data_first(table: Table, labels: NDArray[Any], pairs: NDArray[np.int64], path: Path) -> None:
    """Refuse a first line that could also be a header, or the counts of nodes and links."""
    first, rest, line = labels[pairs[0]].tolist(), pairs[1:], table.start[1]
    if isinstance(first[0], str):
        doubtful = len(rest) > 1 and not np.isin(pairs[0], rest).any()
    else:
        counts = [first[0], table.numbers(2)[0] if len(table.columns) == 3 and first[0] == first[1] else first[1]]
        doubtful = (
            len(rest) > 2 and counts[1] == len(rest) and max(labels[np.unique(rest)]) <= counts[0] <= 2 * len(labels)
        )
    if doubtful:
        problem = f"{first[0]!r} and {first[1]!r} may be a link or a header"
        raise InputError(f"{path}, line {line}: {problem}. Say which with header = false or header = true.")
