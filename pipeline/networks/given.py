"""Networks that users bring: files, networkx graphs and SciPy matrices."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from episweep.base.errors import InputError
from episweep.base.keys import Stream
from episweep.base.settings import Settings
from episweep.base.text_files import read_bytes
from episweep.networks.base import NetworkModel
from episweep.networks.formats import read_listing
from episweep.networks.formats.listing import Listing, Options
from episweep.networks.formats.matrices import from_matrix
from episweep.networks.graph import Graph
from episweep.networks.simplify import simplified


@dataclass(frozen=True)
class Loaded:
    graph: Graph
    sha256: str  # of the file, or of an object's links
    remarks: tuple[str, ...]  # what was dropped or assumed


class FileSettings(Options):
    """A `[network]` table that names a file."""

    file: str
    folder: str | None = None
    directed: bool = False
    largest_component: bool = False


class ObjectSettings(Settings):
    """A `[network]` table, in a dict, that holds a networkx graph or a SciPy matrix."""

    graph: Any
    weighted: bool = False
    directed: bool = False
    largest_component: bool = False

    unswept: ClassVar = ("graph",)


class Given(NetworkModel):
    """A loaded network, known by its content: a file that moved or gained a comment is the same network."""

    content: str
    graph: Any = None

    size_keys: ClassVar = ("file", "member")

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


def load_file(path: Path, options: Options | None = None, directed: bool = False) -> Loaded:
    content, options = read_bytes(path), options or Options()
    listing = read_listing(content, path, options)
    try:
        graph, remarks = simplified(listing, options.weighted, directed)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Loaded(graph, hashlib.sha256(content).hexdigest(), tuple(remarks))


def load_object(source: Any, weighted: bool, directed: bool) -> Loaded:
    if sparse.issparse(source):
        listing = from_matrix(source)
    elif hasattr(source, "is_directed") and hasattr(source, "edges"):
        listing = _from_networkx(source)
    else:
        raise InputError(f"expected a networkx graph or a SciPy sparse matrix, found {type(source).__name__}.")
    graph, remarks = simplified(listing, weighted, directed)
    return Loaded(graph, graph.fingerprint(), tuple(remarks))


def _from_networkx(source: Any) -> Listing:
    label_of = int if all(isinstance(node, int | np.integer) for node in source) else str
    labels = np.array([label_of(node) for node in source], object)
    if len(set(labels)) < len(labels):
        raise InputError("two nodes have the same label when written as text.")
    number, links = {node: index for index, node in enumerate(source)}, list(source.edges(data="weight", default=1))
    pairs = np.array([(number[one], number[other]) for one, other, _ in links], np.int64).reshape(-1, 2)
    weights = np.array(
        [weight if isinstance(weight, int | float | np.number) else np.nan for *_, weight in links], float
    )
    return Listing(labels, pairs, weights, source.is_directed())
