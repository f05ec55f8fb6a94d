"""Attributes of nodes: from tables as people save them, from the network itself, and in the keys."""

import hashlib
import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from episweep.base.errors import InputError
from episweep.base.settings import SettingError
from episweep.catalog import load
from episweep.engine.survey import networks_of
from episweep.engine.tasks import _built
from episweep.flows.cli import main
from episweep.networks.formats.values import typed

from support import last_run, small

LINKS = "Zoë,Ann\nAnn,Bo\nBo,Cy\n"
PEOPLE = pd.DataFrame(
    {"who": ["Zoë", "Bo", "Ann", "Cy"], "ward": ["Süd", "east", "east", "west"], "risk": [0.5, 1.25, 2, 3]}
)
EXPECTED = {"ward": ["east", "east", "west", "Süd"], "risk": [2, 1.25, 3, 0.5]}
CSV = PEOPLE.to_csv(index=False)


def networks(network):
    return [found for _, found in networks_of(load(small(network=network)))]


def attributes(network):
    return {name: values.tolist() for name, values in networks(network)[0].build().attributes.items()}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="people.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return save


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.encode("utf-16"),
        CSV.encode("cp1252"),
        CSV.replace("ë", "e\u0308").replace("\n", "\r\n").encode("utf-8-sig"),
        PEOPLE.to_csv(index=False, sep=";", decimal=","),
        PEOPLE.to_csv(index=False, sep="\t", quoting=1),
        PEOPLE.to_csv(index=False, sep=" "),
        PEOPLE.to_csv(),
        PEOPLE.to_csv(index_label=False, sep=" "),
        PEOPLE.set_index("who").rename_axis(None).to_csv(),
        PEOPLE[["ward", "who", "risk"]].to_csv(index=False),
        "The staff of the hospital\n\n" + CSV,
        "Staff, Lyon,\n,,\n" + CSV + ",,\nTotal,,6.75\nSource: the rota\n",
        "sep=;\n# a comment\n" + CSV.replace(",", " ; "),
        CSV.replace("risk\n", "risk\nDee,north,unknown\n"),
        CSV.replace("who", "# name"),
        PEOPLE.to_parquet(),
        PEOPLE.set_index("who").to_parquet(),
    ],
    ids=lambda content: "",
)
def test_a_table_as_people_save_it(saved, content):
    assert attributes({"file": saved(LINKS, "links.csv"), "attributes": saved(content)}) == EXPECTED


@pytest.mark.parametrize("frame", [PEOPLE, PEOPLE.set_index("who"), PEOPLE.sort_values("risk", ascending=False)])
def test_a_dataframe_beside_a_networkx_graph(frame):
    assert attributes({"graph": nx.path_graph(["Zoë", "Ann", "Bo", "Cy"]), "attributes": frame}) == EXPECTED


def test_one_workbook_holds_the_links_and_the_nodes(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "study.xlsx") as book:
        pd.DataFrame([row.split(",") for row in LINKS.split()], columns=["from", "to"]).to_excel(
            book, sheet_name="Edges", index=False
        )
        PEOPLE.to_excel(book, sheet_name="Nodes", index=False, startrow=2, startcol=1)
        PEOPLE.assign(risk=1).to_excel(book, sheet_name="Later", index=False)
    network = {"folder": tmp_path, "file": path.name, "attributes": path.name}
    assert attributes(network) == EXPECTED
    assert attributes(network | {"attributes_member": "Later"})["risk"] == [1] * 4


def test_a_code_page_is_named_by_a_key_of_its_own(saved):
    table = saved("id,town\n0,Łódź\n1,Plzeň\n".encode("cp1250"))
    network = {"model": "path", "n": 2, "attributes": table, "attributes_encoding": "cp1250"}
    assert attributes(network) == {"town": ["Łódź", "Plzeň"]}


def test_a_column_of_numbers_is_not_taken_for_the_labels_unseen(saved):
    network = {"model": "cycle", "n": 3, "attributes": saved("risk,id\n1,2\n0.5,1\n2,0\n")}
    assert attributes(network) == {"risk": [2, 0.5, 1]}
    catalog = load(small(network=network | {"attributes": saved("rank,id\n0,2\n1,0\n2,1\n")}))
    catalog.network_models()
    assert "though column 'id' has them all too" in str(catalog.inputs.loaded)
    catalog = load(small(network=network | {"attributes": pd.DataFrame({"who": [11, 12, 13], "age": 30})}))
    catalog.network_models()
    assert "the numbers of the rows read as the labels" in str(catalog.inputs.loaded)


@pytest.mark.parametrize("large", [0, 2**20])
def test_a_table_without_a_header_numbers_its_columns(saved, monkeypatch, large):
    monkeypatch.setattr("episweep.networks.formats.table._LARGE", large)
    table = saved("7\t2B\tF\n2\t1A\tM\n01\t1B\tF\n0\t1A\tF\n")
    found = attributes({"model": "cycle", "n": 3, "attributes": table})
    assert found == {"column2": ["1A", "1B", "1A"], "column3": ["F", "F", "M"]}


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        (["1", "2.0", "−3", "1e3"], "i", [1, 2, -3, 1000]),
        (["0,5", "1.234,5", "2"], "f", [0.5, 1234.5, 2]),
        (["1,234,567", "1,234", "12 000"], "i", [1234567, 1234, 12000]),
        (["1,234", "900"], "O", ["1,234", "900"]),
        (["1.5", "NA", "", "-"], "f", [1.5, np.nan, np.nan, np.nan]),
        (["TRUE", "false"], "i", [1, 0]),
        (["01234", "69001"], "O", ["01234", "69001"]),
        (["12345678901234567", "12345678901234568"], "O", ["12345678901234567", "12345678901234568"]),
        (["none", " mRNA", "NA"], "O", ["none", "mRNA", ""]),
        (["NA", "DE"], "O", ["NA", "DE"]),
        (["1", "inf", "1e999"], "O", ["1", "inf", "1e999"]),
    ],
)
def test_values_are_numbers_only_if_all_clearly_are(cells, kind, values):
    found = typed(np.array(cells, object))
    assert found.dtype.kind == kind
    np.testing.assert_equal(found.tolist(), values)


def described_graph():
    graph = nx.path_graph(["Zoë", "Ann", "Bo", "Cy"])
    nx.set_node_attributes(graph, PEOPLE.set_index("who").rename(columns=str.title).to_dict("index"))
    nx.set_node_attributes(graph, 9, "degree")
    return graph


@pytest.mark.parametrize("suffix", ["graphml", "gml", "gexf", "json", None])
def test_attributes_within_a_network_leave_its_key_alone(tmp_path, saved, suffix):
    graph, path = described_graph(), tmp_path / f"people.{suffix}"
    if suffix == "json":
        path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    elif suffix:
        getattr(nx, f"write_{suffix}")(graph, path)
    network = {"file": path} if suffix else {"graph": graph}
    assert attributes(network) == {name.title(): values for name, values in EXPECTED.items()}
    assert networks(network)[0].build().attribute("degree").tolist() == [2, 2, 1, 1]
    assert networks(network)[0].key == networks({"file": saved(LINKS)})[0].key


def test_a_default_in_graphml_fills_the_gaps(saved):
    key = '<key id="d" for="node" attr.name="ward"><default>east</default></key>'
    graph = '<node id="b"><data key="d">west</data></node><node id="a"/><edge source="a" target="b"/>'
    assert attributes({"file": saved(f"<graphml>{key}<graph>{graph}</graph></graphml>")}) == {"ward": ["east", "west"]}


def test_contacts_in_real_time_have_a_table(saved):
    contacts = saved("t,i,j\n0,Zoë,Ann\n20,Ann,Bo\n40,Bo,Cy\n", "contacts.csv")
    assert attributes({"model": "contacts", "file": contacts, "attributes": saved(CSV), "time_unit": 20}) == EXPECTED


@pytest.mark.parametrize("shuffle", ["none", "partners"])
def test_recorded_contacts_have_a_table_and_their_activity(saved, shuffle):
    contacts = saved("t,i,j\n0,Zoë,Ann\n1,Ann,Bo\n2,Bo,Cy\n3,Ann,Cy\n", "contacts.csv")
    network = {"model": "contacts", "file": contacts, "attributes": saved(CSV), "shuffle": shuffle}
    assert attributes(network) == EXPECTED
    assert networks(network)[0].build().attribute("activity").tolist() == [0.75, 0.5, 0.5, 0.25]


def test_an_activity_driven_network_has_its_activities_and_communities():
    keys = {"n": 100, "nu": 2.0, "epsilon": 0.1, "modularity": 1.0, "community_exponent": 2.0, "community_min": 5}
    (network,) = networks({"model": "activity_driven", **keys})
    assert network.model.attribute_identities().keys() == {"degree", "activity", "community"}
    graph = network.build()
    np.testing.assert_array_equal(graph.attribute("activity"), network.model.preview().attribute("activity"))
    assert graph.attribute("activity").mean() == pytest.approx(0.2 / 1.1)
    assert np.bincount(graph.attribute("community")).max() == graph.largest_reach()


def test_attributes_follow_the_nodes_into_the_largest_component(saved):
    network = {"file": saved("A,B\n" + LINKS + "B,A\n", "links.csv"), "attributes": saved(CSV)}
    assert attributes(network | {"largest_component": True}) == EXPECTED
    table = pd.DataFrame({"twice": 2 * np.arange(200) + 1000})
    keys = {"model": "erdos_renyi", "n": 200, "degree": 1.5, "largest_component": True, "attributes": table}
    graph = networks(keys)[0].build()
    assert graph.n < 200 and (graph.attribute("twice") == 2 * graph.labels + 1000).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,age\n0,30\n2,40\n", "column 'id' must name each node once, but lacks the node 1."),
        ("id,age\n1,30\n2,40\n3,50\n", "lacks the node 0. '3' on line 4 is no node."),
        ("id,age\n0,30\n1,40\n2,50\n1,40\n", "repeats the node 1 (line 3 and line 5)."),
        ("id,age\na,30\nb,40\n", "lacks the nodes 0, 1 and 2. 'a' on line 2 is no node."),
        ("id,age,age\n0,1,1\n1,1,1\n2,1,1\n", "two columns are called 'age'"),
        ("id\n0\n1\n2\n", "no column beside the labels"),
        ("id,age\n0,30\n1,40,5\n2,50\n3,1\n", "line 3: expected 2 columns, found 3"),
        ("id,age\n", "no rows below its header"),
        ("", "holds no rows"),
        ("id,town\n0,é\n".encode() + b"1,\xe9\n", "name its encoding with attributes_encoding"),
    ],
)
def test_a_bad_table_is_refused_with_its_fault(saved, content, message):
    with pytest.raises(InputError, match=r"network\.attributes: .*people\.csv") as error:
        networks({"model": "cycle", "n": 3, "attributes": saved(content)})
    assert message in str(error.value)


@pytest.mark.parametrize("keys", [{"attributes": 3}, {"attributes": {"age": [1]}}, {"attributes_member": "Sheet1"}])
def test_the_keys_are_checked(keys):
    with pytest.raises(InputError, match=rf"network\.{next(iter(keys))} (must be the name|has a meaning only)"):
        networks({"model": "cycle", "n": 3} | keys)


def test_gaps_and_text_are_refused_only_where_an_attribute_is_used(saved):
    table = saved("id,age,ward,size\n0,,a,1\n1,40,b,big\n2,NA,c,2\n")
    model = networks({"model": "cycle", "n": 3, "attributes": table})[0].model
    model.check_attribute("group_by", "ward")
    for name, message in {
        "age": "has no value for the nodes 0 and 2",
        "size": "such as 'big' for the node 1",
        "wards": "Did you mean ward",
    }.items():
        with pytest.raises(SettingError, match=message):
            model.check_attribute("rate", name, numeric=True)


@pytest.mark.parametrize("generated", [True, False])
def test_two_tables_share_the_key_of_their_links_but_not_a_workers_graph(saved, generated):
    links = {"model": "random_regular", "n": 4, "degree": 2} if generated else {"graph": nx.cycle_graph(4)}
    tables = [saved(f"id,a,b\n0,1,x\n1,2,x\n2,3,y\n3,{last},y\n", f"{last}.csv") for last in (4, 5)]
    both = [pickle.loads(pickle.dumps(network)) for network in networks(links | {"attributes": tables})]
    assert both[0].key == both[1].key == networks(links)[0].key
    assert [_built(network).attribute("a")[3] for network in both] == [4, 5]
    first, second = (network.model.attribute_identities() for network in both)
    assert first["a"] != second["a"] and first["b"] == second["b"]


def test_the_table_is_in_the_provenance_with_its_remarks(sweep, saved):
    content = "id,degree\n" + "".join(f"{node},MSc\n" for node in range(12))
    cube = sweep(small(network={"model": "cycle", "n": 10, "attributes": (table := saved(content))}))
    assert json.loads(cube.attrs["input_hashes"]) == {table: hashlib.sha256(content.encode()).hexdigest()}
    assert "2 rows that name no node" in cube.attrs["notes"] and "'degree' takes the place" in cube.attrs["warnings"]


def test_the_command_lists_the_attributes(saved, tmp_path, capsys):
    nx.write_graphml(described_graph(), path := tmp_path / "people.graphml")
    main(["network", str(path), "--attributes", saved("name,age\nAnn,30\nBo,\nCy,51\nZoë,8\n")])
    printed = capsys.readouterr().out
    assert "Ward: text with 3 values ('Süd', 'east', 'west')" in printed
    assert "age: numbers from 8 to 51, missing for 1 nodes" in printed


def test_cells_get_their_own_table_and_an_edit_computes_just_those_that_use_it(sweep, saved, tmp_path):
    """The tables are large enough to lie on the scheduler. Nothing spreads, so only node 0 is ever infected."""

    def table(name, first_ward, age):
        rows = (f"{node},{'east' if node < first_ward else 'west'},{age}\n" for node in range(3000))
        return saved("id,ward,age\n" + "".join(rows), name)

    def east():
        return sweep(catalog, tmp_path / "out").group_attack_rate.sel(group="east").values.ravel().tolist()

    catalog = {
        "network": {"model": "cycle", "n": 3000, "attributes": [table("a.csv", 2, 30), table("b.csv", 4, 30)]},
        "process": {"model": "sir", "tau": 0.0},
        "initial": {"nodes": [0]},
        "measure": {"method": "outbreak", "group_by": "ward", "realizations": 4},
    }
    assert east() == [1 / 2, 1 / 4]
    table("a.csv", 2, 31), table("b.csv", 5, 30)
    assert east() == [1 / 2, 1 / 5]
    assert last_run(tmp_path / "out")["computed"] == last_run(tmp_path / "out")["reused"] > 0
