import collections
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from episweep.networks.base import Network
from episweep.networks.facts import largest_eigenvalue, survey
from episweep.networks.models import NETWORK_MODELS


def network(model, replica=0, **keys):
    return Network(NETWORK_MODELS[model](model=model, **keys), seed=1, replica=replica)


def as_networkx(graph):
    result = nx.empty_graph(graph.n)
    result.add_edges_from(graph.links.tolist())
    assert len(result) == graph.n and result.number_of_edges() == len(graph.links)
    assert nx.number_of_selfloops(result) == 0
    return result


@pytest.mark.parametrize(
    ("built", "expected"),
    [
        (network("star", n=7), nx.star_graph(6)),
        (network("cycle", n=9), nx.cycle_graph(9)),
        (network("path", n=9), nx.path_graph(9)),
        (network("lattice", side=4), nx.grid_graph([4, 4])),
        (network("lattice", side=5, dimensions=1, periodic=True), nx.cycle_graph(5)),
        (network("lattice", side=3, dimensions=3, periodic=True), nx.grid_graph([3, 3, 3], periodic=True)),
        (network("erdos_renyi", n=8, p=1.0), nx.complete_graph(8)),
    ],
)
def test_fixed_graphs_and_their_eigenvalues(built, expected):
    graph = built.build()
    assert nx.is_isomorphic(as_networkx(graph), expected)
    spectrum = np.linalg.eigvalsh(nx.to_numpy_array(expected))
    assert survey(graph, built.model.lambda1()).lambda1 == pytest.approx(spectrum[-1], rel=1e-10)


def test_the_hub_of_a_star_is_node_zero():
    assert network("star", n=7).build().degrees()[0] == 6


@given(st.integers(2, 24), st.integers(1, 23), st.integers(0, 1000))
def test_random_regular_graphs_are_simple_and_regular(n, degree, replica):
    n, degree = 2 * n, min(2 * degree - replica % 2, 2 * n - 1)
    graph = as_networkx(network("random_regular", replica, n=n, degree=degree).build())
    assert {degree for _, degree in graph.degree} == {degree}


@pytest.mark.parametrize("degree", [2, 3])
def test_random_regular_graphs_are_uniform(degree):
    """Six labelled nodes have 70 regular graphs of each of these degrees."""
    graphs = (network("random_regular", replica, n=6, degree=degree).build() for replica in range(7000))
    counts = collections.Counter(frozenset(map(frozenset, graph.links.tolist())) for graph in graphs)
    assert len(counts) == 70
    assert stats.chisquare(list(counts.values())).pvalue > 1e-4


def test_every_pair_of_an_erdos_renyi_graph_is_equally_likely():
    draws, counts = 5000, np.zeros((6, 6))
    for replica in range(draws):
        counts += nx.to_numpy_array(as_networkx(network("erdos_renyi", replica, n=6, degree=1.5).build()))
    assert np.all(abs(counts[np.triu_indices(6, 1)] - 0.3 * draws) < 4 * math.sqrt(draws * 0.21))


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"model": "erdos_renyi", "degree": 4.0}, lambda k: stats.poisson.pmf(k, 4)),
        ({"model": "barabasi_albert", "m": 3}, lambda k: (k >= 3) * 24 / np.maximum(k * (k + 1) * (k + 2), 1)),
        ({"model": "random_regular", "degree": 6}, lambda k: 1.0 * (k == 6)),
    ],
)
def test_degree_laws_at_a_million_nodes(keys, law):
    n = 10**6
    counts = np.bincount(network(n=n, **keys).build().degrees(), minlength=13)[:13]
    expected = n * law(np.arange(13))
    assert np.all(abs(counts - expected) <= 4 * np.sqrt(expected))


def test_barabasi_albert_link_count():
    graph = as_networkx(network("barabasi_albert", n=500, m=3).build())
    assert graph.number_of_edges() == 1491 and nx.is_connected(graph)


def test_a_replica_is_one_graph_and_replicas_differ():
    first, again, second = (network("barabasi_albert", replica, n=50, m=2).build().links for replica in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, second)


def test_largest_component_keeps_the_labels():
    whole = as_networkx(network("erdos_renyi", n=300, degree=1.5).build())
    part = network("erdos_renyi", n=300, degree=1.5, largest_component=True).build()
    expected = whole.subgraph(max(nx.connected_components(whole), key=len))
    assert nx.utils.graphs_equal(nx.relabel_nodes(as_networkx(part), dict(enumerate(part.labels))), expected)


def test_eigenvalue_solver_on_hubs_bipartite_graphs_and_tiny_gaps():
    hubs = network("barabasi_albert", n=600, m=2).build()
    assert largest_eigenvalue(hubs) == pytest.approx(np.linalg.eigvalsh(hubs.matrix().toarray())[-1], rel=1e-10)
    assert largest_eigenvalue(network("lattice", side=22).build()) == pytest.approx(3.9627, abs=5e-5)
    assert largest_eigenvalue(network("star", n=10_001).build()) == pytest.approx(100, rel=1e-10)
    assert largest_eigenvalue(network("path", n=20_000).build()) == pytest.approx(
        2 * math.cos(math.pi / 20_001), rel=1e-10
    )
