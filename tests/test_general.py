"""The general simulators, held against the tuned kernels, against each other and against closed forms."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import episweep
from episweep.base.keys import stream_of
from episweep.catalog import load
from episweep.kernels.common.channels import (
    ALIVE,
    CENSORED,
    EVER_INFECTED,
    FIRST_MOMENT,
    GROUPS,
    INFECTED,
    ONE_INFECTED,
    SIZE,
    STATES,
)
from episweep.measurements.periods import with_sides
from episweep.networks.base import Network
from episweep.simulators.general import base, continuous
from episweep.simulators.general.continuous import GeneralMarkovian, GeneralQueued
from episweep.simulators.general.stepped import GeneralStepped
from episweep.simulators.requests import Course, FinalSizes, GroupCourse, Lifespans, Moments, StateCourse
from episweep.simulators.runs import Runs
from episweep.simulators.table import choose_simulator

from support import KITE, assert_close, small

pytestmark = pytest.mark.verify

LISTS, QUEUE, STEPS = GeneralMarkovian(), GeneralQueued(), GeneralStepped()
BATCHES = 50
PLAIN = {"graph": nx.Graph([*KITE, (3, 6), (3, 7), (7, 8)])}
COMPLETE = {"model": "complete", "n": 7}
ARCS = [
    (0, 1, 2.0),
    (1, 0, 0.5),
    (1, 2, 1.5),
    (2, 0, 1.0),
    (2, 3, 0.2),
    (3, 1, 3.0),
    (3, 4, 1.0),
    (0, 3, 0.7),
    (4, 2, 0.9),
]
WEIGHTED = {
    "graph": nx.DiGraph([(a, b, {"weight": weight}) for a, b, weight in ARCS]),
    "weighted": True,
    "directed": True,
}
ACTIVE = {"model": "activity_driven", "n": 12, "nu": 1.0, "epsilon": 0.2}
TIMES = np.array([0.0, 0.5, 1.0, 2.5])
SIZES, FATES, MOMENTS = FinalSizes((0.3, 0.6, 1.0)), Lifespans(0.8, 3.0), Moments(200.0, 3000.0)
WATCHED = GroupCourse(TIMES, [np.array([0]), np.array([1, 3])])


class Cell:
    """One cell, whose runs any simulator can make."""

    def __init__(self, network, process, **initial):
        catalog = load(small(network=network, process=process, initial=initial or {"infected": 2}))
        self.scenario, self.initial = catalog.scenarios[0], catalog.initials.variants[0].settings
        self.graph, self.tau = Network(catalog.network_models()[0], 0, 0).build(), float(process.get("tau", 0))

    def sums(self, simulator, request, bounds):
        stream, bounds = stream_of(simulator.name), np.array(bounds, np.int64)
        runs = Runs(self.graph, self.initial, np.array([self.tau]), stream, bounds, int(bounds[0]))
        return simulator.run(self.scenario.model, request, runs)[:, 0]

    def means(self, simulator, request, runs=100_000):
        """The mean of each channel in a run, and its standard error."""
        # A lifespan is told by the few runs that die.
        size = 1 if request.restarts else runs // BATCHES * (5 if isinstance(request, Lifespans) else 1)
        means = self.sums(simulator, request, size * np.arange(BATCHES + 1)) / size
        return means.mean(axis=0), means.std(axis=0, ddof=1) / math.sqrt(BATCHES)


def declared(states, infected, *transitions, **keys):
    names = "from", "to", "rate"
    arrows = [dict(zip(names, arrow[:3], strict=True)) | (arrow[3] if arrow[3:] else {}) for arrow in transitions]
    return {"model": "compartments", "states": [*states], "infected_states": [*infected], "transitions": arrows} | keys


def assert_same_law(first, second):
    """Each test compares dozens of channels, so each may be 4.5 standard errors off. The largest is known to 1%."""
    difference, error = abs(first[0] - second[0]), np.hypot(first[1], second[1])
    assert np.all(difference <= 4.5 * error + 1e-9), np.nanmax(difference / (error + 1e-12))
    assert error.flat[first[0].argmax()] < 0.01 * first[0].max()


def assert_as_tuned(cell, general, request, runs=100_000):
    tuned = choose_simulator(cell.scenario, type(request))
    assert not isinstance(tuned, base.General)
    expected = np.array(cell.means(tuned, request, runs))
    if type(request) is Course:
        request = StateCourse(request.times)
    found = np.array(cell.means(general, request, runs))[..., : expected.shape[-1]]
    if isinstance(request, StateCourse | GroupCourse) and cell.scenario.model.is_sis:
        # The tuned kernels leave anything in the channel of the immune.
        found, expected = (np.delete(sums, GROUPS - 1, axis=-1) for sums in (found, expected))
    assert_same_law(found, expected)


@pytest.mark.parametrize("general", [LISTS, QUEUE], ids=["lists", "queue"])
@pytest.mark.parametrize("network", [PLAIN, COMPLETE, WEIGHTED], ids=["plain", "complete", "weighted"])
def test_markovian_sis_and_sir_agree_with_their_kernels(network, general):
    process = {"tau": 0.3 if network is COMPLETE else 0.8, "delta": 1.3}
    for request in (Course(TIMES), WATCHED, FATES, MOMENTS):
        assert_as_tuned(Cell(network, process), general, request)
    for request in (Course(TIMES), SIZES):
        assert_as_tuned(Cell(network, process | {"model": "sir"}), general, request)


@pytest.mark.parametrize(("family", "shape"), [("weibull", 0.15), ("gamma", 0.6), ("gamma", 5), ("lognormal", 1.0)])
def test_renewal_sis_and_sir_agree_with_their_kernels(family, shape):
    process = {"tau": 0.9 if shape > 0.2 else 0.006, "delta": 0.8, "infection": family, "shape": shape}
    for request in (WATCHED, MOMENTS, *[FATES] * (shape == 5)):
        assert_as_tuned(Cell(PLAIN, process), QUEUE, request, 50_000)
    for request in (Course(TIMES), SIZES):
        assert_as_tuned(Cell(PLAIN, process | {"model": "sir"}), QUEUE, request, 50_000)


def test_a_lognormal_law_with_millions_of_attempts_agrees_with_its_kernel():
    cell = Cell(PLAIN, {"tau": 1e-18, "infection": "lognormal", "shape": 0.1})
    assert_as_tuned(cell, QUEUE, Course(TIMES), 20_000)


@pytest.mark.parametrize(
    "process",
    [{"infection": "burst", "tau": 1 / 0.3}, {"curing": "pulse", "pulse_coverage": 0.6, "tau": 0.4, "delta": 10 / 7}],
    ids=["bursts", "pulses"],
)
def test_bursts_and_pulses_agree_with_their_kernels_on_both_sides_of_one(process):
    cell = Cell(PLAIN, process)
    times = with_sides((0.3, 0.7, 0.9, 2.1), cell.scenario.model.period(cell.tau))[0]
    for request in (Course(times), replace(WATCHED, times=times), Lifespans(0.9, 2.1)):
        assert_as_tuned(cell, QUEUE, request)


def test_bursty_sir_agrees_with_its_kernels():
    for request in (Course(TIMES), SIZES):
        assert_as_tuned(Cell(PLAIN, {"model": "sir", "infection": "burst", "tau": 2.0}), QUEUE, request)


@pytest.fixture
def recorded(tmp_path):
    """Weighted contacts with empty steps, a pair that meets twice in a step, and a pair that meets nobody else."""
    rows = "0 0 1 1", "0 1 2 .5", "0 0 1 1", "1 2 3 1.5", "4 3 4 1", "4 0 4 .3", "5 1 3 1", "5 5 6 1", "6 0 2 1"
    (tmp_path / "contacts").write_text("\n".join(rows))
    return {"model": "contacts", "file": str(tmp_path / "contacts"), "columns": "t i j w", "resolution": 1}


@pytest.mark.parametrize("kind", ["recorded", "memoryless", "memory"])
def test_stepped_sis_and_sir_agree_with_their_kernels(kind, recorded):
    network = {"recorded": recorded, "memoryless": ACTIVE, "memory": ACTIVE | {"memory": 1.0}}[kind]
    process, course = {"tau": 2.5 if kind == "recorded" else 1.5, "delta": 0.2}, Course(np.array([0.0, 1, 3, 5, 12]))
    for request in [course] if kind == "memory" else [course, Lifespans(0.6, 9.0), Moments(1000.0, 20_000.0)]:
        # Not from the pair that meets nobody else, in which a quasistationary run would stay.
        assert_as_tuned(Cell(network, process, nodes=[0, 1]), STEPS, request, 30_000)
    for request in (course, SIZES):
        assert_as_tuned(Cell(network, process | {"model": "sir"}), STEPS, request, 30_000)


# Races, choices that include the source, two attempts by one state, one on its own kind, and clocks in the first state.
TANGLE = declared(
    "SEIAR",
    "EIA",
    ("S", {"E": 0.7, "S": 0.3}, "beta", {"by": "I"}),
    ("R", "A", "beta / 3", {"by": "I"}),
    ("S", "E", "beta / 2", {"by": "A"}),
    ("A", "R", 0.4, {"by": "A"}),
    ("E", {"I": 0.6, "A": 0.4}, 2),
    ("I", "R", 1),
    ("I", "S", 0.2),
    ("A", "S", 0.8),
    ("R", "S", 0.7),
    ("S", "R", 0.1),
    tau=1.2,
)


@pytest.mark.parametrize("network", [PLAIN, COMPLETE, WEIGHTED], ids=["plain", "complete", "weighted"])
def test_the_lists_agree_with_the_queue(network):
    cell = Cell(network, TANGLE | {"tau": 0.5} if network is COMPLETE else TANGLE)
    assert continuous.suits_lists(cell.scenario.model.at(cell.tau), cell.graph)
    for request in (StateCourse(TIMES), MOMENTS, *[FATES] * (network is WEIGHTED)):
        assert_same_law(cell.means(LISTS, request), cell.means(QUEUE, request))


def heavy_tailed(weighted):
    """Large enough for blocks of candidates and for the days of a calendar, with hubs alone in their classes."""
    graph = nx.barabasi_albert_graph(400, 2, seed=1)
    weights = np.random.default_rng(1).lognormal(-0.5, 1, len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return {"graph": graph, "weighted": weighted}


@pytest.mark.parametrize("general", [LISTS, QUEUE], ids=["lists", "queue"])
@pytest.mark.parametrize("weighted", [False, True], ids=["plain", "weighted"])
def test_sis_on_a_large_graph_agrees_with_its_kernels(weighted, general):
    cell = Cell(heavy_tailed(weighted), {"tau": 0.4}, infected=20)
    assert continuous.suits_lists(cell.scenario.model.at(cell.tau), cell.graph)
    assert_as_tuned(cell, general, Course(2 * TIMES), 5000)


def test_the_lists_agree_with_the_queue_on_a_large_graph():
    cell, request = Cell(heavy_tailed(False), TANGLE, infected=10), StateCourse(2 * TIMES)
    assert_same_law(cell.means(LISTS, request, 2500), cell.means(QUEUE, request, 2500))


def test_renewal_sis_on_a_large_graph_agrees_with_its_kernels():
    cell = Cell(heavy_tailed(False), {"tau": 0.6, "infection": "weibull", "shape": 1.5}, infected=20)
    assert_as_tuned(cell, QUEUE, Course(2 * TIMES), 2500)
    assert_as_tuned(cell, QUEUE, Moments(20.0, 100.0))


def test_stepped_sis_on_a_large_network_agrees_with_its_kernel():
    cell = Cell(ACTIVE | {"n": 300}, {"tau": 2.0, "delta": 0.1}, infected=30)
    assert_as_tuned(cell, STEPS, Course(np.array([5.0, 20, 40])), 1500)


def with_laws(process, **law):
    return process | {"transitions": [arrow | law for arrow in process["transitions"]]}


@pytest.mark.parametrize("network", [PLAIN, WEIGHTED], ids=["plain", "weighted"])
def test_gamma_shape_one_is_markovian(network):
    """So the series of single links, their weights, and the snapshots of all ages are held against the lists."""
    markovian, aged = Cell(network, TANGLE), Cell(network, with_laws(TANGLE, law="gamma", shape=1))
    for request in (StateCourse(TIMES), MOMENTS):
        assert_same_law(markovian.means(LISTS, request), aged.means(QUEUE, request))


def test_a_weight_speeds_up_a_links_clock_at_any_age():
    doubled = nx.Graph((a, b, {"weight": 2.0}) for a, b in PLAIN["graph"].edges)
    process = {"infection": "weibull", "shape": 2.5}
    weighted, plain = (
        Cell({"graph": doubled, "weighted": True}, process | {"tau": 0.5}),
        Cell(PLAIN, process | {"tau": 1}),
    )
    assert_same_law(weighted.means(QUEUE, MOMENTS), plain.means(choose_simulator(plain.scenario, Moments), MOMENTS))


def test_restarts_keep_the_age_of_a_nodes_own_clock():
    """Two stages of the same infected state are a Gamma period of shape 2."""
    stages = declared("SIJ", "IJ", ("S", "I", "beta", {"by": ["I", "J"]}), ("I", "J", 2), ("J", "S", 2), tau=0.5)
    gamma = {"tau": 0.5, "curing": "gamma", "curing_shape": 2}
    request = Moments(2000.0, 8000.0)
    assert_same_law(Cell(PLAIN, stages).means(LISTS, request), Cell(PLAIN, gamma).means(QUEUE, request))


def test_restarts_in_steps_keep_the_age_of_a_nodes_own_clock():
    arrows = ("S", "I", "beta", {"by": ["I", "J", "K"]}), ("I", "J", 1), ("J", "K", 1), ("K", "S", 1)
    fixed = declared("SI", "I", ("S", "I", "beta", {"by": "I"}), ("I", "S", 1 / 2.2, {"law": "fixed"}), tau=0.45)
    stages, request = declared("SIJK", "IJK", *arrows, tau=0.45), Moments(2000.0, 8000.0)
    assert_same_law(Cell(ACTIVE, stages).means(STEPS, request), Cell(ACTIVE, fixed).means(STEPS, request))


def test_high_rates_split_a_nodes_attempts_into_those_of_its_links():
    assert_as_tuned(Cell(WEIGHTED, {"tau": 30, "delta": 3}), QUEUE, Course(TIMES / 5), 30_000)


def test_a_node_with_no_link_out_only_waits():
    network = WEIGHTED | {"graph": nx.DiGraph([(a, b, {"weight": weight}) for a, b, weight in ARCS[:-1]])}
    for general in (LISTS, QUEUE):
        assert_as_tuned(Cell(network, {"tau": 0.8}), general, Course(TIMES))


SEIRS = {"model": "seirs", "tau": 1.0, "incubation_rate": 0.5, "waning_rate": 0.3, "delta": 0.5}
AGED = SEIRS | {"incubation": "fixed", "waning": "lognormal", "waning_shape": 2}


@pytest.mark.parametrize(
    ("simulator", "network", "process"),
    [
        (LISTS, heavy_tailed(False), SEIRS),
        (QUEUE, PLAIN, AGED | {"infection": "weibull", "shape": 0.15}),
        (QUEUE, heavy_tailed(False), AGED | {"infection": "fixed", "curing": "fixed"}),
        (STEPS, ACTIVE, AGED),
    ],
    ids=["lists", "wild", "ties", "steps"],
)
def test_a_run_depends_on_its_number_alone(simulator, network, process):
    cell = Cell(network, process)
    for request in (StateCourse(np.array([1.0, 4, 9])), Lifespans(0.9, 50.0), Moments(10.0, 50.0)):
        each = cell.sums(simulator, request, np.arange(41))
        np.testing.assert_array_equal(cell.sums(simulator, request, np.arange(17, 41)), each[17:])
        if not request.restarts:
            assert not (each % 1).any()
            np.testing.assert_array_equal(cell.sums(simulator, request, [0, 40])[0], each.sum(axis=0))
    alone, among = (cell.sums(simulator, StateCourse(np.array(times)), [0, 40]) for times in ([9.0], [2.0, 9, 30]))
    np.testing.assert_array_equal(alone[0, 0], among[0, 1])


def test_an_agenda_that_was_too_short_changes_no_run(monkeypatch):
    cell, request = Cell(COMPLETE, AGED | {"infection": "burst"}), StateCourse(np.array([20.0]))
    roomy = cell.sums(QUEUE, request, np.arange(30))
    monkeypatch.setattr(continuous, "capacity", lambda _n, _most, room: 2 * room**2)
    np.testing.assert_array_equal(cell.sums(QUEUE, request, np.arange(30)), roomy)


def test_lapsed_events_do_not_pile_up(monkeypatch):
    """Each return to S books a move in the far future, which the next infection voids."""
    process = declared("SIV", "I", ("S", "I", 3, {"by": "I"}), ("I", "S", 1), ("S", "V", 1e-9, {"law": "fixed"}))
    monkeypatch.setattr(continuous, "capacity", lambda *_: 1000)
    sums = Cell({"model": "complete", "n": 12}, process, infected="all").sums(
        QUEUE, StateCourse(np.array([5e3])), [0, 1]
    )
    assert sums[0, 0, ALIVE] == 1


PATH = {"model": "path", "n": 5}
FIXED = {"law": "fixed"}


def test_an_observation_sees_the_events_of_its_instant_whatever_the_rounding():
    cell = Cell(PATH, {"model": "si", "infection": "fixed", "tau": 10}, nodes=[0])
    assert 0.1 + 0.1 + 0.1 > 0.3
    assert cell.sums(QUEUE, StateCourse(np.array([0.1, 0.2999, 0.3])), [0, 1])[0, :, INFECTED].tolist() == [2, 3, 4]


@pytest.mark.parametrize("gap", [0.1, 0.7, 1 / 3])
def test_own_clocks_fire_before_the_attempts_of_their_instant(gap):
    """The third attempt falls on the end of a wait of three gaps, to either side by rounding."""
    attempts, wait = ("S", "X", 1 / gap, {"by": "I"} | FIXED), 1 / round(3 * gap, 15)
    late = StateCourse(np.array([3 * gap]))
    opens = declared("VSIX", "I", attempts, ("V", "S", wait, FIXED))
    assert Cell(PATH, opens, nodes=[0]).sums(QUEUE, late, [0, 20])[0, 0, STATES + 3] == 20
    leaves = declared("VSIXR", "I", attempts, ("V", "S", 1 / (2.5 * gap), FIXED), ("I", "R", wait, FIXED))
    assert Cell(PATH, leaves, nodes=[0]).sums(QUEUE, late, [0, 20])[0, 0, STATES + 3] == 0


def test_of_two_attempts_in_one_instant_each_wins_half_the_time():
    process = declared("SIAB", "I", ("S", "A", 10, {"by": "I"} | FIXED), ("S", "B", 10, {"by": "I"} | FIXED))
    mean, error = Cell(PATH, process, nodes=[0]).means(QUEUE, StateCourse(np.array([1.0])))
    assert abs(mean[0, STATES + 2] - 0.5) < 4 * error[0, STATES + 2] < 0.01


def test_a_link_has_its_bursts_at_the_pace_of_its_weight():
    cell = Cell(WEIGHTED, {"model": "si", "infection": "burst", "tau": 1}, nodes=[0])
    # Node 1 at 1/2, node 2 at 1/1.5, node 3 at 1/0.7, and node 4 at 2.
    times = np.array([0.49, 0.5, 2 / 3, 1.42, 1 / 0.7, 1.99, 2])
    assert cell.sums(QUEUE, StateCourse(times), [0, 1])[0, :, INFECTED].tolist() == [1, 2, 3, 3, 4, 4, 5]


def test_waits_are_rounded_up_to_steps_but_not_by_rounding():
    arrows = ("I", "R", "1 / (0.1 * 30)", FIXED), ("R", "Q", 1 / 1.01, FIXED)
    sums = Cell(ACTIVE, declared("SIRQ", "I", *arrows), infected=1).sums(STEPS, StateCourse(np.arange(6.0)), [0, 1])
    assert sums[0, :, STATES + 1 :].argmax(axis=1).tolist() == [0, 0, 0, 1, 1, 2]


def test_exponential_moves_in_a_step_exclude_each_other():
    cell = Cell(ACTIVE, declared("SIAB", "I", ("I", "A", 0.5), ("I", "B", 0.3)), infected=1)
    mean, error = cell.means(STEPS, StateCourse(np.array([1.0])))
    assert np.all(abs(mean[0, STATES + 1 :] - [0.2, 0.5, 0.3]) < 4 * error[0, STATES + 1 :])


@pytest.mark.parametrize("law", [{}, {"infection": "gamma", "shape": 2}, {"infection": "burst"}])
def test_si_ends_when_its_component_is_infected(law):
    network = {"graph": nx.disjoint_union(nx.cycle_graph(30), nx.path_graph(4))}
    cell = Cell(network, {"model": "si", "tau": 1} | law, nodes=[0])
    assert cell.sums(choose_simulator(cell.scenario, FinalSizes), SIZES, [0, 10])[0, SIZE] == 300


def test_si_on_a_large_complete_graph_needs_no_event_for_each_link():
    cell = Cell({"model": "complete", "n": 100_000}, {"model": "si", "tau": 1e-5})
    assert cell.sums(LISTS, StateCourse(np.array([1e9])), [0, 1])[0, 0, EVER_INFECTED] == 100_000


def test_si_in_steps_ends_when_all_who_can_be_met_are_infected(recorded):
    process = {"model": "si", "tau": 0.5}
    assert Cell(recorded, process, nodes=[0]).sums(STEPS, SIZES, [0, 10])[0, SIZE] == 50
    apart = Cell(
        ACTIVE | {"n": 100, "modularity": 1.0, "community_exponent": 2.0, "community_min": 4}, process, nodes=[0]
    )
    _, start, end = apart.graph.people.places[0]
    assert apart.sums(STEPS, SIZES, [0, 10])[0, SIZE] == 10 * (end - start)


def test_a_run_that_is_stuck_with_infected_nodes_is_censored():
    """The attempts on the neighbour could succeed after a move that nobody is there to cause."""
    arrows = ("S", "I", 1, {"by": "I"}), ("V", "S", 1, {"by": "R"}), ("I", "R", 1, {"by": "I"})
    cell = Cell(PATH, declared("VSIR", "I", *arrows), nodes=[0])
    assert cell.sums(LISTS, Lifespans(math.inf, 1e200), [0, 5])[0, CENSORED] == 5


def test_an_outbreak_that_goes_round_for_ever_is_given_up(monkeypatch):
    monkeypatch.setattr(base, "_MOST_CHANGES", 1000)
    process = declared("SIJR", "IJ", ("I", "J", 2, FIXED), ("I", "R", 1, FIXED), ("J", "I", 1))
    with pytest.raises(ValueError, match="infected for ever"):
        Cell(PATH, process).sums(QUEUE, SIZES, [0, 1])


def test_a_lone_infection_dies_out_at_its_rate():
    mean, error = Cell(PATH, {"tau": 0, "delta": 2.0}, infected=1).means(LISTS, MOMENTS)
    assert mean[:, FIRST_MOMENT] == pytest.approx(1500)
    assert np.all(abs(mean[:, ONE_INFECTED] - 1500) < 4 * error[:, ONE_INFECTED])


def test_two_laws_too_wild_for_floating_point_are_refused():
    process = {"tau": 1, "infection": "weibull", "shape": 0.1, "curing": "gamma", "curing_shape": 0.1}
    with pytest.raises(episweep.InputError, match="in one transition only"):
        load(small(process=process))


def test_a_sweep_gives_the_final_size_of_a_fixed_period_on_weighted_arcs(sweep):
    graph = nx.DiGraph([(0, 1, {"weight": 2.0}), (1, 2, {"weight": 0.5}), (3, 0, {"weight": 9.0})])
    catalog = {
        "network": {"graph": graph, "weighted": True, "directed": True},
        "process": {"model": "seir", "tau": 0.7, "incubation_rate": 3, "curing": "fixed"},
        "initial": {"nodes": [0]},
        "measure": {"method": "outbreak", "realizations": 50_000},
    }
    first, second = -np.expm1([-1.4, -0.35])
    assert_close(sweep(catalog), {"outbreak_size": (1 + first + first * second) / 4})
