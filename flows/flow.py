"""A sweep as a Prefect flow. Prefect sees the steps, and Dask the batches within them."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from episweep.companion import Companion
from episweep.errors import SweepError
from episweep.flows.server import NO_TELEMETRY, isolate
from episweep.sweep import Sweep


def run_flow(sweep: Sweep) -> None:
    """Runs on the server at PREFECT_API_URL, or else on a temporary one. Prefect must not be imported yet."""
    with _server():
        from prefect import flow, task
        from prefect.cache_policies import NO_CACHE
        from prefect.client.orchestration import get_client

        def step(name: str, work: Callable[[], Any]) -> Any:
            return task(name=name, cache_policy=NO_CACHE, persist_result=False)(work)()

        @flow(name="episweep", persist_result=False, description=sweep.catalog.title or None)
        def run_catalog(catalog: str, out: str) -> None:
            sweep.execute(step)

        with get_client(sync_client=True) as client:
            if problem := client.api_healthcheck():
                raise SweepError(f"The Prefect server does not answer ({problem}). Start it, or use --no-prefect.")
        run_catalog(sweep.catalog.origin, str(sweep.folder.path))
        _send_waiting_events()


def _send_waiting_events() -> None:
    """Task states travel in the background, and must arrive while the server is still there."""
    from prefect.events.worker import EventsWorker

    EventsWorker.drain_all(timeout=10)


@contextmanager
def _server() -> Iterator[None]:
    # The command prints its own progress and errors.
    quiet = {"PREFECT_LOGGING_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}
    if os.environ.get("PREFECT_API_URL"):
        os.environ.update(quiet | dict(os.environ) | NO_TELEMETRY)
        yield
        return
    print("Starting a temporary Prefect server.", file=sys.stderr)
    with closing(Companion("The temporary Prefect server", "episweep.flows.server")) as server:
        isolate(server.folder)
        os.environ.update(quiet, PREFECT_API_URL=server.address, PREFECT_LOGGING_TO_API_ENABLED="false")
        os.environ["no_proxy"] = "127.0.0.1"
        yield
