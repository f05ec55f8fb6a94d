"""The figures of a network that planning and the cube need."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackError, eigsh

from episweep.networks.graph import Graph

REVISION = 1


@dataclass(frozen=True)
class Facts:
    n_nodes: int
    links: int
    components: int
    lambda1: float


def survey(graph: Graph, lambda1: float | None = None) -> Facts:
    """λ1 is rounded to 11 digits, so that rates derived from it do not depend on the linear algebra library."""
    value = largest_eigenvalue(graph) if lambda1 is None else lambda1
    return Facts(graph.n, graph.link_count, int(graph.components().max()) + 1, float(f"{value:.11g}"))


def largest_eigenvalue(graph: Graph) -> float:
    """Of the adjacency matrix. NaN if the solvers do not converge."""
    degrees = graph.degrees()
    if degrees.min() == degrees.max():
        return float(degrees[0])
    matrix = graph.matrix()
    if graph.n <= 200:
        return float(np.linalg.eigvalsh(matrix.toarray())[-1])
    options = {"k": 1, "v0": np.ones(graph.n), "maxiter": 300, "return_eigenvectors": False}
    try:
        return float(eigsh(matrix, which="LA", tol=1e-10, **options)[0])
    except ArpackError:
        pass
    # A tiny spectral gap means a long, thin graph. Those factorise cheaply, and λ1 lies near this bound.
    bound = math.sqrt((matrix @ degrees).max()) * (1 + 1e-9)
    try:
        return float(eigsh(matrix.tocsc(), sigma=bound, tol=1e-10, **options)[0])
    except (ArpackError, MemoryError):
        return math.nan
