"""A Prefect server of episweep's own, in a child process, and how a command finds its server."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from episweep.base.errors import SweepError
from episweep.engine.child_process import ChildProcess, serve

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
# The commands print their own progress and errors.
_QUIET = {"PREFECT_LOGGING_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}
# By default Prefect would try a server that is gone for minutes, at every step.
_IMPATIENT = {"PREFECT_CLIENT_MAX_RETRIES": "1", "PREFECT_API_REQUEST_TIMEOUT": "20"}
_ASK_SETTINGS = """
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL
if PREFECT_API_URL.value():
    print("silent" if get_client(sync_client=True).api_healthcheck() else "answers")
"""


class Server:
    """The server that the user's Prefect settings name, or else our own. Prefect must not be imported before this.

    With a `home` our own keeps its history there, fires schedules and has the UI. Without, it is temporary, and
    has a random password.
    """

    def __init__(self, home: Path | None = None, port: int = 0) -> None:
        self._home, self._port = home, port
        self._child: ChildProcess | None = None
        self._password = os.environ.get("PREFECT_API_AUTH_STRING", "") if home else f"episweep:{secrets.token_hex()}"

    def __enter__(self) -> Self:
        if os.environ.get("PREFECT_API_URL") or _settings_name_a_server():
            os.environ.update(_QUIET | _IMPATIENT | dict(os.environ) | NO_TELEMETRY)
        else:
            print(f"Starting a {'local' if self._home else 'temporary'} Prefect server.", file=sys.stderr)
            self._start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._child is not None:
            self._child.close()

    def _start(self) -> None:
        message = json.dumps([self._home and str(self._home), self._port, self._password]).encode()
        self._child = ChildProcess("The Prefect server", __name__, message)
        try:
            address = self._child.address
        except BaseException:
            self._child.close()
            raise
        self._port = int(address.rpartition(":")[2].removesuffix("/api"))
        _isolate(self._child.folder)
        os.environ.update(_QUIET | _IMPATIENT, PREFECT_API_URL=address, PREFECT_LOGGING_TO_API_ENABLED="false")
        if self._password:
            os.environ["PREFECT_API_AUTH_STRING"] = self._password
        os.environ["no_proxy"] = ",".join(filter(None, ["127.0.0.1", os.environ.get("no_proxy")]))

    @property
    def page(self) -> str | None:
        """The address of the UI, if the server is ours."""
        return None if self._child is None else f"http://127.0.0.1:{self._port}"

    @property
    def is_temporary(self) -> bool:
        return self._child is not None and self._home is None

    @property
    def is_open(self) -> bool:
        """Whether it is ours, and every user of the machine can call it."""
        return self._child is not None and not self._password

    def require_answer(self) -> None:
        from prefect.client.orchestration import get_client

        with get_client(sync_client=True) as client:
            if problem := client.api_healthcheck():
                advice = "Start it, unset PREFECT_API_URL, or run with --no-prefect"
                raise SweepError(f"The Prefect server does not answer ({type(problem).__name__}). {advice}.")

    def revive(self) -> None:
        """Start our own again, at the same address, if it has ended."""
        if self._child is not None and self._child.has_ended:
            self._child.close()
            self._start()


def _settings_name_a_server() -> bool:
    """Whether the user's profile, or a file in the working folder, names a server that answers.

    Prefect is asked in a process of its own, since it reads its settings once, and only if such a file has an address.
    """
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    profiles = os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml"
    marks = {profiles: b"prefect_api_url", ".env": b"prefect_api_url", "prefect.toml": b"url"}
    if not any(_holds(Path(path), mark) for path, mark in (marks | {"pyproject.toml": b"tool.prefect"}).items()):
        return False
    environment = _QUIET | _IMPATIENT | dict(os.environ) | NO_TELEMETRY
    answer = subprocess.run([sys.executable, "-P", "-c", _ASK_SETTINGS], capture_output=True, env=environment).stdout
    if b"silent" in answer:
        advice = "so this run is not recorded there. Start it, or choose another profile"
        print(f"warning: the server of your Prefect profile does not answer, {advice}.", file=sys.stderr)
    return b"answers" in answer


def _holds(path: Path, mark: bytes) -> bool:
    with suppress(OSError):
        return path.is_file() and mark in path.read_bytes().lower()
    return False


def send_waiting_events(seconds: float = 10) -> None:
    """Task states travel in the background, and must arrive while the server is still there."""
    from prefect.events.worker import EventsWorker

    EventsWorker.drain_all(timeout=seconds)


def _isolate(home: Path) -> None:
    """Keep this process from the user's own Prefect settings, such as the address of a real database."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(NO_TELEMETRY, PREFECT_HOME=str(home))


def _main(folder: Path, message: bytes, announce: Callable[[str], None], _cleanup: ExitStack) -> None:
    lasting, port, password = json.loads(message) if message else (None, 0, "")
    home = Path(lasting) if lasting else folder
    if lasting and not (home / "ready").exists():
        # A database whose first set-up was cut short cannot be finished.
        shutil.rmtree(home, ignore_errors=True)
        home.mkdir(parents=True, mode=0o700)
    listener = socket.create_server(("127.0.0.1", port))
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    _isolate(home)
    # Prefect also reads settings from files in the working folder.
    os.chdir(folder)
    os.environ.update(
        PREFECT_API_BLOCKS_REGISTER_ON_START="false",
        PREFECT_SERVER_UI_ENABLED=str(bool(lasting)),
        PREFECT_SERVER_UI_API_URL=address,
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(folder / "ui"),
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        # By default any web page that the user visits may call the server.
        PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS=address.removesuffix("/api"),
    )
    if password:
        os.environ["PREFECT_SERVER_API_AUTH_STRING"] = password

    import uvicorn
    from prefect.server.api.server import create_app

    class Announcing(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                (home / "ready").touch()
                announce(address)

    Announcing(uvicorn.Config(create_app(ephemeral=not lasting), log_level="error", lifespan="on")).run([listener])


if __name__ == "__main__":
    serve(_main)
