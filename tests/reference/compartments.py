"""Any compartment model, plainly: the exact chain of a Markovian one, and slow simulators for any law.

A model here is the catalog's own table, with numbers for its rates. Nothing of episweep is used.
"""

import heapq
import itertools
import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply


def _moves(model):
    for move in model["transitions"]:
        by = move.get("by", [None])
        for state in by if isinstance(by, list) else [by]:
            yield move | {"by": state, "to": move["to"] if isinstance(move["to"], dict) else {move["to"]: 1}}


def chain(model, weights):
    """The configurations and the generator. weights[i, j] belongs to the arc along which i reaches j."""
    configurations = list(itertools.product(model["states"], repeat=len(weights)))
    number, entries = {found: index for index, found in enumerate(configurations)}, []
    for now, move in itertools.product(configurations, list(_moves(model))):
        for node in (node for node, state in enumerate(now) if state == move["from"]):
            pressure = sum(weights[other, node] for other, state in enumerate(now) if state == move["by"])
            for target, chance in move["to"].items():
                rate = move["rate"] * chance * (pressure if move["by"] else 1)
                later = number[(*now[:node], target, *now[node + 1 :])]
                entries += [(rate, number[now], later), (-rate, number[now], number[now])]
    rates, rows, columns = zip(*entries, strict=True)
    return np.array(configurations), sparse.csr_array((rates, (rows, columns)), shape=(len(number),) * 2)


def exact_course(model, weights, start, time):
    configurations, generator = chain(model, weights)
    law = expm_multiply(generator.T * time, (configurations == start).all(axis=1).astype(float))
    infected = np.isin(configurations, model["infected_states"])
    return {
        "state_fraction": np.array([law @ (configurations == state).mean(axis=1) for state in model["states"]]),
        "survival": law @ infected.any(axis=1),
    }


def exact_quasistationary(model, weights):
    configurations, generator = chain(model, weights)
    counts = np.isin(configurations, model["infected_states"]).sum(axis=1)
    values, vectors = np.linalg.eig(generator.toarray()[np.ix_(counts > 0, counts > 0)].T)
    law, counts = np.abs(vectors[:, values.real.argmax()].real), counts[counts > 0]
    first, second = law @ counts / law.sum(), law @ counts**2 / law.sum()
    return {
        "density": first / len(weights),
        "susceptibility": second / first - first,
        "lifetime": -1 / values.real.max(),
    }


def exact_lifespan(model, weights, start):
    """The mean time until nobody is infected."""
    configurations, generator = chain(model, weights)
    alive = np.isin(configurations, model["infected_states"]).any(axis=1)
    times = np.linalg.solve(-generator.toarray()[np.ix_(alive, alive)], np.ones(alive.sum()))
    return times[(configurations[alive] == start).all(axis=1)].item()


def _wait(rng, move, weight=1.0):
    law, shape, mean = move.get("law", "exponential"), move.get("shape"), 1 / (move["rate"] * weight)
    if law == "weibull":
        return mean * rng.weibullvariate(1, shape) / math.gamma(1 + 1 / shape)
    if law == "gamma":
        return mean * rng.gammavariate(shape, 1 / shape)
    if law == "lognormal":
        return mean * rng.lognormvariate(-0.5 / shape**2, 1 / shape)
    return mean if law == "fixed" else mean * rng.expovariate(1)


def _chosen(rng, move):
    return rng.choices(list(move["to"]), list(move["to"].values()))[0]


def run(rng, model, weights, start, until):
    """Every attempt is an event. Returns the states at the end, and who was ever infected."""
    moves, states, entries, events, order = list(_moves(model)), list(start), [0] * len(start), [], itertools.count()
    ever = set()

    def enter(node, state, now):
        states[node], entries[node] = state, entries[node] + 1
        ever.update([node] * (state in model["infected_states"]))
        for move in moves:
            if move["by"] is None and move["from"] == state:
                schedule(now, node, move, node, 1.0)
            for other in weights[node].nonzero()[0] if move["by"] == state else ():
                schedule(now, node, move, other, weights[node, other])

    def schedule(now, owner, move, target, weight):
        heapq.heappush(
            events, (now + _wait(rng, move, weight), next(order), owner, entries[owner], move, target, weight)
        )

    for node, state in enumerate(start):
        enter(node, state, 0.0)
    while events and events[0][0] <= until:
        now, _, owner, entry, move, target, weight = heapq.heappop(events)
        if entry == entries[owner]:
            if move["by"]:
                schedule(now, owner, move, target, weight)
            if states[target] == move["from"]:
                enter(target, _chosen(rng, move), now)
    return states, ever


def run_in_steps(rng, model, steps, start, until):
    """`steps` has the pairs in contact at each step, and repeats. No two kinds of move may compete for a node."""
    moves, states, ever = list(_moves(model)), list(start), set()

    def due(state, now):
        timed = [move for move in moves if move["from"] == state and move.get("law", "exponential") != "exponential"]
        return (now + math.ceil(_wait(rng, timed[0]) - 1e-9), timed[0]) if timed else (None, None)

    clocks = [due(state, 0) for state in states]
    for step in range(until):
        ever.update(node for node, state in enumerate(states) if state in model["infected_states"])
        later = {node: _chosen(rng, move) for node, (time, move) in enumerate(clocks) if time == step + 1}
        for node, state in enumerate(states):
            chance = rng.random()
            for move in moves:
                if (move["from"], move["by"], move.get("law", "exponential")) == (state, None, "exponential"):
                    if 0 <= chance < move["rate"]:
                        later[node] = _chosen(rng, move)
                    chance -= move["rate"]
        for pair, move in itertools.product(steps[step % len(steps)], moves):
            for source, target in (pair, pair[::-1]):
                if (states[source], states[target]) == (move["by"], move["from"]) and rng.random() < move["rate"]:
                    later[target] = _chosen(rng, move)
        for node, state in later.items():
            states[node], clocks[node] = state, due(state, step + 1)
    return states, ever | {node for node, state in enumerate(states) if state in model["infected_states"]}
