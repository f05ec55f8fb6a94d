"""Models as data, the choice of a simulator for each cell, and how that choice enters the keys."""

import itertools
import re

import pytest

import episweep
from episweep.catalog import load
from episweep.models.model import Law, Model, Transition
from episweep.networks.base import Network
from episweep.networks.temporal.activity_driven import ActivityDriven
from episweep.simulators.markovian import MarkovianCourse, MarkovianLifespans
from episweep.simulators.released import RELEASED
from episweep.simulators.table import SIMULATORS
from episweep.store.sums import SumStore
from episweep.sweep.estimate import plan_here

import pairings
from support import ROOT, last_run, small

INFECTION = Transition("infection", "S", "I", by="I")


class OnStars(MarkovianCourse):
    name = "on_stars"

    def runs_on(self, network):
        return network.model == "star"


class Transposed(MarkovianCourse):
    name = "transposed"

    def run(self, model, request, runs):
        return super().run(model, request, runs).swapaxes(1, 2)


@pytest.fixture
def listed(monkeypatch, client):
    """Replaces the list of simulators, and lets the workers import this file's."""
    client.run(exec, f"import sys; sys.path.append({str(ROOT / 'tests')!r})", {})
    return lambda *simulators: monkeypatch.setattr("episweep.simulators.table.SIMULATORS", list(simulators))


def setups(catalog):
    return [scan.setup for scan in plan_here(load(catalog), SumStore(None)).scans]


@pytest.mark.parametrize(
    ("states", "infected", "moves", "expected"),
    [
        ("SI", "I", [Transition("", "I", "S")], (True, (), True, False)),
        ("SIR", "I", [Transition("", "I", "R", Law("gamma", 2))], (False, ("R",), False, True)),
        ("SIR", "I", [Transition("", "I", "R"), Transition("", "R", "S")], (True, ("R",), False, False)),
        ("SI", "I", [], (False, (), False, False)),
        ("SI", "I", [Transition("", "I", "S", rate=2)], (True, (), False, False)),
        ("SIR", "I", [Transition("", "I", "R"), Transition("", "R", "I", by="I")], (True, (), False, False)),
        ("SIR", "IR", [Transition("", "I", "R")], (False, (), False, False)),
    ],
)
def test_what_a_model_is_follows_from_its_transitions(states, infected, moves, expected):
    model = Model("any", tuple(states), tuple(infected), (INFECTION, *moves))
    assert (model.can_be_endemic, model.immune_states, model.is_sis, model.is_sir) == expected


def test_priority_decides_for_each_cell_and_each_simulator_has_its_own_results(sweep, listed, tmp_path):
    catalog, out = small(network={"model": ["cycle", "star"], "n": 10}), tmp_path / "out"
    released = [setup.key for setup in setups(catalog)]
    listed(*SIMULATORS, OnStars())
    assert [setup.key for setup in setups(catalog)] == released
    sweep(catalog, out)
    listed(OnStars(), *SIMULATORS)
    chosen = [(setup.simulator.name, setup.key in released) for setup in setups(catalog)]
    assert chosen == [("markovian_course", True), ("on_stars", False)]
    sweep(catalog, out)
    assert (last_run(out)["computed"], last_run(out)["reused"]) == (20, 20)


def test_two_simulators_of_one_name_are_refused(listed):
    listed(*SIMULATORS, type("Twin", (MarkovianCourse,), {})())
    with pytest.raises(episweep.InputError, match=r"MarkovianCourse and .*Twin are both named 'markovian_course'"):
        load(small())


def test_a_class_that_takes_the_place_and_name_of_a_released_one_does_not_get_its_keys(listed):
    (released,) = setups(small())
    listed(type("Twin", (MarkovianCourse,), {"__module__": __name__})(), *SIMULATORS[1:])
    assert setups(small())[0].key != released.key


def test_sums_of_a_wrong_shape_are_not_stored(sweep, listed, tmp_path):
    listed(Transposed(), *SIMULATORS)
    with pytest.raises(episweep.SweepError, match="4 batches failed"):
        sweep(small(process={"tau": [1, 1.1]}, measure={"method": "transient", "times": [1, 2, 3], "realizations": 4}))
    cube = episweep.open(tmp_path / "out0")
    assert cube.prevalence.isnull().all() and "transposed gave sums of the shape" in cube.attrs["failures"]


def test_revisions_with_one_sum_give_different_keys(monkeypatch):
    keys = set()
    for revisions in (grid := list(itertools.product([1, 2, 3], repeat=2))):
        monkeypatch.setattr(MarkovianLifespans, "revisions", revisions)
        keys.add(setups(small(measure={"method": "lifespan"}))[0].key)
    assert len(keys) == len(grid)


def test_a_networks_revision_and_that_of_its_kernel_are_kept_apart(monkeypatch):
    keys = set()
    for own, kernel in (grid := list(itertools.product([1, 2, 3], repeat=2))):
        monkeypatch.setattr(ActivityDriven, "revision", own)
        monkeypatch.setattr(ActivityDriven, "kernel_revisions", (kernel,))
        keys.add(Network(ActivityDriven(model="activity_driven", n=10, activity=0.1), 0, 0).key)
    assert len(keys) == len(grid)


def test_no_two_released_simulators_serve_one_cell():
    """They enter the keys by a number alone."""
    released = [simulator for simulator in SIMULATORS if (simulator.name, simulator.revisions) in RELEASED]
    served = set()
    for scenario in pairings.scenarios():
        serving = [one for one in released if one.runs_on(scenario.network) and not one.refusal(scenario.model)]
        requests = [request for simulator in serving for request in simulator.requests]
        assert len(requests) == len(set(requests)), scenario
        served.update(serving)
    assert served == set(released) != set()


@pytest.mark.parametrize(
    ("process", "measure", "reason"),
    [
        ({}, {"method": "outbreak"}, "needs a model that cannot be endemic."),
        ({"model": "sir"}, {"method": "quasistationary"}, "needs a model that can be endemic."),
        ({"infection": "burst"}, {"method": "quasistationary"}, "takes no bursts or pulses"),
        ({"model": "sir"}, {"method": "autocorrelation", "lags": [1]}, "need a model that can be endemic."),
        ({}, {"method": "growth", "times": [1]}, "No simulator does that on a static network."),
    ],
)
def test_a_refused_pairing_comes_with_its_reason(process, measure, reason):
    with pytest.raises(episweep.InputError, match=f"which goes with: transient.*{re.escape(reason)}"):
        load(small(process=process | {"tau": 1}, measure=measure))


def test_the_docs_table_of_pairings_is_made_from_the_list():
    assert pairings.TABLE.findall(pairings.PAGE.read_text()) == [pairings.table()], "Run: python tests/pairings.py"
