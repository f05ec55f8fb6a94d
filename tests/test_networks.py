import collections
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from episweep.networks.base import Network
from episweep.networks.models import NETWORK_MODELS


def network(model, replica=0, **keys):
    return Network(NETWORK_MODELS[model](model=model, **keys), seed=1, replica=replica)


def static_model_law(degrees):
    """A node's degree is Poisson, with a mean in proportion to its weight."""
    weights = np.arange(1, 10**6 + 1) ** -0.5
    return np.array([stats.poisson.pmf(k, 8 * weights / weights.mean()).mean() for k in degrees])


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
        (network("watts_strogatz", n=9, degree=4, p=0.0), nx.circulant_graph(9, [1, 2])),
        (network("clique_chain", size=4, length=3), nx.barbell_graph(4, 2)),
        (network("clique_chain", size=2, cliques=3, length=1), nx.path_graph(6)),
        (network("shared_cliques", size=4, overlap=0.25), nx.windmill_graph(2, 4)),
        (network("shared_cliques", size=4, overlap=1.0), nx.complete_graph(4)),
        (network("linked_cliques", size=3, p=1.0), nx.complete_graph(6)),
        (network("two_hierarchy", m=3), nx.corona_product(nx.complete_graph(3), nx.empty_graph(3))),
        (network("erdos_renyi", n=8, p=1.0), nx.complete_graph(8)),
    ],
)
def test_fixed_graphs_and_their_eigenvalues(built, expected):
    graph = built.build()
    assert nx.is_isomorphic(as_networkx(graph), expected)
    spectrum = np.linalg.eigvalsh(nx.to_numpy_array(expected))
    assert graph.facts(built.model.lambda1()).lambda1 == pytest.approx(spectrum[-1], rel=1e-10)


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
        ({"model": "exponential", "m": 2}, lambda k: (k >= 2) * (2 / 3) ** (k - 2.0) / 3),
        (
            {"model": "configuration", "gamma": 2.5, "min_degree": 2},
            lambda k: (k >= 2) * np.maximum(k, 1) ** -2.5 / (np.arange(2, 1001) ** -2.5).sum(),
        ),
        (
            # A node keeps its own 3 links, keeps each of 3 others with chance 0.7, and gains Poisson(0.9).
            {"model": "watts_strogatz", "degree": 6, "p": 0.3},
            lambda k: sum(stats.binom.pmf(j, 3, 0.7) * stats.poisson.pmf(k - 3 - j, 0.9) for j in range(4)),
        ),
        ({"model": "static_scale_free", "gamma": 3.0, "degree": 8.0}, static_model_law),
    ],
)
def test_degree_laws_at_a_million_nodes(keys, law):
    n = 10**6
    counts = np.bincount(network(n=n, **keys).build().degrees(), minlength=13)[:13]
    expected = n * law(np.arange(13))
    assert np.all(abs(counts - expected) <= 4 * np.sqrt(expected))


@given(st.integers(9, 60), st.integers(0, 1000))
def test_small_random_graphs_are_simple_and_have_their_links(n, replica):
    assert len(as_networkx(network("watts_strogatz", replica, n=n, degree=8, p=0.8).build()).edges) == 4 * n
    assert len(as_networkx(network("static_scale_free", replica, n=n, gamma=2.0, degree=4.0).build()).edges) == 2 * n
    hubs = as_networkx(network("configuration", replica, n=n, gamma=2.2, min_degree=2, max_degree=n - 1).build())
    assert min(degree for _, degree in hubs.degree) >= 2


def test_links_across_linked_cliques_have_their_probability():
    across = len(network("linked_cliques", size=200, p=0.1).build().links) - 200 * 199
    assert abs(across - 4000) < 4 * 60


def test_three_peaks_and_its_source():
    built = network("three_peaks")
    graph = as_networkx(built.build())
    degrees = collections.Counter(degree for _, degree in graph.degree)
    assert degrees == {36: 76, 37: 24, 44: 176, 45: 24, 2: 900 + 240, 1: 300}
    distance = nx.multi_source_dijkstra_path_length(graph, set(range(100)))
    assert collections.Counter(distance[node] for node in built.model.source()) == {3: 300, 4: 300}
    assert all(graph.degree[node] == 1 for node in built.model.source() if distance[node] == 4)
    assert min(distance[node] for node in graph if graph.degree[node] >= 44) == 11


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


def largest_eigenvalue(graph):
    return graph.facts().lambda1


def test_eigenvalue_solver_on_hubs_bipartite_graphs_and_tiny_gaps():
    hubs = network("barabasi_albert", n=600, m=2).build()
    assert largest_eigenvalue(hubs) == pytest.approx(np.linalg.eigvalsh(hubs.matrix().toarray())[-1], rel=1e-10)
    assert largest_eigenvalue(network("lattice", side=22).build()) == pytest.approx(3.9627, abs=5e-5)
    assert largest_eigenvalue(network("star", n=10_001).build()) == pytest.approx(100, rel=1e-10)
    assert largest_eigenvalue(network("path", n=20_000).build()) == pytest.approx(
        2 * math.cos(math.pi / 20_001), rel=1e-10
    )
