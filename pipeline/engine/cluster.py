"""The Dask workers of a sweep: the user's, or local processes that start when they are first needed."""

import warnings
from collections.abc import Callable
from typing import Any, Self

from dask.system import CPU_COUNT
from distributed import Client, Future

from episweep.companion import Companion
from episweep.errors import InputError, SweepError
from episweep.networks.base import Network
from episweep.networks.given import Given


class Workers:
    def __init__(self, count: int | None = None, client: Client | None = None) -> None:
        if count is not None and client is not None:
            raise InputError("give either a client or a number of workers, not both.")
        if count is not None and (not isinstance(count, int) or count < 1):
            raise InputError(f"workers is {count!r}, but must be a whole number from 1.")
        self._local_count = count or CPU_COUNT
        self._client = client
        self._companion: Companion | None = None
        self._shipped: dict[str, Future[Network]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._shipped.clear()
        if self._companion is not None:
            try:
                if self._client is not None:
                    self._client.close()
            finally:
                self._companion.close()

    def start(self) -> None:
        """Begin to start local workers, without waiting for them."""
        if self._client is None and self._companion is None:
            module = "episweep.engine.local_cluster"
            self._companion = Companion("The local Dask cluster", module, str(self._local_count))

    def count(self) -> int:
        """How many tasks can run at once."""
        if self._client is None or self._companion is not None:
            return int(self._local_count)
        return sum(self._client.nthreads().values())

    def submit(self, function: Callable[..., Any], network: Network, *arguments: Any) -> "Future[Any]":
        """Call function(network, *arguments) on a worker. A user's graph travels once, not with each task."""
        if self._client is None:
            self.start()
            assert self._companion is not None
            self._client = Client(self._companion.address, set_as_default=False, timeout=120)
        if isinstance(network.model, Given) and network.key not in self._shipped:
            # A task, unlike scattered data, can be redone when its worker dies.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._shipped[network.key] = self._client.submit(_same, network, pure=False)
        future: Future[Any] = self._client.submit(
            function, self._shipped.get(network.key, network), *arguments, pure=False
        )
        return future

    def require_alive(self) -> None:
        if self._companion is not None:
            self._companion.require_alive()
        if self._client is not None and self._client.status in ("closing", "closed"):
            raise SweepError("The Dask scheduler is gone. Run again to resume.")


def _same(network: Network) -> Network:
    return network
