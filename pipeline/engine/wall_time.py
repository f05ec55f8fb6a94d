"""Refusing a sweep in which one run would take longer than a job of its cluster may last."""

import math
from dataclasses import replace

from episweep.base.errors import InputError
from episweep.base.words import duration
from episweep.engine.plan import Plan, TauScan
from episweep.engine.search import Search
from episweep.engine.tasks import KernelCall, building_seconds, run_calls

# The guess of a run's time is seldom wrong by more than this factor.
_DOUBT = 20
# So many of the costliest runs are tried, each for about so many seconds, unless its network takes longer to build.
_TRIALS, _TRIAL_SECONDS, _LONGEST_BUILDING = 3, 0.3, 20.0
# The driver's processor may be slower than the workers' by this factor.
_MARGIN = 1.5


def require_runs_to_fit(plan: Plan, searches: list[Search], wall_seconds: float) -> None:
    """A guess alone refuses nothing. The runs that it points to are shortened, and timed here."""
    if wall_seconds == math.inf:
        return
    runs = [(piece.effort, piece.row.scan, piece.row.taus) for piece in plan.missing]
    for scan in (track.scan for search in searches for track in search.tracks if not track.rows):
        # Every search needs runs at its threshold.
        if not plan.stored_batches:
            tau = min(scan.setup.scenario.guessed_threshold(scan.facts), scan.setup.scenario.largest_tau(scan.facts))
            runs.append((scan.effort(tau), scan, (tau,)))
    costly = sorted((run for run in runs if run[0] * _DOUBT > wall_seconds), key=lambda run: -run[0])
    for guess, scan, taus in costly[:_TRIALS]:
        if (seconds := _run_seconds(scan, taus, guess)) > _MARGIN * wall_seconds:
            raise InputError(
                f"{plan.catalog.origin}: one run at tau = {taus[-1]:g} on {scan.facts.n_nodes:,} nodes takes about "
                f"{duration(seconds)}, and a job's wall time is {duration(wall_seconds)}. "
                "Raise walltime in the cluster file, or shorten the runs."
            )


def _run_seconds(scan: TauScan, taus: tuple[float, ...], guess: float) -> float:
    """Return the time of a run from that of shortened ones, or 0 if it does not grow with their length."""
    measurement = scan.setup.measurement
    if building_seconds(scan.network) > _LONGEST_BUILDING:
        return guess / _DOUBT if measurement.shortened(2) else 0.0
    factor, before = guess / _TRIAL_SECONDS * 16, math.inf
    while factor >= 1 and (short := measurement.shortened(factor)):
        (outcome,) = run_calls(scan.network, [KernelCall(replace(scan.setup, measurement=short), taus, 0, 1)])
        if outcome.seconds > _TRIAL_SECONDS and before < math.inf:
            # Only what the longer run added is scaled, which leaves out its start.
            return (outcome.seconds - before) * factor * 4 / 3 if outcome.seconds > 2 * before else 0.0
        factor, before = factor / 4, outcome.seconds
    return 0.0
