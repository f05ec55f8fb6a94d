"""A stretch of a row's runs, as the driver schedules it."""

from dataclasses import dataclass, replace

from episweep.engine.batches import batch_size
from episweep.engine.plan import Row
from episweep.engine.tasks import Job


@dataclass(slots=True)
class Piece:
    row: Row
    start: int
    stop: int
    effort: float  # the guessed seconds of one run
    ends_early: bool = False  # whether another piece completes its last batch
    deaths: float = 0.0  # of the workers that held it, as far as they may be its fault
    outlasted: float = 0.0  # the seconds of a job that ended while it ran, from start to end

    @property
    def total_effort(self) -> float:
        return self.effort * (self.stop - self.start)

    @property
    def batches(self) -> int:
        return self.row.batches(self.start, self.stop) - self.ends_early

    @property
    def lanes(self) -> int:
        """So many runs are simulated at once, and cost as much as one."""
        return self.row.line.recipe.simulator.lanes

    def grain(self, run: int) -> int:
        """Near this run, the piece is best cut at the multiples of this."""
        return max(batch_size(run, self.row.line.recipe.singles), self.lanes)

    def split(self, run: int) -> "tuple[Piece, Piece]":
        within_a_batch = run % batch_size(run, self.row.line.recipe.singles) > 0
        return replace(self, stop=run, ends_early=within_a_batch), replace(self, start=run)

    def job(self) -> Job:
        return Job(self.row.line.recipe, self.row.taus, self.start, self.stop)
