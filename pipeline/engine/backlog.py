"""The missing runs, cut into tasks of a few seconds. How they are cut never changes a result."""

from collections import defaultdict, deque
from dataclasses import dataclass

from episweep.engine.batches import batch_size
from episweep.engine.plan import Plan, Row
from episweep.engine.tasks import Job

_SHORTEST_TASK = 0.25
_LONGEST_TASK = 4.0
_MOST_JOBS = 2000


@dataclass(frozen=True, slots=True)
class Piece:
    row: Row
    start: int
    stop: int
    effort: float  # the guessed seconds of one run

    @property
    def total_effort(self) -> float:
        return self.effort * (self.stop - self.start)

    def grain(self, run: int) -> int:
        """Near this run, the piece can be cut at the multiples of this."""
        return max(batch_size(run, self.row.recipe.singles), self.row.support.lanes)

    def job(self) -> Job:
        return Job(self.row.recipe, self.row.taus, self.start, self.stop)


class Backlog:
    """Networks come one after another, so that a worker builds each once. Long runs come first."""

    def __init__(self, plan: Plan) -> None:
        by_network = defaultdict(list)
        for row, span in plan.missing:
            by_network[row.network.key].append(Piece(row, span.start, span.stop, row.effort()))
        groups = [sorted(pieces, key=lambda piece: -piece.effort) for pieces in by_network.values()]
        groups.sort(key=lambda pieces: -pieces[0].effort)
        self._pieces = deque(piece for pieces in groups for piece in pieces)
        self._total = sum(piece.total_effort for piece in self._pieces)
        self._done = self._seconds = 0.0
        self._pace: dict[Row, float] = {}

    def __bool__(self) -> bool:
        return bool(self._pieces)

    @property
    def share_done(self) -> float:
        return min(1.0, self._done / self._total) if self._total else 1.0

    def take(self, workers: int) -> list[Piece]:
        """One task: whole batches of one network. Tasks shrink near the end, so workers finish together."""
        calibration = self._seconds / self._done if self._seconds else 1.0
        fair_share = calibration * (self._total - self._done) / (8 * workers) if self._seconds else 0.0
        room = min(max(fair_share, _SHORTEST_TASK), _LONGEST_TASK)
        network = self._pieces[0].row.network.key
        task: list[Piece] = []
        while self._pieces and self._pieces[0].row.network.key == network and len(task) < _MOST_JOBS:
            piece = self._pieces[0]
            pace = self._pace.get(piece.row, piece.effort * calibration)
            stop = piece.start + int(room / pace)
            if stop < piece.stop:
                stop -= stop % piece.grain(stop)
            if stop <= piece.start:
                if task:
                    break
                stop = piece.start + piece.grain(piece.start) - piece.start % piece.grain(piece.start)
            self._pieces.popleft()
            if stop < piece.stop:
                self._pieces.appendleft(Piece(piece.row, stop, piece.stop, piece.effort))
                piece = Piece(piece.row, piece.start, stop, piece.effort)
            task.append(piece)
            room = max(0.0, room - pace * (piece.stop - piece.start))
        return task

    def report(self, piece: Piece, seconds: float) -> None:
        """Learn from a finished piece."""
        self._done += piece.total_effort
        self._seconds += seconds
        if seconds:
            self._pace[piece.row] = seconds / (piece.stop - piece.start)
