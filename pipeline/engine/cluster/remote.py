"""How a call travels to a worker, which may have another episweep or none.

Dask sees only a function that it sends by value, and bytes. So the scheduler needs no episweep, and a worker
compares its own episweep and plug-ins with the driver's before it reads anything else.
"""

from __future__ import annotations

import hashlib
import json
import pickle
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, lru_cache, partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from episweep.base.origins import Origin, mismatch
from episweep.base.version import VERSION
from episweep.engine.child_process import serve
from episweep.engine.cluster.stoppable import Ask, answer_apart, listen

if TYPE_CHECKING:
    from episweep.networks.base import Network, NetworkModel

ANSWERED, RAISED, REFUSED = "answered", "raised", "refused"
# What a call may ask of its worker: a part of a parcel, and to tell the driver that it compiles.
FETCH, COMPILING = "fetch", "compiling"

_ask: ContextVar[Ask] = ContextVar("ask")


@cache
def build() -> str:
    """The version, and a hash of the sources: two checkouts of one version can give different numbers."""
    folders = {Path(str(files(package))) for package in ("episweep", "episweep.kernels")}
    sources = {path.read_bytes().replace(b"\r", b"") for folder in folders for path in _sources(folder)}
    return f"{VERSION} (sources {hashlib.sha256(b''.join(sorted(sources))).hexdigest()[:8]})"


def _sources(folder: Path) -> list[Path]:
    """In an installed copy the flows and catalogs lie within the package, and in a checkout beside it."""
    return [path for path in folder.rglob("*.py") if path.relative_to(folder).parts[0] not in ("flows", "catalogs")]


def first_mismatch(origins: str) -> str | None:
    """Say what this process lacks of the code from outside episweep that a run needs, or return None."""
    return next(filter(None, (mismatch(Origin(*fields)) for fields in json.loads(origins))), None)


def fits(wanted: tuple[str, str]) -> bool:
    """Tell whether this process has the given build of episweep, and the given origins."""
    return wanted[0] == build() and not first_mismatch(wanted[1])


def entry_point() -> Callable[..., tuple[str, Any]]:
    def episweep_task(
        wanted: str, origins: str, call: bytes, topic: str = "", long: bool = False, dask_worker: Any = None
    ) -> tuple[str, Any]:
        from importlib import import_module

        from distributed import get_worker

        problem = None
        try:
            # Not the package that this function is part of, but whatever has that name on the worker.
            episweep = import_module("episweep")
        except ImportError:
            found = "no episweep"
        else:
            found = f"episweep {episweep.__version__}"
            if wanted.startswith(f"{episweep.__version__} ("):
                try:
                    from episweep.engine.cluster import remote
                except ImportError as error:
                    found += f", which cannot be imported ({error})"
                else:
                    if remote.build() == wanted and not (problem := remote.first_mismatch(origins)):
                        return remote.on_worker(origins, call, topic, long)
                    found = f"episweep {remote.build()}"
        worker = dask_worker or get_worker()
        problem = problem or f"has {found}, and this is episweep {wanted}"
        return "refused", f"The worker {worker.name} at {worker.address} {problem}."

    return episweep_task


class Parcel(NamedTuple):
    """A network whose model lies on the scheduler, in parts."""

    parts: tuple[str, ...]
    seed: int
    replica: int


def on_worker(origins: str, call: bytes, topic: str, long: bool) -> tuple[str, Any]:
    """Answer a call within a Dask task. A `long` one is answered in a process that can be ended."""
    from distributed import get_client, get_worker

    def ask(request: str, argument: Any) -> Any:
        return get_client().get_metadata(argument) if request == FETCH else get_worker().log_event(topic, request)

    return (answer_apart(call, ask, (build(), origins)) if long else None) or answer(call, ask)


def answer(call: bytes, ask: Ask) -> tuple[str, Any]:
    _ask.set(ask)
    try:
        function, calls = pickle.loads(call)
        from episweep.kernels.compiling import on_compilation

        with on_compilation(lambda: ask(COMPILING, None)):
            return ANSWERED, pickle.dumps([function(_whole(network), argument) for network, argument in calls])
    except Exception as error:
        return RAISED, pickle.dumps(error)


def _whole(network: Network | Parcel) -> Network:
    from episweep.networks.base import Network

    return Network(_fetched(network.parts), network.seed, network.replica) if isinstance(network, Parcel) else network


@lru_cache(2)
def _fetched(parts: tuple[str, ...]) -> NetworkModel:
    model: NetworkModel = pickle.loads(b"".join(_ask.get()(FETCH, part) for part in parts))
    return model


if __name__ == "__main__":
    # Under its own name, as the calls refer to it.
    from episweep.engine.cluster import remote

    serve(partial(listen, remote.answer, remote.fits))
