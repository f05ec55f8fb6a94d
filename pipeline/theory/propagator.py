"""The threshold of recorded contacts, by the infection propagator of Valdano and others (2015)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from episweep.base.errors import InputError
from episweep.theory.network import Floats
from episweep.theory.solvers import NotConverged

if TYPE_CHECKING:
    from episweep.kernels.contacts.contact_steps import Recording

_PERIODS = 12
_DENSE = 24


def propagator_threshold(contacts: ArrayLike, delta: float, weights: ArrayLike | None = None) -> float:
    """The τ = β/δ at which Π((1 − δ)I + βA_t) has the spectral radius 1, or NaN if that needs a β above 1.

    `contacts` has a row (step, i, j) of whole numbers for each contact. The steps from 0 to the last repeat.
    """
    from episweep.kernels.contacts.contact_steps import recording_of

    rows = np.asarray(contacts)
    if rows.ndim != 2 or rows.shape[1] != 3 or not rows.size or rows.dtype.kind not in "iu" or rows.min() < 0:
        raise InputError("contacts are rows (step, i, j) of whole numbers from 0.")
    strengths = None if weights is None else np.asarray(weights, float)
    if strengths is not None and (strengths.shape != (len(rows),) or not (strengths > 0).all()):
        raise InputError("weights are one positive number for each contact.")
    if not 0 < delta <= 1 or (rows[:, 1] == rows[:, 2]).any():
        raise InputError("delta is a probability above 0, and a contact is between two different nodes.")
    nodes, pairs = np.unique(rows[:, 1:], return_inverse=True)
    return recorded_threshold(recording_of(rows[:, 0], pairs.reshape(-1, 2), strengths), len(nodes), delta)


def recorded_threshold(recording: Recording, n: int, delta: float) -> float:
    log_keep = math.log1p(-delta) if delta < 1 else -700.0

    def growth(log_beta: float) -> float:
        return _log_radius(recording, n, log_keep, log_beta) / (-log_keep * recording.period)

    if growth(0.0) < 0:
        return math.nan
    # Over a period a node cannot gain more than β times all weights, and it loses δ in each step.
    total = recording.weights.sum() if len(recording.weights) else len(recording.ends) / 2
    least = math.log(min(delta * recording.period / total, 1) / 2)
    return math.exp(brentq(growth, least, 0.0, xtol=1e-11)) / delta


def _log_radius(recording: Recording, n: int, log_keep: float, log_beta: float) -> float:
    """A few periods give the scale of each entry of the eigenvector. In those units Arnoldi's method finishes."""
    from episweep.kernels.stepped.propagator import propagate

    logs, rate = np.zeros(n), math.nan
    for _ in range(_PERIODS):
        after = propagate(recording, log_keep, log_beta, logs)
        rate, before, earlier = float((after - logs).max()), logs, rate
        logs = after - after.max()
        # No node grows faster than the rate, and one that stays put shows that the others do not feed it.
        if abs(rate - earlier) + abs(logs - before).max() < 1e-12:
            return rate

    def scaled(positive: Floats) -> Floats:
        return np.exp(propagate(recording, log_keep, log_beta, logs + np.log(positive)) - logs - rate)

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
