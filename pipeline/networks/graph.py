"""A built network."""

import hashlib
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from episweep import theory
from episweep.kernels.common.adjacency import Adjacency, from_links
from episweep.networks.facts import Facts, solved
from episweep.theory.network import Net, complete, from_matrix

Label = int | str

# Facts that take several eigenvalue problems, and are found only for the sweeps that use them.
_EXTRAS = {"non_backtracking": theory.non_backtracking_eigenvalue, "pair_threshold": theory.pair_threshold}


class Start(NamedTuple):
    """When a process begins on a temporal network: at this time, or at this mean integrated degree."""

    time: float | None = None
    degree: float | None = None


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph on the nodes 0 to n − 1.

    Parameters
    ----------
    n
        The number of nodes.
    links
        An array with one row of two nodes for each link, or None for the complete graph.
    labels
        What users call the nodes, or None if that is their numbers.
    attributes
        By name, an array with a number or a text for each node.
    """

    n: int
    links: NDArray[Any] | None
    labels: NDArray[Any] | None = None
    attributes: Mapping[str, NDArray[Any]] = field(default_factory=dict, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what was derived from the fields, so that it does not travel."""
        return {found.name: getattr(self, found.name) for found in fields(self)}

    @cached_property
    def adjacency(self) -> Adjacency:
        return from_links(self.n, self.links)

    @cached_property
    def net(self) -> Net:
        """The graph as the theory takes it."""
        return complete(self.n) if self.links is None else from_matrix(self.matrix())

    @property
    def link_count(self) -> int:
        return self.n * (self.n - 1) // 2 if self.links is None else len(self.links)

    def facts(self, lambda1: float | None = None, extras: Collection[str] = ()) -> Facts:
        """Work out its facts. `lambda1` is a closed form, if there is one, and `extras` names the costly facts."""
        costly: dict[str, Any] = {name: solved(partial(_EXTRAS[name], self.net)) for name in _EXTRAS if name in extras}
        return replace(
            self.counted_facts(),
            lambda1=solved(lambda: theory.lambda1(self.net) if lambda1 is None else lambda1),
            annealed_lambda1=solved(lambda: theory.lambda1(theory.annealed(self.net))),
            diameter=self.far_distance(),
            **costly,
        )

    def counted_facts(self) -> Facts:
        """Return the facts that every kind of graph has, and that take no solver."""
        sizes = np.column_stack(np.unique(np.bincount(self.components()), return_counts=True))[::-1].tolist()
        return Facts(self.n, self.link_count, sizes, self.largest_reach(), math.nan, math.nan)

    def footprint(self) -> int:
        """Return about how many nodes and links it keeps in memory."""
        return self.n + (0 if self.links is None else len(self.links))

    def degrees(self) -> NDArray[np.int64]:
        if self.links is None:
            return np.full(self.n, self.n - 1)
        return np.bincount(self.links.reshape(-1), minlength=self.n)

    def attribute(self, name: str) -> NDArray[Any]:
        """Return a node attribute that the network's model has: numbers, or an array of text."""
        return self.attributes[name] if name in self.attributes else self.degrees()

    def ranking(self, choose: str, start: Start) -> NDArray[Any]:
        """Return by node the figure whose largest values `choose` picks."""
        return self.degrees()

    def fingerprint(self) -> str:
        assert self.links is not None
        digest = hashlib.sha256(self.links.astype("<u4").tobytes())
        digest.update(repr((self.n, None if self.labels is None else self.labels.tolist())).encode())
        return digest.hexdigest()

    def neighbours(self, node: int) -> NDArray[np.int64]:
        """Return a node's neighbours in ascending order."""
        if self.links is None:
            return np.delete(np.arange(self.n), node)
        start, stop = self.adjacency.offsets[node : node + 2]
        return np.sort(self.adjacency.neighbours[start:stop]).astype(np.int64)

    def matrix(self) -> sparse.csr_array:
        assert self.links is not None
        ends = self.links.T.astype(np.int32)
        half = sparse.csr_array((np.ones(len(self.links)), (ends[0], ends[1])), shape=(self.n, self.n))
        return half + half.T

    def components(self) -> NDArray[np.int32]:
        """Return the number of each node's component."""
        if self.links is None:
            return np.zeros(self.n, np.int32)
        numbers: NDArray[np.int32] = connected_components(self.net.matrix, directed=False)[1]
        return numbers

    def spreading_matrix(self) -> sparse.csr_array:
        """Return the matrix whose row i has an entry for each node that node i can infect."""
        return self.net.matrix

    def reached_from(self, nodes: Sequence[int]) -> int:
        """Count the nodes that an infection of the given ones can ever reach."""
        if self.links is None:
            return self.n
        return int(np.isfinite(dijkstra(self.spreading_matrix(), indices=nodes, min_only=True, unweighted=True)).sum())

    def largest_reach(self) -> int:
        """Return a bound on the nodes that an infection of one node can reach."""
        return int(np.bincount(self.components()).max())

    def far_distance(self) -> int:
        """Return nearly the diameter: the greatest distance from the node that is farthest from the largest hub."""
        if self.links is None:
            return 1
        first = breadth_first_order(self.net.matrix, self.degrees().argmax(), return_predecessors=False)[-1]
        order, parents = breadth_first_order(self.net.matrix, first)
        node, distance = order[-1], 0
        while node != first:
            node, distance = parents[node], distance + 1
        return distance

    def largest_component(self) -> Self:
        """Return the largest component, or of equal ones that with the first node. The nodes keep their labels."""
        components = self.components()
        kept = components == np.bincount(components).argmax()
        return self if kept.all() else self.only(kept)

    def only(self, kept: NDArray[np.bool_]) -> Self:
        """Return the graph of the nodes in `kept`, which marks whole components."""
        assert self.links is not None
        renumbered = (np.cumsum(kept) - 1).astype(np.uint32)
        return replace(
            self,
            n=int(kept.sum()),
            links=renumbered[self.links[kept[self.links[:, 0]]]],
            labels=np.flatnonzero(kept) if self.labels is None else self.labels[kept],
            attributes={name: values[kept] for name, values in self.attributes.items()},
        )

    @cached_property
    def _numbers(self) -> dict[str, int]:
        assert self.labels is not None
        return {str(label): number for number, label in enumerate(self.labels.tolist())}

    def find(self, labels: Sequence[Label]) -> list[int | None]:
        """Return the node of each label, or None. A number and its text are the same label."""
        if self.labels is not None:
            return [self._numbers.get(str(label)) for label in labels]
        numbers = (int(label) if re.fullmatch("0|[1-9][0-9]*", str(label)) else self.n for label in labels)
        return [number if number < self.n else None for number in numbers]
