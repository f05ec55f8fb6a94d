"""Progress and time left on standard error: one live line on a terminal, a line now and then in a log."""

import sys
import time
from typing import Self

from episweep.base.words import duration


class Progress:
    def __init__(self, open_ended: bool) -> None:
        """`open_ended` if a search may add batches."""
        self._open_ended = open_ended
        self._live = sys.stderr.isatty()
        self._began = self._shown = time.monotonic()
        self._latest = 0.0, 0, 0, 1
        # Time left is judged from the first result on, since the wait for it includes compilation.
        self._first: tuple[float, float] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._latest[2]:
            self._show("\n")

    def update(self, share: float, done: int, batches: int, workers: int) -> None:
        now = time.monotonic()
        self._latest = share, done, batches, workers
        if self._first is None and share > 0:
            self._first = now, 0.0 if self._open_ended else share
        if now - self._shown >= (0.25 if self._live else max(3.0, (now - self._began) / 10)):
            self._shown = now
            self._show("" if self._live else "\n")

    def _show(self, end: str) -> None:
        now = time.monotonic()
        share, done, batches, workers = self._latest
        left = "estimating the time left"
        if done == batches:
            share, left = 1.0, "0 s left"
        elif not workers:
            left = "waiting for workers"
        elif self._first is not None and share > self._first[1]:
            seconds = (now - self._first[0]) * (1 - share) / (share - self._first[1])
            left = f"{'searching, at least' if self._open_ended else 'about'} {duration(seconds)} left"
        line = f"{share:4.0%}  {done:,} of {batches:,} batches, {duration(now - self._began)} so far, {left}"
        print(f"\r\x1b[K{line}" if self._live else line, end=end, file=sys.stderr, flush=True)
