"""A simple undirected graph in the form that the simulators read."""

from typing import NamedTuple

import numpy as np

from episweep.kernels.jit import Array, inline, kernel, wide


class Adjacency(NamedTuple):
    """Neighbour lists, the list of links, and the nodes grouped by degree.

    Degrees within a class differ by less than a factor of two. Each node of a class is given as many
    neighbour slots as the class's largest degree, so a class is sampled uniformly.
    """

    n: int
    arcs: int  # twice the number of links
    complete: bool  # no links are stored
    offsets: Array
    neighbours: Array
    ends: Array  # arc j runs from ends[j] to ends[j ^ 1]
    node_class: Array
    node_slots: Array
    class_slots: Array
    class_start: Array  # nodes in the classes before this one


def from_links(n: int, links: Array | None) -> Adjacency:
    """Build the adjacency. `links` has one row for each link, and None stands for the complete graph."""
    # The branch-free loops read an arc even when they do not use it.
    ends = np.zeros(2, np.uint32)
    if links is None:
        offsets, neighbours = ends, ends
        degrees = np.full(n, n - 1)
    else:
        stored = np.require(links, np.uint32, ["C", "W"]).reshape(-1)
        offsets, neighbours = _neighbour_lists(n, stored)
        degrees = np.diff(offsets).astype(np.int64)
        ends = stored if len(stored) else ends
    octaves = np.frexp(degrees.max() // np.maximum(degrees, 1))[1]
    _, node_class, sizes = np.unique(-octaves, return_inverse=True, return_counts=True)
    class_slots = np.zeros(len(sizes), np.int64)
    np.maximum.at(class_slots, node_class, degrees)
    return Adjacency(
        n=n,
        arcs=int(degrees.sum()),
        complete=links is None,
        offsets=offsets,
        neighbours=neighbours,
        ends=ends,
        node_class=node_class.astype(np.uint8),
        node_slots=class_slots[node_class].astype(np.uint32),
        class_slots=class_slots,
        class_start=(np.cumsum(sizes) - sizes).astype(np.uint32),
    )


@kernel
def _neighbour_lists(n: int, ends: Array) -> tuple[Array, Array]:
    offsets = np.zeros(n + 1, np.uint32)
    for node in ends:
        offsets[node] += 1
    for node in range(n):
        offsets[node + 1] += offsets[node]
    neighbours = np.empty(len(ends), np.uint32)
    for arc in range(len(ends) - 1, -1, -1):
        offsets[ends[arc]] -= 1
        neighbours[offsets[ends[arc]]] = ends[arc ^ 1]
    return offsets, neighbours


@inline
def neighbour(graph: Adjacency, node: int, slot: int) -> int:
    """Return one of a node's neighbours, within a kernel.

    Parameters
    ----------
    graph
        The `adjacency` of a Graph.
    node
        The number of a node.
    slot
        Which neighbour, from 0.

    Returns
    -------
    int
        The neighbour, or the node itself if the slot is not below its degree.

    Examples
    --------
    >>> import numpy as np
    >>> from episweep import extend
    >>> path = extend.Graph(3, np.array([[0, 1], [1, 2]]))
    >>> extend.kernel(lambda graph: extend.neighbour(graph, 2, 0))(path.adjacency)
    1
    """
    if graph.complete:
        return slot + (slot >= node)
    position = graph.offsets[node] + slot
    if position < graph.offsets[node + 1]:
        return int(graph.neighbours[position])
    return node


@inline
def first_arc(graph: Adjacency, node: int) -> int:
    """Return the number of a node's first slot among all arcs."""
    return node * (graph.n - 1) if graph.complete else wide(graph.offsets[node])


@inline
def degree(graph: Adjacency, node: int) -> int:
    """Count a node's neighbours, within a kernel.

    Parameters
    ----------
    graph
        The `adjacency` of a Graph.
    node
        The number of a node.

    Returns
    -------
    int
        Its degree.

    Examples
    --------
    >>> import numpy as np
    >>> from episweep import extend
    >>> path = extend.Graph(3, np.array([[0, 1], [1, 2]]))
    >>> extend.kernel(lambda graph: extend.degree(graph, 1))(path.adjacency)
    2
    """
    return first_arc(graph, node + 1) - first_arc(graph, node)
