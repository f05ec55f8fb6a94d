"""A table as links or as timed contacts: one on each row, as SNAP, KONECT, Gephi and spreadsheets write them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.columns import Columns
from episweep.networks.formats.ends import Ends, read_ends
from episweep.networks.formats.lines import NO_WEIGHT
from episweep.networks.formats.listing import Listing, Options, Routine, Spells, defaulted
from episweep.networks.formats.names import simple_name
from episweep.networks.formats.reading import choose_columns
from episweep.networks.formats.table import Table
from episweep.networks.formats.timing import read_timing


def from_table(table: Table, options: Options, timed: bool = False) -> Listing:
    found, remarks = choose_columns(table, options, timed)
    ends = read_ends(table, found)
    remarks += ends.remarks
    if options.header is None and table.header is None and not timed:
        _require_data_first(table, found, ends)
    listing = Listing(ends.labels, ends.pairs, remarks=remarks, columns=str(found))
    listing.weights = _weights(table, found, ends, options.weighted, remarks)
    listing.one_way = _directions(table, ends)
    if table.konect_kind == "bip":
        listing.labels, listing.pairs = _two_sides(ends)
        remarks.append(
            Routine('the two sides number their nodes apart, so the labels are as in "left 1" and "right 1"')
        )
    if timed:
        starts, stops, dated, seconds = read_timing(table, found, options.columns is not None, remarks)
        links = np.arange(len(listing.pairs))
        listing.spells = Spells(links, starts[ends.rows], None if stops is None else stops[ends.rows], dated, seconds)
    elif found.t:
        remarks.append(f'times in {table.title(found.t[0])} ignored (model = "contacts" follows them)')
    return listing


def _weights(table: Table, found: Columns, ends: Ends, weighted: bool, remarks: list[str]) -> NDArray[Any] | None:
    if found.w is None:
        if weighted and table.width > 2:
            advice = 'Name one with weight, or with columns, such as columns = "i j - w"'
            raise InputError(f"{table.origin}: weighted is true, but no column is the weight. {advice}.")
        return None
    weights = table.numbers(found.w)
    if table.columns[found.w].dtype == object and (absent := table.columns[found.w] == NO_WEIGHT).any():
        if absent.all():
            return None
        weights[absent] = 1
        remarks += defaulted(int(absent.sum())) * weighted
    if weighted:
        table.require(np.isfinite(weights) & (weights >= 0), found.w, "the weight {} is not a number from 0")
        remarks += table.doubts_of_numbers(found.w)
    return weights[ends.rows]


def _directions(table: Table, ends: Ends) -> bool | NDArray[np.bool_] | None:
    if "type" in (names := list(map(simple_name, table.names))):
        kinds = pd.Series(table.columns[names.index("type")], dtype=str).str.strip().str.lower()
        if kinds.isin(["directed", "undirected"]).all():
            return np.asarray((kinds == "directed").to_numpy()[ends.rows])
    return None if table.konect_kind is None else table.konect_kind == "asym"


def _two_sides(ends: Ends) -> tuple[NDArray[Any], NDArray[np.int64]]:
    (left, sources), (right, targets) = (np.unique(side, return_inverse=True) for side in ends.pairs.T)
    names = [f"left {label}" for label in ends.labels[left]] + [f"right {label}" for label in ends.labels[right]]
    return np.array(names, object), np.column_stack([sources, targets + len(left)])


def _require_data_first(table: Table, found: Columns, ends: Ends) -> None:
    """Refuse a first line that could also be a header, or the counts of nodes and links."""
    in_first = 1 if isinstance(ends.rows, slice) else int((ends.rows == 0).sum())
    if not in_first:
        return
    labels, rest = ends.labels, ends.pairs[in_first:]
    first = labels[ends.pairs[0]].tolist()
    if isinstance(first[0], str):
        doubtful = len(rest) > 1 and not np.isin(ends.pairs[0], rest).any() and not (found.t or table.has_dicts)
    else:
        counts = [first[0], table.numbers(2)[0] if table.width == 3 and first[0] == first[1] else first[1]]
        doubtful = (
            len(rest) > 2 and counts[1] == len(rest) and max(labels[np.unique(rest)]) <= counts[0] <= 2 * len(labels)
        )
    if doubtful:
        problem = f"{first[0]!r} and {first[1]!r} may be a link or a header"
        raise InputError(
            f"{table.origin}, {table.place(0)}: {problem}. Say which with header = false or header = true."
        )
