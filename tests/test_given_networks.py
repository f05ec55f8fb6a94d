"""Edge lists, networkx graphs and SciPy matrices."""

import hashlib
import json
from pathlib import Path

import networkx as nx
import pytest

from support import KITE, assert_same_bits, last_run, public_data, small


def test_labels_choose_the_initial_nodes(sweep, tmp_path):
    (path := tmp_path / "people.csv").write_text("Zoë Ito,Ann\nZoë Ito,Bo\nZoë Ito,Cy\nDee,Eli\n", encoding="utf-8")
    initial = [{"name": "hub", "nodes": ["Zoë Ito"]}, {"name": "pair", "nodes": ["Eli"]}]
    measure = {"method": "transient", "times": [0.002], "realizations": 50}
    cube = sweep(small(network={"file": path}, initial=initial, process={"tau": 1e4}, measure=measure))
    assert (cube.prevalence * 6).round().values.ravel().tolist() == [4, 2]
    assert json.loads(cube.attrs["input_hashes"]) == {str(path): hashlib.sha256(path.read_bytes()).hexdigest()}


def test_file_graph_and_matrix_give_the_same_bits(sweep, kite):
    graph = nx.Graph(KITE[::-1])
    from_file = sweep(small(network=kite)).drop_vars("file")
    assert_same_bits(sweep(small(network=graph)), from_file)
    assert_same_bits(sweep(small(network={"graph": nx.to_scipy_sparse_array(graph, range(6)).todok()})), from_file)


def test_ignored_weights_and_directions_are_reported(sweep):
    graph = nx.DiGraph([(0, 1, {"weight": 2.0}), (1, 2)])
    for network in (graph, nx.to_scipy_sparse_array(graph)):
        assert "weights ignored; directions ignored" in sweep(small(network=network)).attrs["warnings"]


def test_results_follow_a_files_links_and_not_its_name_or_comments(sweep, kite, tmp_path):
    out, path = tmp_path / "out", Path(kite["file"])
    sweep(small(network=kite), out)
    (moved := tmp_path / "moved.txt").write_text("# the same\n" + path.read_text())
    sweep(small(network={"file": moved}), out)
    assert last_run(out)["computed"] == 0
    path.write_text(path.read_text() + "0 5\n")
    sweep(small(network=kite), out)
    assert last_run(out)["reused"] == 0


def test_threshold_of_the_enron_network_lies_above_the_mean_field(sweep):
    cube = sweep(
        {
            "network": {"file": public_data("static/email-Enron.txt.gz"), "largest_component": True},
            "process": {"tau_ratio": {"start": 0.9, "stop": 1.4, "num": 11}},
            "measure": {"method": "quasistationary", "duration": 4000, "realizations": 6},
            "analysis": [{"kind": "threshold"}],
        }
    )
    assert cube.n_nodes == 33_696
    assert float(cube.lambda1) == pytest.approx(118.4177, abs=5e-5)
    assert cube.threshold_status == "ok" and cube.threshold_low > 1 / 118.4177
