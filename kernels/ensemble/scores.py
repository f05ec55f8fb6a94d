"""How much each infected node counts for, in the coordinates of a copy and in the functions of a projection.

A few infected nodes die out with the product of their own chances, which a branching process gives. So the score of an
infected node is minus the logarithm of its chance, and a hub counts for as many leaves as it is worth. Scores decide
only the noise of an estimate, and may be rough.
"""

import numpy as np

from episweep.kernels.general.links import Links, degree, neighbour, weight
from episweep.kernels.general.tables import Tables
from episweep.kernels.jit import Array, kernel

REVISION = 1

_GENERATIONS = 30
# Below the threshold the risks fade. The largest is held at this, and they tend to the principal eigenvector.
_LEAST_RISK = 0.01
# Scores are whole numbers, whose sums are exact. A typical infected node has this one.
_TYPICAL = 32


def scores_of(tables: Tables, links: Links) -> Array:
    """Return the scores by node and state. Beyond state 0, one that is not infected has minus the node's highest."""
    infected = tables.states["infected"].astype(bool)
    risks = np.repeat(infected[:, np.newaxis].astype(float), links.n, axis=1)
    for _ in range(_GENERATIONS):
        later = np.zeros_like(risks)
        for state in np.flatnonzero(infected).tolist():
            later[state] = _risk_of(tables, links, risks, state)
        # The mean keeps a star from swinging between its hub and its leaves.
        risks = np.sqrt(risks * later * max(1.0, _LEAST_RISK / max(later.max(), 1e-100)))
    worth = 1e-12 - np.log1p(-risks.clip(max=1 - 1e-9))
    highest = worth.max(axis=0)
    scores = np.rint(_TYPICAL * worth * highest.sum() / (highest**2).sum()).clip(1, 2**30)
    scores[~infected], scores[0] = -scores.max(axis=0), 0
    return np.ascontiguousarray(scores.T, np.int32)


def _risk_of(tables: Tables, links: Links, risks: Array, state: int) -> Array:
    """Return the chance that each node in a state starts a lasting outbreak, from that of the next generation."""
    row, lasting, total = tables.states[state], np.zeros(links.n), np.full(links.n, 1e-300)
    for number in range(row["own"], row["stop"]):
        move = tables.moves[number]
        choices = tables.choices[move["first_choice"] : move["last_choice"] + 1]
        shares = np.diff(choices["cumulative"], prepend=0)
        after = (shares[:, np.newaxis] * risks[choices["target"]]).sum(axis=0)
        if number < row["contacts"]:
            lasting, total = lasting + move["rate"] * after, total + move["rate"]
        elif not tables.states[move["source"]]["infected"]:
            offspring = move["rate"] * _over_links(links, after)
            lasting, total = lasting + offspring, total + offspring
    return np.asarray(lasting / total)


@kernel
def _over_links(links: Links, values: Array) -> Array:
    """Add up the values of each node's targets, times the weights of its links."""
    if links.complete:
        return np.asarray(values.sum() - values)
    sums = np.zeros(links.n)
    for node in range(links.n):
        for slot in range(degree(links, node)):
            sums[node] += weight(links, node, slot) * values[neighbour(links, node, slot)]
    return sums
