"""How many workers one driver keeps busy, with the real backlog and a pool that is only simulated.

No worker, scheduler or network is real here. The driver is one server, which spends a given time on each task, and a
worker takes exactly the time that is guessed for its runs.
"""

import heapq
from typing import NamedTuple

from episweep.catalog import load
from episweep.engine.backlog import Backlog
from episweep.engine.plan import RunRange
from episweep.store.sums import SumStore
from episweep.sweep.estimate import plan_here


class Feeding(NamedTuple):
    busy: float  # the workers' share of the sweep's time
    driver: float  # the driver's
    seconds: float
    tasks: int


def feed(workers: int, task_cost: float, seconds_each: float) -> Feeding:
    """A sweep with about so many seconds of work for each worker, in runs of about a second."""

    def plan(realizations: int) -> Backlog:
        catalog = {
            "network": {"model": "complete", "n": 100},
            "process": {"tau": {"start": 0.02, "stop": 0.03, "num": 100}},
            "measure": {"method": "quasistationary", "duration": 5e5, "realizations": realizations},
        }
        (backlog := Backlog()).add(plan_here(load(catalog), SumStore(None)).missing, workers, rough_first=True)
        return backlog

    backlog = plan(round(workers * seconds_each / plan(1).seconds_left))
    work, now, tasks = backlog.seconds_left, 0.0, 0
    free = [0.0] * workers
    running: list[tuple[float, int, list[RunRange]]] = []
    while backlog or running:
        now += task_cost / 2
        if backlog and len(running) < 2 * workers and not (running and running[0][0] <= now):
            pieces, tasks = backlog.take(workers), tasks + 1
            end = max(free[0], now) + sum(piece.total_effort for piece in pieces)
            heapq.heapreplace(free, end)
            heapq.heappush(running, (end, tasks, pieces))
        else:
            end, _, pieces = heapq.heappop(running)
            now = max(now, end)
            for piece in pieces:
                backlog.report(piece, piece.total_effort)
    return Feeding(work / workers / now, tasks * task_cost / now, now, tasks)
