"""How far a run has come: a record for its displays and for other readers."""

from __future__ import annotations

import threading
import time
from typing import TYPE_CHECKING, Any

from episweep.base.words import duration
from episweep.engine.displays import suitable_display

if TYPE_CHECKING:
    from episweep.engine.cluster.workers import Workers

# A log hears of the plan only if it takes long, since bad input that is found there gets one message alone.
_QUIET_PLAN = 60.0
_DOING = {
    "plan": "building the networks",
    "simulate": "simulating",
    "collect": "collecting the cube",
    "analyse": "analysing",
    "report": "publishing the cube and its report",
}


class Progress:
    """The driver updates it. Other threads may read `record`, and set `stop`."""

    def __init__(self, stop: threading.Event) -> None:
        self.stop = stop
        self._display = suitable_display()
        self._began = self._shown = self._updated = time.monotonic()
        self._said_compiling = False
        self.record: dict[str, Any] = {
            "step": "plan",
            "share": 0.0,
            "done": 0,
            "batches": 0,
            "workers": 0,
            "jobs": "",
            "compiling": False,
            "searching": False,
            "seconds": 0.0,
            "seconds_left": None,
        }
        # The time left is judged by the workers' seconds from the first result on, for which kernels are compiled.
        self._first_share: float | None = None
        self._worker_seconds = self._all_worker_seconds = 0.0

    def note(self, **facts: Any) -> None:
        self.record = self.record | facts | {"seconds": round(time.monotonic() - self._began, 1)}

    def count(self, share: float, done: int, batches: int) -> None:
        now, workers, left = time.monotonic(), self.record["workers"], None
        if self._first_share is not None:
            self._worker_seconds += workers * (now - self._updated)
            if done != self.record["done"] and share > self._first_share:
                self._all_worker_seconds = self._worker_seconds * (1 - self._first_share) / (share - self._first_share)
            if workers and self._all_worker_seconds:
                by_the_share = self._all_worker_seconds * (1 - share) / 2
                left = round(max(self._all_worker_seconds - self._worker_seconds, by_the_share) / workers, 1)
        elif share > 0:
            self._first_share = 0.0 if self.record["searching"] else share
        self._updated = now
        self.note(share=1.0 if done == batches else share, done=done, batches=batches, seconds_left=left)

    def watch(self, workers: Workers) -> None:
        """Show the progress if that is due. Raises if the run is to stop, or its cluster is gone."""
        if self.stop.is_set():
            raise KeyboardInterrupt
        workers.require_alive()
        self.note(workers=workers.count(), jobs=workers.waiting, compiling=workers.compiling)
        now = time.monotonic()
        planning = self.record["step"] == "plan" and not (self._display.is_live or workers.waiting)
        if planning and now < self._began + _QUIET_PLAN:
            return
        if workers.compiling and not self._said_compiling:
            self._said_compiling = True
            self.say("Compiling kernels. That takes 10 to 40 s for each, and later runs find them in the cache.")
        if now - self._shown >= (0.25 if self._display.is_live else max(3.0, (now - self._began) / 10)):
            self._shown = now
            self._display.show(self.record["share"] if self.record["batches"] else None, sentence(self.record))

    def say(self, line: str) -> None:
        self._display.say(line)

    def end_line(self) -> None:
        self._display.finish(self.record["share"], sentence(self.record) if self.record["batches"] else "")


def sentence(record: dict[str, Any]) -> str:
    """A record of progress in words."""
    workers, simulating = record["workers"], record["step"] == "simulate" and record["batches"]
    counted = f"{record['share']:4.0%}  {record['done']:,} of {record['batches']:,} batches"
    parts = [counted if simulating else _DOING[record["step"]].capitalize(), f"{duration(record['seconds'])} so far"]
    if record["step"] not in ("plan", "simulate"):
        return ", ".join(parts)
    parts += [f"{workers:,} worker{'s' * (workers > 1)}" if workers else "waiting for workers", record["jobs"]]
    if simulating and record["done"] == record["batches"]:
        parts.append("0 s left")
    elif record["seconds_left"] is not None:
        parts.append(
            f"{'searching, at least' if record['searching'] else 'about'} {duration(record['seconds_left'])} left"
        )
    elif workers and (record["compiling"] or simulating):
        parts.append("compiling" if record["compiling"] else "estimating the time left")
    return ", ".join(filter(None, parts))
