"""Keeping the workers busy, and storing what they return."""

import itertools
import queue
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from episweep.base.errors import SweepError
from episweep.base.words import duration
from episweep.engine.backlog import Backlog, outlasts_a_job
from episweep.engine.cluster.losses import Lost
from episweep.engine.cluster.workers import Task, Workers
from episweep.engine.plan import Row, RunRange, TauScan
from episweep.engine.progress import Progress
from episweep.engine.search import Search
from episweep.engine.tasks import Outcome, building_seconds, describe, run_calls
from episweep.store.sums import Record, SumStore, Taus

# So many tasks are submitted, or received, before the others get their turn.
_AT_ONCE = 100
# After so many rows have each used up two jobs in vain, the others are not tried.
_MOST_OUTLASTING = 8


@dataclass
class Tally:
    """What a run has done so far. The counts are of batches."""

    computed: int = 0
    failed: int = 0
    kernel_seconds: float = 0.0
    workers: int = 0
    # Why it ended early, if it did.
    stopped: BaseException | None = None
    errors: dict[tuple[str, Taus], str] = field(default_factory=dict)  # by key and row
    broken_searches: list[str] = field(default_factory=list)  # why each one ended


class Dispatcher:
    """A failing cell does not stop the others. Whatever stops the sweep, what is done is stored."""

    def __init__(self, store: SumStore, workers: Workers, progress: Progress) -> None:
        self.tally = Tally()
        self._store, self._workers, self._progress = store, workers, progress
        self._backlog = Backlog(workers.wall_seconds)
        self._running: dict[Task, list[RunRange]] = {}
        self._finished: queue.SimpleQueue[Task] = queue.SimpleQueue()
        self._searches: dict[TauScan, Search] = {}
        # The runs that each search waits for.
        self._awaited: Counter[Search] = Counter()
        # The rows whose runs are longer than a job, each with its error.
        self._outlasting: dict[Row, str] = {}

    def simulate(self, missing: list[RunRange], searches: Sequence[Search], between: Callable[[], None]) -> None:
        """Each search goes on as soon as its own round is in, whatever the others do. `between` is called often."""
        self._searches = {}
        try:
            self._backlog.add(missing, self._workers.most(), rough_first=True)
            for search in searches:
                self._advance(search)
            self._work(between)
        except (KeyboardInterrupt, SweepError) as reason:
            # The signal that stops this process may have ended the workers first.
            self.tally.stopped = KeyboardInterrupt() if self._progress.stop.is_set() else reason
        finally:
            for task in self._running:
                self._workers.abandon(task)
            self._progress.end_line()
        self._store.flush()

    def _work(self, between: Callable[[], None]) -> None:
        backlog, running, tally, workers = self._backlog, self._running, self.tally, self._workers
        tally.workers = max(tally.workers, workers.most() if workers.are_local else workers.count())
        while (backlog or running) and not tally.stopped:
            left = backlog.batches - tally.computed - tally.failed
            workers.want(backlog.seconds_left, max(left, 1) if backlog else len(running))
            count = workers.count()
            tally.workers = max(tally.workers, count)
            more_to_submit = workers.is_reachable and self._submit(max(count, 1))
            with suppress(queue.Empty):
                for number in range(_AT_ONCE):
                    task = self._finished.get(block=not (number or more_to_submit), timeout=0.25)
                    self._receive(task, running.pop(task))
            self._store.flush_if_due()
            self._progress.count(backlog.share_done, tally.computed + tally.failed, backlog.batches)
            self._progress.watch(workers)
            if backlog or running:
                between()

    def _submit(self, workers: int) -> bool:
        """Give each worker a task and one to follow it. Returns whether more could be submitted."""
        backlog = self._backlog
        for _ in range(_AT_ONCE):
            if not backlog or len(self._running) >= (1 if backlog.only_suspects else 2 * workers):
                return False
            pieces = backlog.take(workers)
            groups = (list(same) for _, same in itertools.groupby(pieces, lambda one: one.row.scan.network.built_key))
            calls = [(group[0].row.scan.network, [piece.call() for piece in group]) for group in groups]
            task = self._workers.submit(run_calls, calls, backlog.most_seconds(pieces) + building_seconds(calls[0][0]))
            self._running[task] = pieces
            task.add_done_callback(self._finished.put)
        return True

    def _receive(self, task: Task, pieces: list[RunRange]) -> None:
        try:
            outcomes: list[Outcome] = list(itertools.chain(*self._workers.result(task)))
        except SweepError:
            raise
        except Lost as loss:
            self._lose(pieces, loss)
            return
        except Exception as error:
            outcomes = [Outcome(error=describe(error))] * len(pieces)
        for piece, outcome in zip(pieces, outcomes, strict=True):
            if outcome.error:
                self._fail(piece, outcome.error)
                continue
            row, scan = piece.row, piece.row.scan
            self._backlog.report(piece, outcome.seconds + outcome.overhead)
            self._store.add(Record(scan.setup.key, row.taus, piece.start, piece.stop, outcome.sums))
            self.tally.computed += piece.batches
            self.tally.kernel_seconds += outcome.seconds
            if search := self._searches.get(scan):
                self._awaited[search] -= piece.stop - piece.start
                if not self._awaited[search]:
                    self._advance(search)

    def _lose(self, pieces: list[RunRange], loss: Lost) -> None:
        row, advice = pieces[0].row, "Raise walltime in the cluster file, or shorten the runs"
        if row not in self._outlasting and outlasts_a_job(pieces, loss):
            cause = f"one run takes longer than a job's wall time: it was cut off after {duration(loss.seconds)}"
            if not loss.at_wall_time:
                cause += ", twice (if that was not for lack of memory)"
            self._outlasting[row] = f"the loss of two jobs, because {cause}. {advice}."
            self._progress.say(f"warning: a cell is given up after {self._outlasting[row]}")
            pieces = pieces + self._backlog.withdraw(row)
        others = [piece for piece in pieces if piece.row not in self._outlasting]
        for piece in (piece for piece in pieces if piece.row in self._outlasting):
            self._fail(piece, self._outlasting[piece.row])
        if others and not self._backlog.retry(others, loss):
            self._fail(others[0], describe(loss))
        if len(self._outlasting) >= _MOST_OUTLASTING:
            raise SweepError(f"The runs of {len(self._outlasting)} cells take longer than a job's wall time. {advice}.")

    def _fail(self, piece: RunRange, error: str) -> None:
        scan = piece.row.scan
        self._backlog.report(piece, 0.0)
        self.tally.failed += max(piece.batches, not self.tally.failed)
        self.tally.errors[scan.setup.key, piece.row.taus] = error
        # The search waits for these runs for ever, and so ends. Its short runs belong to no cell.
        self.tally.broken_searches += [error] * (not scan.cells)

    def _advance(self, search: Search) -> None:
        try:
            missing = search.advance(self._store)
        except (SweepError, OSError):
            raise
        except Exception as error:
            self.tally.broken_searches.append(describe(error))
            return
        self._searches |= {runs.row.scan: search for runs in missing}
        self._awaited[search] = sum(runs.stop - runs.start for runs in missing)
        self._backlog.add(missing)
