"""Workbooks, Parquet, MATLAB, DL, SIF, JSON, adjacency lists, and the objects of Python, with their limits."""

import io
import json
import struct
import zipfile
from contextlib import suppress
from datetime import datetime

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xlwt
from scipy import sparse

from episweep import InputError
from episweep.catalog import load
from episweep.networks.formats.listing import Options
from episweep.networks.given import load_file
from episweep.networks.summary import summarise
from episweep.networks.temporal.contact_list import load_contacts

from support import small

LINKS = [("a", "b", 2), ("a", "c", 1), ("b", "c", 3), ("c", "d", 5)]
GRAPH = nx.Graph([(one, other, {"hours": hours}) for one, other, hours in LINKS])
MATRIX = nx.to_numpy_array(GRAPH, weight="hours")
FRAME = pd.DataFrame(LINKS, columns=["source", "target", "hours"])
LABELLED = nx.to_pandas_adjacency(GRAPH, weight="hours")
ROWS = [list(FRAME), *LINKS]
HOURS = {"weight": "hours"}


def written(write):
    write(content := io.BytesIO())
    return content.getvalue()


def xlsx(**sheets):
    (book := openpyxl.Workbook()).remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("one")
    for (row, column), value in np.ndenumerate(np.array(rows, object)):
        sheet.write(row, column, value)
    return written(book.save)


def mat(compressed=True, **variables):
    return written(lambda file: scipy.io.savemat(file, variables, do_compression=compressed))


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def xlsx_with(old, new):
    with zipfile.ZipFile(io.BytesIO(xlsx(one=ROWS))) as archive:
        return zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


def nested(depth):
    value = MATRIX
    for _ in range(depth):
        value = {"inner": value}
    return value


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="network"):
        (path := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


WEIGHTED = {
    "xlsx": (xlsx(one=[["Our survey"], [], *([None, *row] for row in ROWS)], empty=[]), HOURS),
    "xlsx sheet": (xlsx(first=[["x", "y"]], second=ROWS), HOURS | {"member": "second"}),
    "xlsx of Gephi": (xlsx(Nodes=[["Id"], ["a"]], Edges=ROWS), HOURS),
    "xlsx matrix": (written(LABELLED.to_excel), {}),
    "xlsx in zip": (zipped({"a.xlsx": xlsx(x=[[1, 2]], y=ROWS), "b.txt": "1 2"}), HOURS | {"member": "a.xlsx/y"}),
    "xlsx of wrong size": (xlsx_with(b"A1:C5", b"A1:C2"), HOURS),
    "xls": (xls(ROWS), HOURS),
    "parquet": (written(FRAME.iloc[::-1, ::-1].astype({"source": "category"}).to_parquet), HOURS),
    "parquet with index": (written(FRAME.set_index(["source", "target"]).to_parquet), HOURS),
    "parquet matrix": (written(LABELLED.to_parquet), {}),
    "mat": (mat(A=sparse.csc_array(MATRIX), xy=np.ones((4, 2)), note="text", n=4), {}),
    "mat variable": (mat(False, A=np.eye(4), B=MATRIX.astype(np.uint8)), {"member": "B"}),
    "mat structure": (mat(Problem={"name": "kite", "A": sparse.csc_array(MATRIX)}), {}),
    "mat layer": (mat(A=np.dstack([np.eye(4), MATRIX])), {"member": "A(:,:,2)"}),
    "mat links": (mat(E=np.array([[1, 2, 2], [1, 3, 1], [2, 3, 3], [3, 4, 5.0]])), {}),
    "dl pairs": ("dl n=4 format=edgelist1\nlabels embedded:\ndata:\na b 2\na c\nB c 3\nc d 5\n", {}),
    "dl half": ("DL N = 4\nFORMAT = LOWERHALF DIAGONAL = ABSENT\nLABELS:\na,b,c,d\nDATA:\n2\n1 3\n0 0 5\n", {}),
    "dl embedded": ("dl n=4\nlabels embedded\ndata:\n" + LABELLED.to_string(), {}),
    "dl of two": (
        'DL\nN=4 NM=2\nLEVEL LABELS:\n"at work"\nhome\nDATA:\n' + "0 " * 16 + " ".join(map(str, MATRIX.ravel())),
        {"member": "home"},
    ),
    "pajek project": (
        "*Network x\n*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n2\n*Network y\n*Vertices 4\n"
        "*Edges\n1 2 2\n1 3\n2 3 3\n3 4 5\n*Vector v\n*Vertices 4\n1\n1\n1\n1\n",
        {"member": "y"},
    ),
    "pajek relation": (
        '*Vertices 4\n*Edges :1 "kin"\n1 4 1\n*Edges :2 "work"\n1 2 2\n1 3 1\n2 3 3\n3 4 5\n',
        {"member": "work"},
    ),
    "node-link": (json.dumps(nx.node_link_data(GRAPH)), HOURS),
    "adjacency data": (json.dumps(nx.adjacency_data(GRAPH)), HOURS),
    "cytoscape": (json.dumps(nx.cytoscape_data(GRAPH)), HOURS),
    "d3": (
        json.dumps(
            {
                "nodes": [{"name": name} for name in GRAPH],
                "links": [{"source": ord(a) - 97, "target": ord(b) - 97, "value": w} for a, b, w in LINKS],
            }
        ),
        {},
    ),
    **{
        kind: (written(lambda file, kind=kind: getattr(nx, f"write_{kind}")(GRAPH, file)), HOURS)
        for kind in ("gml", "graphml", "gexf", "edgelist")
    },
}


@pytest.mark.parametrize("kind", WEIGHTED)
def test_a_format_is_known_by_its_content_and_gives_its_weights(saved, kind):
    content, keys = WEIGHTED[kind]
    graph = load_file(saved(content), Options(weighted=True, **keys)).graph
    np.testing.assert_array_equal(graph.exposure.toarray(), MATRIX)
    assert graph.labels.tolist() in (list("abcd"), [1, 2, 3, 4])


@pytest.mark.parametrize("kind", ["gml", "graphml", "gexf", "edgelist", "node-link"])
def test_weights_under_another_name_are_not_taken_as_ones(saved, kind):
    with pytest.raises(InputError, match=r"no weights\. Name their attribute with weight"):
        load_file(saved(WEIGHTED[kind][0]), Options(weighted=True))


@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_multiline_adjlist, nx.write_edgelist, None])
def test_tuple_labels_are_those_of_the_graph_itself(saved, write):
    grid = nx.grid_2d_graph(3, 4)
    content = written(lambda file: write(grid, file)) if write else json.dumps(nx.node_link_data(grid))
    assert load_file(saved(content)).graph.fingerprint() == brought(grid).fingerprint()


@pytest.mark.parametrize(
    ("name", "content", "keys", "figures"),
    [
        ("a.sif", "gene a\tpp\tgene b\tgene c\ngene d\n", {}, (4, 2)),
        ("a.sif", "a pp b\nb pd c\n", {"member": "pd"}, (3, 1)),
        ("a.txt", "1: 2 3\n2: 3\n3:\n4:\n", {}, (4, 3)),
        ("a.csv", "Ann Lee,Bo,Cy\nBo\nCy\nDee\n", {"format": "adjlist"}, (4, 2)),
        ("a.dl", "dl n=5 format=nodelist1\ndata:\n1 2 3\n4 1\n", {}, (5, 3)),
        ("a.dl", "dl nr=2, nc=3\ndata:\n1 1 0\n0 1 1\n", {}, (5, 4)),
        ("a.gml", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 0 ] ]", {}, (2, 0)),
        ("a.xml", '<graphml><graph id="g"/><graph id="h"><node id="1"/></graph></graphml>', {"member": "h"}, (1, 0)),
    ],
)
def test_declared_nodes_stay_and_member_picks_links(saved, name, content, keys, figures):
    graph = load_file(saved(content, name), Options(**keys)).graph
    assert (graph.n, graph.link_count) == figures


def brought(network, **tables):
    catalog = load(small(network=network, **tables))
    return catalog.network_models()[0].graph


@pytest.mark.parametrize(
    "network",
    [
        {"graph": GRAPH} | HOURS,
        {"graph": FRAME} | HOURS,
        {"graph": FRAME.set_axis(list("xyz"), axis=1).iloc[:, ::-1], "columns": "w i j"},
        {"graph": LABELLED.iloc[:, ::-1]},
        {"graph": LABELLED.reset_index()},
        {"graph": MATRIX},
        {"graph": np.array([[0, 1, 2], [0, 2, 1], [1, 2, 3], [2, 3, 5.0]])},
    ],
    ids=range(7),
)
def test_an_array_or_a_dataframe_is_a_matrix_or_a_table(network):
    np.testing.assert_array_equal(brought(network | {"weighted": True}).exposure.toarray(), MATRIX)


def test_an_object_may_stand_for_the_whole_table_and_weight_implies_weighted():
    assert [brought(network).link_count for network in (MATRIX, FRAME, LABELLED)] == [4, 4, 4]
    np.testing.assert_array_equal(brought({"graph": GRAPH} | HOURS).exposure.toarray(), MATRIX)


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ({"graph": GRAPH, "weighted": True}, "no weights. Name their attribute with weight"),
        ({"graph": GRAPH, "weight": "days"}, "no weights called 'days'"),
        ({"graph": FRAME, "weight": "hour"}, "Did you mean hours"),
        ({"graph": np.array([[0, 1, 2], [1, 2, 1], [2, 3, 4]])}, "a matrix or 3 links"),
        ({"graph": np.ones((7, 9))}, "must be square"),
        ({"graph": np.arange(5)}, "found the shape"),
    ],
)
def test_an_object_that_cannot_be_read_for_sure_is_refused(network, message):
    with pytest.raises(InputError, match=message):
        brought(network)


def test_contacts_are_the_same_in_every_container(saved):
    times = [datetime(2024, 3, 1, 9, minute) for minute in (0, 20, 20, 50)]
    frame = FRAME.assign(hours=times).rename(columns={"hours": "time"})
    dynamic = nx.Graph(mode="dynamic")
    for one, other, time in frame.itertuples(index=False):
        dynamic.add_edge(one, other, spells=[(time.isoformat(), time.isoformat())])
    contents = [frame.to_csv(), written(frame.to_parquet), written(frame.to_excel)]
    contents.append(written(lambda file: nx.write_gexf(dynamic, file)))
    graphs = [load_contacts(saved(content), Options(), None, None).graph for content in contents]
    graphs.append(brought({"model": "contacts", "graph": frame}, process={"beta": 0.1}, measure={"method": "lifespan"}))
    assert len({graph.fingerprint() for graph in graphs}) == 1 and graphs[0].steps.tolist() == [0, 2, 2, 5]


def test_each_spell_of_a_dynamic_graph_is_a_contact(saved):
    path = saved(
        '<gexf><graph><nodes><node id="1"><spells><spell start="-9"/></spells></node><node id="2"/><node id="3"/>'
        '</nodes><edges><edge source="1" target="2" start="0" end="9"><spells><spell start="0" end="2"/>'
        '<spell start="5" end="9"/></spells></edge><edge source="2" target="3" intervals="&lt;[1, 2]; [3, 4]&gt;"/>'
        "</edges></graph></gexf>"
    )
    contacts = load_contacts(path, Options(), None, None).contacts
    assert (contacts.starts.tolist(), contacts.ends.tolist()) == ([0, 5, 1, 3], [2, 9, 2, 4])
    assert "times ignored" in str(load_file(path).remarks)


CELLS = mat(False, C=np.array([[MATRIX, "x"]], object))
BAD = {
    "sheets 'x', 'y'. Name one with member": lambda: xlsx(x=ROWS, y=ROWS),
    "matrices 'A', 'B'. Name one with member": lambda: mat(A=MATRIX, B=MATRIX),
    "networks '1', '2'. Name one with member": lambda: "dl n=2 nm=2\ndata:\n0 1 1 0\n0 0 0 0\n",
    "do not fill a matrix": lambda: "dl n=3\ndata:\n0 1 1 0\n",
    "declares 999,999,999 nodes": lambda: "dl n=999999999\ndata:\n0\n",
    "ends at '2', which is not declared": lambda: '{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2}]}',
    "JSON is nested more than 100 deep": lambda: '{"nodes": ' + "[" * 10**5,
    "structures are nested more than 50 deep": lambda: mat(A=nested(60)),
    "not the size that it declares": lambda: CELLS.replace(
        struct.pack("<4i", 5, 8, 1, 2), struct.pack("<4i", 5, 8, 10**9, 2)
    ),
    "elements are nested more than 100 deep": lambda: xlsx_with(b"<sheetData>", b"<a>" * 200),
    "declares an XML entity": lambda: xlsx_with(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
    "line 5: a node is missing": lambda: xlsx(one=[*ROWS[:-1], ["c", "=LOWER(A1)", 5]]),
    "offsets of a sparse matrix do not ascend": lambda: mat(False, A=sparse.csc_array(MATRIX)).replace(
        struct.pack("<5i", 0, 2, 4, 7, 8), struct.pack("<5i", 0, 2, 4, 7, 0)
    ),
    "-v7": lambda: b"MATLAB 7.3".ljust(126) + b"IM",
}
SWELLING = [
    lambda: mat(A=np.zeros((2000, 2000))),
    lambda: written(pd.DataFrame(np.zeros((10**6, 2), int), columns=["i", "j"]).to_parquet),
    lambda: xlsx_with(b"<sheetData>", b"<sheetData>" + b" " * 10**7),
    lambda: xlsx_with(b'<row r="5"', b'<row r="99999999999"'),
]


@pytest.mark.parametrize("message", BAD)
def test_a_file_that_is_open_to_doubt_or_beyond_a_limit_is_refused(saved, message):
    with pytest.raises(InputError, match=message):
        load_file(saved(BAD[message]()))


@pytest.mark.parametrize("content", SWELLING)
def test_a_small_file_cannot_swell_beyond_the_limit(saved, monkeypatch, content):
    monkeypatch.setattr("episweep.base.archives._ALWAYS_ALLOWED", 10**6)
    with pytest.raises(InputError, match="unpacks to more than"):
        load_file(saved(content()))


def test_nothing_in_a_file_is_executed(saved, tmp_path):
    code = f"open({str(tmp_path / 'touched')!r}, 'w')"
    for text in (f"1 2 {{'weight': {code}}}\n", f"(1, {code}) (2, 3)\n"):
        with suppress(InputError):
            load_file(saved(text), Options(weighted=True))
    with pytest.raises(InputError):
        load_file(saved(written(lambda file: np.savez(file, shape=np.array([{}])))))
    assert not (tmp_path / "touched").exists()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", WEIGHTED)
def test_a_damaged_file_gives_a_network_or_a_message(saved, kind):
    (content, keys), random = WEIGHTED[kind], np.random.default_rng(1)
    for _ in range(15):
        damaged = bytearray(content if isinstance(content, bytes) else content.encode())
        for place in random.integers(len(damaged), size=2):
            damaged[place : place + 1] = random.choice([b"", b"9", b"\xff", b"\1", b"\n", b'"', b"["])
        with suppress(InputError):
            assert summarise(saved(bytes(damaged)), Options(**keys), None)["nodes"] > 0
