"""The explorer's server. It listens on loopback, and every address on it begins with a random token."""

import asyncio
import logging
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path

from bokeh.settings import settings
from panel.io.server import get_server
from tornado.web import RedirectHandler

from episweep.base.errors import InputError
from episweep.report.explorer.following import Follower
from episweep.report.explorer.page import Page

_HOST = "127.0.0.1"


def serve_page(follower: Follower, port: int, open_browser: bool) -> None:
    # The page needs no network, whatever the environment asks of Bokeh.
    settings.resources.set_value("server")
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="episweep-") as folder:
        asyncio.run(_serve(follower, _free(port), Path(folder, "explore.html") if open_browser else None))


async def _serve(follower: Follower, port: int, signpost: Path | None) -> None:
    token = secrets.token_urlsafe(24)
    server = get_server(
        lambda: Page(follower).layout,
        title="episweep",
        address=_HOST,
        port=port,
        prefix=f"/{token}",
        websocket_origin=[f"{_HOST}:{port}", f"localhost:{port}"],
        # Panel asks for its icon below the prefix, and serves it above.
        extra_patterns=[("/favicon.ico", RedirectHandler, {"url": "static/extensions/panel/images/favicon.ico"})],
    )
    ended = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, ended.set)
    server.start()
    address = f"http://{_HOST}:{port}/{token}/"
    print(address, flush=True)
    print("Open this address in a browser. Whoever has it can read the cube. Ctrl-C ends it.", file=sys.stderr)
    if signpost and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()):
        # Through a private file, since all users of a machine can read the arguments of a process.
        signpost.write_text(f'<meta http-equiv="refresh" content="0; url={address}">')
        threading.Thread(target=webbrowser.open, args=[signpost.as_uri()], daemon=True).start()
    await ended.wait()


def _free(port: int) -> int:
    """Return the port, or for 0 any that is free. The server must know its own before it starts."""
    try:
        with socket.create_server((_HOST, port)) as listener:
            return int(listener.getsockname()[1])
    except OSError as error:
        raise InputError(f"--port is {port}, which cannot be used: {os.strerror(error.errno or 0)}.") from None
