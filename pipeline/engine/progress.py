"""Progress and time left on standard error: one live line on a terminal, a line now and then in a log."""

import sys
import time
from typing import Self

from episweep.report.words import duration


class Progress:
    def __init__(self, batches: int) -> None:
        self._batches = batches
        self._live = sys.stderr.isatty()
        self._began = self._shown = time.monotonic()
        self._latest = 0.0, 0
        # Time left is judged from the first result on, since the wait for it includes compilation.
        self._first: tuple[float, float] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._batches:
            self._show("\n")

    def update(self, share: float, batches: int) -> bool:
        """Returns whether a line was written."""
        now = time.monotonic()
        self._latest = share, batches
        if self._first is None and share > 0:
            self._first = now, share
        if now - self._shown < (0.25 if self._live else max(3.0, (now - self._began) / 10)):
            return False
        self._shown = now
        self._show("" if self._live else "\n")
        return True

    def _show(self, end: str) -> None:
        now = time.monotonic()
        share, batches = self._latest
        left = "estimating the time"
        if batches == self._batches:
            share, left = 1.0, "0 s"
        elif self._first is not None and share > self._first[1]:
            left = "about " + duration((now - self._first[0]) * (1 - share) / (share - self._first[1]))
        line = (
            f"{share:4.0%}  {batches:,} of {self._batches:,} batches, {duration(now - self._began)} so far, {left} left"
        )
        print(f"\r\x1b[K{line}" if self._live else line, end=end, file=sys.stderr, flush=True)
