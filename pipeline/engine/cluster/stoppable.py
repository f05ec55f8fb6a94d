"""Long calls on a user's own workers, in a child process that is ended when their task is cancelled.

Compiled code cannot be interrupted, and to restart the worker would lose whatever else its user keeps there. One child
serves all threads of a worker, so that they share their networks.
"""

import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path
from typing import Any

from episweep.base.errors import SweepError
from episweep.engine.child_process import ChildProcess

Ask = Callable[[str, Any], Any]
Answer = tuple[str, Any]

# A child that has had no call for so many seconds gives its memory back.
_IDLE_SECONDS = 60
_ANSWER = "answer"


class _Child:
    """The current child of this worker, and the calls that it is busy with."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._process: ChildProcess | None = None
        self._calls = 0
        self._timer: threading.Timer | None = None

    def __enter__(self) -> ChildProcess:
        with self._lock:
            if self._process is None:
                self._process = ChildProcess("A process", "episweep.engine.cluster.remote", pickle.dumps(sys.path))
            try:
                _ = self._process.address
            except SweepError:
                self.end(self._process)
                raise
            self._calls += 1
            return self._process

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if self._timer is not None:
                self._timer.cancel()
            self._timer = threading.Timer(_IDLE_SECONDS, self._end_if_idle)
            self._timer.daemon = True
            self._timer.start()

    def _end_if_idle(self) -> None:
        with self._lock:
            if self._process is not None and not self._calls:
                self.end(self._process)

    def end(self, process: ChildProcess) -> bool:
        """Returns False if another thread has ended it already."""
        with self._lock:
            if current := process is self._process:
                self._process = None
                process.close()
            return current


_child = _Child()


def answer_apart(call: bytes, ask: Ask, wanted: object) -> Answer | None:
    """Return the child's answer, or None if this machine cannot start one that has the `wanted` code."""
    while True:
        with ExitStack() as held:
            try:
                process = held.enter_context(_child)
            except (SweepError, OSError):
                return None
            try:
                connection = held.enter_context(Client(process.address))
                connection.send((wanted, call))
                while not is_cancelled():
                    if connection.poll(0.25):
                        request, argument = connection.recv()
                        if request == _ANSWER:
                            return argument  # type: ignore[no-any-return]
                        connection.send(ask(request, argument))
            except (EOFError, OSError):
                # Another thread may have ended it, for a cancelled task of its own.
                if _child.end(process):
                    raise ChildProcessError("the process that ran it died") from None
            else:
                _child.end(process)
                raise ChildProcessError("its task was cancelled")


def is_cancelled() -> bool:
    """Whether nobody waits for the Dask task of this thread any more, as after a stop or the death of its driver."""
    from distributed import get_worker

    worker = get_worker()
    return getattr(worker.state.tasks.get(worker.get_current_task()), "state", "cancelled") == "cancelled"


def listen(
    answer: Callable[[bytes, Ask], Answer],
    fits: Callable[[Any], bool],
    folder: Path,
    message: bytes,
    announce: Callable[[str], None],
    _cleanup: ExitStack,
) -> None:
    """The child's side: a thread for each call. Only its user can reach the socket, which lies in a private folder."""
    sys.path[:] = pickle.loads(message)

    def serve_call(connection: "Connection[Any, Any]") -> None:
        def ask(request: str, argument: Any) -> Any:
            connection.send((request, argument))
            return connection.recv()

        with connection, suppress(EOFError, OSError):
            wanted, call = connection.recv()
            connection.send((_ANSWER, answer(call, ask) if fits(wanted) else None))

    with Listener(str(folder / "calls")) as listener:
        announce(str(listener.address))
        while True:
            threading.Thread(target=serve_call, args=[listener.accept()], daemon=True).start()
