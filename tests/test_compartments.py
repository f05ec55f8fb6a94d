"""Presets and declared models, held against exact chains, stages and plain simulators."""

import json
import random

import networkx as nx
import numpy as np
import pytest

from reference import compartments as plain
from support import KITE, ROOT, assert_close, small

CASES = json.loads((ROOT / "tests" / "fixtures" / "compartments_on_the_kite.json").read_text())
PAW = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3)])
ARCS = nx.DiGraph()
ARCS.add_weighted_edges_from([(0, 1, 2.0), (1, 2, 0.7), (2, 0, 1.0), (2, 3, 1.5), (3, 1, 0.4), (1, 0, 0.5)])
NETWORKS = {"plain": {"graph": PAW}, "arcs": {"graph": ARCS, "weighted": True, "directed": True}}


def declared(states, infected, *transitions):
    """Each transition is (from, to, rate), and perhaps a table of further keys."""
    tables = [{"from": one, "to": other, "rate": rate, **dict(*more)} for one, other, rate, *more in transitions]
    return {"model": "compartments", "states": list(states), "infected_states": list(infected), "transitions": tables}


def weights_of(network):
    return nx.to_numpy_array(network["graph"], sorted(network["graph"]))


def course(sweep, network, model, state, time, runs):
    measure = {"method": "transient", "times": [time], "realizations": runs}
    return sweep(small(network=network, process=model, initial={"nodes": [0], "state": state}, measure=measure))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_exact_values_on_the_kite(sweep, kite, case):
    cube = sweep(
        {key: case[key] for key in ("initial", "process")}
        | {"network": kite, "measure": case["measure"] | {"realizations": 300_000}}
    )
    expected = dict(case["expect"])
    if shares := expected.pop("state_fraction", None):
        assert cube.state.values.tolist() == list(shares)
        expected["state_fraction"] = np.array(list(shares.values()))
    assert_close(cube, expected)


def random_model(rng):
    """Every state is reached, by a chain of transitions from the first two."""
    states = "SABC"[: rng.randint(2, 4)]
    sources = [rng.choice(states[:place]) for place in range(1, len(states))]
    pairs = [*zip(sources, states[1:], strict=True), *(rng.sample(states, 2) for _ in range(rng.randint(1, 4)))]
    transitions = []
    for number, (source, target) in enumerate(pairs):
        known = states[: max(states.index(target), 2)] if number < len(sources) else states
        by = {"by": rng.sample(known, rng.randint(1, 2))} if rng.random() < 0.55 else {}
        other = rng.choice([state for state in states if state != target])
        transitions.append(
            (source, {target: 0.7, other: 0.3} if rng.random() < 0.35 else target, rng.uniform(0.2, 2), by)
        )
    return declared(states, ["A", *(state for state in states[2:] if rng.random() < 0.5)], *transitions)


def random_network(rng):
    kind, n = rng.choice(["plain", "complete", "weighted", "directed"]), rng.randint(3, 4)
    graph = nx.gnp_random_graph(n, 1 if kind == "complete" else 0.7, rng, directed=kind == "directed")
    if kind in ("plain", "complete"):
        return {"graph": graph} if kind == "plain" else {"model": "complete", "n": n}, nx.to_numpy_array(graph)
    graph.add_edge(0, 1)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.2, 3) for edge in graph.edges}, "weight")
    return {"graph": graph, "weighted": True, "directed": kind == "directed"}, nx.to_numpy_array(graph)


@pytest.mark.parametrize("seed", range(16))
def test_a_random_model_on_a_random_graph_follows_its_exact_chain(sweep, seed):
    """A Gamma law of shape 1 is exponential, and takes the model to the simulator for any law."""
    rng = random.Random(seed)
    model, (network, weights) = random_model(rng), random_network(rng)
    expected = plain.exact_course(model, weights, ["A"] + ["S"] * (len(weights) - 1), 1.3)
    shaped = [move | {"law": "gamma", "shape": 1} if rng.random() < 0.6 else move for move in model["transitions"]]
    shaped[0] = shaped[0] | {"law": "weibull", "shape": 1}
    tables = [model | {"name": "markovian"}, model | {"name": "any law", "transitions": shaped}]
    cube = course(sweep, network, tables, "A", 1.3, runs := 60_000)
    for name, values in expected.items():
        # A state so rare that no run met it has the error 0.
        errors = np.maximum(cube[f"{name}_se"].values, 1 / runs)
        assert (abs(cube[name].values - values) < 4 * errors).all() and errors.max() < 0.003, (name, model)


SEIRS = declared("SEIR", "EI", ("S", "E", 2.5, {"by": "I"}), ("E", "I", 3), ("I", "R", 1), ("R", "S", 1.5))


@pytest.mark.parametrize("network", NETWORKS)
def test_the_quasistationary_state_and_the_lifespan_of_seirs_are_exact(sweep, network):
    process = {"model": "seirs", "tau": 1.25, "delta": 2, "incubation_rate": 6, "waning_rate": 3}
    model = SEIRS | {
        "transitions": [move | {"rate": move["rate"] * (1 if "by" in move else 2)} for move in SEIRS["transitions"]]
    }
    study, weights = small(network=NETWORKS[network], process=process), weights_of(NETWORKS[network])
    steady = sweep(study | {"measure": {"method": "quasistationary", "duration": 30_000, "realizations": 24}})
    assert_close(steady, plain.exact_quasistationary(model, weights))
    measure = {"method": "lifespan", "coverage": float("inf"), "realizations": 100_000}
    spans = sweep(study | {"initial": {"nodes": [0]}, "measure": measure})
    assert_close(spans, {"lifespan": plain.exact_lifespan(model, weights, list("ISSS"))})


def test_gamma_waits_are_stages_also_in_the_quasistationary_state(sweep):
    stages = declared("SIJ", "IJ", ("S", "I", 1.1, {"by": ["I", "J"]}), ("I", "J", 2), ("J", "S", 2))
    process = {"tau": 1.1, "curing": "gamma", "curing_shape": 2}
    measure = {"method": "quasistationary", "duration": 40_000, "realizations": 24}
    cube = sweep(small(network=NETWORKS["plain"], process=process, measure=measure))
    assert_close(cube, plain.exact_quasistationary(stages, weights_of(NETWORKS["plain"])))


ANY_LAW = {
    "races": declared(
        "SEIR",
        "EI",
        ("S", {"E": 0.8, "I": 0.2}, 1.4, {"by": "I", "law": "weibull", "shape": 2.5}),
        ("S", "E", 0.5, {"by": "E", "law": "gamma", "shape": 0.6}),
        ("E", "I", 1.5, {"law": "lognormal", "shape": 1.5}),
        ("E", "S", 0.7, {"law": "weibull", "shape": 0.7}),
        ("I", "R", 0.9, {"law": "fixed"}),
        ("I", "S", 0.4),
        ("R", "S", 2, {"law": "gamma", "shape": 3}),
    ),
    "strains": declared(
        "SIJ",
        "IJ",
        ("S", "I", 1.7, {"by": "I", "law": "fixed"}),
        ("S", "J", 1.1, {"by": "J", "law": "lognormal", "shape": 1}),
        ("I", "J", 0.8, {"by": "J", "law": "weibull", "shape": 1.6}),
        ("J", "S", 0.6, {"by": "J", "law": "gamma", "shape": 2}),
        ("I", {"S": 0.5, "J": 0.3, "I": 0.2}, 1.2, {"law": "weibull", "shape": 3}),
        ("J", "S", 0.8),
    ),
}


def assert_as_the_plain_runs(cube, model, results):
    states, ever = np.array([found for found, _ in results]), [len(found) for _, found in results]
    samples = {
        "state_fraction": np.array([(states == state).mean(axis=1) for state in model["states"]]),
        "ever_infected": np.array(ever) / states.shape[1],
    }
    for name, values in samples.items():
        error = np.hypot(values.std(axis=-1) / len(states) ** 0.5, cube[f"{name}_se"].values.squeeze())
        assert (abs(cube[name].values.squeeze() - values.mean(axis=-1)) < 4 * error).all() and error.max() < 0.004, name


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("name", ANY_LAW)
def test_any_law_agrees_with_a_plain_simulator(sweep, name, network):
    model, rng, weights = ANY_LAW[name], random.Random(7), weights_of(NETWORKS[network])
    results = [plain.run(rng, model, weights, "ISSS", 3.05) for _ in range(12_000)]
    assert_as_the_plain_runs(course(sweep, NETWORKS[network], model, "I", 3.05, 100_000), model, results)


def test_a_model_in_steps_agrees_with_a_plain_simulator(sweep, tmp_path):
    model = declared(
        "SEIAR",
        "EIA",
        ("S", "E", 0.8, {"by": "I"}),
        ("S", "E", 0.4, {"by": "A"}),
        ("E", {"I": 0.6, "A": 0.4}, 0.7, {"law": "gamma", "shape": 2}),
        ("I", "R", 0.1),
        ("I", "A", 0.15),
        ("A", "R", 1 / 3, {"law": "fixed"}),
        ("R", "S", 0.3),
    )
    steps, rng = [KITE[:3], KITE[3:5], [], KITE[4:], KITE[::2]], random.Random(11)
    (path := tmp_path / "contacts.txt").write_text(
        "".join(f"{t} {a} {b}\n" for t, pairs in enumerate(steps) for a, b in pairs)
    )
    network = {"model": "contacts", "file": str(path), "columns": "t i j", "resolution": 1}
    results = [plain.run_in_steps(rng, model, steps, "ISSSSS", 12) for _ in range(10_000)]
    measure = {"method": "transient", "times": [12], "realizations": 100_000}
    cube = sweep(small(network=network, process=model, initial={"nodes": [0], "start_time": 0}, measure=measure))
    assert_as_the_plain_runs(cube, model, results)


def test_autocorrelation_in_steps_is_that_of_a_chain_of_two_states(sweep):
    """Each node flips by itself, so a correlation falls by 1 - 0.1 - 0.3 in each step."""
    model = declared("SI", "I", ("S", "I", 0.1), ("I", "S", 0.3))
    network = {"model": "activity_driven", "n": 60, "activity": 0.1}
    for measure in ({"duration": 4000}, {"since": 40, "realizations": 200_000}):
        cube = sweep(
            small(network=network, process=model, measure={"method": "autocorrelation", "lags": [1, 2]} | measure)
        )
        assert_close(cube, {"autocorrelation": np.array([0.6, 0.36])})
