"""The nodes that a run starts from."""

from typing import Any, NamedTuple

from episweep.kernels.common.rng import Rng, below
from episweep.kernels.jit import Array, inline, wide


class InitialNodes(NamedTuple):
    given: Array  # empty for a uniform choice, made anew in each run
    size: int


@inline
def initial_node(rng: Rng, initial: InitialNodes, index: int, states: Array, healthy: Any) -> tuple[Rng, int]:
    """Return the next of the given nodes, or of a uniformly chosen set (Floyd's algorithm).

    The entries of `states` equal `healthy`, but for the nodes that were returned before.
    """
    if len(initial.given):
        return rng, wide(initial.given[index])
    node = len(states) - initial.size + index
    if initial.size == len(states):
        return rng, node
    rng, earlier = below(rng, node + 1)
    return rng, earlier if states[earlier] == healthy else node
