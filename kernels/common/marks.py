"""Marks, by which one run serves an ascending row of τ.

The run is made at the largest τ. Each attempt to infect has a share in [0, 1), and happens at those τ that exceed
this share of the largest. Its mark is the index of the first of them.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Bits, Rng, uniform
from episweep.kernels.jit import Array, inline, wide

# The level of a node that no τ of the row has infected.
HEALTHY = 255
LONGEST_ROW = 255
# As many as the bits that a uniform number leaves over can tell apart.
_BINS = 2**11


class Marks(NamedTuple):
    tau: float  # the row's largest
    limits: Array  # each τ over it, and infinity for itself
    guide: Array  # by bin of the share: its mark, or if it holds several, the first with its bits flipped


def marks_for(taus: Array) -> Marks:
    if len(taus) == 1:
        return Marks(float(taus[0]), np.array([np.inf]), np.zeros(_BINS + 1, np.int16))
    limits = np.append(taus[:-1] / taus[-1], np.inf)
    cuts = np.arange(_BINS + 2) / _BINS
    first, last = np.searchsorted(limits, cuts[:-1], "right"), np.searchsorted(limits, cuts[1:])
    return Marks(float(taus[-1]), limits, np.where(first == last, first, ~first).astype(np.int16))


@inline
def _search(marks: Marks, mark: int, share: float) -> int:
    while share >= marks.limits[mark]:
        mark += 1
    return mark


@inline
def mark_of(marks: Marks, share: float) -> int:
    mark = wide(marks.guide[np.uint64(wide(share * _BINS))])
    return mark if mark >= 0 else _search(marks, ~mark, share)


@inline
def draw_mark(rng: Rng, marks: Marks, spare: Bits) -> tuple[Rng, int]:
    """Draw a uniform share's mark. The lowest 11 bits of `spare`, which nothing else may use, mostly settle it."""
    if len(marks.limits) == 1:
        return rng, 0
    place = spare & np.uint64(_BINS - 1)
    mark = wide(marks.guide[place])
    if mark < 0:
        rng, within = uniform(rng)
        mark = _search(marks, ~mark, (wide(place) + within) / _BINS)
    return rng, mark
