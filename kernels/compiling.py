"""Notice that a kernel is being compiled, rather than read from the cache."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

_waiting = threading.local()


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: Any) -> None:
        if tell := vars(_waiting).pop("tell", None):
            tell()

    def on_end(self, _event: Any) -> None:
        """Only the start is of interest."""


event.register("numba:compile", _Listener())


@contextmanager
def on_compilation(tell: Callable[[], object]) -> Iterator[None]:
    """Call `tell` the first time that this thread compiles."""
    _waiting.tell = tell
    try:
        yield
    finally:
        vars(_waiting).pop("tell", None)
