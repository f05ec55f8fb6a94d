"""Tables whose columns must be weighed: read rightly, with a warning, or refused with the candidates."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from episweep import InputError
from episweep.flows.cli import main
from episweep.networks.formats.listing import Options
from episweep.networks.given import load_file
from episweep.networks.summary import summarise
from episweep.networks.temporal.contact_list import load_contacts

FILES = Path(__file__).parent / "fixtures" / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())
ASKED = {"household_and_member.csv", "names_with_spaces.edgelist", "adjacency_list.txt", "two_networks.paj"}

_RANDOM = np.random.default_rng(3)
NAMES = ["Ann", "Bo", "Cy", "Dee", "Eli", "Fay", "Gus", "Hal", "Ida", "Jo", "Kit", "Lu"]
MEETINGS = [
    (20 * step, *(1 + _RANDOM.choice(12, 2, replace=False)).tolist()) for step in range(40) for _ in range(step % 3 + 1)
]
PAIRS = {frozenset(pair) for _, *pair in MEETINGS}


def meetings(header, template):
    """The fields are t, i, j, the names a and b, the row k, the day d, x of the row, and p and q of the two nodes."""
    rows = (
        template.format(t=t, i=i, j=j, a=NAMES[i - 1], b=NAMES[j - 1], k=k, d=t // 300, x=k * 7 % 23, p=i % 3, q=j % 3)
        for k, (t, i, j) in enumerate(MEETINGS)
    )
    return "\n".join([header] * bool(header) + list(rows)) + "\n"


def links_of(graph):
    labels = range(graph.n) if graph.labels is None else graph.labels.tolist()
    numbers = [NAMES.index(label) + 1 if label in NAMES else label for label in labels]
    return {frozenset((numbers[one], numbers[other])) for one, other in graph.links.tolist()}


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="table.csv"):
        (path := tmp_path / name).write_text(text)
        return path

    return saved


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_of_each_kind_is_read_rightly_or_asked_about(name):
    if name in ASKED:
        with pytest.raises(InputError, match=EXPECTED[name]["or_ask"]):
            summarise(FILES / name, Options(), None)
        return
    found = summarise(FILES / name, Options(), None)
    assert found.items() >= EXPECTED[name]["right"].items()
    assert EXPECTED[name].get("remark", "") in " ".join(found["warnings"])
    graph = load_file(FILES / name).graph
    assert (graph.n, graph.link_count) == (found["nodes"], found["links"])


STATIC = [
    ("edge_id,bird_a,bird_b", "{k},{i},{j}"),
    ("id,node1,node2", "{k},{i},{j}"),
    ("year,site,focal,partner", "2019,north,{a},{b}"),
    ("sex1,sex2,animal,mate", "{p},{q},{i},{j}"),
    ("source,from,to", "survey,{i},{j}"),
    ("from_name,from_class,to_name,to_class", "{a},{p},{b},{q}"),
    ("start,end,length", "{i},{j},1{x}.5"),
    ("start_station_id,start_lat,end_station_id,end_lat", "{i},5{i}.1,{j},5{j}.1"),
    ("ego,ego_age,alter,alter_age", "{i},2{i},{j},2{j}"),
    ("id1,name1,id2,name2", "{i},{a},{j},{b}"),
    ("score,speaker,listener", "1.{x},{a},{b}"),
    ("Interactor A\tInteractor B\tMethod", "{a}\t{b}\ttwo hybrid"),
    ("", "{a} likes {b}"),
    ("", "{i} {j} {p} {q}"),
    ("", "0.{x}5 {i} {j}"),
    ("", "({i}, {j})"),
    ("", "('{a}', '{b}', {{'weight': 2}})"),
]
TIMED = [
    ("", "{t} {i} {j}"),
    ("", "{t} {i} {j} {x}"),
    ("", "{t}\t{i}\t{j}\t{p}\t{q}"),
    ("", "{a},{b},{t}"),
    ("day,timestamp,badge_x,badge_y", "{d},{t},{i},{j}"),
    ("row,onset,terminus,tail,head", "{k},{t},1{t:04},{i},{j}"),
    ("tag,seen,rssi,scan_time", "{i},{j},-{x},{t}"),
    ("time,class_i,class_j,i,j", "{t},{p},{q},{i},{j}"),
    ("Sender;Recipient;Sent time;Size", "{a};{b};{t};{x}"),
    ("from,to,time,contact_time", "{i},{j},{t},{x}"),
]


@pytest.mark.parametrize(("header", "template"), STATIC + TIMED)
def test_the_nodes_are_found_wherever_they_stand(saved, header, template):
    path = saved(meetings(header, template))
    assert links_of(load_file(path).graph) == PAIRS
    assert summarise(path, Options(), None)["links"] == len(PAIRS)


@pytest.mark.parametrize(("header", "template"), TIMED)
def test_the_time_is_found_and_a_self_contact_changes_nothing(saved, header, template):
    text = meetings(header, template)
    loop = template.format(t=780, i=3, j=3, a="Cy", b="Cy", k=len(MEETINGS), d=2, x=1, p=0, q=0)
    for path in (saved(text), saved(text + loop, "loop.csv")):
        graph = load_contacts(path, Options(), None, None).graph
        assert links_of(graph) == PAIRS and graph.steps.tolist() == [t // 20 for t, *_ in MEETINGS]
        assert any("ignored" in remark for remark in load_file(path).remarks)


@pytest.mark.parametrize(
    ("text", "timed", "right", "links"),
    [
        (
            "".join(f"{a},{b},{c}\n" for a, b, c in zip(NAMES, NAMES[1:] * 2, NAMES[5:] * 2, strict=False)),
            False,
            "i j -",
            12,
        ),
        (meetings("day,frame,i,j", "{d},{t},{i},{j}"), True, "- t i j", len(PAIRS)),
        (meetings("who,whom,rank", "{i},{j},{x}"), True, "i j t", len(PAIRS)),
        ("hh1,id1,hh2,id2\n1,1,2,1\n1,2,2,2\n1,1,1,2\n2,1,3,1\n", False, "i i j j", 4),
        ("1 2 3 4\n2 1 3 5\n3 1 2 6\n4 1 5 6\n5 2 4 6\n6 3 4 5\n", False, "i j j j", 9),
        ("a,b,kin,friend\n1,2,1,0\n1,3,0,0\n2,3,0,1\n", False, "i j - w", 1),
        ("184,32,38,252\n392,16,21,454\n1411,3,8,425\n2350,19,34,508\n", False, "t i j -", 4),
    ],
    ids=range(7),
)
def test_a_refusal_lists_candidates_that_give_what_it_says(saved, text, timed, right, links):
    def read(columns):
        options = Options(columns=columns)
        return (load_contacts(path, options, None, None) if timed else load_file(path, options)).graph

    path = saved(text)
    with pytest.raises(InputError, match="Name them with columns") as refusal:
        read(None)
    offers = re.findall(r'"([^"]+)" gives (\d+) nodes and (\d+) links', str(refusal.value))
    assert right in [columns for columns, *_ in offers] and read(right).link_count == links
    for columns, *figures in offers:
        assert [str(read(columns).n), str(read(columns).link_count)] == figures


@pytest.mark.parametrize(
    ("text", "nodes", "links", "warning"),
    [
        ("id,friend1,friend2,friend3\n1,2,3,\n2,1,,\n3,4,NA,NA\n4,,,\n5,,,\n", 5, 3, None),
        ("friend3,friend2,friend1,name\n,Cy,Bo,Ann\n,,Cy,Bo\nBo,Ann,Dee,Cy\n,,,Dee\n", 4, 4, None),
        ("Pupil;Age;Choice 1;Choice 2\nAnn;9;Bo;Cy\nBo;9;Cy\nCy;8;Ann;Dee\nDee;9\n", 4, 4, None),
        ("id,alter1,alter2,alter3\n1,2,0,0\n2,3,1,0\n3,1,0,0\n", 4, 6, "id 0"),
        ('name,friends\nAnn,"Bo, Cy"\nBo,Cy\nCy,"Ann, Dee"\nDee,\n', 4, 4, "lists"),
        ("ego,alter,knows\n1,2,yes\n1,3,no\n2,3,yes\n1,4,no\n2,4,no\n3,4,yes\n", 4, 3, "rows of 0 are no links"),
        ("1 2 1\n1 3 0\n2 3 1\n3 4 1\n", 4, 3, "rows of 0 are no links"),
        ("source,target,weight\n1,2,3\n1,3,0\n2,4,1\n", 4, 2, "weights ignored"),
        ("source,target,same_sex\n1,2,0\n2,3,1\n3,4,0\n4,5,1\n", 5, 4, "rows of 0 are links"),
        ("a b 0\nb c 0\nc a 1\na b 2\n", 3, 3, None),
        ("from,to\nAnn,Bo\nBo,#N/A\nCy,Ann\n", 3, 2, "'#N/A' taken as nobody"),
        ("from,to\nZA,NA\nNA,BW\n", 3, 2, "'NA' taken as a node"),
        ("1 2\n2 3\n3 999\n1 999\n", 4, 4, "999"),
        ("1 101 5\n2 101 3\n1 102 4\n3 103 5\n", 6, 4, "share no label"),
        ("1 1 0\n1 2 3\n1 3 0\n2 1 3\n2 2 0\n2 3 1\n3 1 0\n3 2 1\n3 3 0\n", 3, 2, "rows of 0 are no links"),
        ("1 2 0 100\n2 3 20 40\n3 4 60 200\n1 2 140 160\n", 4, 3, "may hold the ends"),
        ("source,target,type\n1,2,kin\n2,3,work\n", 3, 2, None),
    ],
    ids=range(17),
)
def test_only_what_may_mean_a_wrong_network_is_a_warning(saved, text, nodes, links, warning):
    found = summarise(saved(text), Options(), None)
    assert (found["nodes"], found["links"]) == (nodes, links)
    assert warning in " ".join(found["warnings"]) if warning else not found["warnings"]


@pytest.mark.parametrize(
    "times",
    [
        ("31/01/2024 23:40", "01/02/2024 00:00", "01/02/2024 13:00"),
        ("1/31/24 11:40 PM", "2/1/24 12:00 AM", "2/1/24 1:00 PM"),
        ("31.01.2024 23.40", "1.2.2024 0.00", "01.02.2024 13.00"),
        ("2024/01/31 23:40:00", "2024/2/1 0:00:00", "2024/02/01 13:00:00"),
        ("31-Jan-2024 23:40", "01-Feb-2024 00:00", "01-Feb-2024 13:00"),
        ('"January 31, 2024 11:40 pm"', '"February 1, 2024"', '"Feb 1st, 2024 1 pm"'),
        ('"Thu, 01 Feb 2024 00:40:00 +0100"', "Thu Feb  1 00:00:00 UTC 2024", "1 Feb 2024 14:00 GMT+1"),
        ("2024-01-31 23:40:00 UTC", "2024-02-01T00:00Z", "2024-02-01 14:00:00+01:00"),
        ("202401312340", "202402010000", "202402011300"),
        ("45322.98611111", "45323", "45323.54166667"),
        ("9:40", "10:00", "23:00"),
    ],
)
def test_dates_are_read_as_people_write_them(saved, times):
    path = saved("time,i,j\n" + "".join(f"{time},a,b\n" for time in times))
    assert load_contacts(path, Options(), None, None).graph.steps.tolist() == [0, 1, 40]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,From,To\n31/01/2024,23:40,a,b\n01/02/2024,00:20,b,c\n01/02/2024,00:40,a,c\n",
        "date time i j\n2024-01-31 23:40 a b\n2024-02-01 00:20 b c\n2024-02-01 00:40 a c\n",
        "a b 1/31/2024 11:40 PM\nb c 2/1/2024 12:20 AM\na c 2/1/2024 12:40 AM\n",
        "day,hour,i,j\n1,23,a,b\n2,1,b,c\n2,2,a,c\n",
        "date,i,j\n20240131,a,b\n20240202,b,c\n20240203,a,c\n",
    ],
)
def test_a_day_and_its_time_of_day_are_one_time(saved, text):
    assert load_contacts(saved(text), Options(), None, None).graph.steps.tolist() == [0, 2, 3]


def test_day_and_month_that_cannot_be_told_apart_are_asked_for(saved):
    path = saved("date,i,j\n01/02/2024,a,b\n01/03/2024,b,c\n")
    with pytest.raises(InputError, match=r'line 2: day and month.*"t:dmy i j" runs from 2024-02-01.*"t:mdy i j"'):
        summarise(path, Options(), None)
    days = [summarise(path, Options(columns=f"t:{order} i j"), 86400)["steps"] for order in ("dmy", "mdy")]
    assert days == [30, 2] and load_file(path).graph.link_count == 2


@pytest.mark.parametrize("time", ["02/13/2024", "2024-01-15 10:00 CST", "15 January", "31/02/2024"])
def test_a_date_that_does_not_fit_the_others_is_refused(saved, time):
    with pytest.raises(InputError, match="line 4: the time"):
        load_contacts(saved(f"t,i,j\n13/01/2024,a,b\n14/01/2024,b,c\n{time},a,c\n"), Options(), None, None)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("i,j,start,end\na,b,0,100\nb,c,20,40\n", None),
        ("a b 0 100\nb c 20 20\n", "i j t duration"),
        ("t,i,j,duration\n0,a,b,0:01:40\n20,b,c,0:00:20\n", None),
    ],
)
def test_ends_are_kept_and_a_run_in_steps_warns_of_them(saved, text, columns):
    loaded = load_contacts(saved(text), Options(columns=columns), None, None)
    assert loaded.contacts.ends.tolist() == [100, 40] and ("contacts ignored" in str(loaded.remarks)) == (not columns)
    with pytest.raises(InputError, match="line 2: the end '10'"):
        load_contacts(saved("a b 0 5\nb c 20 10\n"), Options(columns="i j t end"), None, None)


def test_a_duration_beside_dates_has_the_unit_that_its_name_gives(saved):
    path = saved("time,i,j,Duration (min)\n2024-01-31 10:00,a,b,2\n2024-01-31 11:00,b,c,5\n")
    contacts = load_contacts(path, Options(), None, None).contacts
    assert (contacts.ends - contacts.starts).tolist() == [120, 300]


@pytest.mark.parametrize("name", ["hours", "contact_time", "duration"])
def test_a_length_of_time_is_a_weight_and_no_time(saved, name):
    path = saved(f"source,target,{name}\na,b,3\nb,c,1\nc,d,2\n")
    assert "contacts" not in summarise(path, Options(), None)
    assert load_file(path, Options(weighted=True)).graph.weights.tolist() == [3, 3, 1, 1, 2, 2]


def test_the_command_shows_the_first_rows_as_it_understood_them(saved, capsys):
    path = saved("Callee;Seconds spoken;When;Caller\nBo;4,5;13.03.2024 09:00;Ann\nCy;2;14.03.2024 09:00;Bo\n")
    assert main(["network", str(path), "--weight", "Seconds spoken"]) == 0
    assert "i = Ann, j = Bo, t = 2024-03-13T09:00:00, w = 4.5" in capsys.readouterr().out
