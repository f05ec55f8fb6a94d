"""A lock for places without file locks. It is the highest numbered lease, and only one process can create the next."""

import json
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from episweep.base.errors import SweepError
from episweep.store.folder import Busy, Folder
from episweep.store.processes import is_alive, this_process

# The holder renews its lease this often, and it lapses when it has not been renewed for so long.
_RENEWAL_SECONDS = 15
_LEASE_SECONDS = 120
_TRIES = 4


class Leases:
    def __init__(self, folder: Folder, inside: str, place: str) -> None:
        """`place` names the folder alike for all processes. A lease that was copied from another place is void."""
        self._folder, self._inside, self._place = folder, inside, place
        self._own = 0

    def _last(self) -> int:
        return max((int(name) for name in self._folder.names(self._inside) if name.isdecimal()), default=0)

    def require_own(self) -> None:
        """Refuse to go on if this process took a lease, and another has taken over."""
        if self._own and self._last() != self._own:
            raise SweepError(f"{self._folder}: this run lost its lock to another, and publishes nothing.")

    @contextmanager
    def held(self) -> Iterator[None]:
        last = self._last()
        if last and self._is_held(f"{self._inside}/{last}"):
            raise Busy(self._folder)
        name = f"{self._inside}/{last + 1}"
        content = json.dumps(this_process() | {"place": self._place, "token": uuid.uuid4().hex}).encode()
        self._take(name, content)
        self._own = last + 1
        self._folder.remove(f"{self._inside}/{last - 8}")
        ended = threading.Event()

        def renew() -> None:
            while not ended.wait(_RENEWAL_SECONDS):
                with suppress(SweepError, OSError):
                    self._folder.write(name, content)

        renewer = threading.Thread(target=renew, daemon=True)
        renewer.start()
        try:
            yield
        finally:
            ended.set()
            renewer.join()
            self._own = 0
            with suppress(SweepError, OSError):
                self._folder.write(name, b"{}")

    def _take(self, name: str, content: bytes) -> None:
        """A store may keep a file and still answer with an error, so what it holds decides."""
        for left in reversed(range(_TRIES)):
            try:
                self._folder.create(name, content)
                return
            except (SweepError, OSError):
                if (stored := self._folder.read(name)) == content:
                    return
                if stored is not None:
                    raise Busy(self._folder) from None
                if not left:
                    raise
            time.sleep(0.2)

    def _is_held(self, name: str) -> bool:
        # An empty lease is one that its holder is just writing.
        if content := self._folder.read(name):
            try:
                holder = json.loads(content)
                if holder.get("place", self._place) != self._place:
                    return False
                if (alive := is_alive(holder)) is not None:
                    return alive
            except (ValueError, KeyError):
                return False
        # Both times are the store's, so the machines' clocks need not agree.
        self._folder.write(clock := f"{self._inside}/clock", b"")
        return self._folder.modified(clock) - self._folder.modified(name) < _LEASE_SECONDS
