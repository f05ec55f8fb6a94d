"""The numerical methods that the mean fields share. Each converges or raises NotConverged."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.integrate import DOP853
from scipy.sparse.linalg import LinearOperator, cg, gmres

from episweep.theory.network import Floats

Field = Callable[[Any], Any]

_NEWTON_STEPS = 100
_TOLERANCE = 1e-9
_MOST_STEPS = 200_000


class NotConverged(RuntimeError):
    """A solver did not reach its tolerance."""


def concave_fixed_point(spread: Field, response: Field, slope: Field, start: Floats) -> Floats:
    """Return the largest y = spread(response(y)), for a symmetric, linear `spread` and a `start` above it.

    With a concave response, Newton's method falls monotonically to that solution, also just above a
    threshold, and its linear systems are positive definite once they are made symmetric.
    """
    y = start
    for _ in range(_NEWTON_STEPS):
        residual, root = spread(response(y)) - y, np.sqrt(slope(y))
        system = LinearOperator((len(y),) * 2, lambda z, root=root: z - root * spread(root * z), dtype=float)
        scaled, failed = cg(system, root * residual, rtol=1e-4, maxiter=10_000)
        step = residual + spread(root * scaled)
        y = np.maximum(y + step, 0)
        if not failed and (slope(y) * abs(step)).sum() <= _TOLERANCE * response(y).sum():
            return np.asarray(y)
    raise NotConverged("the steady state did not converge.")


def newton_root(residual: Field, start: Floats) -> Floats:
    """Return a root near `start`, within [0, 1]. `residual` takes complex values, for its exact derivatives."""
    x = start
    for _ in range(_NEWTON_STEPS):
        jacobian = LinearOperator((len(x),) * 2, lambda z, x=x: residual(x + 1e-30j * z).imag * 1e30, dtype=float)
        step, failed = gmres(jacobian, -residual(x), rtol=1e-5, restart=60, maxiter=50)
        x = np.clip(x + step, 0, 1)
        if not failed and abs(step).sum() <= _TOLERANCE * x.sum():
            return np.asarray(x)
    raise NotConverged("the steady state did not converge.")


def states_at(
    field: Field,
    start: Floats,
    times: Floats,
    method: Any = DOP853,
    prepare: Callable[[Any], None] = lambda _solver: None,
    most_steps: int = _MOST_STEPS,
    **options: Any,
) -> Iterator[Floats]:
    """Yield the solution of x' = field(x) from time 0 at each time, so that memory holds only one state.

    `prepare` may adjust the integrator before each step.
    """
    options = {"rtol": 1e-9, "atol": 1e-14} | options
    solver = method(lambda _time, x: field(x), 0.0, start, times[-1], **options) if times[-1] else None
    steps, between = 0, None
    for time in times:
        while solver is not None and solver.t < time:
            prepare(solver)
            solver.step()
            steps, between = steps + 1, None
            if solver.status == "failed" or steps > most_steps:
                raise NotConverged("the time course is too stiff or too long to integrate.")
        if solver is None or time == 0:
            yield start
        else:
            between = between or solver.dense_output()
            yield between(time)
