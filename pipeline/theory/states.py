"""Where a model's transitions can lead a node."""

from collections.abc import Iterable

import numpy as np

from episweep.theory.network import Floats
from episweep.theory.rules import NOBODY, Move, Rules
from episweep.theory.waits import race, waits_of

# A total that has no bound comes out near 1 over this.
_LEAK = 1e-60


def contacts(rules: Rules) -> list[Move]:
    return [move for move in rules.moves if move.by != NOBODY]


def own_moves(rules: Rules, *states: int) -> list[Move]:
    """Return the moves that a node makes by itself, out of the given states or out of any."""
    return [move for move in rules.moves if move.by == NOBODY and (not states or move.source in states)]


def reached(moves: Iterable[Move], states: Iterable[int]) -> set[int]:
    moves, found, count = list(moves), set(states), 0
    while count < (count := len(found)):
        found |= {target for move in moves if move.source in found for target in move.targets}
    return found


def disease_free(rules: Rules) -> set[int]:
    """Return the states that a node passes through if no neighbour ever acts on it."""
    return reached(own_moves(rules), [0])


def carriers(rules: Rules) -> list[int]:
    """Return the states in which a node acts on its neighbours, or from which it may come to do so by itself."""
    acting, moves = {move.by for move in contacts(rules)}, own_moves(rules)
    others = set(range(len(rules.infected))) - disease_free(rules)
    return [state for state in sorted(others) if reached(moves, [state]) & acting]


def from_start(rules: Rules, state: int) -> Rules:
    """Return the rules without the moves that never happen if nodes start in state 0 and in this one."""
    present, count = {0, state, NOBODY}, 0
    while count < (count := len(present)):
        present = reached((move for move in rules.moves if move.by in present), present)
    return rules._replace(moves=tuple(move for move in rules.moves if {move.source, move.by} <= present))


def remembering(rules: Rules, state: int) -> Rules:
    """Return the same process with the flags marking whoever has ever been infected, from this initial state.

    A healthy state that is reached both before and after an infection gets a copy for those who come after.
    """
    ill = {number for number, infected in enumerate(rules.infected) if infected}
    before = reached((move for move in rules.moves if move.source not in ill), {0, state}) - ill
    both = sorted(before & reached(rules.moves, ill))
    copies = {number: len(rules.infected) + place for place, number in enumerate(both)}
    moves = []
    for move in rules.moves:
        later = move._replace(
            source=copies.get(move.source, move.source), targets=tuple(copies.get(to, to) for to in move.targets)
        )
        versions = [move] * (move.source in before) + [later] * (move.source not in before or move.source in copies)
        actors = [move.by, *([copies[move.by]] if move.by in copies else [])]
        moves += [version._replace(by=by) for version in versions for by in actors]
    return Rules(tuple(number not in before for number in range(len(rules.infected) + len(both))), tuple(moves))


def choice(rules: Rules, move: Move) -> Floats:
    """Return by state the chance that a move leads there."""
    return np.bincount(move.targets, move.chances, len(rules.infected)).astype(float)


def jumps(rules: Rules, states: Iterable[int]) -> tuple[Floats, Floats]:
    """Return where a node goes next by itself from each of these states, and its mean stay there."""
    size = len(rules.infected)
    chances, stays = np.zeros((size, size)), np.zeros(size)
    for state in states:
        moves = own_moves(rules, state)
        wins, stays[state] = race(waits_of(moves))
        chances[state] = sum(win * choice(rules, move) for win, move in zip(wins, moves, strict=True))
    return chances, stays


def totals(chances: Floats, ends: Floats, rewards: Floats) -> Floats:
    """Return by starting state the mean sum of the rewards of all states that a chain visits.

    From each state it jumps with `chances`, or stops with `ends`. The elimination never subtracts (Grassmann, Taksar
    and Heyman), so it is accurate however seldom a loop is left.
    """
    size = len(chances)
    table = np.column_stack([chances, ends, np.minimum(rewards, 1 / _LEAK)])
    for state in range(size):
        table[state, state] = 0
        table[state, size] = max(table[state, size], _LEAK * (not table[state, :size].any()))
        row = table[state] / table[state, : size + 1].sum()
        table += np.outer(table[:, state], row)
        table[state], table[:, state] = row, 0
    return table[:, size + 1 :]


def resting_shares(rules: Rules) -> Floats:
    """Return the late share of the nodes in each state if no neighbour ever acts on them."""
    chances, stays = jumps(rules, disease_free(rules))
    stays[np.isinf(stays)] = 1
    # A chain that is stopped at a tiny rate spends nearly all of its time as it would in the end.
    times = totals(chances, _LEAK * stays, np.diag(stays))[0]
    return np.where(times > 1e-30 * times.sum(), times / times.sum(), 0.0)
