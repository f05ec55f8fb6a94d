"""Weighted and directed networks, against their exact chains."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import episweep

from support import assert_close

# Entry (i, j) is the arc from i to j. Node 3 infects nobody, and node 4 is infected by nobody.
ARCS = np.array([[0, 2, 0, 0.5, 0], [0, 0, 1, 0, 0], [3, 0.25, 0, 1, 0], [0, 0, 0, 0, 0], [1, 0, 0, 0, 0]])
READINGS = {
    (True, True): ARCS,
    (True, False): ARCS + ARCS.T,
    (False, True): (ARCS > 0) * 1.0,
    (False, False): (ARCS + ARCS.T > 0) * 1.0,
}
NETWORK = {
    "graph": nx.from_numpy_array(ARCS, create_using=nx.DiGraph),
    "weighted": [True, False],
    "directed": [True, False],
}
BETA, DELTA = 1.6, 2.0


def chain(arcs, cured):
    """The states, with 1 for an infected node, and their generator. `cured` is the state after that."""
    states = list(itertools.product(range(2 + bool(cured)), repeat=5))
    numbers, rates = {state: index for index, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for state in states:
        for node, now in enumerate(state):
            rate = [BETA * (np.equal(state, 1) @ arcs[:, node]), DELTA, 0][now]
            rates[numbers[state], numbers[(*state[:node], 1 if now == 0 else cured, *state[node + 1 :])]] += rate
    return np.array(states), rates - np.diag(rates.sum(axis=1))


def study(model, measure, **initial):
    return {
        "network": NETWORK,
        "process": {"model": model, "beta": BETA, "delta": DELTA},
        "initial": initial,
        "measure": measure,
    }


def readings(cube):
    return ((cube.sel(weighted=weighted, directed=directed), arcs) for (weighted, directed), arcs in READINGS.items())


@pytest.mark.parametrize(("model", "cured"), [("sis", 0), ("sir", 2)])
def test_the_time_course_and_its_mean_field(sweep, model, cured):
    measure = {"method": "transient", "times": [0.3, 1.0], "realizations": 150_000, "theory": ["nimfa"]}
    for cube, arcs in readings(sweep(study(model, measure, nodes=[0]))):
        states, rates = chain(arcs, cured)
        laws = np.array([expm(rates * time)[(states == [1, 0, 0, 0, 0]).all(axis=1)][0] for time in (0.3, 1.0)])
        assert_close(
            cube, {"prevalence": laws @ (states == 1).mean(axis=1), "survival": laws @ (states == 1).any(axis=1)}
        )

        def field(_, x, arcs=arcs):
            return np.append(BETA * (1 - x[:5] - x[5:]) * (x[:5] @ arcs) - DELTA * x[:5], bool(cured) * DELTA * x[:5])

        solved = solve_ivp(field, (0, 1), np.eye(10)[0], t_eval=[0.3, 1], rtol=1e-9, atol=1e-12).y
        assert cube.prevalence_nimfa.values == pytest.approx(solved[:5].mean(axis=0), rel=1e-6)
        threshold = 1 / np.linalg.eigvals(arcs).real.max()
        if model == "sir" and not (cube["weighted"] or cube["directed"]):
            # The plain reading has the non-backtracking threshold, by the formula of Ihara and Bass.
            folded = np.block([[arcs, np.diag(1 - arcs.sum(axis=1))], [np.eye(5), np.zeros((5, 5))]])
            threshold = 1 / (np.linalg.eigvals(folded).real.max() - 1)
        assert float(cube.tau_c_theory) == pytest.approx(threshold)


def test_the_final_size_and_the_extinction_time(sweep):
    for cube, arcs in readings(
        sweep(study("sir", {"method": "outbreak", "realizations": 100_000, "theory": ["nimfa"]}, nodes=[1]))
    ):
        states, rates = chain(arcs, 2)
        law = expm(rates * 40)[(states == [0, 1, 0, 0, 0]).all(axis=1)][0]
        assert_close(cube, {"outbreak_size": law @ (states == 2).mean(axis=1)})
        reached = start = np.eye(5)[1]
        for _ in range(2000):
            reached = 1 - (1 - start) * np.exp(-BETA / DELTA * reached @ arcs)
        assert float(cube.outbreak_size_nimfa) == pytest.approx(reached.mean())
    for cube, arcs in readings(
        sweep(study("sis", {"method": "lifespan", "coverage": float("inf"), "realizations": 100_000}))
    ):
        states, rates = chain(arcs, 0)
        assert_close(
            cube, {"lifespan": np.linalg.solve(rates[1:, 1:], -np.ones(31))[states[1:].sum(axis=1) == 1].mean()}
        )


def test_the_quasistationary_state_and_the_steady_mean_field(sweep):
    for cube, arcs in readings(sweep(study("sis", {"method": "quasistationary", "theory": ["nimfa"]}))):
        states, rates = chain(arcs, 0)
        values, vectors = np.linalg.eig(rates[1:, 1:].T)
        law = vectors[:, values.real.argmax()].real
        assert_close(
            cube, {"density": law @ states[1:].mean(axis=1) / law.sum(), "lifetime": -1 / values.real.max()}, 0.02
        )
        steady = np.ones(5)
        for _ in range(5000):
            steady = 1 - 1 / (1 + BETA / DELTA * steady @ arcs)
        assert float(cube.prevalence_nimfa) == pytest.approx(steady.mean(), abs=1e-8)


def test_a_large_directed_network_has_the_eigenvalue_of_its_matrix(sweep):
    graph = nx.gnm_random_graph(400, 900, seed=1, directed=True)
    cube = sweep({"network": {"graph": graph, "directed": True}, "measure": {"method": "theory"}})
    assert float(cube.lambda1) == pytest.approx(np.linalg.eigvals(nx.to_numpy_array(graph)).real.max())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"network": NETWORK | {"weighted": True}, "measure": {"method": "lifespan", "theory": ["pair"]}},
            "'pair', which predicts nothing",
        ),
        ({"network": {"graph": nx.Graph([(0, 1, {"weight": -1})]), "weighted": True}}, "a weight is -1"),
        (
            {"measure": {"method": "autocorrelation", "lags": [1], "nodes": [0]}, "analysis": {"kind": "rates"}},
            "without weights",
        ),
    ],
)
def test_what_has_no_weighted_form_is_refused(sweep, changes, message):
    with pytest.raises(episweep.InputError, match=message):
        sweep(study("sis", {"method": "lifespan"}) | changes)
