"""Edge lists, networkx graphs and SciPy matrices."""

import gzip
import hashlib
import json
from pathlib import Path

import networkx as nx
import pytest

from episweep import InputError
from episweep.networks.given import load_file

from support import KITE, assert_same_bits, last_run, public_data, small


def lines(template):
    return "".join(template.format(a, b) for a, b in KITE)


@pytest.mark.parametrize(
    "content",
    [
        lines("{} {}\n").encode(),
        gzip.compress(("# Nodes: 6\r\n" + lines("{0}\t{1}\r\n{1}\t{0}\r\n")).encode()),
        ("% sym\n\n" + lines("  {}   {} 0.5 17\n") + "3 3 1 1").encode(),
        ("Source,Target\r" + lines("{},{}\r") + ",\r").encode("utf-8-sig"),
        ("weight;TO;From\n" + lines('2,5;"{}";"{}"\n')).encode("utf-16"),
        lines("{:.18e} {:.18e}\n").encode(),
        ("u v\n" + lines("{}.0 {}.0\n")).encode(),
        (lines("{} {} {{}}\n") + "0 1 {'weight': 2, 'kind': 'a'}\n").encode(),
    ],
)
def test_an_edge_list_is_the_same_network_however_it_was_saved(tmp_path, content):
    (path := tmp_path / "network").write_bytes(content)
    graph = load_file(path).graph
    assert graph.n == 6 and graph.labels is None
    assert list(map(tuple, graph.links.tolist())) == KITE


def test_a_stray_word_among_numbers_is_reported(tmp_path):
    (path := tmp_path / "network").write_text("1,2\n#REF!,2\nNaN,3\n")
    assert load_file(path).remarks == (
        "labels read as text, because 'NaN' on line 3 is not a whole number",
        "1 comments or empty lines between the links skipped",
    )


def test_what_was_dropped_is_reported(tmp_path):
    (path := tmp_path / "network").write_text("1 2 5\n2 1 5\n2 2 5\n2 1000000000000 5\n")
    loaded = load_file(path)
    assert loaded.graph.labels.tolist() == [1, 2, 10**12]
    assert loaded.remarks == (
        "columns 1 and 2 of 3 read as the nodes, the rest ignored",
        "1 loops dropped",
        "1 repeated or reversed links merged",
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", b"1 2\n\n3\n", "line 3: expected 2 columns, found 1"),
        ("a.txt", b"1 2\n3 4 5\n", "line 2: expected 2 columns, found 3"),
        ("a.csv", b"1,2\n3,\n", "line 2: a node is missing"),
        ("a.csv", b'"a,b\n', "line 1: the quotes are broken"),
        ("a.txt", b"# nothing\n", "holds no links"),
        ("a.txt", b"a b\nJos\xe9 c\n", "line 2: the text is not UTF-8"),
        ("a.gz", gzip.compress(b"1 2\n" * 100)[:-9], "gzip data is damaged"),
        ("a.zip", b"PK\x03\x04\0\0", "neither text nor gzipped text"),
        ("a.txt", b"%%MatrixMarket matrix coordinate\n3 3 1\n1 2 1\n", "not an edge list"),
        ("a.graph", b"3 3\n2 3\n1 3\n1 2\n", "not an edge list"),
        ("a.net", b"*Vertices 2\n*Edges\n1 2\n", "not an edge list"),
        ("a.csv", b"0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        ("a.csv", b",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "adjacency matrix|node is missing"),
    ],
)
def test_a_file_that_is_no_edge_list_is_refused(tmp_path, name, content, message):
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_file(path)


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
