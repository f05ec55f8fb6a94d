"""Networks that users bring: files, networkx graphs and SciPy matrices."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from episweep.errors import InputError
from episweep.keys import Stream
from episweep.networks.base import NetworkModel
from episweep.networks.edge_list import parse_edge_list
from episweep.networks.graph import Graph
from episweep.settings import Settings
from episweep.text import decode, read_bytes


@dataclass(frozen=True)
class Loaded:
    graph: Graph
    sha256: str  # of the file, or of an object's links
    remarks: tuple[str, ...]  # what was dropped or assumed


class FileSettings(Settings):
    """A `[network]` table that names a file."""

    file: str
    largest_component: bool = False


class ObjectSettings(Settings):
    """A `[network]` table, in a dict, that holds a networkx graph or a SciPy matrix."""

    graph: Any
    largest_component: bool = False

    unswept: ClassVar = ("graph",)


class Given(NetworkModel):
    """A loaded network, known by its content: a file that moved or gained a comment is the same network."""

    content: str
    graph: Any = None

    size_keys: ClassVar = ("file",)

    @classmethod
    def of(cls, graph: Graph, **more: Any) -> "Given":
        return cls(model="given", content=graph.fingerprint(), graph=graph, **more)

    def identity(self, *without: str) -> dict[str, Any]:
        return {"content": self.content}

    def extent(self) -> tuple[int, float]:
        return self.graph.n, self.graph.link_count

    def build(self, stream: Stream) -> Graph:
        return self.preview()

    def preview(self) -> Graph:
        graph: Graph = self.graph
        return graph


def load_file(path: Path) -> Loaded:
    content = read_bytes(path)
    labels, pairs, remarks = parse_edge_list(decode(content, path), path)
    graph, dropped = simplify(len(labels), pairs, labels)
    return Loaded(graph, hashlib.sha256(content).hexdigest(), (*remarks, *dropped))


def load_object(source: Any) -> Loaded:
    if sparse.issparse(source):
        graph, remarks = _from_matrix(sparse.coo_array(source, copy=True))
    elif hasattr(source, "is_directed") and hasattr(source, "edges"):
        graph, remarks = _from_networkx(source)
    else:
        raise InputError(f"expected a networkx graph or a SciPy sparse matrix, found {type(source).__name__}.")
    return Loaded(graph, graph.fingerprint(), tuple(remarks))


def _from_matrix(matrix: sparse.coo_array) -> tuple[Graph, list[str]]:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, and this one has the shape {matrix.shape}.")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    graph, remarks = simplify(matrix.shape[0], np.column_stack(matrix.coords), None, both_ways=True)
    if (matrix.data != 1).any():
        remarks.append("weights ignored")
    pattern = matrix.astype(bool).tocsr()
    if (pattern != pattern.T).nnz:
        remarks.append("directions ignored")
    return graph, remarks


def _from_networkx(source: Any) -> tuple[Graph, list[str]]:
    numbered = all(isinstance(node, int | np.integer) for node in source)
    label_of = int if numbered else str
    nodes = sorted(source, key=label_of)
    labels = np.array([label_of(node) for node in nodes], object)
    if len(set(labels)) < len(labels):
        raise InputError("two nodes have the same label when written as text.")
    number = {node: index for index, node in enumerate(nodes)}
    pairs = np.array([(number[a], number[b]) for a, b in source.edges()], np.int64).reshape(-1, 2)
    graph, remarks = simplify(len(nodes), pairs, labels)
    if any(weight != 1 for *_, weight in source.edges(data="weight", default=1)):
        remarks.append("weights ignored")
    if source.is_directed():
        remarks.append("directions ignored")
    return graph, remarks


def simplify(
    n: int, pairs: NDArray[Any], labels: NDArray[Any] | None, both_ways: bool = False
) -> tuple[Graph, list[str]]:
    """Drop loops and repeats, and sort the links, so that their order in the source does not matter."""
    if n == 0:
        raise InputError("the network has no nodes.")
    loops = pairs[:, 0] == pairs[:, 1]
    proper = pairs[~loops].astype(np.int64)
    codes = np.unique(proper.min(axis=1) * n + proper.max(axis=1))
    remarks = []
    if loops.any():
        remarks.append(f"{loops.sum():,} loops dropped")
    if len(codes) < len(proper) and not both_ways:
        remarks.append(f"{len(proper) - len(codes):,} repeated or reversed links merged")
    if labels is not None and labels.tolist() == list(range(n)):
        labels = None
    return Graph(n, np.column_stack(np.divmod(codes, n)).astype(np.uint32), labels), remarks
