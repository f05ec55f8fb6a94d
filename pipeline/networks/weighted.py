"""A network whose links have weights or directions."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from episweep.kernels.weighted_runs import Arcs, arcs_of
from episweep.networks.graph import Graph
from episweep.theory.network import Floats

_TWINS: "WeakKeyDictionary[Graph, WeightedGraph]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedGraph(Graph):
    """Arc k infects at the rate β·weights[k], from arcs[k, 0] to arcs[k, 1]. Its links are the pairs with any arc."""

    arcs: NDArray[np.uint32]  # sorted
    weights: Floats

    @cached_property
    def outgoing(self) -> Arcs:
        return arcs_of(self.n, self.arcs, self.weights)

    @cached_property
    def exposure(self) -> sparse.csr_array:
        """Row j holds the weights of the arcs into node j."""
        return sparse.csr_array((self.weights, tuple(self.arcs.T[::-1].astype(np.int32))), shape=(self.n, self.n))

    def footprint(self) -> int:
        return super().footprint() + 2 * len(self.arcs)

    def only(self, kept: NDArray[np.bool_]) -> Self:
        inside, renumbered = kept[self.arcs[:, 0]], (np.cumsum(kept) - 1).astype(np.uint32)
        return replace(super().only(kept), arcs=renumbered[self.arcs[inside]], weights=self.weights[inside])

    def fingerprint(self) -> str:
        parts = super().fingerprint().encode(), self.arcs.astype("<u4").tobytes(), self.weights.astype("<f8").tobytes()
        return hashlib.sha256(b"".join(parts)).hexdigest()


def with_arcs(graph: Graph) -> WeightedGraph:
    """A plain network has an arc of weight 1 each way along a link."""
    if isinstance(graph, WeightedGraph):
        return graph
    if graph not in _TWINS:
        arcs = np.column_stack(graph.net.matrix.sorted_indices().nonzero()).astype(np.uint32)
        _TWINS[graph] = WeightedGraph(graph.n, graph.links, graph.labels, arcs=arcs, weights=np.ones(len(arcs)))
    return _TWINS[graph]
