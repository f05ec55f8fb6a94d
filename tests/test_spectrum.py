"""Eigenvalues of networks that are too large for dense algebra, or for a copy."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest

from episweep import theory
from episweep.theory.network import as_net


def with_a_tail(graph, length):
    graph = nx.convert_node_labels_to_integers(graph)
    nx.add_path(graph, [0, *range(len(graph), len(graph) + length)])
    return graph


@pytest.mark.parametrize("as_if_huge", [False, True])
@pytest.mark.parametrize("tail", [0, 20, 1000])
@pytest.mark.parametrize("core", [nx.barabasi_albert_graph(220, 2, seed=1), nx.ladder_graph(110)])
def test_trees_that_hang_on_a_core_leave_its_non_backtracking_eigenvalue(core, tail, as_if_huge, monkeypatch):
    if as_if_huge:
        monkeypatch.setattr("episweep.theory.spectrum._HUGE", 0)
    adjacency, one = nx.to_numpy_array(core), np.eye(len(core))
    ihara = np.block([[adjacency, one - np.diag(adjacency.sum(axis=0))], [one, 0 * one]])
    found = theory.non_backtracking_eigenvalue(with_a_tail(core, tail))
    assert found == pytest.approx(np.linalg.eigvals(ihara).real.max(), rel=1e-9)


@pytest.mark.parametrize("solver", [theory.lambda1, theory.non_backtracking_eigenvalue])
def test_an_eigenvalue_needs_no_copy_of_the_links(solver):
    net = as_net(with_a_tail(nx.fast_gnp_random_graph(600, 0.5, seed=1), 3))
    tracemalloc.start()
    solver(net)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < net.matrix.data.nbytes / 2
