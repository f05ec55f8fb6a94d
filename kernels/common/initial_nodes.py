"""The nodes that a run starts from."""

from typing import Any

from episweep.kernels.common.rng import Rng, below
from episweep.kernels.jit import Array, inline, wide


@inline
def initial_node(rng: Rng, nodes: Array, count: int, index: int, states: Array, healthy: Any) -> tuple[Rng, int]:
    """The next of `nodes`, or if there are none, of a uniformly chosen set of `count` (Floyd's algorithm).

    The entries of `states` equal `healthy`, but for the nodes that were returned before.
    """
    if len(nodes):
        return rng, wide(nodes[index])
    node = len(states) - count + index
    if count == len(states):
        return rng, node
    rng, earlier = below(rng, node + 1)
    return rng, earlier if states[earlier] == healthy else node
