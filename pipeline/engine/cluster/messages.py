"""What the driver and the host of its cluster tell each other.

They use files in the host's private folder, since there is no scheduler to ask until jobs run.
"""

import pickle
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# The files with the number of workers that the driver can use, and with the host's State.
WANTED, STATE = "wanted", "state"


@dataclass
class State:
    address: str = ""  # of the scheduler, once it will stay
    security: Any = None
    waiting: str = ""  # what the jobs that have no workers yet are doing
    together: int = 1  # the workers of one job
    began: dict[int, float] = field(default_factory=dict)  # see `Jobs`
    warnings: list[str] = field(default_factory=list)
    error: str = ""  # why the cluster has ended


def leave(path: Path, value: object) -> None:
    """Write a file that the other side reads whole or not at all."""
    (scratch := path.with_suffix(".new")).touch(0o600)
    scratch.write_bytes(pickle.dumps(value))
    scratch.replace(path)


def pick_up(path: Path, default: Any) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except FileNotFoundError:
        return default
