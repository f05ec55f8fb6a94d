"""A sweep that is recorded on a Prefect server, from the command or from a user's Python."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from episweep.flows.exits import SERVER_LOST
from episweep.flows.server import NO_TELEMETRY, Server

if TYPE_CHECKING:
    from episweep.engine.cluster.workers import Workers
    from episweep.sweep.steps import Sweep


def execute_as_flow(
    sweep: Sweep, workers: Workers, found_by: Callable[[], AbstractContextManager[Server]] = Server
) -> None:
    """Run the sweep on the user's server, or else on a temporary one."""
    sweep.folder.require_free()
    workers.start()
    with found_by() as server:
        from episweep.flows.flow import run_flow

        server.require_answer()
        run_flow(sweep, has_page=not server.is_temporary)


def execute_in_session(sweep: Sweep, workers: Workers) -> None:
    """Do the same in a process that goes on afterwards."""
    execute_as_flow(sweep, workers, _server_of_a_session)


@contextmanager
def _server_of_a_session() -> Iterator[Server]:
    """Leave the environment and Prefect's settings as they were, for further runs and for the user's own flows."""
    before = dict(os.environ)
    SERVER_LOST.clear()
    try:
        # Prefect keeps the settings that it finds when it is imported, and those must be the user's.
        os.environ.update(NO_TELEMETRY)
        from prefect.context import SettingsContext, get_settings_context
        from prefect.settings import Settings

        own, server = get_settings_context(), Server()
        if own.settings.api.url not in (None, Settings().api.url):
            # The user's code has named a server.
            yield server
            return
        with server, SettingsContext(profile=own.profile, settings=Settings()):
            yield server
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
