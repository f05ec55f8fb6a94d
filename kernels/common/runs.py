"""Which runs a kernel makes, and when they end."""

from typing import NamedTuple

from episweep.kernels.jit import Array


class Batches(NamedTuple):
    """Batch b holds the runs from bounds[b] up to bounds[b + 1]. Each run's generator is seeded from `stream`."""

    stream: Array
    bounds: Array


class Limits(NamedTuple):
    """A run that has not died out ends at the first of these limits."""

    endemic: int  # the number of nodes that have ever been infected
    horizon: float
    tick: float  # durations are summed in whole multiples of this, so that batches merge exactly


class Spans(NamedTuple):
    """A quasistationary run relaxes, and is then averaged over each half of the duration."""

    relaxation: float
    duration: float
