"""The stretches of time in which links are in contact, on a record that repeats."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from episweep.theory.network import Floats


class Spells(NamedTuple):
    """They are in order of link and time, lie within the period, and those of one link do not overlap."""

    links: NDArray[np.int64]
    starts: Floats
    ends: Floats
    weights: Floats


def running_sums(values: Floats, groups: NDArray[Any]) -> Floats:
    """Add up each group by itself, so that the rounding of large ones does not reach the others."""
    return np.asarray(pd.Series(values).groupby(groups, sort=False).cumsum())


def covered_until(links: NDArray[Any], starts: Floats, ends: Floats, period: float) -> Floats:
    """Return for each contact when the earlier ones of its link end, those of the period before included."""
    order = np.lexsort((-ends, starts, links))
    by_link = pd.Series(ends[order]).groupby(links[order])
    earlier = by_link.cummax().groupby(links[order]).shift()
    covered = np.empty(len(order))
    covered[order] = np.fmax(earlier, by_link.transform("max") - period)
    return covered


def spells_of(links: NDArray[np.int64], starts: Floats, lengths: Floats, weights: Floats, period: float) -> Spells:
    """Add up the weights of contacts that overlap. One that crosses the period's end goes on at its start."""
    ends = starts + lengths
    over = ends > period
    links, weights = np.append(links, links[over]), np.append(weights, weights[over])
    starts, ends = np.append(starts, np.zeros(over.sum())), np.append(np.minimum(ends, period), ends[over] - period)

    times, signs = np.append(starts, ends), np.repeat([1, -1], len(links))
    order = np.lexsort((-signs, times, np.tile(links, 2)))
    links, times, lasting = np.tile(links, 2)[order], times[order], np.cumsum(signs[order])
    levels = running_sums((signs * np.tile(weights, 2))[order], np.cumsum(np.append(0, lasting[:-1] == 0)))
    kept = np.flatnonzero((lasting[:-1] > 0) & (times[1:] > times[:-1]))
    links, starts, ends, levels = links[kept], times[kept], times[kept + 1], np.maximum(levels[kept], weights.min())

    goes_on = (links[1:] == links[:-1]) & (starts[1:] == ends[:-1]) & (levels[1:] == levels[:-1])
    firsts, lasts = np.append(True, ~goes_on), np.append(~goes_on, True)
    return Spells(links[firsts], starts[firsts], ends[lasts], levels[firsts])
