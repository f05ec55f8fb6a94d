"""Keeping a cluster at a number of jobs, whatever befalls them.

Dask counts a job from its submission on. It never learns that one was refused, died before its workers connected, or
hit its wall time. Without a queue, a job is a nanny: a process that restarts its worker, but may itself give up.
"""

import itertools
import re
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import Nanny

from episweep.base.errors import SweepError
from episweep.engine.cluster import queues

# So many failures in a row end a sweep that has no job left. Once jobs have worked, the queue gets minutes to recover.
_TRIES, _TRIES_AFTER_SUCCESS = 3, 9
_LONGEST_PAUSE = 600
# A job is given up if all its workers have been gone for so many seconds, and cancelled if not needed for so many.
_GONE_SECONDS = 12
_SURPLUS_SECONDS = 5


class NoJobs(SweepError):
    """Every try to get a job has failed."""

    def __init__(self, message: str, out_of_reach: bool) -> None:
        super().__init__(message)
        self.out_of_reach = out_of_reach  # whether that may be because the jobs cannot read their folder


@dataclass
class _Job:
    failures_before: int
    submitted: float = field(default_factory=time.time)
    seen: float | None = None  # when it last had a worker
    state: str | None = None  # in the queue's list, once it has been there


def whole_jobs(workers: int, together: int, most: int) -> int:
    """The jobs that give so many workers, within the most that are allowed. One job is always allowed."""
    return max(min(-(-workers // together), most // together), 1)


def job_number(worker: object, together: int) -> int:
    """A job's name ends in its number, and each of several workers adds its own. The start may differ by the shell."""
    found = re.search(r"(\d+)-\d+$" if together > 1 else r"(\d+)$", str(worker))
    return int(found[1]) if found else -1


def cause_of(error: BaseException) -> str:
    """Describe the error at the root of a failed start, which Dask wraps in some that say nothing."""
    return cause_of(error.__cause__) if error.__cause__ else f"{type(error).__name__}: {error}".removesuffix(": ")


class Jobs:
    def __init__(self, cluster: Any, queue: str | None, folder: Path | None) -> None:
        """`cluster` is a SpecCluster. If it has a `queue`, its jobs are `queues.watched` ones with this `folder`."""
        self._cluster, self._queue, self._folder = cluster, queue, folder
        self.together = len(cluster.new_spec.get("group", [""]))
        self._jobs = {name: _Job(0) for name in cluster.worker_spec}
        self._numbers = itertools.count(len(self._jobs))
        self._failures, self._failure, self._out_of_reach = 0, "", True
        self._next_try = self._next_listing = self._last_needed = 0.0
        self.began: dict[int, float] = {}  # when each job's first worker connected, by its number
        self.warnings: list[str] = []

    def keep(self, wanted: int, tasks: dict[str, int]) -> None:
        """Move toward `wanted` jobs, given the tasks on each worker that is connected. Raises NoJobs."""
        now, load = time.time(), defaultdict[int, int](int)
        for worker, count in tasks.items():
            load[job_number(worker, self.together)] += count
        for name, job in self._jobs.items():
            # A nanny runs once its first worker has connected, which may have died again since.
            unnoticed = job.seen is None and not self._queue and self._status(name) == "running"
            if (number := job_number(name, 1)) in load or unnoticed:
                if job.seen is None:
                    self.began[number], self._failures = now, 0
                job.seen = now
        absent = [name for name, job in self._jobs.items() if job.seen != now]
        self._ask_queue(absent)
        self._drop([name for name in absent if self._is_over(name)])
        if not self._jobs and self._failures >= (_TRIES_AFTER_SUCCESS if self.began and self._queue else _TRIES):
            vain = "No job got its workers going" if self._queue else "No worker is left, and none came up"
            raise NoJobs(f"{vain} in {self._failures} tries. {self._failure}", self._out_of_reach and not self.began)
        if len(self._jobs) <= wanted:
            self._last_needed = now
            self._grow(wanted - len(self._jobs))
        elif now > self._last_needed + _SURPLUS_SECONDS:
            idle = [name for name in self._jobs if not load.get(job_number(name, 1))]
            self._drop(sorted(idle, key=lambda name: self._jobs[name].seen is not None)[: len(self._jobs) - wanted])

    @property
    def waiting(self) -> str:
        """What the jobs that have no workers yet are doing."""
        names = [name for name, job in self._jobs.items() if job.seen is None]
        states = [self._jobs[name].state or "" for name in names]
        running = [state.startswith("RUNNING") for state in states]
        starting = sum(runs or self._has_mark(name, queues.STARTED) for name, runs in zip(names, running, strict=True))
        reasons = {state.removeprefix("PENDING ") for state in states if state.startswith("PENDING ")} - {"None"}
        pending = "pending" + (f" ({', '.join(sorted(reasons))})" if reasons else "") if self._queue else "starting"
        counts = ((len(names) - starting, pending), (starting, "starting"))
        return ", ".join(f"{count} job{'s' * (count > 1)} {doing}" for count, doing in counts if count)

    def _grow(self, more: int) -> None:
        """After a failure, one job at a time finds out whether the next ones would fail too."""
        if self._failures:
            on_trial = any(job.seen is None for job in self._jobs.values())
            more = 0 if on_trial or time.time() < self._next_try else min(more, 1)
        # The names are ours, since Dask would use that of a job that has ended again.
        for name in (f"{self._cluster.name}-{next(self._numbers)}" for _ in range(more)):
            self._jobs[name], self._cluster.worker_spec[name] = _Job(self._failures), self._cluster.new_spec
        if more:
            self._cluster.scale(len(self._jobs) * (self.together if self._queue else 1))

    def _drop(self, names: list[str]) -> None:
        for name in names:
            del self._jobs[name]
        if names:
            self._cluster.sync(self._cluster.scale_down, names)

    def _ask_queue(self, names: list[str]) -> None:
        """Seldom, once jobs have waited long, for the queue's daemon serves all users of the machine."""
        ids = {name: found for name in names if (found := getattr(self._cluster.workers.get(name), "job_id", None))}
        if not (self._queue and ids) or time.time() < self._next_listing:
            return
        youngest = max(self._jobs[name].seen or self._jobs[name].submitted for name in ids)
        listed = queues.listed_jobs(self._queue)
        self._next_listing = time.time() + min(max((time.time() - youngest) / 10, 1), 30)
        for name, identity in ids.items() if listed is not None else ():
            job = self._jobs[name]
            # Only a job that the list has had can be missed from it.
            job.state = (listed or {}).get(identity, None if job.state is None else "COMPLETED")

    def _status(self, name: str) -> str:
        """Return what Dask knows of a job, such as "running" or "failed". It is empty until the job is submitted."""
        return str(self._cluster.workers[name].status.name) if name in self._cluster.workers else ""

    def _has_mark(self, name: str, ending: str) -> bool:
        return self._folder is not None and (self._folder / f"{job_number(name, 1)}{ending}").exists()

    def _is_over(self, name: str) -> bool:
        """Whether a job that has no worker now never will. That is a failure if it never had one."""
        job, submitted = self._jobs[name], self._cluster.workers.get(name)
        ended = queues.has_ended(job.state or "") or self._has_mark(name, queues.ENDED)
        closed = self._status(name) in ("failed", "closed")
        if job.seen is not None:
            if over := ended or closed or time.time() > job.seen + _GONE_SECONDS:
                # A queue that limits the number of jobs has room again.
                self._failures = 0
            return over
        refusal = getattr(submitted, "refusal", "")
        if submitted is None or not (refusal or ended or closed):
            return False
        if job.failures_before >= self._failures:
            self._note_failure(name, submitted, refusal)
        return True

    def _note_failure(self, name: str, submitted: Any, refusal: str) -> None:
        job = self._jobs[name]
        if refusal:
            self._failure, self._out_of_reach = f"The queue refused a job: {refusal}", False
        elif self._queue:
            log = queues.wait_for_log(submitted, job.submitted)
            state = f" ({job.state.split()[0]})" if job.state and queues.has_ended(job.state) else ""
            advice = "No log of it was found. Set log_directory in [options] to a folder that the jobs can write to."
            self._failure = f"The job {submitted.job_id} ended before its workers connected{state}. {log or advice}"
            unmarked = submitted.leaves_marks and not self._has_mark(name, queues.STARTED)
            self._out_of_reach &= (unmarked and not log) or str(self._folder) in log or "--tls" in log
        else:
            self._failure, self._out_of_reach = f"A worker could not be started{self._why_not(submitted)}.", False
        if not self._failures and len(self.warnings) < _TRIES:
            self.warnings.append(f"{self._failure}\nAnother {'job' if self._queue else 'worker'} is tried.")
        self._failures += 1
        self._next_try = time.time() + min(2**self._failures, _LONGEST_PAUSE)

    def _why_not(self, failed: Any) -> str:
        """Return the cause of a failed start in brackets, if it is known. A failed nanny raises it again."""
        try:
            if isinstance(failed, Nanny):
                self._cluster.sync(failed.start)
        except Exception as error:
            return f" ({cause_of(error)})"
        return ""
