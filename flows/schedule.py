"""Reruns on a schedule. The Prefect server says when, and each firing runs in a process of its own.

Prefect's own runner queues the firings that fall into a long run, and after a crash it waits for the dead one.
Here they are skipped, and the lock of the result folder says whether a run is alive.
"""

import io
import json
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, redirect_stdout, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import states
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import PrefectException, PrefectSignal
from prefect.flow_engine import run_flow
from prefect.schedules import Cron, Interval
from prefect.types.entrypoint import EntrypointType

from episweep.base.errors import InputError, SweepError
from episweep.base.keys import key_of
from episweep.engine.child_process import ChildProcess, serve
from episweep.flows.flow import rerun
from episweep.flows.server import Server, send_waiting_events
from episweep.flows.watcher import gone
from episweep.store import folder_at
from episweep.store.folder import Busy

_POLL_SECONDS = 1
_UNREACHABLE = httpx.HTTPError, PrefectException, OSError


def keep_schedule(server: Server, parameters: dict[str, Any], cron: str | None, every: float | None, zone: str) -> None:
    """Until Ctrl-C or SIGTERM. A firing that is under way then publishes what it has done."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    out = parameters["out"]
    deployment: Any = rerun.to_deployment(
        key_of(out)[:8],
        schedule=Cron(cron, timezone=zone) if cron else Interval(every or 0),
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    identity: UUID = deployment.apply()
    print(
        f"Scheduled. Press Ctrl-C to stop.{f' Prefect shows it at {server.page}' if server.page else ''}",
        file=sys.stderr,
    )
    if server.is_open:
        advice = "Set PREFECT_API_AUTH_STRING to NAME:PASSWORD to keep them out"
        print(f"Other users of this machine can see, start and cancel its firings. {advice}.", file=sys.stderr)
    with get_client(sync_client=True) as client:
        try:
            if every and not _runs(client, identity, "SCHEDULED", due=True):
                client.create_flow_run_from_deployment(identity)
            while True:
                try:
                    _mark_crashed(client, identity, out)
                    _fire_due(client, identity, parameters if server.is_open else None)
                except _UNREACHABLE as error:
                    print(f"warning: {gone(error)}", file=sys.stderr)
                    time.sleep(5 * _POLL_SECONDS)
                    server.revive()
                time.sleep(_POLL_SECONDS)
        except KeyboardInterrupt:
            with suppress(*_UNREACHABLE):
                for schedule in client.read_deployment_schedules(identity):
                    client.update_deployment_schedule(identity, schedule.id, active=False)


def _runs(client: SyncPrefectClient, deployment: UUID, *kinds: str, due: bool = False) -> list[FlowRun]:
    wanted: dict[str, Any] = {"state": {"type": {"any_": kinds}}}
    if due:
        wanted["next_scheduled_start_time"] = {"before_": datetime.now(UTC)}
    of_ours = DeploymentFilter.model_validate({"id": {"any_": [deployment]}})
    found = client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted), deployment_filter=of_ours)
    return sorted(found, key=lambda run: str(run.expected_start_time))


def _mark_crashed(client: SyncPrefectClient, deployment: UUID, out: str) -> None:
    """Mark as crashed the runs that Prefect takes to be alive, if none holds the folder."""
    if dead := _runs(client, deployment, "PENDING", "RUNNING", "CANCELLING"):
        with suppress(Busy, SweepError):
            folder_at(out).require_free()
            for run in dead:
                ended = states.Cancelled if run.state and run.state.is_cancelling() else states.Crashed
                client.set_flow_run_state(run.id, ended(message="Its process ended."), force=True)


def _fire_due(client: SyncPrefectClient, deployment: UUID, parameters: dict[str, Any] | None) -> None:
    """`parameters` take the place of those that the server has, which can name a cluster file, and so any command."""
    due = _runs(client, deployment, "SCHEDULED", due=True)
    for run in due[:-1]:
        client.set_flow_run_state(
            run.id, states.Cancelled(name="Skipped", message="A later firing is due."), force=True
        )
    if not due or client.set_flow_run_state(due[-1].id, states.Pending()).status.value != "ACCEPT":
        return
    print(f"Firing at {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC.", file=sys.stderr)
    message = json.dumps([str(due[-1].id), parameters]).encode()
    with closing(ChildProcess("The firing", __name__, message, quiet=False)) as firing:
        try:
            firing.relay()
        except KeyboardInterrupt:
            firing.terminate()
            firing.relay()
            raise


def _main(_folder: Path, message: bytes, announce: Callable[[str], None], _cleanup: ExitStack) -> None:
    identity, parameters = json.loads(message)
    with get_client(sync_client=True) as client:
        run = client.read_flow_run(UUID(identity))
    try:
        try:
            with redirect_stdout(printed := io.StringIO()):
                state: Any = run_flow(rerun, flow_run=run, parameters=parameters or run.parameters, return_type="state")
        finally:
            announce(printed.getvalue().rstrip())
        if state.is_failed():
            state.result()
    except (InputError, SweepError, OSError) as error:
        print(f"episweep: {error}", file=sys.stderr)
    except KeyboardInterrupt:
        print("episweep: interrupted.", file=sys.stderr)
    except (*_UNREACHABLE, PrefectSignal) as error:
        print(f"warning: {gone(error)} It does not know how this firing ended.", file=sys.stderr)
    finally:
        send_waiting_events()


if __name__ == "__main__":
    serve(_main)
