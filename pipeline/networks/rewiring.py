"""A random network with the nodes and the degrees of another."""

from dataclasses import replace

import numpy as np

from episweep.base.keys import Stream, uniforms
from episweep.kernels.graphs.switches import rewired_links, rewired_targets
from episweep.networks.graph import Graph
from episweep.networks.simplify import simple_links
from episweep.networks.weighted import WeightedGraph

# Raised when the same stream gives another graph.
REVISION = 1


def rewired(graph: Graph, stream: Stream) -> Graph:
    """An arc keeps its source and its weight. Where all links go both ways, their weights are dealt out anew."""
    if graph.links is None:
        return graph
    if not isinstance(graph, WeightedGraph):
        return replace(graph, links=rewired_links(graph.n, graph.links, stream))
    if len(graph.arcs) == 2 * len(graph.links):
        links = rewired_links(graph.n, graph.links, stream)
        by_link = np.lexsort(np.sort(graph.arcs, axis=1).T)
        dealt = np.argsort(uniforms(stream, "weights", len(links)), kind="stable")
        arcs = np.hstack([links, links[:, ::-1]]).reshape(-1, 2)
        weights = graph.weights[by_link].reshape(-1, 2)[dealt].ravel()
    else:
        arcs = np.column_stack([graph.arcs[:, 0], rewired_targets(graph.n, graph.arcs, stream)])
        links, weights = simple_links(graph.n, arcs), graph.weights
    order = np.lexsort(arcs.T[::-1])
    return replace(graph, links=links, arcs=arcs[order], weights=weights[order])
