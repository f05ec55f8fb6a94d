"""Tables without a header that could be read in several ways, and times where a format has no place for them."""

import itertools
import json

import networkx as nx
import pytest

from episweep import InputError
from episweep.networks.formats.listing import Options, Routine
from episweep.networks.given import load_file, load_object
from episweep.networks.temporal.contact_list import load_contact_object, load_contacts


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def links_of(graph):
    labels = range(graph.n) if graph.labels is None else graph.labels.tolist()
    return {frozenset((labels[one], labels[other])) for one, other in graph.links.tolist()}


def warnings_of(loaded):
    return " ".join(remark for remark in loaded.remarks if not isinstance(remark, Routine))


@pytest.mark.parametrize(
    "rows",
    [
        "1 6 100 102,1 7 100 105,1 8 100 101,2 5 100 101,2 6 101 102,2 7 101 103,2 8 102 103,3 6 102 105,3 8 102 106",
        "1 5 27,1 6 74,1 8 99,2 5 76,2 6 9,2 7 36,3 5 39,3 6 81,3 7 4,3 8 16,4 5 67,4 7 77,4 8 7",
        "1 3 2 work,1 4 5 kin,2 3 1 kin,2 4 3 kin",
        "0 2 3 work,0 3 1 work,1 2 3 work,1 3 1 kin",
        "2 3 4 1,5 6 3 2,1 2 2 4,9 10 2 1,3 4 1 2,4 5 2 3,6 7 2 2,8 9 3 2,7 8 2 3",
        ",".join(f"0 {leaf * 7 % 40 + 1} {leaf // 2} {leaf // 2 + leaf % 3 + 1}" for leaf in range(40)),
    ],
    ids=range(6),
)
def test_the_first_two_columns_stay_the_nodes_of_stars_and_of_two_sides(saved, rows):
    graph = load_file(saved(rows.replace(",", "\n"))).graph
    assert links_of(graph) == {frozenset(map(int, row.split()[:2])) for row in rows.split(",")}


@pytest.mark.parametrize("template", ["{t} {end} {i} {j}", "{k} {later} p{i} p{j}", "{p} {q} {i} 10{j}"])
def test_times_or_classes_in_the_first_two_columns_are_not_taken_for_the_nodes(saved, template):
    pairs = sorted(list(itertools.permutations(range(8), 2)) * 2, key=lambda pair: (pair[0] * 5 + pair[1] * 3) % 11)
    rows = (
        template.format(t=20 * (k // 2), end=20 * (k // 2 + 2), k=k, later=k + 2, i=i, j=j, p=i % 3, q=j % 3)
        for k, (i, j) in enumerate(pairs)
    )
    with pytest.raises(InputError, match=r'could be .* or "\S+ \S+ i j"'):
        load_file(saved("\n".join(rows)))


def test_a_tiny_table_that_may_begin_with_times_gets_a_warning(saved):
    assert '"- i j" fits too' in warnings_of(load_file(saved("1 0 3\n2 0 3\n2 1 2\n3 1 3\n3 0 3\n3 0 3\n4 0 3\n")))


def test_a_column_that_counts_the_rows_is_no_node_without_a_warning(saved):
    rows = "".join(f"{row} {row * 7 % 11} {20 + row * 3 % 7}\n" for row in range(40))
    assert "read as the nodes, though" in warnings_of(load_file(saved(rows)))
    assert not warnings_of(load_file(saved("".join(f"{row} {row + 1} 1\n" for row in range(40)))))


def loaded_twice(tmp_path, kind, name, values):
    graph = nx.MultiGraph(
        (one, other, {name: value}) for (one, other), value in zip(["ab", "bc", "ab"], values, strict=True)
    )
    if kind == "object":
        return load_object(graph, Options(), False), lambda: load_contact_object(graph, Options(), None, None)
    path = tmp_path / f"timed.{kind}"
    if kind == "json":
        path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    else:
        getattr(nx, f"write_{kind}")(graph, path)
    return load_file(path), lambda: load_contacts(path, Options(), None, None)


@pytest.mark.parametrize("kind", ["gml", "graphml", "json", "object"])
def test_times_on_links_are_contacts_and_a_static_reading_warns_of_them(tmp_path, kind):
    for name, values in {"time": [0, 20, 60], "Date": ["2024-02-28", "2024-02-29", "2024-03-02"]}.items():
        static, timed = loaded_twice(tmp_path, kind, name, values)
        assert static.graph.link_count == 2 and "times ignored" in warnings_of(static)
        assert (timed().graph.steps.tolist(), timed().graph.pairs.tolist()) == ([0, 1, 3], [[0, 1], [1, 2], [0, 1]])
    assert "times in the links'" in warnings_of(loaded_twice(tmp_path, kind, "start", ["1", "soon", "3"])[0])
    assert not warnings_of(loaded_twice(tmp_path, kind, "hours", [3, 1, 2])[0])


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", ["29. Februar 2024 23:40 Uhr", "1. März 2024 00:00", "1. Mrz. 2024 13:00"]),
        ("time", ["29 févr. 2024 23h40", "1 mars 2024", "1 de marzo de 2024 13:00"]),
        ("time", ["29feb2024 23:40:00", "01MAR24:00:00:00", "01/Mar/2024:14:00:00 +0100"]),
        ("time", ["20240229T234000Z", "20240301_0000", "20240301T140000+0100"]),
        ("time", ["2024年2月29日 23:40", "2024년 3월 1일", "2024-03-01_13-00-00"]),
        ("Date;Heure", ["29/02/2024;23h40", "01/03/2024;0h00", "01/03/2024;13 h 00"]),
        ("year;month;day;hour;minute", ["2024;2;29;23;40", "2024;3;1;0;0", "2024;3;1;13;0"]),
    ],
)
def test_dates_in_other_languages_and_of_other_programs(saved, header, times):
    path = saved(f"{header};i;j\n" + "".join(f"{time};a;b\n" for time in times))
    assert load_contacts(path, Options(), None, None).graph.steps.tolist() == [0, 1, 40]


def test_a_day_of_the_month_is_no_time_without_its_month(saved):
    def steps(text):
        return load_contacts(saved(text), Options(), None, None).graph.steps.tolist()

    assert steps("year,month,day,i,j\n2023,12,30,a,b\n2024,1,1,b,c\n2024,1,2,a,c\n") == [0, 2, 3]
    assert steps("month,day,i,j\nMay,1,a,b\nJune,3,b,c\nJune,4,a,c\n") == [0, 2, 3]
    with pytest.raises(InputError, match="'day' begins again in each month"):
        steps("month,day,i,j\n5,30,a,b\n6,1,b,c\n6,2,a,c\n")


@pytest.mark.parametrize(
    ("cells", "weights", "warned"),
    [
        (["1,200.5", "1,300", "7"], [7, 1200.5, 1300], False),
        (["1.200,5", "0,5", "1 300"], [0.5, 1200.5, 1300], False),
        (["1,200", "3", "7"], [1.2, 3, 7], True),
        (["1.125", "0.5", "7"], [0.5, 1.125, 7], False),
    ],
)
def test_thousands_in_weights_are_read_where_the_column_shows_them(saved, cells, weights, warned):
    rows = "".join(f"{pair};{cell}\n" for pair, cell in zip(["a;b", "b;c", "c;d"], cells, strict=True))
    loaded = load_file(saved("The study\n\nfrom;to;weight\n" + rows), Options(weighted=True))
    assert sorted(set(loaded.graph.weights)) == weights
    assert "may mark thousands" in warnings_of(loaded) if warned else not warnings_of(loaded)


def test_names_of_two_words_around_an_arrow_are_asked_about(saved):
    with pytest.raises(InputError, match='"i i - j j" gives 3 nodes and 3 links'):
        load_file(saved("Ann Ito -- Bo Lee\nBo Lee -- Cy Ito\nCy Ito -- Ann Ito\n"))
