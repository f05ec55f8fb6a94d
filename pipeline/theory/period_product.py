"""The product Π((1 − δ)I + βA_t) over one period of recorded contacts, applied to a vector with scipy alone."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from episweep.theory.network import Floats
from episweep.theory.solvers import NotConverged

# A solution within this factor of its units has lost nothing to overflow or underflow.
_RANGE = 1e100


class PeriodProduct:
    """The steps of a period as one sparse triangular system, since a Python loop over them would be too slow.

    The unknowns are the n initial values, and then each node's value after each step in which it has a contact. Each is
    a sum of earlier ones with positive coefficients. They drift apart by more than a float's range, so each has a unit
    of its own. The units are kept between calls, and corrected where they no longer fit.
    """

    def __init__(self, n: int, steps: NDArray[np.int64], pairs: NDArray[np.int64], weights: Floats) -> None:
        busy, ranks = np.unique(steps, return_inverse=True)
        events, own = np.unique(ranks[:, np.newaxis] * n + pairs, return_inverse=True)
        own, nodes = n + own.reshape(pairs.shape), np.append(np.arange(n), events % n)
        # The time at which each unknown holds, and the unknown of the same node before it.
        times = np.append(np.zeros(n, np.int64), busy[events // n] + 1)
        by_node, previous = np.argsort(nodes, kind="stable"), np.arange(len(nodes))
        previous[by_node[1:]] = by_node[:-1]
        later = np.arange(n, len(nodes))
        targets = np.concatenate([np.arange(len(nodes)), later, own.ravel()])
        sources = np.concatenate([np.arange(len(nodes)), previous[later], previous[own[:, ::-1].ravel()]])
        factors = np.concatenate([np.ones(len(nodes) + len(later)), weights.repeat(2)])
        # The diagonal is stored too, so that the solver need not insert it in every call.
        self._system = sparse.csr_array((factors, (targets, sources)))
        self._system.sum_duplicates()
        self._sources = self._system.indices.astype(np.int64)
        self._targets = np.repeat(np.arange(len(nodes)), np.diff(self._system.indptr))
        self._is_contact = nodes[self._sources] != nodes[self._targets]
        self._waits = times[self._targets] - times[self._sources] - self._is_contact
        self._log_weights = np.where(self._sources == self._targets, -np.inf, np.log(self._system.data))
        self._last = by_node[np.cumsum(np.bincount(nodes)) - 1]
        self._last_waits = times.max() - times[self._last]
        self._n, self._log_units, self._most_corrections = n, np.zeros(len(nodes)), len(busy) + 2
        self._rates: tuple[float, float] | None = None

    def __call__(self, log_keep: float, log_beta: float, logs: Floats) -> Floats:
        """Return the logarithm of the product with v, from the logarithms of 1 − δ, β and v."""
        if self._rates != (log_keep, log_beta):
            self._rates = log_keep, log_beta
            self._log_coefficients = self._log_weights + log_keep * self._waits + log_beta * self._is_contact
            self._correct_units(logs)
        for _ in range(self._most_corrections):
            if (values := self._in_units(logs)) is not None:
                return np.asarray((self._log_units + np.log(values))[self._last] + log_keep * self._last_waits)
            self._correct_units(logs)
        raise NotConverged("the propagator's spectral radius did not converge.")

    def _in_units(self, logs: Floats) -> Floats | None:
        """Solve for the unknowns over their units. The result is None if the units do not fit."""
        initial = np.zeros(len(self._log_units))
        with np.errstate(all="ignore"):
            initial[: self._n] = np.exp(logs - self._log_units[: self._n])
            values = self._solve(initial)
        return values if values.min() > 1 / _RANGE and values.max() < _RANGE else None

    def _correct_units(self, logs: Floats) -> None:
        """Take one step of Newton's method for the logarithms of the unknowns, which cannot overflow.

        The equations are convex in the logarithms, so few corrections are needed. Each makes one more step exact.
        """
        first = self._system.indptr[self._n]
        starts, rows = self._system.indptr[self._n : -1] - first, self._targets[first:] - self._n
        terms = (self._log_coefficients + self._log_units[self._sources])[first:]
        largest = np.maximum.reduceat(terms, starts)
        shares = np.exp(terms - largest[rows])
        totals = np.add.reduceat(shares, starts)
        self._system.data[first:] = -shares / totals[rows]
        self._log_units = self._log_units + self._solve(np.append(logs, largest + np.log(totals)) - self._log_units)
        with np.errstate(over="ignore"):
            ratios = self._log_units[self._sources] - self._log_units[self._targets]
            self._system.data[:] = -np.exp(self._log_coefficients + ratios)

    def _solve(self, right_side: Floats) -> Floats:
        return np.asarray(spsolve_triangular(self._system, right_side, unit_diagonal=True))
