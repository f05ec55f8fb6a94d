"""The missing runs, cut into tasks of a few seconds. How they are cut never changes a result."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace

from episweep.engine.batches import batch_size
from episweep.engine.plan import Missing, Row
from episweep.engine.tasks import Job, building_seconds

_SHORTEST_TASK = 0.25
_LONGEST_TASK = 4.0
_MOST_JOBS = 2000


@dataclass(slots=True)
class Piece:
    row: Row
    start: int
    stop: int
    effort: float  # the guessed seconds of one run
    losses: int = 0  # how often a task that held it ended with no answer
    last_try: bool = False

    @property
    def total_effort(self) -> float:
        return self.effort * (self.stop - self.start)

    def grain(self, run: int) -> int:
        """Near this run, the piece can be cut at the multiples of this."""
        return max(batch_size(run, self.row.line.recipe.singles), self.row.line.support.lanes)

    def job(self) -> Job:
        return Job(self.row.line.recipe, self.row.taus, self.start, self.stop)


class Backlog:
    """Networks come one after another, so that a worker builds each once. Long runs come first."""

    def __init__(self) -> None:
        self._pieces: deque[Piece] = deque()
        self._again: deque[list[Piece]] = deque()
        # Those that were lost again and again. Each gets a last try with no other task beside it to blame.
        self._suspects: deque[Piece] = deque()
        self._total = self._done = self._timed = self._seconds = 0.0
        # The measured seconds of a run, for rows that were cut.
        self._pace: dict[Row, float | None] = {}
        self.batches = 0

    def __bool__(self) -> bool:
        return bool(self._pieces or self._again or self._suspects)

    @property
    def only_suspects(self) -> bool:
        return not (self._pieces or self._again)

    def add(self, missing: list[Missing]) -> None:
        by_network = defaultdict(list)
        for row, start, stop in missing:
            piece = Piece(row, start, stop, row.effort())
            by_network[row.line.network.key].append(piece)
            self._total += piece.total_effort
            self.batches += row.batches(start, stop)
        groups = [sorted(pieces, key=lambda piece: -piece.effort) for pieces in by_network.values()]
        for pieces in sorted(groups, key=lambda pieces: -pieces[0].effort):
            self._pieces.extend(pieces)

    def retry(self, pieces: list[Piece]) -> bool:
        """In two halves, so that a cell which kills its worker is soon alone. Returns False after the last try."""
        if len(pieces) == 1 and pieces[0].losses:
            if not pieces[0].last_try:
                self._suspects.append(replace(pieces[0], last_try=True))
            return not pieces[0].last_try
        halves = (pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :])
        self._again.extend([replace(piece, losses=piece.losses + 1) for piece in half] for half in halves if half)
        return True

    @property
    def share_done(self) -> float:
        return min(1.0, self._done / self._total) if self._total else 1.0

    @property
    def seconds_left(self) -> float:
        """Of all workers together."""
        return self._calibration * max(self._total - self._done, 0)

    @property
    def _calibration(self) -> float:
        return self._seconds / self._timed if self._seconds else 1.0

    def take(self, workers: int) -> list[Piece]:
        """One task: whole batches, of one network unless they are small.

        Tasks shrink near the end, so that workers finish together.
        """
        if self._again:
            return self._again.popleft()
        if self.only_suspects:
            return [self._suspects.popleft()]
        fair_share = self.seconds_left / (8 * workers) if self._seconds else 0.0
        room, calibration = min(max(fair_share, _SHORTEST_TASK), _LONGEST_TASK), self._calibration
        network = self._pieces[0].row.line.network.key
        task: list[Piece] = []
        while self._pieces and len(task) < _MOST_JOBS:
            piece = self._pieces[0]
            if piece.row.line.network.key != network:
                network, room = piece.row.line.network.key, room - building_seconds(piece.row.line.network)
                if room <= 0:
                    break
            pace = self._pace.get(piece.row) or piece.effort * calibration
            stop = piece.start + int(room / pace)
            if stop < piece.stop:
                stop -= stop % piece.grain(stop)
            if stop <= piece.start:
                if task:
                    break
                stop = piece.start + piece.grain(piece.start) - piece.start % piece.grain(piece.start)
            self._pieces.popleft()
            if stop < piece.stop:
                self._pieces.appendleft(replace(piece, start=stop))
                self._pace.setdefault(piece.row)
                piece = replace(piece, stop=stop)
            task.append(piece)
            room = max(0.0, room - pace * (piece.stop - piece.start))
        return task

    def report(self, piece: Piece, seconds: float) -> None:
        """Learn from a finished piece. One that failed took no time."""
        self._done += piece.total_effort
        if seconds:
            self._timed += piece.total_effort
            self._seconds += seconds
            if piece.row in self._pace:
                self._pace[piece.row] = seconds / (piece.stop - piece.start)
