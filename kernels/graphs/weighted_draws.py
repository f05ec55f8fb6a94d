"""Independent draws from a finite law."""

import numpy as np

from episweep.kernels.common.rng import seeded, uniform
from episweep.kernels.jit import Array, kernel


@kernel
def weighted_draws(weights: Array, count: int, stream: Array, number: int) -> Array:
    """Draw indices in proportion to `weights`, by inversion with a guide table. Each `number` gives other draws."""
    rng = seeded(stream, number)
    limits = np.cumsum(weights)
    limits /= limits[-1]
    guide, found = np.empty(len(limits), np.int64), 0
    for place in range(len(limits)):
        while limits[found] < place / len(limits):
            found += 1
        guide[place] = found
    draws = np.empty(count, np.int64)
    for index in range(count):
        rng, u = uniform(rng)
        found = guide[int(u * len(limits))]
        while limits[found] < u:
            found += 1
        draws[index] = found
    return draws
