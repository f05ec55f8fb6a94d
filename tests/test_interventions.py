"""Interventions and rates by node, held against exact values, closed forms and a plain simulator."""

import itertools
import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import episweep
from episweep import InputError

from reference import compartments as plain
from reference import steered
from support import KITE, ROOT, assert_close, assert_same_bits, last_run, small

CASES = json.loads((ROOT / "tests" / "fixtures" / "interventions_on_the_kite.json").read_text())
AGES = [1.0, 2.0, 0.5, 1.5]
PAW = nx.Graph()
PAW.add_nodes_from((node, {"age": age, "ward": "ew"[node % 2]}) for node, age in enumerate(AGES))
PAW.add_weighted_edges_from([(0, 1, 1.0), (1, 2, 0.6), (0, 2, 1.5), (2, 3, 2.0)])
VACCINE = {"name": "vaccine", "at": 0, "from": "S", "to": "R", "fraction": 0.5}
CLOSURE = {"name": "closure", "at": 1, "scale": "infection", "factor": 0.5}


def seirs(infection=None, incubation=None, curing=None, rates=(1.6, 1.5, 0.8, 0.5)):
    """A node in I has two clocks that race."""
    arrows = [
        {"from": "S", "to": "E", "by": "I", "rate": rates[0], "name": "infection", **(infection or {})},
        {"from": "E", "to": "I", "rate": rates[1], "name": "incubation", **(incubation or {})},
        {"from": "I", "to": "R", "rate": rates[2], "name": "curing", **(curing or {})},
        {"from": "I", "to": "S", "rate": rates[3], "name": "relief"},
    ]
    return {"model": "compartments", "states": list("SEIR"), "infected_states": ["E", "I"], "transitions": arrows}


def timed(time, runs):
    return {"method": "transient", "times": [time], "realizations": runs}


def assert_like_the_plain_runs(cube, runs):
    shares = np.array([[states.count(state) / len(states) for state in "SEIR"] for states in runs])
    error = np.hypot(shares.std(axis=0) / len(runs) ** 0.5, cube.state_fraction_se.values.ravel())
    assert (abs(cube.state_fraction.values.ravel() - shares.mean(axis=0)) <= 4 * error).all()
    assert error.max() < 0.5 / len(runs) ** 0.5


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_exact_values_on_the_kite(sweep, kite, case):
    tables = {key: case[key] for key in ("initial", "process", "intervention")}
    assert_close(
        sweep(tables | {"network": kite, "measure": case["measure"] | {"realizations": 300_000}}), case["expect"]
    )


def random_interventions(rng, times):
    def when():
        timed = {"at": rng.choice([0, *times])}
        return rng.choice([timed, timed | {"every": rng.choice(times)}, {"when_prevalence": rng.choice([0.5, 0.75])}])

    found = []
    for name in rng.sample(["infection", "incubation", "curing", "relief"], 2):
        found.append(when() | {"scale": name, "factor": rng.choice([0, 0.3, 1.5]), "lasts": rng.choice(times[:2])})
    sources, target = rng.choice([(["S"], "R"), (["R"], "S"), (["E", "I"], "S"), (["S", "R"], "I"), (["I"], "R")])
    whom = rng.choice([{"fraction": 0.5}, {"probability": 0.4}, {"nodes": [1, 2]}])
    found.append({"at": rng.choice(times), "every": times[-1], "from": sources, "to": target} | whom)
    return [table | {"name": f"step{number}"} for number, table in enumerate(found)]


def by_node(model, rng):
    """Return the model for the catalog and for the plain simulator, with two rates that go by age."""
    first, other = model["transitions"][0], rng.choice(model["transitions"][1:])
    one, two = first["rate"], other["rate"]
    first["rate"], other["rate"] = f"{one} * (source.age + target.age**2) / 4", f"{two} / (0.5 + node.age)"
    written = json.loads(json.dumps(model))
    first["rate"] = lambda source, target: one * (AGES[source] + AGES[target] ** 2) / 4
    other["rate"] = lambda _, node: two / (0.5 + AGES[node])
    return written, model


def long_from(seed, count):
    return [*range(seed), *(pytest.param(more, marks=pytest.mark.verify) for more in range(seed, count))]


@pytest.mark.parametrize("seed", long_from(4, 24))
def test_random_interventions_on_any_laws_agree_with_the_plain_simulator(sweep, seed):
    rng = random.Random(seed)
    laws = [{}, {"law": "gamma", "shape": 3}, {"law": "weibull", "shape": 0.7}, {"law": "lognormal", "shape": 2}]
    model = seirs(rng.choice(laws), rng.choice([*laws, {"law": "fixed"}]), rng.choice(laws))
    written, model = by_node(model, rng) if seed % 2 else (model, model)
    interventions, weights = random_interventions(rng, [0.4375, 0.625, 1.125]), nx.to_numpy_array(PAW).tolist()
    network = {"graph": PAW, "weighted": True}
    catalog = small(network=network, process=written, initial={"nodes": [0]}, measure=timed(2.1, 100_000))
    runs = [
        steered.InRealTime(rng, model, interventions, "ISSS", lambda one, other, _: weights[one][other]).run(2.1)
        for _ in range(6000 if seed < 4 else 20_000)
    ]
    assert_like_the_plain_runs(sweep(catalog | {"intervention": interventions}), runs)


@pytest.mark.parametrize("seed", long_from(2, 12))
def test_random_interventions_in_steps_agree_with_the_plain_simulator(sweep, seed):
    rng, steps = random.Random(seed), [[(0, 1), (2, 3)], [(1, 2)], [], [(0, 2), (1, 3)]]
    laws = [{}, {"law": "gamma", "shape": 3}, {"law": "fixed"}]
    model = seirs(None, rng.choice(laws), rng.choice(laws), rates=(0.45, 0.4, 0.16, 0.1))
    written, model = by_node(model, rng) if seed % 2 else (model, model)
    interventions = random_interventions(rng, [2, 3, 5])
    for table in interventions[:2]:
        table["lasts"] = 2
    contacts = np.array([(step, *pair) for step, pairs in enumerate(steps) for pair in pairs])
    network = {"model": "contacts", "graph": contacts, "columns": "t i j", "resolution": 1}
    network["attributes"] = pd.DataFrame({"node": range(4), "age": AGES})
    catalog = small(network=network, process=written, initial={"nodes": [0]}, measure=timed(12, 100_000))
    runs = [steered.InSteps(rng, model, interventions, "ISSS").run(steps, 12) for _ in range(6000)]
    assert_like_the_plain_runs(sweep(catalog | {"intervention": interventions}), runs)


@pytest.mark.parametrize("seed", long_from(0, 10))
def test_random_interventions_on_contacts_in_real_time_agree_with_the_plain_simulator(sweep, seed):
    rng, rows = random.Random(seed), [(0, 1, 0, 0.5), (1, 2, 0.25, 0.75), (0, 2, 0.625, 1.25), (2, 3, 1, 1.375)]
    laws = [{}, {"law": "gamma", "shape": 3}, {"law": "weibull", "shape": 0.7}]
    model = seirs(rng.choice(laws), rng.choice(laws), rng.choice(laws), rates=(4, 2, 0.4, 0.2))
    written, model = by_node(model, rng) if seed % 2 else (model, model)
    interventions = random_interventions(rng, [0.4375, 0.625, 1.125])
    network = {"model": "contacts", "graph": np.array(rows), "columns": "i j t end", "time_unit": 1, "period": 1.5}
    network["attributes"] = pd.DataFrame({"node": range(4), "age": AGES})

    def weight(one, other, time):
        return sum({one, other} == {i, j} and start <= time % 1.5 < end for i, j, start, end in rows)

    changes = sorted({time + 1.5 * turn for row in rows for time in row[2:] for turn in range(3)})
    runs = [steered.InRealTime(rng, model, interventions, "ISSS", weight, changes).run(3.2) for _ in range(10_000)]
    catalog = small(network=network, process=written, initial={"nodes": [0]}, measure=timed(3.2, 100_000))
    assert_like_the_plain_runs(sweep(catalog | {"intervention": interventions}), runs)


@pytest.mark.verify
def test_rates_by_node_follow_the_exact_chain_also_in_the_quasistationary_state(sweep):
    arrows = [{"from": "S", "to": "I", "by": "I", "rate": 1}, {"from": "I", "to": "S", "rate": 1}]
    model = {"model": "compartments", "states": ["S", "I"], "infected_states": ["I"], "transitions": arrows}
    weights = 0.6 * nx.to_numpy_array(PAW, weight=None) * np.outer(AGES, np.sqrt(AGES))
    by_age = model | {"transitions": [arrows[0] | {"rate": "beta * source.age * node.age ** 0.5"}, arrows[1]]}
    catalog = small(network={"graph": PAW}, process=by_age | {"tau": 0.6}, measure=timed(1.5, 200_000))
    cube = sweep(catalog)
    assert_close(cube, plain.exact_course(model, weights, list("IIII"), 1.5))
    assert np.isnan(cube.tau_c_theory) and "depend on attributes" in cube.notes
    halved = [CLOSURE | {"at": 0, "scale": "contact"}]
    by_age["transitions"][0] |= {"name": "contact"}
    catalog |= {"process": by_age | {"tau": 1.2}, "intervention": halved, "measure": {"method": "quasistationary"}}
    assert_close(sweep(catalog), plain.exact_quasistationary(model, weights))


def test_pulse_curing_as_an_intervention_agrees_with_its_kernel(sweep, kite):
    measure = {"method": "transient", "times": [0.9, 1.0, 3.0, 3.5], "realizations": 200_000}
    process = {"tau": 0.8, "curing": "pulse", "pulse_coverage": 0.6}
    kernel = sweep(small(network=kite, process=process, initial={"nodes": [0]}, measure=measure))
    pulse = {"at": 1, "every": 1, "from": "I", "to": "S", "probability": 0.6}
    catalog = small(network=kite, process={"model": "si", "tau": 0.8}, initial={"nodes": [0]}, measure=measure)
    cube = sweep(catalog | {"intervention": [pulse]})
    for name in ("prevalence", "survival"):
        assert (abs(cube[name] - kernel[name]) <= 4 * np.hypot(cube[f"{name}_se"], kernel[f"{name}_se"])).all()


def test_a_fraction_of_0_and_a_factor_of_1_change_no_law(sweep, kite):
    idle = [VACCINE | {"at": 0.3, "every": 0.2, "fraction": 0}, CLOSURE | {"at": 0.4, "lasts": 1, "factor": 1}]
    model = seirs()
    weights = nx.to_numpy_array(nx.Graph(KITE))
    catalog = small(network=kite, process=model, initial={"nodes": [0]}, measure=timed(2, 300_000), intervention=idle)
    assert_close(sweep(catalog), plain.exact_course(model, weights, list("ISSSSS"), 2))


def test_a_fixed_wait_keeps_what_is_left_of_it_and_bursts_keep_their_beat():
    process = {"model": "sir", "beta": 1.0, "delta": 0.25, "infection": "burst", "curing": "fixed"}
    pause = {"name": "pause", "at": 1.5, "lasts": 2, "scale": ["infection", "curing"], "factor": 0}
    haste = {"name": "haste", "at": 3, "scale": "curing", "factor": 2}
    catalog = small(network={"graph": nx.path_graph(4)}, process=process, initial={"nodes": [0]}, measure=timed(9, 1))
    events = episweep.trace(catalog | {"intervention": [pause, haste]})
    assert events.query("to == 'I'").time.tolist() == pytest.approx([0, 1, 4, 5])
    assert events.query("to == 'R'").time.tolist() == pytest.approx([4.75, 5.25, 6, 7])


def test_a_later_import_is_waited_for_and_a_stopped_epidemic_ends(sweep):
    arrival = {"name": "arrival", "at": 50, "from": "S", "to": "I", "nodes": [5]}
    catalog = small(process={"model": "sir", "tau": 1e4}, initial={"nodes": [0]}, measure={"method": "outbreak"})
    catalog["measure"]["realizations"] = 100
    walls = {"name": "walls", "at": 0, "from": "S", "to": "R", "nodes": [1, 4, 9]}
    stop = CLOSURE | {"at": [49, 60], "lasts": 100, "factor": 0}
    assert sweep(catalog | {"intervention": [walls, arrival, stop]}).outbreak_size.values == pytest.approx(
        [0.2, 0.5], 0.01
    )


def moved(intervention, network, run=0):
    process = {"model": "sir", "tau": 0.0}
    catalog = small(network=network, process=process, initial={"nodes": [0]}, measure=timed(0, 1))
    events = episweep.trace(catalog | {"intervention": [VACCINE | {"from": ["S", "I"]} | intervention]}, run=run)
    return set(events.query("to == 'R'").node)


def test_nodes_are_chosen_by_degree_eigenvector_and_attribute():
    graph = nx.karate_club_graph()
    central = nx.eigenvector_centrality_numpy(graph, weight=None)
    network, fraction = {"graph": graph}, {"fraction": 5 / 34}
    assert moved(fraction | {"choose": "hub"}, network) == {33, 0, 32, 2, 1}
    assert moved({"fraction": 7 / 34, "choose": "eigenvector"}, network) == set(sorted(central, key=central.get)[-7:])
    officers = {node for node, club in graph.nodes(data="club") if club == "Officer"}
    assert moved({"fraction": 1, "among": {"club": "Officer"}}, network) == officers
    assert moved({"fraction": 2 / 34, "choose": "hub", "among": {"club": "Officer"}}, network) == {33, 32}
    assert moved({"fraction": 1, "among": {"degree": {"min": 9, "max": 12}, "club": "Mr. Hi"}}, network) == {1, 2}
    assert len(moved(fraction, network)) == 5 and moved(fraction, network) != moved(fraction, network, run=1)


def test_acquaintances_are_drawn_until_so_many_differ(sweep, kite):
    """The chance that the initial node is among two, which is when the infection is over at time 0."""
    graph = nx.Graph(KITE)
    chances = np.array([sum(1 / graph.degree(other) for other in graph[node]) for node in range(6)]) / 6
    second = [sum(chances[a] * chances[b] / (1 - chances[a]) for a in range(6) if a != b) for b in range(6)]
    initials = [{"name": str(node), "nodes": [node]} for node in range(6)]
    vaccine = VACCINE | {"from": ["S", "I"], "fraction": 1 / 3, "choose": "acquaintance"}
    catalog = small(network=kite, process={"model": "sir", "tau": 1.0}, initial=initials, measure=timed(0, 100_000))
    assert_close(sweep(catalog | {"intervention": [vaccine]}), {"survival": 1 - chances - second})


def test_every_number_is_a_dimension_and_no_name_enters_a_key(sweep, tmp_path):
    def catalog(name, fractions):
        vaccine = VACCINE | {"name": name, "fraction": fractions, "choose": ["random", "hub"]}
        closure = CLOSURE | {"at": {"start": 0.25, "stop": 0.5, "num": 2}, "lasts": [0.1, 0.2]}
        return small(process={"model": "sir", "tau": 0.0, "delta": 1e-9}, intervention=[vaccine, closure])

    cube = sweep(catalog("vaccine", [0, 0.5]), tmp_path / "out")
    assert cube.recovered.dims == ("vaccine_fraction", "vaccine_choose", "closure_at", "closure_lasts", "time")
    assert cube.closure_factor == 0.5 and cube.tau_c_theory.dims == ()
    assert "without the interventions" in cube.tau_c_theory.long_name
    assert (cube.recovered.sel(vaccine_fraction=0) == 0).all() and (
        cube.recovered.sel(vaccine_fraction=0.5) >= 0.4
    ).all()
    renamed = sweep(catalog("jab", [0.5]), tmp_path / "out")
    assert last_run(tmp_path / "out")["computed"] == 0
    np.testing.assert_array_equal(renamed.recovered.values[0], cube.recovered.values[1])


def test_runs_do_not_depend_on_which_others_share_their_task(sweep, tmp_path):
    interventions = [VACCINE | {"at": 0.2, "choose": "acquaintance"}, without(CLOSURE, "at") | {"when_prevalence": 0.2}]
    catalog = small(process={"model": "sir", "tau": 3.0, "curing": "fixed"}, intervention=interventions)
    sweep(catalog | {"measure": timed(2, 77)}, tmp_path / "out")
    assert_same_bits(*(sweep(catalog | {"measure": timed(2, 500)}, out) for out in (tmp_path / "out", None)))


def test_a_vaccination_that_finds_nobody_is_a_warning(sweep):
    cube = sweep(small(process={"model": "sirs", "tau": 1.0, "waning_rate": 1}, intervention=[VACCINE]))
    assert "The intervention vaccine moves nobody where all nodes begin in I" in cube.warnings


def test_a_time_course_marks_when_the_interventions_act(sweep):
    season = CLOSURE | {"name": "season", "at": 0.5, "every": 1, "lasts": 0.25}
    alarm = without(VACCINE, "at") | {"when_prevalence": 0.3, "among": {"ward": "e"}}
    measure = timed(0, 20) | {"times": [0, 1, 2]}
    process = {"model": "sir", "tau": 1.0}
    cube = sweep(small(network={"graph": PAW}, process=process, measure=measure, intervention=[season, alarm]))
    ax = episweep.plot.time_course(cube, ax=Figure().subplots())
    assert [line.get_xdata()[0] for line in ax.lines[1:3]] == [0.5, 1.5] and ax.lines[3].get_ydata()[0] == 0.3
    assert [(shade.get_x(), shade.get_width()) for shade in ax.patches] == [(0.5, 0.25), (1.5, 0.25)]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["season", "trigger of vaccine"]
    assert json.loads(cube.interventions) == {"season": "scales infection", "vaccine": "moves nodes with ward e from S"}


def without(table, *keys):
    return {key: value for key, value in table.items() if key not in keys}


def rated(rate, by="I"):
    arrows = [{"from": "S", "to": "I", "by": "I", "rate": 1}, {"from": "I", "to": "S", "rate": 1}]
    arrows[not by]["rate"] = rate
    return {"process": {"model": "compartments", "states": ["S", "I"], "infected_states": ["I"], "transitions": arrows}}


DRIVEN = {"network": {"model": "activity_driven", "n": 20, "activity": 0.1}}
DRIVEN["process"] = {"model": "sir", "beta": 0.6, "delta": 0.1}
REFUSED = [
    ([without(VACCINE, "at")], {}, r"intervention\.vaccine\.at is missing.*needs a trigger"),
    ([VACCINE | {"when_prevalence": 0.1}], {}, r"vaccine\.when_prevalence stands beside at"),
    ([without(VACCINE, "at") | {"when_prevalence": 0.1, "every": 1}], {}, r"vaccine\.every needs at"),
    ([VACCINE | {"to": "V"}], {}, r"intervention\.vaccine\.to has 'V', which is no state of SIR"),
    ([VACCINE | {"from": "s"}], {}, r"vaccine\.from has 's'.*Did you mean S"),
    ([VACCINE | {"to": ["R", "S"]}], {}, r"vaccine\.to is 'S', which is also"),
    ([CLOSURE | {"scale": "infecton"}], {}, r"closure\.scale has 'infecton'.*Did you mean infection"),
    ([VACCINE | {"fraction": [0.5, 1.5]}], {}, r"intervention\.vaccine\.fraction is 1.5"),
    ([VACCINE | {"fraction": [0.5, 0.5]}], {}, r"vaccine\.fraction holds a value twice"),
    ([VACCINE | {"probability": 0.5}], {}, r"vaccine\.probability stands beside fraction"),
    ([without(VACCINE, "fraction")], {}, r"vaccine\.fraction is missing"),
    ([without(VACCINE, "from") | {"form": "S"}], {}, r"vaccine\.form is not a key. Did you mean from"),
    ([VACCINE | {"factor": 2}], {}, r"vaccine\.factor stands beside from"),
    ([CLOSURE | {"every": 1, "factor": 2}], {}, r"closure\.lasts is missing"),
    ([VACCINE, VACCINE], {}, "'vaccine' in two tables"),
    ([VACCINE | {"name": "a b"}], {}, "letters, digits"),
    ([VACCINE | {"among": {"wart": "e"}}], {}, r"vaccine\.among has 'wart'.*Did you mean ward"),
    ([VACCINE | {"among": {"ward": "north"}}], {}, r"vaccine\.among\.ward has 'north', which no node has"),
    ([VACCINE | {"among": {"age": {"min": 9}}}], {}, r"vaccine\.among leaves no node"),
    ([without(VACCINE, "fraction") | {"nodes": [7]}], {}, r"vaccine\.nodes names 7"),
    ([VACCINE | {"choose": "most_active"}], {}, "needs a temporal network"),
    ([VACCINE | {"choose": "hub"}], DRIVEN, "no links before the epidemic"),
    ([CLOSURE | {"at": 1.5}], DRIVEN, r"closure\.at is 1.5, but time on a temporal network"),
    ([CLOSURE | {"factor": 2}], DRIVEN, "with the factor 2, the rate is 1.2"),
    ([CLOSURE], {"measure": timed(1, 5) | {"theory": "nimfa"}}, "predicts nothing with interventions"),
    ([CLOSURE], {"measure": {"method": "theory"}}, "no runs to intervene in"),
    ([CLOSURE], {"process": {"tau": 1}, "measure": {"method": "quasistationary"}}, "which closure is not"),
    ([], rated("node.agee"), r"transitions 1 \(S → I by I\): rate has 'agee'.*Did you mean age"),
    ([], rated("node.ward"), "must hold numbers"),
    ([], rated("source.age", by=None), r"Write node\.age"),
    ([], rated("source.age - target.age + 1"), r"the rate from the node 2 to the node 1 is -0.5"),
    ([], rated("1 / (node.age - 2)**2", by=None), r"transitions 2 .*the rate of the node 1 is inf"),
    ([], rated("node.age.real"), "is not arithmetic"),
]


@pytest.mark.parametrize(("interventions", "tables", "message"), REFUSED, ids=itertools.count())
def test_bad_input_is_named_before_any_work(sweep, tmp_path, interventions, tables, message):
    catalog = small(network={"graph": PAW}, process={"model": "sir", "tau": 1.0}, intervention=interventions) | tables
    with pytest.raises(InputError, match=message):
        sweep(catalog, tmp_path / "out")
    assert not list(tmp_path.glob("out/sums/*"))
