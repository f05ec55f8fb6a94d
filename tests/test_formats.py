"""Network files of every kind, as people save them."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from episweep import InputError
from episweep.catalog import load
from episweep.networks.formats.listing import Options
from episweep.networks.given import load_file
from episweep.networks.summary import summarise

from support import KITE, command, public_data

NAMES = ["Ann Lee", "Bo", "Cy, Jr.", "Dée", "Éli", "Žofia"]


def lines(template, names=range(6)):
    return "".join(template.format(names[a], names[b]) for a, b in KITE)


def archive(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in members.items():
            packed.writestr(name.replace("_", "."), text)
    return content.getvalue()


def tape(**members):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:bz2") as packed:
        for name, text in members.items():
            (entry := tarfile.TarInfo(f"kite/{name.replace('_', '.')}")).size = len(text)
            packed.addfile(entry, io.BytesIO(text.encode()))
    return content.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="network", directed=False, **options):
        (path := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_file(path, Options(**options), directed)

    return read


def links_of(graph):
    labels = range(graph.n) if graph.labels is None else graph.labels.tolist()
    return {frozenset((labels[a], labels[b])) for a, b in graph.links.tolist()}


MATRIX = nx.to_numpy_array(nx.Graph(KITE), range(6)).astype(int).astype(str).tolist()
PLAIN = lines("{} {}\n")
NUMBERED = [
    PLAIN,
    gzip.compress(("# Nodes: 6\r\n" + lines("{0}\t{1}\r\n{1}\t{0}\r\n")).encode()),
    bz2.compress(PLAIN.encode()),
    lzma.compress(PLAIN.encode()),
    archive(edges_csv="# source, target\n" + lines("{},{}\n"), nodes_csv="0\n", gprops_csv="name,kite"),
    tape(out_kite="% sym unweighted\n" + PLAIN, README_kite="A kite.", meta_kite="name: kite"),
    "% sym\n\n" + lines("  {}   {} 0.5 17\n") + "3 3 1 1",
    ("Source,Target\r" + lines("{},{}\r") + ",\r").encode("utf-8-sig"),
    ("weight;TO;From\n" + lines('2,5;"{}";"{}"\n')).encode("utf-16"),
    PLAIN.encode("utf-16-le"),
    lines("{:.18e} {:.18e}\n"),
    "u v\n" + lines("{}.0 {}.0\n"),
    lines("{} {} {{}}\n") + "0 1 {'weight': 2, 'kind': 'a'}\n",
    "sep=;\nMy survey of 2024;\n;\nwho;whom\n" + lines("{};{}\n\n"),
    "The kite, by its links\n" + lines("{} {} # seen\n"),
    ",0,1\n" + "".join(f"{row},{a},{b}\n" for row, (a, b) in enumerate(KITE)),
    lines("{} {}\t1 0,5\n"),
    lines("e {} {}\n"),
    "from,to,note\n" + lines('{},{},"two\nlines"\n'),
    "Source,Target\n" + lines("{},{},\n"),
    "\n".join(map(" ".join, MATRIX)),
    "A title\n;0;1;2;3;4;5\n" + "\n".join(f"{index};{';'.join(row)}" for index, row in enumerate(MATRIX)),
]


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("content", NUMBERED, ids=range(len(NUMBERED)))
def test_a_table_is_the_same_network_however_it_was_saved(read, monkeypatch, content, large):
    if large:
        monkeypatch.setattr("episweep.networks.formats.table._LARGE", 0)
    graph = read(content).graph
    assert graph.n == 6 and graph.labels is None and list(map(tuple, graph.links.tolist())) == KITE


NAMED = [
    lines('"{}","{}"\n', NAMES),
    ("Who knows whom\n\nSOURCE;TARGET\n" + lines("{};{}\n", NAMES)).encode("cp1252"),
    "Pupil\tFriend\tYears\n" + lines("{}\t {} \t3\n", NAMES),
    '"from" "to"\n' + lines('"9" "{}" "{}"\n', NAMES),
    ";".join(["", *NAMES])
    + "\n"
    + "\n".join(";".join([name, *row]).replace("0", "") for name, row in zip(NAMES, MATRIX, strict=True)),
    "*Network kite\n*vertices 6\n"
    + "".join(f'{k} "{name}" 0.5 0.5\n' for k, name in enumerate(NAMES, 1))
    + "*Arcslist\n1 2 3\n*Edgeslist\n2 3 4\n4 3 5\n*Edges :1\n5 6 1 c Red",
]


@pytest.mark.parametrize("content", NAMED, ids=range(len(NAMED)))
def test_names_survive(read, content):
    assert links_of(read(content).graph) == {frozenset((NAMES[a], NAMES[b])) for a, b in KITE}


def written(graph, kind):
    """By the libraries that users write these files with."""
    content, matrix = io.BytesIO(), nx.to_scipy_sparse_array(graph, sorted(graph))
    if kind == "mtx":
        scipy.io.mmwrite(content, matrix)
    elif kind == "dense":
        scipy.io.mmwrite(content, matrix.toarray())
    elif kind == "npz":
        sparse.save_npz(content, matrix)
    elif kind == "text":
        np.savetxt(content, matrix.toarray())
    elif kind == "metis":
        rows = (" ".join(f"{other} {graph[node][other]['weight']}" for other in graph[node]) for node in sorted(graph))
        return f"% a comment\n{len(graph)} {graph.size()} 1\n" + "\n".join(rows) + "\n"
    else:
        getattr(nx, f"write_{kind}")(graph, content)
    return content.getvalue()


KINDS = ["mtx", "dense", "npz", "text", "metis", "pajek", "gml", "graphml", "gexf", "edgelist", "weighted_edgelist"]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(n=st.integers(6, 14), seed=st.integers(0, 10**6), directed=st.booleans())
def test_what_libraries_write_is_read_with_its_weights_and_directions(tmp_path_factory, kind, n, seed, directed):
    directed &= kind != "metis"
    graph = nx.convert_node_labels_to_integers(nx.gnm_random_graph(n, n + 2, seed, directed), 1)
    for index, (one, other) in enumerate(graph.edges):
        graph[one][other]["weight"] = 1 + index % 4
    if "edgelist" in kind:
        graph.remove_nodes_from(list(nx.isolates(graph)))
    content = written(graph, kind)
    (path := tmp_path_factory.getbasetemp() / "written").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    found = load_file(path, Options(weighted=True), directed).graph
    np.testing.assert_array_equal(found.exposure.toarray().T, nx.to_numpy_array(graph, sorted(graph)))
    assert load_file(path).graph.link_count == graph.to_undirected().size()


SAMPLES = [content if isinstance(content, bytes) else content.encode() for content in (*NUMBERED, *NAMED)]
WEIGHTED_KITE = nx.Graph([(a + 1, b + 1, {"weight": 2}) for a, b in KITE])
SAMPLES += [
    content if isinstance(content := written(WEIGHTED_KITE, kind), bytes) else content.encode() for kind in KINDS
]
SAMPLES += [
    b"t,i,j,w\n0,1,2,1\n20,2,3,1\n40,1,3,2\n",
    b"*Vertices 3 1\n*Matrix\n1 0\n",
    b"a b 2024-01-01 10:00\nb c 2024-01-02 10:00\nc a 2024-01-03 10:00\n",
]
SCRAPS = [
    b"",
    b"\n",
    b" ",
    b",",
    b'"',
    b"-1",
    b"0",
    b"9" * 30,
    b"1e999",
    b"nan",
    b"[",
    b"]",
    b"<",
    b"*",
    b"%",
    b"#",
    b"\xff",
    b"\0",
    b"{",
    b"}",
    b"\t",
    b"x",
]


@pytest.mark.verify
@pytest.mark.filterwarnings("error")
@settings(max_examples=2500)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(SCRAPS)), max_size=3),
    st.booleans(),
)
def test_a_mangled_file_gives_a_simple_graph_or_a_message(tmp_path_factory, content, changes, weighted):
    for place, length, scrap in changes:
        start = int(place * len(content))
        content = content[:start] + scrap + content[start + length * length // 30 :]
    (path := tmp_path_factory.getbasetemp() / "mangled").write_bytes(content)
    with suppress(InputError):
        assert summarise(path, Options(), None)["nodes"] > 0
    with suppress(InputError):
        graph = load_file(path, Options(weighted=weighted), weighted).graph
        assert (graph.links[:, 0] < graph.links[:, 1]).all() and graph.links.max(initial=0) < graph.n


@given(
    st.lists(
        st.tuples(*[st.sampled_from(["1", "2", "30", "007", "4.0", "-5", "1e3", "a", "NA", "", " 2", "1" * 20])] * 2),
        min_size=1,
    ),
    st.sampled_from(" ,\t;"),
)
def test_large_and_small_tables_are_read_alike(tmp_path_factory, rows, separator):
    (path := tmp_path_factory.getbasetemp() / "table").write_text("\n".join(map(separator.join, [("1", "2"), *rows])))
    results = []
    for large in (0, 10**9):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("episweep.networks.formats.table._LARGE", large)
            try:
                results.append(load_file(path).graph.fingerprint())
            except InputError as error:
                results.append(str(error))
    assert results[0] == results[1]


@pytest.mark.parametrize("kind", ["mtx", "metis", "gml", "graphml", "gexf", "npz"])
def test_a_file_that_is_cut_short_is_refused(read, kind):
    content = written(WEIGHTED_KITE, kind)
    for share in (0.5, 0.7, 0.9):
        with pytest.raises(InputError):
            read(content[: int(share * len(content))], f"kite.{kind}")


def test_what_was_dropped_or_assumed_is_reported(read):
    loaded = read("% asym\n1 2 5\n2 1 5\n2 2 5\n# a note\n2 1000000000000 5\n")
    assert loaded.graph.labels.tolist() == [1, 2, 10**12]
    assert loaded.remarks == (
        "1 comments among the rows skipped",
        'columns read as "i j w"',
        "1 loops dropped",
        "1 repeated or reversed links merged",
        "weights ignored",
        "directions ignored",
    )
    assert "'Ann' and 'ANN' taken as different" in read("Ann,Bo\nBo,ANN\n").remarks[0]
    assert "because 'x' on line 2 is not a whole number" in read("1,2\nx,2\n").remarks[0]


@pytest.mark.parametrize(
    ("content", "options", "links"),
    [
        ("% bip\n1 1\n1 2\n", {}, [("left 1", "right 1"), ("left 1", "right 2")]),
        ("from,to\n#a,#b\nc,#a\n", {}, [("#a", "#b"), ("c", "#a")]),
        ("7 07\n07 8\n", {}, [("7", "07"), ("07", "8")]),
        ("A,B\nx,y\ny,z\n", {"header": True}, ["xy", "yz"]),
        ("A,B\nx,y\ny,z\n", {"header": False}, ["AB", "xy", "yz"]),
        ("u v\nv w\n", {}, ["uv", "vw"]),
        ("0 1 2\n2 0 1\n1 2 0\n", {"format": "edgelist", "columns": "i j"}, [(0, 1), (2, 0), (1, 2)]),
        ("Łó,b\n".encode("cp1250"), {"encoding": "cp1250"}, [("Łó", "b")]),
        (archive(a_txt="1 2", b_txt="3 4"), {"member": "b.txt"}, [(3, 4)]),
        ("%MatrixMarket matrix coordinate real general\n3 3 2\n1 2\n3 2\n", {}, [(1, 2), (2, 3)]),
    ],
)
def test_a_key_settles_what_a_file_leaves_open(read, content, options, links):
    assert links_of(read(content, **options).graph) == set(map(frozenset, links))


def test_repeated_weights_add_up_unless_they_mirror(read):
    assert read("1 2 3\n2 1 3\n", weighted=True).graph.weights.tolist() == [3, 3]
    assert read("1 2 3\n2 1 4\n1 2 2\n", weighted=True).graph.weights.tolist() == [9, 9]
    assert read("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", directed=True).graph.arcs.tolist() == [
        [0, 1],
        [1, 2],
        [2, 1],
    ]


BAD = [
    ("a.txt", "1 2\n\n3\n4 5\n", "line 3: expected 2 columns, found 1"),
    ("a.txt", "1 2\n3 4 5\n", "line 2: expected 2 columns, found 3"),
    ("a.csv", "1,2\n3,\n", "line 2: a node is missing"),
    ("a.csv", '"a,b\n', "line 1: the quotes are broken"),
    ("a.csv", "from,to\na,b\nfrom,to\nb,c\n", "line 3: the header stands here again"),
    ("a.csv", ",e1,e2,e3\nAnn,1,0,1\nBo,0,1,1\nCy,1,1,0\nDi,0,0,1\n", "not square"),
    ("a.txt", "New York Boston 3\nBoston Los Angeles 2\nLos Angeles Miami 3\nMiami New York 1\n", "could be"),
    ("a.txt", "# nothing\n", "holds no links"),
    ("a.csv", "Pupil,Friend\nAnn,Bo\nBo,Cy\n", "line 1: .* a link or a header. Say which with header"),
    ("a.txt", "6 7\n" + PLAIN, "line 1: 6 and 7 may be a link or a header"),
    ("a.txt", "0 1 2\n2 0 1\n1 2 0\n", 'format = "matrix" or format = "edgelist"'),
    ("a.txt", "1 0 0 1 0 1 0\n0 1 1 0 0 0 1\n", "not square"),
    ("a.csv", "Zoë,Bo\n".encode() + b"Zo\xeb,Cy\n", "line 2: the text is not UTF-8"),
    ("a.json", '{"nodes": []}', "does not read this format"),
    ("a.gz", gzip.compress(b"1 2\n" * 100)[:-9], "gzip data is damaged"),
    ("a.gz", gzip.compress(b"0" * 2**20) * 200, "unpacks to more than 134 MB"),
    ("a.gz", gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1 2")))), "packed more than 3 times"),
    ("a.zip", archive(a_txt="1 2", b_txt="3 4"), "'a.txt', 'b.txt'. Name the network's file with member"),
    ("a.xlsx", archive(mimetype="", content_xml=""), "Save its table as CSV"),
    ("a.bin", b"\x7fELF\0\0\1\0" * 9 + bytes(99), "not text"),
    (
        "a.mtx",
        "%%MatrixMarket matrix coordinate pattern general\n9999999999 9999999999 1\n1 2\n",
        "declares 9,999,999,999 nodes",
    ),
    (
        "a.mtx",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n1 4\n",
        "line 4: rows and columns are numbered",
    ),
    ("a.graph", "3 2\n2\n3\n1 2\n", "from both ends"),
    ("a.net", "*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not the number of one of the 2 vertices"),
    ("a.gml", "graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "ends at '2', which is not declared"),
    ("a.gml", "graph [ " + "a [ " * 10**5, "nested more than 50 deep"),
    ("a.xml", "<graphml>" + "<a>" * 10**5, "nested more than 100 deep"),
    ("a.xml", '<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "declares an XML entity"),
    ("a.xml", "<html></html>", "neither GraphML nor GEXF"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD, ids=range(len(BAD)))
def test_a_file_that_cannot_be_read_for_sure_is_refused(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_catalog_from_a_windows_editor(tmp_path, encoding):
    text = 'title = "Zoë’s study"\r\n[network]\r\nmodel = "cycle"\r\nn = 5\r\n[measure]\r\nmethod = "theory"\r\n'  # noqa: RUF001
    (path := tmp_path / "study.toml").write_bytes(text.encode(encoding))
    assert load(path).title == text.split('"')[1]


def test_every_public_file_gives_its_figures():
    slopes = {"cond-mat-2005": 0.1199, "astro-ph": 0.3024, "as-22july06": 0.2155, "hep-th": 0.0218, "email": 1.3713}
    slopes |= {"PGPgiantcompo": 0.0789, "email-Enron": 0.3037}
    for entry in json.loads(public_data("manifest.json").read_text()):
        found = summarise(path := public_data(entry["path"]), Options(), None)
        for name in ("nodes", "links", "largest_component_nodes", "largest_component_links", "lambda1"):
            assert found[name] == pytest.approx(entry[name], abs=1e-5), (path.name, name)
        if path.parent.name == "static":
            assert found["a_max"] == pytest.approx(slopes.pop(path.name.partition(".")[0]), abs=1e-4)
    assert not slopes and json.loads(command("network", path, "--json").stdout).keys() == found.keys()
