"""The renewal mean field: steady states and final sizes that follow from a link's mean number of attempts.

It holds for any laws, in a model in which neighbours act only on nodes in state 0, and all to the same effect.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from episweep.theory.crossing import first_crossing
from episweep.theory.generations import Growth, NoThreshold, by_attempts, growth
from episweep.theory.network import Floats
from episweep.theory.population import Population
from episweep.theory.rules import NOBODY, Rules
from episweep.theory.solvers import NotConverged
from episweep.theory.states import carriers, choice, contacts, jumps, own_moves, reached, totals
from episweep.theory.weighted import final_state, spectral_radius

# Between more distinct weights than this the attempts are interpolated, from knots so far apart in the logarithm.
_FEW_WEIGHTS, _KNOTS = 32, 0.05


def has_one_entry(rules: Rules) -> bool:
    """Tell whether state 0 is left by contact alone, always for the same infected states, and no other state is."""
    acts = contacts(rules)
    alike = len({(move.targets, move.chances if len(move.targets) > 1 else ()) for move in acts}) <= 1
    plain = all(move.source == 0 != move.by and all(rules.infected[to] for to in move.targets) for move in acts)
    return alike and plain and not own_moves(rules, 0)


def is_one_loop(rules: Rules) -> bool:
    """Tell whether it has one entry, and every node comes back to state 0. Its endemic state is then unique."""
    moves = own_moves(rules)
    return has_one_entry(rules) and all(0 in reached(moves, [state]) for state in range(len(rules.infected)))


def has_final_size(rules: Rules, state: int) -> bool:
    """Tell whether it has one entry, nobody comes back to state 0, and an initial node is infected at once or never."""
    moves = own_moves(rules)
    later = reached(moves, [state, *(to for move in contacts(rules) for to in move.targets)])
    at_once = rules.infected[state] or not any(rules.infected[to] for to in reached(moves, [state]))
    return has_one_entry(rules) and 0 not in later and at_once


def _entry(rules: Rules) -> Floats:
    return next((choice(rules, move) for move in contacts(rules)), np.zeros(len(rules.infected)))


def attempts_by_link(rules: Rules) -> float:
    """Return M, the mean number of attempts along a link of weight 1 in one infection."""
    return float(_entry(rules) @ by_attempts(rules).sum(axis=1))


def shares_away(rules: Rules) -> Floats:
    """Return by state its share of the time that a node spends away from state 0."""
    away = np.arange(len(rules.infected)) > 0
    chances, stays = jumps(rules, np.flatnonzero(away).tolist())
    times = _entry(rules) @ totals(chances, np.eye(len(away))[0], np.diag(stays))
    return np.asarray(times / times.sum())


def attempts_by_arc(rules: Rules, exposure: sparse.csr_array) -> sparse.csr_array:
    """Return the mean number of attempts along each arc in one infection."""
    return _by_arc(_matrix_by_weight(rules), _entry(rules), exposure)


def final_size(rules: Rules, population: Population, state: int, weighted: bool) -> float:
    """Return the fraction ever infected. An initial node may make more attempts than the others, or fewer."""
    exposure, shares, seeds = population
    starts = _entry(rules), np.eye(len(rules.infected))[state]
    if not weighted:
        made = by_attempts(rules).sum(axis=1)
        later, first = (exposure * float(start @ made) for start in starts)
    else:
        later, first = (_by_arc(_matrix_by_weight(rules), start, exposure) for start in starts)
    onward = (later @ sparse.diags_array(1 - seeds)).tocsr()
    onward.eliminate_zeros()
    caught = final_state(onward, 1.0, -np.expm1(-(first @ seeds)))
    return float(shares @ (seeds * rules.infected[state] + (1 - seeds) * caught))


def arcs_threshold(rules: Rules, exposure: sparse.csr_array) -> float:
    """Return the factor of all contact rates at which the next-generation operator has the radius 1, or NaN."""
    matrices, active, unit = _matrix_by_weight(rules), carriers(rules), np.eye(len(rules.infected))
    entered = [state for state in active if any(state in move.targets for move in contacts(rules))]

    @cache
    def growth_at(factor: float) -> Growth:
        blocks = [[_by_arc(matrices, unit[old], factor * exposure, unit[new]) for old in entered] for new in entered]
        return Growth(spectral_radius(sparse.block_array(blocks, format="csr")) if entered else 0.0, 0.0)

    # The threshold of a network whose arcs all have the mean weight is near, and cheap.
    weight, radius = exposure.data.mean() if exposure.nnz else 1.0, spectral_radius(exposure)
    try:
        guess = first_crossing(lambda factor: growth(_faster(rules, factor * weight), radius / weight), True)
        return first_crossing(growth_at, True, guess)
    except NoThreshold:
        return math.nan


def _faster(rules: Rules, factor: float) -> Rules:
    moves = (move if move.by == NOBODY else move._replace(rate=move.rate * factor) for move in rules.moves)
    return rules._replace(moves=tuple(moves))


def _matrix_by_weight(rules: Rules) -> Callable[[Floats, Floats, Floats], Floats]:
    """Return a function of weights and of two vectors, which gives the model's matrix between those at each weight."""
    matrix = cache(lambda weight: by_attempts(_faster(rules, weight)))

    def values(weights: Floats, old: Floats, new: Floats) -> Floats:
        def exactly(wanted: Floats) -> Floats:
            return np.array([old @ matrix(weight) @ new for weight in wanted.tolist()])

        if all(move.family == "exponential" for move in contacts(rules)):
            return np.asarray(weights * exactly(np.ones(1)))
        distinct, places = np.unique(weights, return_inverse=True)
        if len(distinct) <= _FEW_WEIGHTS:
            return np.asarray(exactly(distinct)[places])
        logs = np.log(distinct)
        knots = _KNOTS * np.arange(math.floor(logs[0] / _KNOTS) - 4, math.ceil(logs[-1] / _KNOTS) + 5)
        known = exactly(np.exp(knots))
        fine, coarse = (CubicSpline(knots[::step], known[::step])(logs) for step in (1, 2))
        if abs(fine - coarse).sum() > 1e-4 * fine.sum() + 1e-9:
            raise NotConverged("the attempts change too abruptly with the weight.")
        return np.asarray(np.maximum(fine, 0)[places])

    return values


def _by_arc(
    values: Callable[[Floats, Floats, Floats], Floats],
    old: Floats,
    exposure: sparse.csr_array,
    new: Floats | None = None,
) -> sparse.csr_array:
    found = exposure.copy()
    found.data = values(exposure.data, old, np.ones(len(old)) if new is None else new)
    found.eliminate_zeros()
    return found
