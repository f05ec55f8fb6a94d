"""The child process that holds a Dask cluster of any class. Its workers and jobs end with it."""

import importlib
import inspect
import pickle
import time
import tomllib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from episweep.base.errors import InputError, suggestion
from episweep.base.text_files import decode, read_bytes
from episweep.engine.child_process import serve

# The scheduler's metadata under which the driver says how many workers it can use.
WANTED = "episweep-workers"

_SECURITY = "security"
_KEYS = ("class", "minimum_workers", "maximum_workers", "options")
_LOOPBACK = "127.0.0.1:0"
# A job whose workers have all been gone for so many seconds is replaced.
_GRACE = 3


class Description(NamedTuple):
    kind: str  # the module and name of its class
    options: dict[str, Any]
    minimum: int = 0
    maximum: int = 0  # 0 if it keeps the size that its options give

    def clip(self, workers: int) -> int:
        return min(max(workers, self.minimum, 1), self.maximum)


def local(workers: int) -> Description:
    options = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "memory_limit": 0,
        "preload": ["episweep.engine.tasks"],
        "host": "127.0.0.1",
        "worker_dashboard_address": _LOOPBACK,
        "scheduler_kwargs": {"dashboard": False},
    }
    return Description("distributed.LocalCluster", options)


def read(path: Path) -> Description:
    try:
        table = tomllib.loads(decode(read_bytes(path), path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None
    for key in table.keys() - set(_KEYS):
        raise InputError(f"{path}: {key} is not a key. {suggestion(key, _KEYS)} The class's own go under [options].")
    kind, options = table.get("class"), table.get("options", {})
    if not isinstance(kind, str) or "." not in kind or not isinstance(options, dict):
        raise InputError(f'{path}: it needs a class, such as "dask_jobqueue.SLURMCluster", and its [options].')
    least, most = table.get("minimum_workers", 0), table.get("maximum_workers")
    if type(least) is not int or type(most) is not int or not 0 <= least <= most or not most:
        raise InputError(f"{path}: maximum_workers must be a whole number from 1, and minimum_workers at most that.")
    try:
        inspect.signature(_cluster_class(kind)).bind_partial(**options)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path}: {kind} cannot be used: {error}.") from None
    return Description(kind, options, least, most)


def _cluster_class(kind: str) -> Any:
    from distributed.deploy.cluster import Cluster

    module, _, name = kind.rpartition(".")
    found = getattr(importlib.import_module(module), name)
    if not (isinstance(found, type) and issubclass(found, Cluster)):
        raise TypeError("it is not a Dask cluster class")
    return found


def security(folder: Path) -> Any:
    """The cluster's TLS settings, which may be temporary keys."""
    return pickle.loads((folder / _SECURITY).read_bytes())


def completed(cluster_class: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options with a dashboard on loopback only, and with those defaults that dask-jobqueue must be told."""
    import dask
    from distributed.deploy.utils import nprocesses_nthreads

    options, parameters = dict(options), inspect.signature(cluster_class).parameters
    if "scheduler_options" in parameters:
        queue = options.get("config_name") or getattr(getattr(cluster_class, "job_cls", None), "config_name", None)
        site = dask.config.get(f"jobqueue.{queue}", {})
        # The site's own scheduler options count only while none are passed.
        given = options.get("scheduler_options", site.get("scheduler-options")) or {}
        options["scheduler_options"] = {"dashboard_address": _LOOPBACK} | given
        # Only with this argument are a job's workers known as one group, by which a job that has ended is noticed.
        if cores := options.get("cores", site.get("cores")):
            options.setdefault("processes", site.get("processes") or nprocesses_nthreads(cores)[0])
    elif "dashboard_address" in parameters:
        options.setdefault("dashboard_address", _LOOPBACK)
    return options


def _main(folder: Path, message: bytes, announce: Callable[[str], None], cleanup: ExitStack) -> None:
    import dask
    from distributed import Client

    kind, options, minimum, maximum = pickle.loads(message)
    cluster_class = _cluster_class(kind)
    if not maximum:
        dask.config.set({"temporary-directory": str(folder), "distributed.worker.profile.enabled": False})
    cluster = cluster_class(**completed(cluster_class, options))
    (folder / _SECURITY).write_bytes(pickle.dumps(getattr(cluster, "security", None)))
    if maximum:
        # dask-jobqueue holds the TLS keys that it shares with its jobs as open temporary files.
        for shared in (value for name, value in vars(cluster).items() if name.startswith("_job_")):
            cleanup.callback(getattr(shared, "close", lambda: None))
        cleanup.callback(cluster.close)
        cluster.scale(max(minimum, 1))
    announce(cluster.scheduler_address)
    client, size, seen = Client(cluster) if maximum else None, 0, dict[Any, float]()
    together = len(getattr(cluster, "new_spec", {}).get("group", [""]))
    by_job = {"worker_key": lambda worker: worker.name.rpartition("-")[0]} if together > 1 else {}
    while True:
        time.sleep(0.5)
        if client is not None:
            if (wanted := whole_jobs(client.get_metadata(WANTED, max(minimum, 1)), together, maximum)) != size:
                size = wanted
                cluster.adapt(minimum=size, maximum=size, **by_job)
            _replace_ended_jobs(cluster, client, seen, size)


def whole_jobs(workers: int, together: int, most: int) -> int:
    """Asked for part of a job, Dask would cancel all of it and submit it again, without end."""
    return together * max(min(-(-workers // together), most // together), 1)


def _replace_ended_jobs(cluster: Any, client: Any, seen: dict[Any, float], size: int) -> None:
    """Dask goes on counting a job of several workers that has hit its wall time, and never submits another."""
    names = {str(worker["name"]) for worker in client.scheduler_info(n_workers=-1)["workers"].values()}
    for job, spec in list(getattr(cluster, "worker_spec", {}).items()):
        if names & {f"{job}{suffix}" for suffix in spec.get("group", [""])}:
            seen[job] = time.monotonic()
        elif time.monotonic() > seen.get(job, float("inf")) + _GRACE:
            del seen[job]
            cluster.worker_spec.pop(job, None)
            cluster.sync(cluster._correct_state)
            cluster.scale(size)
    for job in seen.keys() - getattr(cluster, "worker_spec", {}).keys():
        del seen[job]


if __name__ == "__main__":
    serve(_main)
