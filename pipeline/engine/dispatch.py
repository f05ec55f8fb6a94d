"""Keeping the workers busy, and storing what they return."""

import queue
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from distributed import Future

from episweep.engine.backlog import Backlog, Piece
from episweep.engine.cluster import Workers
from episweep.engine.plan import Plan, Row
from episweep.engine.progress import Progress
from episweep.engine.tasks import Outcome, describe, run_jobs, survey_network
from episweep.errors import InputError, SweepError
from episweep.networks.base import Network
from episweep.networks.facts import Facts
from episweep.store.sums import Record, SumStore

_SURVEYS_AT_ONCE = 256


@dataclass
class Tally:
    """What a run has done so far. The counts are of batches."""

    computed: int = 0
    failed: int = 0
    kernel_seconds: float = 0.0
    workers: int = 0
    interrupted: bool = False
    errors: dict[Row, str] = field(default_factory=dict)


def survey_on(workers: Workers, networks: list[Network], extras: tuple[str, ...]) -> list[Facts]:
    facts = []
    for first in range(0, len(networks), _SURVEYS_AT_ONCE):
        futures = [workers.submit(survey_network, network, extras) for network in networks[first:][:_SURVEYS_AT_ONCE]]
        try:
            facts += [future.result() for future in futures]
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            raise SweepError(f"A network could not be built: {describe(error)}") from error
    return facts


def simulate(plan: Plan, store: SumStore, workers: Workers) -> Tally:
    """Compute the missing runs. A failing cell does not stop the others, and Ctrl-C keeps what is done."""
    backlog, tally = Backlog(plan), Tally(workers=workers.count())
    running: dict[Future[Any], list[Piece]] = {}
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    try:
        with Progress(plan.missing_batches) as progress:
            while backlog or running:
                while backlog and len(running) < 2 * max(tally.workers, 1):
                    pieces = backlog.take(max(tally.workers, 1))
                    future = workers.submit(run_jobs, pieces[0].row.network, [piece.job() for piece in pieces])
                    running[future] = pieces
                    future.add_done_callback(finished.put)
                with suppress(queue.Empty):
                    future = finished.get(timeout=0.5)
                    _receive(future, running.pop(future), backlog, store, tally)
                workers.require_alive()
                store.flush_if_due()
                if progress.update(backlog.share_done, tally.computed + tally.failed):
                    tally.workers = max(tally.workers, workers.count())
    except KeyboardInterrupt:
        tally.interrupted = True
    finally:
        store.flush()
        for future in running:
            future.release()
    return tally


def _receive(future: "Future[Any]", pieces: list[Piece], backlog: Backlog, store: SumStore, tally: Tally) -> None:
    try:
        outcomes: list[Outcome] = future.result()
    except (Exception, CancelledError) as error:
        outcomes = [Outcome(error=describe(error))] * len(pieces)
    future.release()
    for piece, outcome in zip(pieces, outcomes, strict=True):
        row = piece.row
        backlog.report(piece, outcome.seconds)
        if outcome.error:
            tally.failed += row.batches(piece.start, piece.stop)
            tally.errors[row] = outcome.error
        else:
            store.add(Record(row.recipe.key, row.taus, piece.start, piece.stop, outcome.sums))
            tally.computed += row.batches(piece.start, piece.stop)
            tally.kernel_seconds += outcome.seconds
