"""The companion process that holds a temporary Prefect server, with a database of its own."""

import os
import socket
from collections.abc import Callable
from pathlib import Path

from episweep.companion import serve

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


def isolate(home: Path) -> None:
    """Keep this process from the user's own Prefect settings, such as the address of a real database."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(NO_TELEMETRY, PREFECT_HOME=str(home))


def _main(folder: Path, _arguments: list[str], announce: Callable[[str], None]) -> None:
    isolate(folder)
    # Prefect also reads settings from files in the working folder.
    os.chdir(folder)
    os.environ.update(PREFECT_SERVER_UI_ENABLED="false", PREFECT_API_BLOCKS_REGISTER_ON_START="false")
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                announce(f"http://127.0.0.1:{listener.getsockname()[1]}/api")

    listener = socket.create_server(("127.0.0.1", 0))
    Server(uvicorn.Config(create_app(ephemeral=True), log_level="error", lifespan="on")).run([listener])


if __name__ == "__main__":
    serve(_main)
