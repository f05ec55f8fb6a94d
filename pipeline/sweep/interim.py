"""When a sweep that is under way publishes a partial cube."""

import time
from collections.abc import Callable

from episweep.base.errors import SweepError
from episweep.engine.progress import Progress
from episweep.engine.tasks import describe

_FIRST_SECONDS = 60.0
_LONGEST_INTERVAL = 6 * 3600.0
# The share of a sweep's time that its partial cubes may take.
_SHARE = 0.04
# A guess of the seconds that the first takes, in all and for each row.
_FIXED_SECONDS, _ROW_SECONDS = 2.5, 1e-4


class Interim:
    """Called often, it publishes after a minute, and then whenever the sweep's age has doubled."""

    def __init__(self, publish: Callable[[], None], progress: Progress, rows: int) -> None:
        self._publish, self._progress = publish, progress
        self._next, self._spent, self._cost = _FIRST_SECONDS, 0.0, _FIXED_SECONDS + _ROW_SECONDS * rows
        self._done = 0

    def __call__(self) -> None:
        record = self._progress.record
        age, left = record["seconds"], record["seconds_left"] or 0
        if age < self._next or record["done"] == self._done or self._spent + self._cost > _SHARE * (age + left):
            return
        began = time.monotonic()
        try:
            self._publish()
        except Exception as error:
            cause = str(error) if isinstance(error, SweepError) else describe(error)
            self._progress.say(f"warning: no partial cube could be published, and the sweep goes on: {cause}")
        self._cost = time.monotonic() - began
        self._spent += self._cost
        self._next, self._done = age + max(min(age, _LONGEST_INTERVAL), self._cost / _SHARE), record["done"]
