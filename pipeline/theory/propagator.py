"""The threshold of recorded contacts, by the infection propagator of Valdano and others (2015, 2018)."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from episweep.base.errors import InputError
from episweep.theory.network import Floats
from episweep.theory.period_product import PeriodProduct
from episweep.theory.solvers import NotConverged

# The logarithm of Π((1 − δ)I + βA_t)·v over one period, from the logarithms of 1 − δ, β and v.
Propagate = Callable[[float, float, Floats], Floats]

_PERIODS = 12
_DENSE = 24
# Where a period cures less than this share, rounding would cost more than the order of the contacts changes.
_AVERAGED = 1e-4


def propagator_threshold(contacts: ArrayLike, delta: float, weights: ArrayLike | None = None) -> float:
    """Return the threshold of recorded contacts, at which Π((1 − δ)I + βA_t) has the spectral radius 1.

    Parameters
    ----------
    contacts
        A row (step, i, j) of whole numbers for each contact. The steps from 0 to the last one repeat.
    delta
        The chance δ that an infected node is cured in one step.
    weights
        A positive factor of β for each contact. By default all are 1.

    Returns
    -------
    float
        The threshold in τ = β/δ, or NaN if it would need a β above 1.

    Examples
    --------
    A triangle that is present in every step has the static threshold 1/λ1.

    >>> from episweep import theory
    >>> round(theory.propagator_threshold([(0, 0, 1), (0, 1, 2), (0, 2, 0)], delta=0.1), 6)
    0.5
    """
    rows = np.asarray(contacts)
    if rows.ndim != 2 or rows.shape[1] != 3 or not rows.size or rows.dtype.kind not in "iu" or rows.min() < 0:
        raise InputError("contacts are rows (step, i, j) of whole numbers from 0.")
    strengths = np.ones(len(rows)) if weights is None else np.asarray(weights, float)
    if strengths.shape != (len(rows),) or not ((strengths > 0) & np.isfinite(strengths)).all():
        raise InputError("weights are one positive number for each contact.")
    if not 0 < delta <= 1 or (rows[:, 1] == rows[:, 2]).any():
        raise InputError("delta is a probability above 0, and a contact is between two different nodes.")
    nodes, pairs = np.unique(rows[:, 1:], return_inverse=True)
    steps = rows[:, 0].astype(np.int64)
    product = PeriodProduct(len(nodes), steps, pairs.reshape(-1, 2), strengths)
    return recorded_threshold(product, len(nodes), int(steps.max()) + 1, float(strengths.sum()), delta)


def recorded_threshold(propagate: Propagate, n: int, period: int, total_weight: float, delta: float) -> float:
    """Return the threshold in τ of n nodes whose contacts, of `total_weight` in all, repeat after `period` steps."""
    log_keep = math.log1p(-delta) if delta < 1 else -700.0

    def growth(log_beta: float) -> float:
        return _log_radius(partial(propagate, log_keep, log_beta), n) / (-log_keep * period)

    if growth(0.0) < 0:
        return math.nan
    # Over a period a node cannot gain more than β times all weights, and it loses δ in each step.
    least = math.log(min(delta * period / total_weight, 1) / 2)
    return math.exp(brentq(growth, least, 0.0, xtol=1e-11)) / delta


def real_time_threshold(
    propagate: Callable[[float, Floats], Floats], n: int, period: float, lambda1: float, delta: float
) -> float:
    """Return the τ at which x' = (βA(t) − δ)x neither grows nor decays from one period to the next.

    `propagate` takes β and the logarithm of x, and returns that after a period without curing, or NaN if it cannot.
    `lambda1` is the largest eigenvalue of the mean of A, which decides alone where an infection outlasts many periods.
    """
    if delta * period < _AVERAGED or math.isnan(lambda1):
        return 1 / lambda1

    def checked(tau: float, logs: Floats) -> Floats:
        if np.isnan(after := propagate(tau * delta, logs)).any():
            raise NotConverged("the propagator takes too long.")
        return after

    @cache
    def excess(log_tau: float) -> float:
        """Return the logarithm of the growth over the curing, which is nearly that of τ over the threshold."""
        return math.log(_log_radius(partial(checked, math.exp(log_tau)), n) / (delta * period))

    near = far = -math.log(lambda1)
    while excess(near) * excess(far) > 0:
        near, far = far, far - math.copysign(min(1.2 * abs(excess(far)) + 0.01, 2.0), excess(far))
    return math.exp(near if near == far else brentq(excess, near, far, xtol=1e-11))


def _log_radius(propagate: Callable[[Floats], Floats], n: int) -> float:
    """Return the logarithm of the spectral radius of one period's product.

    A few periods give the scale of each entry of the eigenvector. In those units Arnoldi's method finishes.
    """
    logs, rate = np.zeros(n), math.nan
    for _ in range(_PERIODS):
        after = propagate(logs)
        rate, before, earlier = float((after - logs).max()), logs, rate
        logs = after - after.max()
        # No node grows faster than the rate, and one that stays put shows that the others do not feed it.
        if abs(rate - earlier) + abs(logs - before).max() < 1e-12:
            return rate

    def scaled(positive: Floats) -> Floats:
        return np.exp(propagate(logs + np.log(positive)) - logs - rate)

    ones = scaled(np.ones(n))

    def product(vector: Floats) -> Floats:
        shift = 2 * abs(vector).max()
        return np.asarray(scaled(vector.ravel() + shift) - shift * ones)

    if n <= _DENSE:
        return rate + math.log(np.linalg.eigvals(np.array([product(row) for row in np.eye(n)])).real.max())
    try:
        operator = LinearOperator((n, n), product, dtype=float)
        (radius,) = eigs(operator, 1, which="LR", v0=np.linspace(1, 2, n), tol=1e-11, return_eigenvectors=False)
    except ArpackError:
        raise NotConverged("the propagator's spectral radius did not converge.") from None
    return rate + math.log(radius.real)
