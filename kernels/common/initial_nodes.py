"""The nodes that a run starts from."""

from typing import Any, NamedTuple

from episweep.kernels.common.rng import Rng, below
from episweep.kernels.jit import Array, inline, wide


class InitialNodes(NamedTuple):
    given: Array  # empty for a uniform choice, made anew in each run
    size: int


@inline
def initial_node(rng: Rng, initial: InitialNodes, index: int, states: Array, healthy: Any) -> tuple[Rng, int]:
    """Return the next of a run's initial nodes, within a kernel.

    They are the given nodes, or a uniformly chosen set (Floyd's algorithm).

    Parameters
    ----------
    rng
        The state of the generator.
    initial
        What `Runs.initial_nodes` returns.
    index
        Which node, counting from 0 to `initial.size` − 1.
    states
        An entry for each node. All equal `healthy`, but for the nodes that were returned before.
    healthy
        That value.

    Returns
    -------
    tuple
        The next state, which takes the place of `rng`.
    int
        The node.

    Examples
    --------
    >>> import numpy as np
    >>> from episweep import extend
    >>> @extend.kernel
    ... def first_infected(stream, initial, n):
    ...     rng, infected = extend.seeded(stream, 0), np.zeros(n, np.bool_)
    ...     for index in range(initial.size):
    ...         rng, node = extend.initial_node(rng, initial, index, infected, False)
    ...         infected[node] = True
    ...     return infected
    >>> from episweep.kernels.common.initial_nodes import InitialNodes  # a simulator gets them from its Runs
    >>> int(first_infected(np.ones(3, np.uint64), InitialNodes(np.empty(0, np.int64), 3), 10).sum())
    3
    """
    if len(initial.given):
        return rng, wide(initial.given[index])
    node = len(states) - initial.size + index
    if initial.size == len(states):
        return rng, node
    rng, earlier = below(rng, node + 1)
    return rng, earlier if states[earlier] == healthy else node
