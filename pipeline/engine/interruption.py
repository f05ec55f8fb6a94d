"""Ctrl-C and SIGTERM, turned into a request that a sweep answers when it can do so cleanly."""

import signal
import threading
from typing import Any, Self


class Interruption:
    """Until `defer`, and the second time, a signal raises KeyboardInterrupt at once. Any thread may set `requested`."""

    def __init__(self) -> None:
        self.requested = threading.Event()
        self._deferred = self._signalled = False
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not None:
                    self._handlers[number] = signal.signal(number, self._receive)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def defer(self) -> None:
        self._deferred = True

    def _receive(self, *_: object) -> None:
        if self._signalled or not self._deferred:
            raise KeyboardInterrupt
        self._signalled = True
        self.requested.set()
