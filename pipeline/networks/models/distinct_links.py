"""A given number of links, whose ends are drawn by weight."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.base.keys import Stream
from episweep.kernels.graphs.weighted_draws import weighted_draws


def distinct_links(weights: NDArray[Any], wanted: int, stream: Stream) -> NDArray[np.uint32]:
    """Draw pairs until so many stand that are neither loops nor repeats. Each has its lower node first."""
    n, codes = len(weights), np.empty(0, np.int64)
    for number in itertools.count():
        if len(codes) >= wanted:
            break
        # No more draws than links are missing, so the last link ends the process as it would one by one.
        one, other = weighted_draws(weights, 2 * (wanted - len(codes)), stream, number).reshape(2, -1)
        drawn = np.sort((np.minimum(one, other) * n + np.maximum(one, other))[one != other])
        places = np.searchsorted(codes, drawn)
        new = (np.append(codes, -1)[places] != drawn) & (np.diff(drawn, prepend=-1) > 0)
        codes = np.insert(codes, places[new], drawn[new])
    return np.column_stack(np.divmod(codes, n)).astype(np.uint32)
