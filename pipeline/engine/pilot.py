"""What the searches of a plan will cost, from trying some of them here.

A costly search is tried thinned: with runs that are k times shorter or fewer, to a precision √k times coarser. It then
takes about the same steps as the real one, for a k-th of the work.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from episweep.engine.forecast import Forecast, disk_bytes
from episweep.engine.plan import Missing
from episweep.engine.search import Search
from episweep.engine.tasks import Job, run_jobs
from episweep.store.sums import Record, SumStore

_MOST_PILOTS = 6
_ALL_PILOTS = 10.0
# The seconds that a round waits for the workers, beyond their work.
_ROUND_SECONDS = 0.03
# A search that has found no interval yet typically takes so many times the work that it has done.
_UNFINISHED = 5.0


@dataclass
class _Work:
    kernel_seconds: float = 0.0
    driver_seconds: float = 0.0
    runs: float = 0.0
    batches: float = 0.0
    disk_bytes: float = 0.0
    timed: bool = True

    def amounts(self) -> np.ndarray:
        return np.array([self.kernel_seconds, self.driver_seconds, self.batches, self.disk_bytes])


def foresee(searches: list[Search], store: SumStore, fixed: Forecast) -> tuple[Forecast, int]:
    """The cost of what the searches have left, on top of a `fixed` cost, and the batches that they will compute."""
    # The pilots are made first, since a search that advances no longer has its first rows.
    guesses = np.array([_guessed_seconds(search) for search in searches])
    chances = (guesses / guesses.sum() + 1 / len(guesses)) / 2
    drawn = np.searchsorted(chances.cumsum(), (np.arange(_MOST_PILOTS) + 0.5) / _MOST_PILOTS).tolist()
    drawn = list(range(len(searches))) if len(searches) <= _MOST_PILOTS else sorted(set(drawn))
    allowance = _ALL_PILOTS / len(drawn)
    pilots = {index: searches[index].thinned(math.ceil(2 * guesses[index] / allowance)) for index in drawn}
    stored = [_stored_runs(search, store) for search in searches]
    if all(runs is None for runs in stored):
        return fixed, 0
    tried = {index: _tried(pilot, allowance) for index, pilot in pilots.items()}
    total = np.zeros(4)
    for index, runs in enumerate(stored):
        # A search that was not tried is like the one with the nearest guess.
        like = min(tried, key=lambda other: (other != index, abs(math.log(guesses[other] / guesses[index]))))
        left = 0 if runs is None else max(1 - runs / max(tried[like].runs, 1), 0.1)
        total += left * tried[like].amounts() * [guesses[index] / guesses[like], 1, 1, 1]
    timed = all(work.timed for work in tried.values())
    cost = Forecast(total[0], fixed.driver_seconds + total[1], timed, fixed.worker_bytes, int(total[3]))
    return cost, round(total[2])


def _stored_runs(search: Search, store: SumStore) -> int | None:
    """None if the search has ended."""
    missing = search.advance(store)
    return sum(row.runs for row in search.rows) - sum(stop - start for _, start, stop in missing) if missing else None


def _guessed_seconds(search: Search) -> float:
    """From the runs that a typical search takes near the theory."""
    total = 0.0
    for track in search.tracks:
        threshold = track.line.recipe.process.guessed_threshold(track.line.facts)
        total += track.axis.runs * (20 if track.axis.shared else 60) * track.line.effort(1.3 * threshold)
        total += sum(row.runs * row.effort() for row in track.rows)
    return total


def _tried(pilot: Search, allowance: float) -> _Work:
    """Run a search for up to about so many seconds, and scale its work to that of the real one."""
    store, work, spent, guessed = SumStore(None), _Work(), 0.0, 0.0
    while True:
        began = time.perf_counter()
        missing = pilot.advance(store)
        work.driver_seconds += time.perf_counter() - began + _ROUND_SECONDS
        if not missing:
            return work
        effort = sum(row.effort() * (stop - start) for row, start, stop in missing)
        pace = spent / guessed if guessed else 1.0
        if spent + pace * effort > 1.5 * allowance:
            break
        for runs in missing:
            (outcome,) = run_jobs(runs.row.line.network, [Job(runs.row.line.recipe, runs.row.taus, *runs[1:])])
            if outcome.error:
                return work
            store.add(Record(runs.row.line.recipe.key, runs.row.taus, *runs[1:], outcome.sums))
            _count(work, pilot, runs, outcome.seconds)
            spent += outcome.seconds
        guessed += effort
    # The noise falls as the root of the work, until the budget ends.
    factor = _UNFINISHED if math.isnan(pilot.shortfall) else pilot.shortfall**2
    factor = min(factor, sum(track.budget for track in pilot.tracks) / max(sum(row.runs for row in pilot.rows), 1))
    done = work.kernel_seconds
    for runs in missing:
        _count(work, pilot, runs, pace * runs.row.effort() * (runs.stop - runs.start))
    factor = max(factor * done / work.kernel_seconds, 1) if done else 4 * _UNFINISHED
    growth = factor if pilot.tracks[0].line.recipe.singles == 0 else 1
    return _Work(
        factor * work.kernel_seconds,
        work.driver_seconds,
        factor * work.runs,
        growth * work.batches,
        growth * work.disk_bytes,
        bool(done),
    )


def _count(work: _Work, pilot: Search, missing: Missing, seconds: float) -> None:
    row, start, stop = missing
    thinning = pilot.thinning_of(row.line)
    more = thinning if row.line.recipe.singles else 1
    real = Missing(row, round(start * more), round(stop * more))
    work.kernel_seconds += thinning * seconds
    work.runs += real.stop - real.start
    work.batches += row.batches(real.start, real.stop)
    work.disk_bytes += disk_bytes(real)
