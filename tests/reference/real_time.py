"""Contacts in real time, plainly. A record is a list of (i, j, start, end, weight) and a period, and weights add up.

Nothing of episweep is used.
"""

import itertools
import math
from functools import reduce

import numpy as np
from scipy.linalg import expm

from reference.compartments import _chosen, _moves, _wait, chain


def stretches(contacts, period, start=0.0, until=math.inf, cuts=()):
    """Yield the length and the matrix of weights of each stretch in which no contact begins or ends."""
    n = 1 + max(max(contact[:2]) for contact in contacts)
    bounds = sorted({0.0, period, *cuts, *((time - start) % period for contact in contacts for time in contact[2:4])})
    pieces = []
    for first, last in itertools.pairwise(bounds):
        weights = np.zeros((n, n))
        for i, j, begins, ends, weight in contacts:
            weights[[i, j], [j, i]] += weight * ((start + (first + last) / 2 - begins) % period < ends - begins)
        pieces.append((first, last, weights))
    for passes, (first, last, weights) in ((k, piece) for k in itertools.count() for piece in pieces):
        if passes * period + first >= until:
            return
        yield min(last, until - passes * period) - first, weights


def _steps(model, pieces, alive_only=False):
    chains, steps = {}, {}
    for length, weights in pieces:
        if (key := weights.tobytes()) not in chains:
            chains[key] = chain(model, weights)
        if (key, length) not in steps:
            configurations, generator = chains[key]
            counts = np.isin(configurations, model["infected_states"]).sum(axis=1)
            kept = counts >= alive_only
            step = expm(generator.toarray()[np.ix_(kept, kept)] * length)
            steps[key, length] = length, step, configurations[kept], counts[kept]
        yield steps[key, length]


def exact_law(model, contacts, period, initial, time, start=0.0):
    """The configurations, and their chances at a time."""
    law = None
    for _, step, configurations, _ in _steps(model, stretches(contacts, period, start, time)):
        law = ((configurations == initial).all(axis=1) if law is None else law) @ step
    return configurations, law


def _while_alive(model, contacts, period):
    """The steps of a period, short enough for the trapezoidal rule."""
    return list(_steps(model, stretches(contacts, period, 0.0, period, np.arange(400) * period / 400), True))


def exact_lifespan(model, contacts, period, initial):
    steps = _while_alive(model, contacts, period)
    law, area = np.eye(len(steps[0][2])), 0
    for length, step, *_ in steps:
        law, area = law @ step, area + (law + law @ step).sum(axis=1) / 2 * length
    return np.linalg.solve(np.eye(len(law)) - law, area)[(steps[0][2] == initial).all(axis=1)].item()


def exact_quasistationary(model, contacts, period):
    """The law of the survivors from a random phase: Floquet's leading solution, less its decay, over a period."""
    steps = _while_alive(model, contacts, period)
    values, vectors = np.linalg.eig(reduce(np.matmul, [step for _, step, *_ in steps]).T)
    law, decay, total = abs(vectors[:, values.real.argmax()].real), -math.log(values.real.max()) / period, 0
    for length, step, *_ in steps:
        later = law @ step * math.exp(decay * length)
        law, total = later, total + (law + later) / 2 * length
    counts = steps[0][3]
    first, second = total @ counts / total.sum(), total @ counts**2 / total.sum()
    return {"density": first / counts.max(), "susceptibility": second / first - first, "lifetime": 1 / decay}


def growth(contacts, period, beta, delta):
    """The logarithm of the spectral radius of one period of the linear mean field."""
    product = reduce(np.matmul, [expm(beta * a * length) for length, a in stretches(contacts, period, 0.0, period)])
    return math.log(abs(np.linalg.eigvals(product)).max()) - delta * period


def run(rng, model, pieces, initial):
    """Count every clock down, through a list of `stretches`. Returns the states at the end, and who was infected."""
    moves, states, clocks, ever = list(_moves(model)), list(initial), {}, set()

    def enter(node, state):
        states[node] = state
        ever.update([node] * (state in model["infected_states"]))
        for key in [key for key in clocks if key[0] == node]:
            del clocks[key]
        for (number, move), other in itertools.product(enumerate(moves), range(len(states))):
            if (move["by"] == state and other != node) or (not move["by"] and (move["from"], other) == (state, node)):
                clocks[node, other, number] = _wait(rng, move)

    for node, state in enumerate(initial):
        enter(node, state)
    for left, weights in pieces:
        speeds = (weights + np.eye(len(states))).tolist()
        while True:
            running = [(rest / speed, key) for key, rest in clocks.items() if (speed := speeds[key[0]][key[1]])]
            wait, key = min(running, default=(math.inf, None))
            for _, each in running:
                clocks[each] -= min(wait, left) * speeds[each[0]][each[1]]
            if wait > left:
                break
            left, move = left - wait, moves[key[2]]
            clocks[key] = _wait(rng, move)
            if states[key[1]] == move["from"]:
                enter(key[1], _chosen(rng, move))
    return states, ever
