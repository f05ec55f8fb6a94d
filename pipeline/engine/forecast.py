"""What a plan will cost."""

import math
from dataclasses import dataclass

import numpy as np

from episweep.engine.plan import Plan, Row
from episweep.engine.tasks import Job, run_jobs

_TRIALS = 12
_TRIAL_SECONDS = 0.1
_LONGEST_TRIAL = 1.5
_ALL_TRIALS = 4.0
_IDLE_WORKER_BYTES = 250 * 2**20


@dataclass(frozen=True)
class Forecast:
    kernel_seconds: float
    timed: bool  # False if every run was too long to try
    worker_bytes: int
    disk_bytes: int


def forecast(plan: Plan) -> Forecast:
    """Time a few runs here, of cells drawn in proportion to their guessed cost, and correct the guess."""
    efforts = np.array([row.effort() * (span.stop - span.start) for row, span in plan.missing])
    quantiles = (np.arange(_TRIALS) * (math.sqrt(5) - 1) / 2 + 0.5) % 1
    ratios, spent = [], 0.0
    for index in np.searchsorted(efforts.cumsum(), quantiles * efforts.sum()) if plan.missing else ():
        row = plan.missing[index][0]
        if row.effort() < _LONGEST_TRIAL and spent < _ALL_TRIALS:
            runs = min(math.ceil(_TRIAL_SECONDS / row.effort()), row.recipe.measurement.realizations)
            (outcome,) = run_jobs(row.network, [Job(row.recipe, row.taus, 0, runs)])
            if not outcome.error:
                ratios.append(outcome.seconds / (runs * row.effort()))
                spent += outcome.seconds
    return Forecast(
        kernel_seconds=float(efforts.sum() * (np.mean(ratios) if ratios else 1.0)),
        timed=bool(ratios) or not plan.missing,
        worker_bytes=max(_worker_bytes(row) for row in plan.rows),
        disk_bytes=sum(_disk_bytes(row, span.start, span.stop) for row, span in plan.missing),
    )


def _worker_bytes(row: Row) -> int:
    """The peak comes while λ1 is found: a sparse matrix and twenty vectors."""
    nodes, links = row.network.model.extent()
    scratch = row.recipe.process.scratch_bytes(row.facts) + row.recipe.measurement.scratch_bytes(row.facts)
    return int(_IDLE_WORKER_BYTES + 200 * nodes + 60 * links + scratch)


def _disk_bytes(row: Row, start: int, stop: int) -> int:
    """Before compression, with a few values for the cube."""
    return 100 + 8 * (row.batches(start, stop) + 4) * len(row.taus) * math.prod(
        row.recipe.measurement.sums_shape(row.recipe.process)
    )
