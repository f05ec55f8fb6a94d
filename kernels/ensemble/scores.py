"""How much each node adds to the coordinates of a copy.

A few infected nodes die out with the product of their own chances, which a branching process gives. So the score of an
infected node is minus the logarithm of its chance, and a hub counts for as many leaves as it is worth. Scores decide
only the noise of a lifetime, and may be rough.
"""

import numpy as np

from episweep.kernels.general.links import Links, degree, neighbour, weight
from episweep.kernels.general.tables import Tables
from episweep.kernels.jit import Array, kernel

_GENERATIONS = 20
# Scores are whole numbers, whose sums are exact. A typical infected node has this one.
_TYPICAL = 32


def scores_of(tables: Tables, links: Links) -> Array:
    """Return the scores by node and state. Beyond state 0, one that is not infected has minus the node's highest."""
    infected = tables.states["infected"].astype(bool)
    chances = np.repeat(1.0 - infected[:, np.newaxis], links.n, axis=1)
    for _ in range(_GENERATIONS):
        for state in np.flatnonzero(infected).tolist():
            chances[state] = _chance_to_die_out(tables, links, chances, state)
    worth = 1e-12 - np.log(chances.clip(1e-9, 1))
    highest = worth.max(axis=0)
    scores = np.rint(_TYPICAL * worth * highest.sum() / (highest**2).sum()).clip(1, 2**30)
    scores[~infected], scores[0] = -scores.max(axis=0), 0
    return np.ascontiguousarray(scores.T, np.int32)


def _chance_to_die_out(tables: Tables, links: Links, chances: Array, state: int) -> Array:
    """Return it for each node in a state, from the `chances` of the next generation."""
    row, harmless, total = tables.states[state], np.zeros(links.n), np.full(links.n, 1e-300)
    for number in range(row["own"], row["stop"]):
        move = tables.moves[number]
        choices = tables.choices[move["first_choice"] : move["last_choice"] + 1]
        shares = np.diff(choices["cumulative"], prepend=0)
        after = (shares[:, np.newaxis] * chances[choices["target"]]).sum(axis=0)
        if number < row["contacts"]:
            harmless, total = harmless + move["rate"] * after, total + move["rate"]
        elif not tables.states[move["source"]]["infected"]:
            total = total + move["rate"] * _over_links(links, 1 - after)
    return np.asarray(harmless / total)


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
