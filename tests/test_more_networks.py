"""Blocks, households, geometry, fitness, clustering, given degrees and rewiring, against closed forms and networkx."""

import collections
import itertools
import math
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from episweep.base.errors import InputError
from episweep.catalog import load
from episweep.engine.survey import networks_of
from episweep.networks.base import Network

from support import KITE, assert_close, small


def network(**keys):
    return next(networks_of(load(small(network=keys))))[1]


def replicas(count, **keys):
    model = network(**keys).model
    return (Network(model, 1, replica).build() for replica in range(count))


def simple(graph):
    result = nx.empty_graph(graph.n)
    result.add_edges_from(graph.links.tolist())
    assert (len(result), result.number_of_edges(), nx.number_of_selfloops(result)) == (graph.n, len(graph.links), 0)
    return result


def assert_chances(graphs, expected):
    """Each pair is linked as often as its chance says, within 4 standard errors."""
    draws = np.array([nx.to_numpy_array(simple(graph)) for graph in graphs])
    expected = np.array(expected, float) * (1 - np.eye(len(expected)))
    assert (abs(draws.mean(axis=0) - expected) <= 4 * np.sqrt(expected * (1 - expected) / len(draws))).all()


def assert_uniform(draws, possible):
    counts = collections.Counter(draws)
    assert counts.keys() == set(possible)
    assert len(counts) == 1 or stats.chisquare(list(counts.values())).pvalue > 1e-4


def link_set(links):
    return frozenset(map(frozenset, links))


def graphs_with(degrees):
    pairs = list(itertools.combinations(range(len(degrees)), 2))
    every = itertools.combinations(pairs, sum(degrees) // 2)
    return [link_set(links) for links in every if np.bincount(np.ravel(links), minlength=6).tolist() == degrees]


MATRIX = [[0.9, 0.1, 0.0], [0.1, 0.5, 0.3], [0.0, 0.3, 1.0]]


@pytest.mark.parametrize(
    ("keys", "blocks", "chances"),
    [
        ({"sizes": [2, 3, 2], "probabilities": MATRIX}, [0, 0, 1, 1, 1, 2, 2], MATRIX),
        ({"n": 6, "sizes": [1, 2], "p_in": 0.7, "p_out": 0.2}, [0, 0, 1, 1, 1, 1], [[0.7, 0.2], [0.2, 0.7]]),
        ({"n": 6, "blocks": 2, "degree": 2, "mixing": 0.3}, [0, 0, 0, 1, 1, 1], [[0.7, 0.2], [0.2, 0.7]]),
    ],
)
def test_each_pair_has_the_chance_of_its_blocks(keys, blocks, chances):
    expected = np.array(chances)[np.ix_(blocks, blocks)]
    assert_chances(replicas(1500, model="stochastic_block", **keys), expected)
    model = network(model="stochastic_block", **keys).model
    assert model.preview().attribute("block").tolist() == blocks
    assert model.extent()[1] == pytest.approx(np.triu(expected, 1).sum())


def test_households_are_cliques_with_poisson_links_between_them():
    graph = network(model="households", n=10**5, size_shares=[30, 35, 0, 35], degree=3).build()
    home, size = graph.attribute("household"), graph.attribute("household_size")
    assert np.bincount(np.bincount(home)) / (home.max() + 1) == pytest.approx([0, 0.3, 0.35, 0, 0.35], abs=1e-4)
    inside = np.equal(*home[graph.links.T])
    assert (np.bincount(graph.links[inside].ravel(), minlength=graph.n) == size - 1).all()
    expected = graph.n * stats.poisson.pmf(range(10), 3)
    assert (abs(np.bincount(graph.degrees() - size + 1)[:10] - expected) < 4 * np.sqrt(expected)).all()


def test_the_nodes_that_are_left_over_form_a_household():
    graph = network(model="households", n=11, size=4, degree=0).build()
    assert nx.is_isomorphic(simple(graph), nx.disjoint_union_all(map(nx.complete_graph, (4, 4, 3))))


def test_the_weight_of_a_household_speeds_up_only_its_own_links():
    graph = network(model="households", n=30, size=3, degree=2, household_weight=5).build()
    expected = nx.to_numpy_array(simple(graph)) * (1 + 4 * np.kron(np.eye(10), np.ones((3, 3))))
    np.testing.assert_array_equal(graph.exposure.toarray(), expected)


def test_an_outbreak_in_weighted_pairs_has_its_closed_form(sweep):
    pairs = {"model": "households", "n": 10, "size": 2, "degree": 0, "household_weight": [1, 3]}
    measure = {"method": "outbreak", "realizations": 4000}
    cube = sweep({"network": pairs, "process": {"model": "sir", "tau": 1.0}, "measure": measure})
    assert_close(cube, {"outbreak_size": np.array([1 + 1 / 2, 1 + 3 / 4]) / 10})


def test_a_geometric_graph_is_that_of_networkx_on_its_points():
    graph = network(model="geometric", n=300, radius=0.1).build()
    points = dict(enumerate(zip(graph.attribute("x"), graph.attribute("y"), strict=True)))
    assert link_set(simple(graph).edges) == link_set(nx.random_geometric_graph(300, 0.1, pos=points).edges)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_geometric_graph_has_its_mean_degree_with_edges_and_without(dimensions, periodic):
    keys = {"model": "geometric", "n": 60, "degree": 20, "dimensions": dimensions, "periodic": periodic}
    means = [graph.degrees().mean() for graph in replicas(200, **keys)]
    assert abs(np.mean(means) - 20) < 4 * stats.sem(means) < 0.6


def test_a_geometric_graph_in_the_plane_has_the_known_clustering():
    graphs = replicas(8, model="geometric", n=1000, degree=8, periodic=True)
    found = [nx.transitivity(simple(graph)) for graph in graphs]
    assert abs(np.mean(found) - (1 - 3 * math.sqrt(3) / (4 * math.pi))) < 4 * stats.sem(found) < 0.03


@pytest.mark.parametrize("links", [0, 2, 5, 6])
def test_graphs_with_a_given_number_of_links_are_uniform(links):
    possible = list(map(link_set, itertools.combinations(itertools.combinations(range(4), 2), links)))
    draws = [link_set(graph.links.tolist()) for graph in replicas(600, model="erdos_renyi", n=4, links=links)]
    assert_uniform(draws, possible)


@pytest.mark.parametrize("gamma", [None, 2.2])
def test_fitness_links_by_the_product_with_the_wanted_mean_degree(gamma):
    graph = network(model="fitness", n=1500, degree=40, **({"gamma": gamma} if gamma else {})).build()
    fitness = graph.attribute("fitness")
    assert stats.kstest(fitness, stats.pareto(gamma - 1).cdf if gamma else "expon").pvalue > 1e-4
    products, linked = (np.triu(matrix, 1) for matrix in (np.outer(fitness, fitness), graph.matrix().toarray()))
    low, high = 0, 1
    for _ in range(30):
        low, high = (low, c) if np.minimum((c := (low + high) / 2) * products, 1).sum() > 30_000 else (c, high)
    chances = np.minimum(c * products, 1)
    for band in np.array_split(np.arange(graph.n), 6):
        assert abs((linked - chances)[band].sum()) < 4 * math.sqrt((chances * (1 - chances))[band].sum())
    assert linked[chances == 1].all()


def test_fitness_links_the_pairs_whose_sum_is_large_enough():
    built = network(model="fitness", n=400, rule="threshold", min_sum=5)
    graph = built.build()
    fitness = graph.attribute("fitness")
    assert_chances([graph], np.add.outer(fitness, fitness) >= 5)
    assert built.model.extent()[1] == pytest.approx(400 * 399 / 2 * 6 * math.exp(-5), rel=1e-3)
    assert network(model="fitness", n=400, rule="threshold", gamma=2.5, degree=7).build().link_count == 1400


def test_closing_triangles_raises_the_clustering_and_keeps_the_power_law():
    loose, tight = (network(model="powerlaw_cluster", n=5000, m=2, p=p).build() for p in (0.0, 1.0))
    # With m = 2 and p = 1, each link of a node but its first closes a triangle, so its clustering is 2/k.
    clustering = np.array(list(nx.clustering(simple(tight)).values()))
    np.testing.assert_allclose(clustering[3:], 2 / tight.degrees()[3:])
    assert nx.average_clustering(simple(loose)) < 0.02
    expected = 5000 * 12 / np.array([k * (k + 1) * (k + 2) for k in range(2, 9)])
    for graph in (loose, tight):
        assert (abs(np.bincount(graph.degrees())[2:9] - expected) < 4 * np.sqrt(expected)).all()


def test_the_clustering_is_that_of_networkx():
    ours = [nx.average_clustering(simple(graph)) for graph in replicas(30, model="powerlaw_cluster", n=400, m=3, p=0.5)]
    theirs = [nx.average_clustering(nx.powerlaw_cluster_graph(400, 3, 0.5, seed)) for seed in range(30)]
    assert abs(np.mean(ours) - np.mean(theirs)) < 4 * math.hypot(stats.sem(ours), stats.sem(theirs)) < 0.03


def test_no_graph_is_taken_for_another_because_networkx_changed(monkeypatch):
    keys = {"model": "degree_sequence", "degrees": [2] * 4 + [3, 3]}
    before = network(**keys)
    sent, links = pickle.dumps(Network(before.model, before.seed, 0)), before.build().links
    other = nx.Graph([*nx.cycle_graph([4, 0, 1, 5, 2, 3]).edges, (4, 5)])
    monkeypatch.setattr(nx, "havel_hakimi_graph", lambda _: other)
    assert network(**keys).key != before.key == pickle.loads(sent).key
    np.testing.assert_array_equal(pickle.loads(sent).build().links, links)


@pytest.mark.parametrize("keys", [{"model": "degree_sequence"}, {"graph": nx.Graph(KITE), "rewire": True}])
def test_graphs_with_the_degrees_of_the_kite_are_uniform(keys):
    degrees = [2, 3, 3, 3, 2, 1]
    graphs = replicas(1000, **keys, **({"degrees": degrees} if "model" in keys else {}))
    assert_uniform((link_set(graph.links.tolist()) for graph in graphs), graphs_with(degrees))


@pytest.mark.parametrize("degrees", [[0, 0], [1, 1], [3, 1, 0, 2] * 50])
def test_small_degrees_are_paired(degrees):
    assert [degree for _, degree in simple(network(model="degree_sequence", degrees=degrees).build()).degree] == degrees


def test_degrees_that_allow_one_graph_give_it():
    nested = network(model="fitness", n=150, rule="threshold", degree=30).build()
    degrees = [0, *nested.degrees()[::-1].tolist()]
    assert link_set(network(model="degree_sequence", degrees=degrees).build().links.tolist()) == link_set(
        (150 - nested.links).tolist()
    )


@pytest.mark.parametrize("text", ["degree\r\n2\r\n2\r\n1\r\n1.0\r\n", "[2, 2, 1, 1]", "# of a path\n2 2 1 1\n"])
def test_degrees_in_a_file_are_the_same_network_as_their_list(tmp_path, text):
    (path := tmp_path / "degrees.txt").write_text(text)
    keys = [network(model="degree_sequence", degrees=degrees).key for degrees in (path, [2, 2, 1, 1], [1, 2, 2, 1])]
    assert keys[0] == keys[1] != keys[2]


def test_rewiring_keeps_the_degrees_and_attributes_of_its_replica_and_forgets_the_rest():
    keys = {"model": "geometric", "n": 3000, "degree": 6}
    for plain, rewired in zip(replicas(2, **keys), replicas(2, **keys, rewire=True), strict=True):
        assert (plain.degrees() == rewired.degrees()).all() and (plain.attribute("x") == rewired.attribute("x")).all()
        degrees = plain.degrees()
        by_chance = (degrees[plain.links].prod(axis=1) / degrees.sum()).sum()
        assert len(link_set(plain.links.tolist()) & link_set(simple(rewired).edges)) < by_chance + 4 * by_chance**0.5
    assert network(**keys).key == network(**keys, rewire=False).key != network(**keys, rewire=True).key


def test_rewiring_of_arcs_is_uniform_and_keeps_each_weight_with_its_source():
    arcs = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 0), (4, 3)]
    source = nx.DiGraph((one, other, {"weight": 1 + one}) for one, other in arcs)
    graphs = list(replicas(1000, graph=source, directed=True, weighted=True, rewire=True))
    ways = ({*zip((0, 0, 1, 2, 3, 4), targets, strict=True)} for targets in itertools.permutations((1, 2, 2, 3, 0, 3)))
    possible = [frozenset(way) for way in ways if len(way) == 6 and all(one != other for one, other in way)]
    assert_uniform((frozenset(map(tuple, graph.arcs.tolist())) for graph in graphs), possible)
    assert all((graph.weights == 1 + graph.arcs[:, 0]).all() for graph in graphs)
    assert all(link_set(graph.links.tolist()) == link_set(graph.arcs.tolist()) for graph in graphs)


def test_rewiring_deals_out_the_weights_of_undirected_links():
    source = nx.karate_club_graph()
    matrix = network(graph=source, weighted=True, rewire=True).build().exposure.toarray()
    assert (matrix == matrix.T).all() and (matrix > 0).sum(axis=0).tolist() == [k for _, k in source.degree]
    assert sorted(matrix[np.triu(matrix) > 0]) == sorted(weight for *_, weight in source.edges(data="weight"))


def test_a_rewired_file_differs_between_replicas_and_a_lattice_loses_its_eigenvalue(sweep, tmp_path):
    nx.write_edgelist(nx.barabasi_albert_graph(3000, 2, 1), path := tmp_path / "large.txt", data=False)
    theory = {"method": "theory"}
    cube = sweep({"network": {"file": path, "rewire": [False, True], "replicas": 2}, "measure": theory})
    assert [len(set(cube.lambda1.sel(rewire=rewire).values)) for rewire in (False, True)] == [1, 2]
    assert len(set(cube.lambda1.values.ravel())) == 3
    lattice = {"model": "lattice", "side": 6, "rewire": True}
    expected = np.linalg.eigvalsh(network(**lattice).build().matrix().toarray())[-1]
    assert sweep({"network": lattice, "measure": theory}).lambda1.item() == pytest.approx(expected)


def test_the_largest_component_is_that_of_the_rewired_network():
    graphs = list(replicas(10, graph=nx.path_graph(60), rewire=True, largest_component=True))
    assert all(nx.is_connected(simple(graph)) for graph in graphs) and len({graph.n for graph in graphs}) > 1


BLOCKS = {"model": "stochastic_block", "n": 10, "blocks": 2}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (BLOCKS, "p_in is missing"),
        (BLOCKS | {"degree": 2}, "mixing is missing"),
        (BLOCKS | {"p_in": 0.5, "mixing": 0.1}, "mixing stands beside p_in"),
        (BLOCKS | {"degree": 5, "mixing": 0}, "degree is 5, but mixing = 0 then needs 25 links within blocks"),
        (BLOCKS | {"probabilities": [0.1, 0.2]}, "probabilities must be 2 lists of 2 numbers"),
        (BLOCKS | {"probabilities": [[1, 0.2], [0.1, 1]]}, "probabilities must be symmetric"),
        (BLOCKS | {"blocks": 11, "p_in": 1, "p_out": 0}, "n is 10, which leaves a block without nodes"),
        ({"model": "stochastic_block", "sizes": [3, 0], "p_in": 1, "p_out": 0}, "sizes is 0"),
        ({"model": "households", "n": 8, "size": 4, "degree": 5}, "degree is 5, but the other households allow 4"),
        ({"model": "households", "n": 8, "size_shares": [0, 0], "degree": 1}, "size_shares must have a share"),
        ({"model": "geometric", "n": 8, "radius": 0.6, "periodic": True}, "radius is 0.6, but must be at most 0.5"),
        ({"model": "geometric", "n": 8, "degree": 7}, "degree is 7, but the longest radius"),
        ({"model": "fitness", "n": 8, "min_sum": 2}, "min_sum has a meaning only beside"),
        ({"model": "erdos_renyi", "n": 4, "links": 7}, "links is 7, but 4 nodes allow at most 6"),
        ({"model": "degree_sequence", "degrees": [1, 1, 1]}, "degrees adds up to 3"),
        ({"model": "degree_sequence", "degrees": [3, 3, 1, 1]}, "degrees belongs to no simple graph"),
        ({"model": "degree_sequence", "degrees": [1, 1, 4]}, "degrees holds 4"),
        ({"model": "activity_driven", "n": 9, "activity": 0.1, "rewire": True}, "rewire has a meaning only for"),
    ],
)
def test_an_impossible_network_is_refused(keys, message):
    with pytest.raises(InputError, match=rf"^catalog: network\.{message}"):
        network(**keys)
