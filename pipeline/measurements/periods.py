"""The two sides of the last burst or pulse of a time course."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.theory.periodic import ON_THE_BEAT


def with_sides(times: tuple[float, ...], period: float | None) -> tuple[NDArray[Any], NDArray[Any], bool]:
    """Return ascending times, the places in them of `times` and of the two sides, and whether there are sides.

    A periodic model has the two places even if no burst or pulse falls up to the last time.
    """
    beats = 0 if period is None else math.floor(times[-1] / period * (1 + ON_THE_BEAT))
    last = beats * period if beats and period else 0.0
    sides = [] if period is None else [last * (1 - 10 * ON_THE_BEAT), last]
    ascending, order = np.unique([*times, *sides], return_inverse=True)
    return ascending, order, beats > 0
