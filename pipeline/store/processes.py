"""Whether the process that wrote something into a folder is still alive."""

import os
import socket
import uuid
from pathlib import Path
from typing import Any

import psutil


def this_process() -> dict[str, Any]:
    return {"machine": _machine(), "process": os.getpid(), "began": psutil.Process().create_time()}


def is_alive(writer: dict[str, Any]) -> bool | None:
    """None if it is on another machine."""
    if writer["machine"] != _machine():
        return None
    try:
        process = psutil.Process(writer["process"])
        return bool(abs(process.create_time() - writer["began"]) < 2 and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def _machine() -> str:
    """Containers can share a name, and still not see each other's processes."""
    processes = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {uuid.getnode()} {processes.readlink() if processes.exists() else ''}"
