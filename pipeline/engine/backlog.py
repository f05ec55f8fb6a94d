"""The missing runs, cut into tasks. How they are cut never changes a result."""

import math
from collections import deque
from dataclasses import replace

from episweep.engine.cluster.losses import MOST_DEATHS, Lost
from episweep.engine.plan import Row, RunRange
from episweep.engine.rounds import ROUNDS, in_rounds
from episweep.engine.tasks import building_seconds

# On few workers, a task takes between so many seconds.
_SHORTEST_TASK, _LONGEST_TASK = 0.25, 4.0
# The seconds that a task costs the driver and the scheduler, and the share of their time that tasks may take.
_TASK_COST = 0.006
_DRIVER_LOAD = 1 / 3
_MOST_PIECES = 2000
# A batch that would take longer than this is computed in parts.
_LONGEST_BATCH = 600.0
# A piece that has seen so many deaths gets its last tries with no other task beside it to blame.
_SUSPECT_DEATHS = 4


class Backlog:
    def __init__(self, wall_seconds: float = math.inf) -> None:
        self._rounds = [deque[RunRange]() for _ in range(ROUNDS)]
        self._again: deque[list[RunRange]] = deque()
        self._suspects: deque[RunRange] = deque()
        self._total = self._done = self._timed = self._seconds = 0.0
        # The measured seconds of a run, for rows that were cut.
        self._pace: dict[Row, float | None] = {}
        # What is under way when a job ends is lost, so a task takes a small part of the wall time.
        self._longest = min(_LONGEST_BATCH, wall_seconds / 8)
        self.batches = 0

    def __bool__(self) -> bool:
        return bool(self._suspects) or not self.only_suspects

    @property
    def only_suspects(self) -> bool:
        return not (any(self._rounds) or self._again)

    def add(self, missing: list[RunRange], workers: int = 1, rough_first: bool = False) -> None:
        for waiting, pieces in zip(self._rounds, in_rounds(missing, workers, rough_first), strict=True):
            waiting.extend(pieces)
            self._total += sum(piece.total_effort for piece in pieces)
            self.batches += sum(piece.batches for piece in pieces)

    @property
    def share_done(self) -> float:
        return min(1.0, self._done / self._total) if self._total else 1.0

    @property
    def seconds_left(self) -> float:
        """The work that is left, in the seconds of one worker."""
        return self._calibration * max(self._total - self._done, 0)

    @property
    def _calibration(self) -> float:
        return self._seconds / self._timed if self._seconds else 1.0

    def _run_seconds(self, piece: RunRange) -> float:
        return self._pace.get(piece.row) or piece.effort * self._calibration

    def most_seconds(self, pieces: list[RunRange]) -> float:
        """Return how long a task may take. A run of a row that has not been timed may take ten times its guess."""
        untimed = (self._run_seconds(piece) * piece.lanes for piece in pieces if not self._pace.get(piece.row))
        return sum((piece.stop - piece.start) * self._run_seconds(piece) for piece in pieces) + 9 * max(
            untimed, default=0
        )

    def _task_seconds(self, workers: int) -> float:
        """Tasks lengthen with the workers, so that one driver feeds them all.

        They shrink near the end, so that the workers finish together, but not until handing them out takes longer
        than doing them.
        """
        round_trip, left = workers * _TASK_COST, self.seconds_left
        shortest = max(_SHORTEST_TASK, min(round_trip, math.sqrt(left * _TASK_COST)))
        fair_share = left / (8 * workers) if self._seconds else 0.0
        return min(max(fair_share, shortest), max(_LONGEST_TASK, round_trip / _DRIVER_LOAD), self._longest)

    def take(self, workers: int) -> list[RunRange]:
        """One task: whole batches unless they are very long, of one network unless they are small."""
        if self._again:
            return self._again.popleft()
        if self.only_suspects:
            return [self._suspects.popleft()]
        room, waiting = self._task_seconds(workers), next(filter(None, self._rounds))
        network = waiting[0].row.scan.network.key
        task: list[RunRange] = []
        while waiting and len(task) < _MOST_PIECES:
            piece = waiting[0]
            if piece.row.scan.network.key != network:
                network, room = piece.row.scan.network.key, room - building_seconds(piece.row.scan.network)
                if room <= 0:
                    break
            pace = self._run_seconds(piece)
            stop = piece.start + int(room / pace)
            if stop < piece.stop:
                stop -= stop % self._grain(piece, stop, pace)
            if stop <= piece.start:
                if task:
                    break
                stop = piece.start + (grain := self._grain(piece, piece.start, pace)) - piece.start % grain
            waiting.popleft()
            if stop < piece.stop:
                piece, rest = piece.split(stop)
                waiting.appendleft(rest)
                self._pace.setdefault(piece.row)
            task.append(piece)
            room = max(0.0, room - pace * (piece.stop - piece.start))
        return task

    def _grain(self, piece: RunRange, run: int, pace: float) -> int:
        grain = piece.grain(run)
        while grain > piece.lanes and grain * pace > self._longest:
            grain //= 2
        return grain

    def report(self, piece: RunRange, seconds: float) -> None:
        """Learn from a finished piece. One that failed took no time."""
        self._done += piece.total_effort
        if seconds:
            self._timed += piece.total_effort
            self._seconds += seconds
            if piece.row in self._pace:
                self._pace[piece.row] = seconds / (piece.stop - piece.start)

    def retry(self, pieces: list[RunRange], loss: Lost) -> bool:
        """In two halves, so that a cell which kills its worker is soon alone. Returns False after the last try."""
        alone = len(pieces) == 1
        if alone and pieces[0].deaths >= max(_SUSPECT_DEATHS, MOST_DEATHS - loss.deaths):
            return False
        pieces = [replace(piece, deaths=piece.deaths + loss.deaths) for piece in pieces]
        if loss.whole_job or loss.seconds > 2 * self._longest:
            self._retry_by_the_run(pieces, loss)
        elif alone and pieces[0].deaths >= _SUSPECT_DEATHS:
            self._suspects.append(pieces[0])
        else:
            self._again.extend(filter(None, (pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :])))
        return True

    def _retry_by_the_run(self, pieces: list[RunRange], loss: Lost) -> None:
        """The guess was far too low. One run of each row finds out by how much."""
        for piece in pieces:
            self._pace[piece.row] = max(self._pace.get(piece.row) or 0, loss.seconds / piece.lanes)
            if (stop := piece.start + piece.lanes - piece.start % piece.lanes) < piece.stop:
                piece, rest = piece.split(stop)
                self._rounds[0].appendleft(rest)
            self._again.append([replace(piece, outlasted=loss.seconds * loss.whole_job)])

    def withdraw(self, row: Row) -> list[RunRange]:
        """Take out the pieces of a row that is given up."""
        found = []
        for waiting in (*self._rounds, *self._again, self._suspects):
            found += [piece for piece in waiting if piece.row is row]
            kept = [piece for piece in waiting if piece.row is not row]
            waiting.clear()
            waiting.extend(kept)
        self._again = deque(filter(None, self._again))
        return found


def outlasts_a_job(pieces: list[RunRange], loss: Lost) -> bool:
    """Whether this is the second loss of a single run, and no job is long enough for it.

    It has then run through a job that had all of its wall time, or through two jobs of about the same length.
    """
    piece = pieces[0]
    if len(pieces) > 1 or piece.stop - piece.start > piece.lanes or not (piece.deaths and loss.whole_job):
        return False
    return loss.at_wall_time or (piece.outlasted > 0 and math.isclose(loss.seconds, piece.outlasted, rel_tol=0.3))
