"""How quasistationary runs keep their past.

A run that dies restarts from a snapshot of its own past (de Oliveira and Dickman, 2005). Below the
threshold, one turnover of that memory only halves the trace of the initial state. So the memory is short
while the run relaxes, and grows afterwards, because a short memory has a bias of its own.
"""

from episweep.kernels.common.rng import Rng, below
from episweep.kernels.jit import inline

MOST_SNAPSHOTS = 2048
SNAPSHOT_BYTES = 2**28
# How often the memory turns over during the relaxation, and the full memory during the whole run.
_RELAXING_TURNOVERS = 12
_TURNOVERS = 2
_SHORTEST_MEMORY = 16


@inline
def pace(relaxation: float, total: float, capacity: int, shortest_gap: float) -> tuple[float, int]:
    """Return the time between snapshots, and how many are kept during the relaxation."""
    gap = max(shortest_gap, total / (_TURNOVERS * capacity))
    return gap, max(_SHORTEST_MEMORY, int(relaxation / (_RELAXING_TURNOVERS * gap)))


@inline
def pick_snapshot(rng: Rng, taken: int, kept: int) -> tuple[Rng, int]:
    """Pick one of the latest `kept` snapshots. The newest quarter is left out: it led to this death."""
    rng, index = below(rng, kept - kept // 4)
    return rng, taken - kept + index
