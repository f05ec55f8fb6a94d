"""Keeping the workers busy, and storing what they return."""

import itertools
import queue
import threading
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from episweep.base.errors import InputError, SweepError
from episweep.engine.backlog import Backlog, Piece
from episweep.engine.cluster import Lost, Task, Workers
from episweep.engine.plan import Line, Missing
from episweep.engine.progress import Progress
from episweep.engine.search import Search
from episweep.engine.tasks import Outcome, building_seconds, describe, run_jobs, survey_network
from episweep.networks.base import Network
from episweep.networks.facts import Facts
from episweep.store.sums import Record, SumStore, Taus

# A network is given up after so many losses, though Dask has tried each of those on several workers.
_MOST_LOSSES = 2
_SURVEY_SECONDS = 0.2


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


def survey_on(workers: Workers, networks: list[Network], extras: tuple[str, ...]) -> list[Facts]:
    groups: deque[list[tuple[Network, Any]]] = deque()
    room = 0.0
    for network in networks:
        if (room := room - building_seconds(network)) <= 0:
            groups.append([])
            room = _SURVEY_SECONDS - building_seconds(network)
        groups[-1].append((network, extras))
    if groups:
        workers.want(sum(map(building_seconds, networks)), len(groups))
    facts: list[Facts] = []
    running: deque[tuple[list[tuple[Network, Any]], Task]] = deque()
    while groups or running:
        while groups and len(running) < 4 * max(workers.count(), 1):
            running.append((groups[0], workers.submit(survey_network, groups.popleft())))
        facts += _surveyed(workers, *running.popleft())
    return facts


def _surveyed(workers: Workers, group: list[tuple[Network, Any]], task: Task, losses: int = 0) -> list[Facts]:
    try:
        return list(workers.result(task))
    except (InputError, SweepError):
        raise
    except Exception as error:
        if not isinstance(error, Lost) or losses == _MOST_LOSSES:
            raise SweepError(f"A network could not be built: {describe(error)}") from error
    return _surveyed(workers, group, workers.submit(survey_network, group), losses + 1)


class Dispatcher:
    """A failing cell does not stop the others. Whatever stops the sweep, what is done is stored."""

    def __init__(self, store: SumStore, workers: Workers, stop: threading.Event) -> None:
        self.tally = Tally()
        self._store, self._workers, self._stop = store, workers, stop
        self._backlog = Backlog()
        self._running: dict[Task, list[Piece]] = {}
        self._searches: dict[Line, Search] = {}
        # The runs that each search waits for.
        self._awaited: Counter[Search] = Counter()

    def simulate(self, missing: list[Missing], searches: Sequence[Search] = ()) -> None:
        """Each search goes on as soon as its own round is in, whatever the others do."""
        self._backlog.add(missing)
        self._searches = {line: search for search in searches for line in search.lines}
        try:
            for search in searches:
                self._advance(search)
            self._work()
        except (KeyboardInterrupt, SweepError) as reason:
            self.tally.stopped = reason
        finally:
            for task in self._running:
                self._workers.abandon(task)
        self._store.flush()

    def _work(self) -> None:
        backlog, running, tally, workers = self._backlog, self._running, self.tally, self._workers
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        tally.workers = max(tally.workers, workers.count())
        if not backlog or tally.stopped:
            return
        with Progress(open_ended=bool(self._searches)) as progress:
            while backlog or running:
                if self._stop.is_set():
                    raise KeyboardInterrupt
                count = workers.count()
                tally.workers = max(tally.workers, count)
                while backlog and len(running) < (1 if backlog.only_suspects else 2 * max(count, 1)):
                    pieces = backlog.take(max(count, 1))
                    groups = (
                        list(group) for _, group in itertools.groupby(pieces, lambda piece: piece.row.line.network.key)
                    )
                    task = workers.submit(
                        run_jobs, [(group[0].row.line.network, [piece.job() for piece in group]) for group in groups]
                    )
                    running[task] = pieces
                    task.add_done_callback(finished.put)
                left = backlog.batches - tally.computed - tally.failed
                workers.want(backlog.seconds_left, left if backlog else len(running))
                with suppress(queue.Empty):
                    task = finished.get(timeout=0.25)
                    self._receive(task, running.pop(task))
                workers.require_alive()
                self._store.flush_if_due()
                progress.update(backlog.share_done, tally.computed + tally.failed, backlog.batches, count)

    def _receive(self, task: Task, pieces: list[Piece]) -> None:
        try:
            outcomes: list[Outcome] = list(itertools.chain(*self._workers.result(task)))
        except SweepError:
            raise
        except Exception as error:
            if isinstance(error, Lost) and self._backlog.retry(pieces):
                return
            outcomes = [Outcome(error=describe(error))] * len(pieces)
        for piece, outcome in zip(pieces, outcomes, strict=True):
            row, line = piece.row, piece.row.line
            self._backlog.report(piece, outcome.seconds + outcome.overhead)
            if outcome.error:
                self.tally.failed += row.batches(piece.start, piece.stop)
                self.tally.errors[line.recipe.key, row.taus] = outcome.error
                # The search waits for these runs for ever, and so ends. Its short runs belong to no cell.
                self.tally.broken_searches += [outcome.error] * (not line.cells)
                continue
            self._store.add(Record(line.recipe.key, row.taus, piece.start, piece.stop, outcome.sums))
            self.tally.computed += row.batches(piece.start, piece.stop)
            self.tally.kernel_seconds += outcome.seconds
            if search := self._searches.get(line):
                self._awaited[search] -= piece.stop - piece.start
                if not self._awaited[search]:
                    self._advance(search)

    def _advance(self, search: Search) -> None:
        try:
            missing = search.advance(self._store)
        except (SweepError, OSError):
            raise
        except Exception as error:
            self.tally.broken_searches.append(describe(error))
            return
        self._awaited[search] = sum(stop - start for _, start, stop in missing)
        self._backlog.add(missing)
