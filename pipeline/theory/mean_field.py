"""The mean field of any Markovian model: each node has its chance to be in each state, independent of the others."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF
from scipy.sparse.linalg import LinearOperator, gmres

from episweep.theory.generations import NoThreshold, growth
from episweep.theory.network import Floats
from episweep.theory.population import Population
from episweep.theory.rules import Rules
from episweep.theory.solvers import NotConverged, states_at
from episweep.theory.states import carriers, choice, contacts, from_start, own_moves, reached
from episweep.theory.weighted import spectral_radius

# Up to this product of the fastest rate and the last time, explicit steps are cheaper than implicit ones.
_STIFF = 3000
# Up to so many unknowns the whole system is inverted as one block.
_DIRECT = 200
_ABSOLUTE, _DEEPEST = 1e-14, 1e-250
# The end is looked for at these multiples of the longest mean wait.
_LATE = np.geomspace(30, 1e8, 20)
# A mean field that oscillates never comes to an end, and is given up after so many steps.
_STEPS_TO_THE_END = 10_000


# A trial step may overflow, and is then refused.
@np.errstate(over="ignore", invalid="ignore")
def course(rules: Rules, population: Population, state: int, times: Floats) -> Floats:
    """Return the fraction of the nodes by time and state, if the initial nodes start in `state`."""
    system = _System(rules, population, state)
    return np.array([population.shares @ chances for chances in system.chances_at(times)])


@np.errstate(over="ignore", invalid="ignore")
def end(rules: Rules, population: Population, state: int) -> Floats:
    """Return the fraction by state at which the course comes to rest."""
    system = _System(rules, population, state)
    for before, last in pairwise(system.chances_at(_LATE / system.slowest, _STEPS_TO_THE_END)):
        fractions, moved = population.shares @ last, population.shares @ abs(last - before)
        vanished = fractions < 100 * _ABSOLUTE
        # Each state is judged by its own size, since one that is rare may be growing slowly.
        if (vanished | (moved < 1e-7 * fractions)).all() and not system.is_in_a_trough:
            return np.where(vanished, 0.0, fractions)
    if moved.sum() > 1e-6:
        raise NotConverged("the mean field does not come to rest.")
    return np.asarray(fractions)


class _System:
    """The equations. Their unknowns are ordered by node, and within a node by state."""

    def __init__(self, rules: Rules, population: Population, state: int) -> None:
        self.rules, self.exposure = from_start(rules, state), population.exposure
        unit = np.eye(len(rules.infected))
        self.start = np.outer(1 - population.seeds, unit[0]) + np.outer(population.seeds, unit[state])
        # The generators of one node: its own, and by a neighbour's state what one link to such a neighbour adds.
        self.own, self.by = 0 * unit, {move.by: 0 * unit for move in contacts(self.rules)}
        for move in self.rules.moves:
            self.by.get(move.by, self.own)[move.source] += move.rate * (choice(rules, move) - unit[move.source])
        self.carriers = carriers(self.rules)
        self.slowest = min((move.rate for move in self.rules.moves), default=1.0)
        self._level, self._is_over, self.is_in_a_trough = 0.0, False, False

    def field(self, flat: Floats) -> Floats:
        chances = flat.reshape(self.start.shape)
        change = chances @ self.own
        for by, generator in self.by.items():
            change += (self.exposure @ chances[:, by])[:, np.newaxis] * (chances @ generator)
        return change.ravel()

    def jacobian(self, _time: float, flat: Floats) -> sparse.csc_array:
        chances, (n, size) = flat.reshape(self.start.shape), self.start.shape
        found = sparse.kron(sparse.eye_array(n), sparse.csr_array(self.own.T), format="csr")
        for by, generator in self.by.items():
            pressure = sparse.diags_array(self.exposure @ chances[:, by])
            picks = sparse.csr_array(np.outer(generator.any(axis=0), np.arange(size) == by).astype(float))
            found += sparse.kron(pressure, sparse.csr_array(generator.T), format="csr")
            found += sparse.diags_array((chances @ generator).ravel()) @ sparse.kron(self.exposure, picks, format="csr")
        return found.tocsc()

    def chances_at(self, times: Floats, most_steps: int = 200_000) -> Iterator[Floats]:
        strongest = self.exposure.sum(axis=1).max()
        fastest = abs(self.own).max() + strongest * sum(abs(generator).max() for generator in self.by.values())
        options: dict[str, Any] = {"atol": _ABSOLUTE, "prepare": self._prepare, "most_steps": most_steps}
        if fastest * times[-1] > _STIFF:
            options |= {"method": BDF, "jac": self.jacobian, "rtol": 1e-8}
        for flat in states_at(self.field, self.start.ravel(), times, **options):
            chances = flat.reshape(self.start.shape)
            if not (chances.min() > -1e-6 and abs(chances.sum(axis=1) - 1).max() < 1e-6):
                raise NotConverged("the time course is too stiff to integrate.")
            yield chances.clip(0, 1)

    def _prepare(self, solver: Any) -> None:
        """Follow an infection however low it falls, if it may rise again: the depth decides when it does."""
        chances = solver.y.reshape(self.start.shape)
        level = abs(chances[:, self.carriers]).max(initial=0)
        # An infection that still falls when all else has come to rest will never rise.
        if level < min(self._level, 1e-20) and abs(chances @ self.own).max() < 1e-7 * self.slowest:
            self._is_over = True
        if level < _DEEPEST and not self._is_over and self.is_in_a_trough:
            if self._reinfects:
                raise NotConverged("the infection falls too low to be followed.")
            self._is_over = True
        ends_now = self._is_over and self.is_in_a_trough
        self._level, self.is_in_a_trough = level, 0 < level < 1e-6 and not self._is_over and self._may_rise_again
        solver.atol = 1e-8 * level if self.is_in_a_trough else _ABSOLUTE
        if isinstance(solver, BDF):
            solver.lu = lambda matrix: self._inverse(matrix, solver.atol + solver.rtol * abs(solver.y))
            # The units of the last inverse are those of the trough.
            solver.LU = None if ends_now else solver.LU
            solver.solve_lu = lambda inverse, right: inverse(right)

    @cached_property
    def _reinfects(self) -> bool:
        return any(move.source in reached(self.rules.moves, move.targets) for move in contacts(self.rules))

    @cached_property
    def _may_rise_again(self) -> bool:
        if not (self._reinfects or own_moves(self.rules, 0)):
            return False
        try:
            return max(growth(self.rules, spectral_radius(self.exposure))) > 1
        except (NoThreshold, NotConverged):
            return True

    def _inverse(self, matrix: Any, scale: Floats) -> Callable[[Floats], Floats]:
        """Return a solver of an implicit step's system. Each node's own block holds most of the stiffness."""
        entries, size = sparse.coo_array(matrix), len(scale) if len(scale) <= _DIRECT else self.start.shape[1]
        rows, columns, values = entries.row, entries.col, entries.data * scale[entries.col] / scale[entries.row]
        near, blocks = rows // size == columns // size, np.zeros((len(scale), size))
        blocks[rows[near], columns[near] % size] = values[near]
        links = sparse.csr_array((values[~near], (rows[~near], columns[~near])), shape=matrix.shape)
        try:
            inverses = np.linalg.inv(blocks.reshape(-1, size, size))
        except np.linalg.LinAlgError:
            raise NotConverged("the time course is too stiff to integrate.") from None
        solve = sparse.bsr_array((inverses, np.arange(len(inverses)), np.arange(len(inverses) + 1))).dot
        system = LinearOperator(matrix.shape, lambda z: z + solve(links @ z), dtype=float)
        noise = 1e-4 * math.sqrt(len(scale))

        def inverse(right: Floats) -> Floats:
            step, failed = solve(right / scale), False
            if links.nnz:
                step, failed = gmres(system, step, rtol=1e-4, atol=noise / 10, restart=30, maxiter=4)
            # The integrator answers NaN with a shorter time, and would take mere rounding for divergence.
            return np.asarray(step * (np.nan if failed else scale * (np.linalg.norm(step) > noise)))

        return inverse
