"""Contacts in real time, held against exact chains, a plain simulator and the static simulators."""

import json
import math
import random
import re
import tomllib

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import episweep
from episweep.base.errors import InputError
from episweep.base.keys import stream_of
from episweep.catalog import load
from episweep.networks.formats.listing import Routine
from episweep.report.findings import findings

from reference import real_time as plain
from support import KITE, ROOT, assert_agrees, assert_close, public_data, small

MEETINGS = "i,j,start,end\n0,1,0,7200\n1,2,3600,5400\n2,3,10800,18000\n0,3,14400,16200\n"
# In hours. Two contacts of one pair overlap, and one crosses the end of the period.
ROWS = [(0, 1, 0, 2, 1), (1, 0, 1, 2.5, 0.5), (1, 2, 1, 1.5, 3), (2, 3, 3, 5, 1), (0, 3, 4, 4.5, 2), (0, 2, 5.5, 7, 1)]
PERIOD = 6.0


def declared(states, *moves):
    infected = [state for state in states if state in "EI"]
    transitions = [{"from": move[0], "to": move[1], "rate": move[2]} | (move[3] if move[3:] else {}) for move in moves]
    return {"model": "compartments", "states": list(states), "infected_states": infected, "transitions": transitions}


def sis(beta, delta, infection=(), curing=()):
    return declared("SI", ("S", "I", beta, {"by": "I", **dict(infection)}), ("I", "S", delta, dict(curing)))


@pytest.fixture
def contacts(tmp_path):
    """Makes the [network] table of a text, or of rows with weights in a unit of 1."""

    def table(content=ROWS, **keys):
        if not isinstance(content, str):
            content = "".join(" ".join(map(repr, row)) + "\n" for row in content)
            keys = {"columns": "i j t end w", "time_unit": 1, "period": PERIOD} | keys
        path = tmp_path / f"contacts{len(list(tmp_path.glob('contacts*')))}.csv"
        path.write_text(content)
        return {"model": "contacts", "file": str(path)} | keys

    return table


def loaded(network):
    catalog = load(small(network=network))
    (model,), (found,) = catalog.network_models(), catalog.inputs.loaded.values()
    return model, [remark for remark in found.remarks if not isinstance(remark, Routine)], found.remarks


def study(network, process, method, initial=(), **measure):
    initial = {"nodes": [0]} | dict(initial)
    return {"network": network, "process": process, "initial": initial, "measure": {"method": method} | measure}


def test_meetings_in_hours_have_their_exact_prevalence(sweep, contacts):
    network = contacts(MEETINGS, time_unit="hour", period=28800)
    cube = sweep(study(network, {"beta": 1.2, "delta": 0.15}, "transient", times=[12.0], realizations=200_000))
    assert_close(cube, {"prevalence": 0.293106}, 0.003)
    assert json.loads(cube.attrs["warnings"]) == []


def test_seirs_follows_its_chain_from_any_start(sweep, contacts):
    model = declared("SEIR", ("S", "E", 1.5, {"by": "I"}), ("E", "I", 1.2), ("I", "R", 0.2), ("R", "S", 0.5))
    starts = [0, 14.25]
    cube = sweep(study(contacts(), model, "transient", {"start_time": starts}, times=[7.3], realizations=100_000))
    for start in starts:
        configurations, law = plain.exact_law(model, ROWS, PERIOD, list("ISSS"), 7.3, start)
        shares = [law @ (configurations == state).mean(axis=1) for state in "SEIR"]
        assert_close(cube.sel(start_time=start), {"state_fraction": shares}, 0.02)


@pytest.mark.verify
def test_each_node_is_observed_with_its_exact_prevalence(sweep, contacts):
    configurations, law = plain.exact_law(sis(1.0, 0.3), ROWS, PERIOD, list("ISSS"), 7.3)
    cube = sweep(study(contacts(), sis(1.0, 0.3), "transient", times=[7.3], nodes="all", realizations=100_000))
    assert_close(cube, {"node_prevalence": law @ (configurations == "I")})


def test_an_outbreak_has_its_exact_size(sweep, contacts):
    model = declared("SIR", ("S", "I", 0.6, {"by": "I"}), ("I", "R", 0.3))
    configurations, law = plain.exact_law(model, ROWS, PERIOD, list("ISSS"), 90.0)
    cube = sweep(study(contacts(), {"model": "sir", "beta": 0.6, "delta": 0.3}, "outbreak", realizations=100_000))
    assert_close(cube, {"outbreak_size": law @ (configurations != "S").mean(axis=1)}, 0.003)


def test_a_lifespan_is_in_the_unit_of_time(sweep, contacts):
    exact = plain.exact_lifespan(sis(0.5, 0.4), ROWS, PERIOD, list("ISSS"))
    cube = sweep(study(contacts(), {"beta": 0.5, "delta": 0.4}, "lifespan", coverage=math.inf, realizations=100_000))
    assert_close(cube, {"lifespan": exact}, 0.005)


@pytest.mark.parametrize("infection", [{}, {"infection": "gamma", "shape": 1.0000001}])
def test_the_quasistationary_state_is_that_of_floquet(sweep, contacts, infection):
    process = {"beta": 1.5, "delta": 0.4} | infection
    cube = sweep(study(contacts(), process, "quasistationary", duration=2e4, realizations=24))
    assert_close(cube, plain.exact_quasistationary(sis(1.5, 0.4), ROWS, PERIOD), 0.01)


def test_correlations_take_lags_that_are_not_whole(sweep, contacts):
    model = sis(1.5, 0.3)
    configurations, law = plain.exact_law(model, ROWS, PERIOD, list("ISSS"), 2.5)
    x = (configurations == "I").sum(axis=1)
    later = np.array([plain.exact_law(model, ROWS, PERIOD, list(each), 1.75, 2.5)[1] for each in configurations])
    y, yy = later @ x, later @ x**2
    exact = (law @ (x * y) - law @ x * (law @ y)) / math.sqrt(
        (law @ x**2 - (law @ x) ** 2) * (law @ yy - (law @ y) ** 2)
    )
    cube = sweep(study(contacts(), model, "autocorrelation", since=2.5, lags=[1.75], realizations=50_000))
    assert_close(cube, {"autocorrelation": exact})


LAWS = {
    "gamma": sis(1.6, 0.3, {"law": "gamma", "shape": 3}, {"law": "weibull", "shape": 2}),
    "fixed": sis(1.37, 0.3, {"law": "fixed"}, {"law": "lognormal", "shape": 1.5}),
    "wild": sis(0.4, 0.3, {"law": "gamma", "shape": 0.1}, {"law": "gamma", "shape": 2}),
    "memoryless": sis(1.0, 0.31, curing={"law": "fixed"}),
}


@pytest.mark.parametrize(
    ("name", "runs"),
    [*((name, 2500) for name in LAWS), *(pytest.param(name, 40_000, marks=pytest.mark.verify) for name in LAWS)],
)
def test_other_laws_agree_with_the_plain_simulator(sweep, contacts, name, runs):
    rng, pieces = random.Random(1), list(plain.stretches(ROWS, PERIOD, 0.25, 8.6))
    ends = [plain.run(rng, LAWS[name], pieces, "ISSS") for _ in range(runs)]
    cube = sweep(study(contacts(), LAWS[name], "transient", {"start_time": 0.25}, times=[8.6], realizations=40 * runs))
    assert_agrees(cube, "prevalence", [states.count("I") / 4 for states, _ in ends], 1.5 / runs**0.5)
    assert_agrees(cube, "ever_infected", [len(ever) / 4 for _, ever in ends], 0.7 / runs**0.5)


@pytest.mark.parametrize("laws", [{"infection": "weibull", "shape": 2.5}, {"infection": "fixed"}])
def test_restarts_keep_the_exposure_of_a_link(sweep, contacts, laws):
    """Contacts that come and go far faster than anything else are a static network with their mean weight."""
    flickering = contacts([(i, j, 0, 0.001, 3) for i, j in KITE], period=0.003)
    process = {"tau": 1.1, "curing": "gamma", "curing_shape": 2} | laws
    timed, static = (
        sweep(study(network, process, "quasistationary", duration=5000, realizations=16))
        for network in (flickering, {"graph": nx.Graph(KITE)})
    )
    for name in ("density", "lifetime"):
        error = np.hypot(timed[f"{name}_se"], static[f"{name}_se"])
        assert abs(timed[name] - static[name]) < 4 * error < 0.06 * static[name]


def trace(network, process, until, **initial):
    return episweep.trace(study(network, process, "transient", initial, times=[until]))


def test_a_fixed_exposure_adds_up_over_contacts_and_is_complete_at_the_end_of_one(contacts):
    network = contacts("t,i,j\n0,0,1\n200,0,1\n400,0,1\n420,1,2\n", time_unit="hour", period=1000)
    events = trace(network, {"model": "si", "infection": "fixed", "beta": 60.0}, 5.0)
    np.testing.assert_allclose(events.time * 3600, [0, 420, 2440])
    assert events.node.tolist() == [0, 1, 2]


def test_no_attempt_falls_between_contacts_however_short_its_gap(contacts):
    process = {"infection": "weibull", "shape": 0.1, "beta": 30.0, "curing": "fixed", "delta": 0.05}
    catalog = study(contacts(), process, "transient", times=[2000.0])
    events = pd.concat([episweep.trace(catalog, run=run) for run in range(3)]).dropna()
    assert len(events) > 200
    for time, *pair in events[["time", "node", "by"]].itertuples(index=False):
        assert any(
            {i, j} == set(pair) and (time - start + 1e-9) % PERIOD < end - start + 2e-9 for i, j, start, end, _ in ROWS
        )


def test_pulses_fall_in_real_time_from_the_start_of_the_run(contacts):
    process = {"curing": "pulse", "pulse_coverage": 0.2, "beta": 5.0, "delta": 0.1}
    events = trace(contacts(), process, 300.0, start_time=0.7)
    beats = events.time[events.to == "S"] * 0.1
    assert len(beats) > 5
    np.testing.assert_allclose(beats, beats.round())


def test_the_most_active_node_spends_the_most_time_in_contacts(contacts):
    network = contacts([(0, 1, 0, 0.1, 1), (0, 2, 1, 1.1, 1), (0, 1, 2, 2.1, 1), (2, 3, 3, 5, 1)])
    catalog = small(network=network, initial={"infected": 1, "choose": "most_active"})
    assert episweep.trace(catalog).node[0] == 2


def test_a_start_at_a_mean_degree_is_when_the_last_of_those_links_begins(contacts):
    events = trace(contacts(), {"model": "si", "infection": "fixed", "beta": 10.0}, 0.5, nodes=[3], start_degree=1.5)
    assert events.time.tolist() == pytest.approx([0, 0.1])


def means(network):
    graph = loaded(network)[0].graph
    return graph.averaged().exposure.toarray(), graph.period / graph.unit


def test_without_weights_a_moment_that_is_listed_twice_counts_once(contacts):
    rows = [(0, 1, 0, 2, 1), (1, 0, 0, 2, 1), (0, 1, 1, 3, 1), (0, 1, 5, 7, 1), (1, 2, 0, 6, 1), (1, 2, 3, 9, 1)]
    assert means(contacts(rows, weighted=False))[0][1].tolist() == pytest.approx([4 / 6, 0, 1])
    assert means(contacts(rows))[0][1].tolist() == pytest.approx([8 / 6, 0, 2])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("i,j,start,end\na,b,2024-03-13T09:00,2024-03-14T09:00\nb,c,2024-03-15T09:00,2024-03-17T09:00\n", {}),
        ("i,j,start,duration_min\na,b,13/03/2024 09:00,1440\nb,c,15/03/2024 09:00,2880\n", {}),
        ("i,j,start,end\na,b,20240228,20240229\nb,c,20240301,20240303\n", {}),
        ("i,j,start,end\na,b,45364.375,45365.375\nb,c,45366.375,45368.375\n", {}),
        ("i,j,start,end\na,b,1700000000,1700086400\nb,c,1700172800,1700345600\n", {}),
        ("i,j,t\na,b,5\nb,c,7\nb,c,8\n", {"time_unit": 1 / 24}),
    ],
)
def test_every_way_to_write_times_gives_the_same_hours(contacts, text, keys):
    weights, period = means(contacts(text, **{"time_unit": "hour"} | keys))
    assert [*weights[1], period] == pytest.approx([0.25, 0, 0.5, 96])


def test_days_that_would_be_taken_as_seconds_get_a_warning(contacts):
    assert "taken as seconds" in loaded(contacts("i,j,t\na,b,5\nb,c,7\nb,c,8\n", time_unit="day"))[1][0]


@pytest.mark.parametrize("shuffle", ["times", "partners"])
def test_a_null_model_keeps_the_starts_and_the_lengths(contacts, shuffle):
    rng = np.random.default_rng(0)
    rows = [(*rng.choice(9, 2, replace=False).tolist(), k / 40, k / 40 + rng.random(), 1 + k % 2) for k in range(200)]
    model = loaded(contacts(rows, shuffle=shuffle))[0]
    before, after = model.graph, model.build(stream_of(1))
    assert after.fingerprint() != before.fingerprint() and after.starts.tolist() == before.starts.tolist()
    assert np.bincount(after.pairs.ravel()).tolist() == np.bincount(before.pairs.ravel()).tolist()
    totals = [graph._timetable.arcs["total"] for graph in (before, after)]
    np.testing.assert_allclose(*(totals if shuffle == "times" else map(np.sum, totals)))


def test_the_threshold_is_where_a_period_neither_grows_nor_decays(sweep, contacts):
    rng = np.random.default_rng(2)
    starts = [0.0, *rng.uniform(0, PERIOD, 79).tolist()]
    rows = [
        (*rng.choice(30, 2, replace=False).tolist(), t, t + rng.exponential(0.2), 0.5 + rng.random()) for t in starts
    ]
    deltas = [1e-6, 0.05, 6.0]
    cube = sweep({"network": contacts(rows), "process": {"delta": deltas}, "measure": {"method": "theory"}})
    mean = sum(length * weights for length, weights in plain.stretches(rows, PERIOD, 0, PERIOD)) / PERIOD
    np.testing.assert_allclose(cube.tau_c_averaged, 1 / np.linalg.eigvalsh(mean)[-1], rtol=1e-8)
    for delta, tau in zip(deltas, cube.tau_c_theory.values, strict=True):
        assert plain.growth(rows, PERIOD, tau * delta, delta) == pytest.approx(0, abs=1e-7 * delta * PERIOD)


def test_a_pair_has_its_threshold_also_where_a_period_spans_more_than_a_float(sweep, contacts):
    network = contacts([(0, 1, 0, 1, 1), (2, 3, 0.5, 2.5, 1)])
    cube = sweep({"network": network, "process": {"delta": 1000.0}, "measure": {"method": "theory"}})
    assert cube.tau_c_theory.item() == pytest.approx(3)
    assert findings(cube).split()[-4:] == ["theory", "averaged", "3000", "3000"]


@pytest.mark.verify
def test_the_hospital_of_the_manual_has_its_threshold_with_any_model(sweep):
    page = (ROOT / "docs/real-time.md").read_text()
    catalog = tomllib.loads(re.findall("```toml\n(.*?)```", page, re.DOTALL)[0])
    catalog["network"]["file"] = str(public_data(f"contacts/{catalog['network']['file']}"))
    cube = sweep(catalog)
    stated = [float(number) for number in re.findall(r"status\n(.*?)0.123", page)[0].replace("to", "").split()]
    assert cube.threshold_status == "ok" and cube.threshold_low < stated[2] and stated[1] < cube.threshold_high
    assert [cube.tau_c_theory.item(), cube.tau_c_averaged.item()] == pytest.approx(stated[3:5], rel=1e-4)
    catalog["process"] |= {"model": "seir", "incubation_rate": 0.5}
    cube = sweep(catalog | {"measure": {"method": "outbreak"}})
    assert cube.threshold_status == "ok" and 1 < cube.threshold / cube.tau_c_averaged < 3


def test_other_models_have_the_propagator_or_say_why_not(sweep, contacts):
    beta = brentq(lambda beta: plain.growth(ROWS, PERIOD, beta, 0.5), 0.01, 5)
    processes = [
        {"name": "sirs", "model": "sirs", "waning_rate": 0.1, "delta": 0.5, "tau": 1.0},
        {"name": "seis", "model": "seis", "incubation_rate": 0.3, "incubation": "fixed", "delta": 0.5, "tau": 1.0},
    ]
    cube = sweep(small(network=contacts(), process=processes))
    assert cube.tau_c_theory.sel(process="sirs").max() == pytest.approx(beta / 0.5)
    assert cube.tau_c_theory.sel(process="seis").isnull().all() and "propagator needs" in cube.attrs["notes"]
    assert cube.tau_c_averaged.sel(process="seis").max() == pytest.approx(1 / cube.lambda1.item())


def test_in_steps_a_period_adds_empty_steps_and_named_ends_fill_theirs(contacts):
    model, warnings, _ = loaded(contacts(MEETINGS, period=28800))
    assert (model.graph.steps.tolist(), model.graph.period) == ([0, 1, 3, 4], 8) and "ends" in warnings[0]
    model, warnings, _ = loaded(contacts(MEETINGS, columns="i j t end", period=16200))
    assert (model.graph.steps.tolist(), model.graph.period, warnings) == ([0, 0, 1, 2, 2, 3, 6, 7, 8, 8], 9, [])
    model, warnings, _ = loaded(contacts(MEETINGS, columns="i j t end", resolution=3600))
    assert model.graph.steps.tolist() == [0, 1, 1, 3, 4, 4] and "another resolution is another disease" in warnings[0]


def test_a_record_with_long_pauses_says_that_it_has_none_at_its_end(contacts):
    days = "t,i,j\n" + "".join(f"{day * 86400 + t},a,b\n" for day in range(5) for t in (0, 20, 30000))
    assert "pauses for up to 56380" in str(loaded(contacts(days))[2])
    assert "pauses" not in str(loaded(contacts(days, period=604800))[2])


@pytest.mark.parametrize(
    ("network", "changes", "message"),
    [
        ({"time_unit": "hours"}, {}, 'time_unit must be "second"'),
        ({"time_unit": 0}, {}, "time_unit must be"),
        ({"period": 8}, {}, "period is 8, but the last contact starts 14400 after the first"),
        ({"time_unit": None, "period": 20000}, {}, "no whole number of steps of 3600"),
        ({"time_unit": None}, {"initial": {"start_time": 0.5}, "process": {"tau": 0.5}}, "whole steps"),
        ({}, {"process": {"tau": 1.0, "infection": "burst"}}, "takes no bursts"),
        ({}, {"measure": {"method": "growth", "times": [1]}}, "contacts in real time"),
        ({}, {"measure": {"method": "autocorrelation", "lags": [1], "nodes": [0]}}, "needs a static network"),
        ({}, {"measure": {"method": "transient", "times": [1], "theory": "nimfa"}}, "predicts nothing"),
    ],
)
def test_what_has_no_meaning_is_refused(sweep, contacts, network, changes, message):
    keys = {key: value for key, value in ({"time_unit": "hour"} | network).items() if value is not None}
    with pytest.raises(InputError, match=message):
        sweep(small(network=contacts(MEETINGS, **keys), **changes))
