"""The figures by which nodes of a built network are picked, beside their degrees."""

import numpy as np
from numpy.typing import NDArray

from episweep.networks.graph import Graph
from episweep.networks.weighted import WeightedGraph
from episweep.theory.network import Floats
from episweep.theory.spectrum import principal, top_eigenpair

# Entries of an eigenvector that agree to so many digits of the largest are equal, whatever library found them.
_DIGITS = 7


def eigenvector_ranks(graph: Graph) -> NDArray[np.int64]:
    """Return numbers that rise with the principal eigenvector, and then with the degree. Directions are ignored."""
    if graph.links is None or not len(graph.links):
        return graph.degrees()
    if isinstance(graph, WeightedGraph):
        both_ways = graph.exposure + graph.exposure.T
        vector = abs(top_eigenpair(both_ways / both_ways.max(), np.zeros(graph.n))[1])
    else:
        vector = abs(principal(graph.net)[1])
    return np.asarray(np.rint(vector / vector.max() * 10**_DIGITS).astype(np.int64) * graph.n + graph.degrees())


def acquaintance_chances(graph: Graph) -> Floats:
    """Return numbers in proportion to each node's chance of being a random neighbour of a random node."""
    if graph.links is None:
        return np.ones(graph.n)
    shares = 1 / np.maximum(graph.degrees(), 1)
    return np.bincount(graph.links.reshape(-1), shares[graph.links[:, ::-1].reshape(-1)], graph.n).astype(float)
