"""Ending a command whose Prefect server is gone. At exit, Prefect would try each unsent event for seconds."""

import os
import sys
import threading

SERVER_LOST = threading.Event()


def exit_if_server_lost(status: int) -> None:
    """Call it when all results are stored, and all child processes have ended."""
    if SERVER_LOST.is_set():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
