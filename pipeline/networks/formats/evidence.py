"""What the content of a table says about its columns, measured on a sample of its rows."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.networks.formats.dates import kind_of, read_times
from episweep.networks.formats.listing import number, whole
from episweep.networks.formats.names import MISSING
from episweep.networks.formats.table import Table

_ROWS = 50_000
# Columns beyond these can be chosen only by their names.
MOST_COLUMNS = 24
# From 1973 on, in seconds.
_UNIX_TIME = 1e8
# Two columns draw on one set of labels if they have this share of their labels in common.
SHARED = 0.3
# The support by which a pair of columns clearly beats another, and below which it is no rival to the first two.
CLEAR = 3.5

Pair = tuple[int, int]


class Overlap(NamedTuple):
    """How two columns compare."""

    share: float  # of their labels that both have
    labels: int
    loops: int  # rows in which they are equal
    loops_by_chance: float  # if they had nothing to do with each other


class Evidence:
    def __init__(self, table: Table) -> None:
        stride = len(table.columns[0]) // _ROWS + 1
        self._columns = [column[::stride] for column in table.columns]
        self.rows = len(self._columns[0])
        self._labels: dict[object, int] = {}
        self._codes: dict[int, NDArray[np.int64]] = {}
        self._kinds: dict[int, str] = {}
        self._times: dict[int, NDArray[np.float64]] = {}
        self._overlaps: dict[Pair, Overlap] = {}

    def kind(self, column: int) -> str:
        """Return what most of the cells are: whole, number, date, clock, text or empty."""
        if column not in self._kinds:
            cells = map(str, pd.unique(self._columns[column][:: self.rows // 200 + 1]))
            kinds = Counter(
                "whole" if whole(cell) is not None else kind_of(cell) or "text"
                for cell in cells
                if cell and cell not in MISSING
            )
            if kinds["number"]:
                kinds["number"] += kinds.pop("whole", 0)
            self._kinds[column] = kinds.most_common(1)[0][0] if kinds else "empty"
        return self._kinds[column]

    def codes(self, column: int) -> NDArray[np.int64]:
        """Return a number for each cell that is the same for one label in all columns, and -1 for a missing one."""
        if column not in self._codes:
            codes, cells = pd.factorize(self._columns[column])
            labels = self._labels
            known = [
                -1 if (label := _label(cell)) is None else labels.setdefault(label, len(labels))
                for cell in cells.tolist()
            ]
            self._codes[column] = np.array(known, np.int64)[codes]
        return self._codes[column]

    def distinct(self, column: int) -> int:
        return len(pd.unique(self._columns[column]))

    def times(self, column: int) -> NDArray[np.float64]:
        """Return the cells as numbers or times, with NaN for any that is neither."""
        if column not in self._times:
            textual = self.kind(column) in ("text", "empty")
            self._times[column] = np.full(self.rows, np.nan) if textual else read_times(self._columns[column])[0].values
        return self._times[column]

    def time_kind(self, column: int) -> str:
        """Return dated, rising or numbers, or nothing if it can be no time. A rare bad cell gets its message later."""
        values = self.times(column)
        values = values[np.isfinite(values)]
        if len(values) < 0.9 * self.rows or values.min() == values.max():
            return ""
        if self.kind(column) in ("date", "clock") or values.min() > _UNIX_TIME:
            return "dated"
        return "rising" if (values[1:] >= values[:-1]).all() else "numbers"

    def counts_rows(self, column: int) -> bool:
        values = self.times(column)
        return self.kind(column) == "whole" and values[0] in (0, 1) and len(set(np.diff(values).tolist())) == 1

    def overlap(self, pair: Pair) -> Overlap:
        if pair not in self._overlaps:
            one, other = map(self.codes, pair)
            first, second = (np.bincount(codes[codes >= 0], minlength=len(self._labels)) for codes in (one, other))
            labels = int(np.count_nonzero(first + second))
            self._overlaps[pair] = Overlap(
                int(np.count_nonzero(first * second)) / max(labels, 1),
                labels,
                int(((one == other) & (one >= 0)).sum()),
                float(first @ second) / self.rows,
            )
        return self._overlaps[pair]

    def share_labels(self, pair: Pair) -> bool:
        """Tell whether two columns draw on one set of labels. Ordered pairs have fewer labels in common."""
        share = self.overlap(pair).share
        return share >= SHARED or (share >= SHARED / 3 and self.support(pair) > 1 and not self.often_equal(pair))

    def interleave(self, pair: Pair) -> bool:
        """Tell whether two columns have a label in common, or numbers whose ranges overlap by half."""
        one, other = map(self.times, pair)
        lows, highs = sorted((one.min(), other.min())), sorted((one.max(), other.max()))
        return bool(self.overlap(pair).share or highs[0] / 2 - lows[1] / 2 > (highs[1] / 2 - lows[0] / 2) / 2)

    def often_equal(self, pair: Pair) -> bool:
        """Tell whether two columns agree more often than the ends of links do. A single loop says nothing."""
        return self.overlap(pair).loops > max(1, 0.05 * self.rows)

    def support(self, pair: Pair) -> float:
        """Return roughly the logarithm of the odds that two columns are the ends of links.

        Such columns share many labels, are equal less often than chance would have it, and often stand in order.
        """
        share, labels, loops, by_chance = self.overlap(pair)
        apart = min(max(0.9 * by_chance - 2.3 * loops + 1.6 * bool(loops), -2), 4)
        return share * math.log2(min(max(labels, 1), 256)) + apart + self._orderliness(pair)

    def _orderliness(self, pair: Pair) -> float:
        one, other = map(self.times, pair)
        for low, high in ((one, other), (other, one)):
            if (low <= high).all():
                by_chance = np.searchsorted(np.sort(low), high, "right").mean() / self.rows
                return min(-0.5 * self.rows * math.log(by_chance), 4)
        return 0

    def is_interval(self, pair: Pair) -> bool:
        """Tell whether the second column follows closely on the first, as an end does on its start."""
        start, end = map(self.times, pair)
        if not (np.isfinite(start).all() and np.isfinite(end).all() and (start <= end).all()):
            return False
        if (start < end).all() and (start[1:] >= start[:-1]).all() and self.arcs(pair) < 0.9 * self.rows:
            return True
        return bool(np.median(end / 2 - start / 2) < (start.max() / 2 - start.min() / 2) / 4)

    def is_sorted(self, pair: Pair) -> bool:
        """Tell whether the rows stand as a program lists a graph: by one node, then by the other, and each once."""
        one, other = (np.diff(self.times(column)) for column in pair)
        return bool((one == 0).any() and ((one > 0) | ((one == 0) & (other > 0))).all())

    def ticks(self, column: int) -> bool:
        """Tell whether whole numbers rise in multiples of a long step, as the times of a sensor do and ids do not."""
        if self.kind(column) != "whole" or self.time_kind(column) != "rising" or self.distinct(column) < 4:
            return False
        return bool(np.gcd.reduce(np.diff(np.nan_to_num(self.times(column)).astype(np.int64))) >= 5)

    def loops_by_chance(self, pair: Pair) -> bool:
        """Tell whether two columns are equal at all, and not much less often than unrelated ones would be."""
        return self.overlap(pair).loops > self.overlap(pair).loops_by_chance / 3

    def rises(self, column: int) -> bool:
        return self.time_kind(column) in ("dated", "rising")

    def describes(self, attributes: Pair, nodes: Pair) -> bool:
        """Tell whether each label in `nodes` has one value in `attributes`, as a person has one role."""
        labels, values = (np.concatenate(list(map(self.codes, pair))) for pair in (nodes, attributes))
        both = (labels * (len(self._labels) + 1) + values + 1)[labels >= 0]
        return len(pd.unique(both)) <= 1.02 * self.overlap(nodes).labels

    def parts_loops(self, others: Pair, nodes: Pair) -> bool:
        """Tell whether many rows are loops in `nodes` and not in `others`, as with numbers within households."""
        equal = [self.codes(one) == self.codes(other) for one, other in (nodes, others)]
        return bool((equal[0] & ~equal[1]).sum() > max(1, 0.01 * self.rows))

    def lists_all_pairs(self, pair: Pair) -> bool:
        n = self.overlap(pair).labels
        return n > 2 and self.links(pair) >= 0.9 * n * (n - 1) / 2 and self.arcs(pair) > 0.9 * self.rows

    def links(self, pair: Pair) -> int:
        one, other = map(self.codes, pair)
        return len(pd.unique((np.minimum(one, other) * len(self._labels) + np.maximum(one, other))[one != other]))

    def arcs(self, pair: Pair) -> int:
        one, other = map(self.codes, pair)
        return len(pd.unique(one * len(self._labels) + other))


def _label(cell: Any) -> object:
    if not isinstance(cell, str):
        return cell
    if not (cell := cell.strip()) or cell in MISSING:
        return None
    return value if (value := whole(cell)) is not None else cell if math.isnan(number(cell)) else number(cell)
