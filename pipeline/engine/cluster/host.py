"""The child process that holds a Dask cluster of any class. Its workers, jobs and keys end with it."""

import os
import pickle
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, SpecCluster

from episweep.base.errors import SweepError
from episweep.engine.child_process import serve
from episweep.engine.cluster import forking, queues, tls
from episweep.engine.cluster.description import Description
from episweep.engine.cluster.jobs import Jobs, NoJobs, cause_of, whole_jobs
from episweep.engine.cluster.messages import STATE, WANTED, State, leave, pick_up

# By default Dask's watch over itself takes a twentieth of a core in each process, for a dashboard that nobody sees.
UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
_OPEN = "so whoever reaches its scheduler can run code as you"


class _Host:
    def __init__(self, folder: Path, description: Description) -> None:
        self._folder, self._description = folder, description
        self.state, self.closing = State(), threading.Event()
        self._shared: Path | None = None
        self._told = b""

    def tell(self) -> None:
        if (news := pickle.dumps(self.state)) != self._told:
            leave(self._folder / STATE, self.state)
            self._told = news

    def remove_keys(self) -> None:
        if self._shared is not None:
            shutil.rmtree(self._shared, ignore_errors=True)

    def run(self) -> None:
        description, advice = self._description, "Set shared_temp_directory in [options] to a folder that jobs can read"
        secured, demanded = tls.wants_keys(description), description.options.get("security") is True
        if description.queue:
            self._shared = _shared_folder(description)
            if secured and self._shared is None:
                if demanded:
                    raise SweepError(f"The TLS keys cannot be written. {advice}.")
                secured = False
        try:
            self._hold(secured)
        except NoJobs as failure:
            if demanded or not (secured and failure.out_of_reach):
                raise
            self.remove_keys()
            self.state.warnings.append(f"The jobs cannot read the TLS keys in {self._shared}. {advice}.")
            self._shared = None
            self._hold(secured=False)

    def _hold(self, secured: bool) -> None:
        description, arguments = self._description, self._description.arguments()
        if secured:
            arguments["security"] = tls.temporary_keys(self._shared)
        elif arguments.get("security") is False:
            del arguments["security"]
        if description.queue:
            arguments["job_cls"] = queues.watched(description.cluster_class.job_cls, self._shared)
        cluster = description.cluster_class(**arguments)
        try:
            self.state.security = getattr(cluster, "security", None)
            if not (cluster.scheduler_address.startswith("tls") or description.options.get("security") is False):
                self.state.warnings.append(
                    f"The cluster runs without TLS, {_OPEN}. See the manual's page on clusters for how to protect it."
                )
            if isinstance(cluster, SpecCluster):
                self._keep_jobs(cluster)
            else:
                self._adapt(cluster)
        except Exception as error:
            # A driver that is connected must know the cause before its scheduler goes.
            if self.state.address:
                self.state.error = _message(error)
                self.tell()
            raise
        finally:
            # The driver's own batch job may be killed within seconds, and the keys must not stay behind.
            if self.closing.is_set():
                self.remove_keys()
            cluster.close()

    def _wanted(self) -> int:
        return int(pick_up(self._folder / WANTED, max(self._description.minimum, 1)))

    def _adapt(self, cluster: Any) -> None:
        """For clusters whose own operator replaces what dies."""
        self.state.address, size = cluster.scheduler_address, 0
        self.tell()
        while not self.closing.wait(0.5):
            if (wanted := self._wanted()) != size:
                size = wanted
                cluster.adapt(minimum=size, maximum=size)

    def _keep_jobs(self, cluster: Any) -> None:
        def tasks(dask_scheduler: Any) -> dict[str, int]:
            return {str(worker.name): len(worker.processing) for worker in dask_scheduler.workers.values()}

        jobs, state = Jobs(cluster, self._description.queue, self._shared), self.state
        earlier, local = state.warnings, self._description.is_local
        if local:
            state.address = cluster.scheduler_address
            self.tell()
        else:
            state.together, state.began = jobs.together, jobs.began
        with Client(cluster, set_as_default=False) as client:
            while not self.closing.is_set():
                present = client.run_on_scheduler(tasks)
                jobs.keep(whole_jobs(self._wanted(), jobs.together, self._description.maximum), present)
                state.waiting, state.warnings = "" if local else jobs.waiting, earlier + jobs.warnings
                if present:
                    state.address = cluster.scheduler_address
                self.tell()
                self.closing.wait(0.5)


def _message(error: Exception) -> str:
    return str(error) if isinstance(error, SweepError) else f"The Dask cluster failed: {cause_of(error)}"


def _shared_folder(description: Description) -> Path | None:
    """A private folder in a place that the jobs are likely to see."""
    named = description.option("shared_temp_directory")
    for place in [os.path.expandvars(named)] if named else [".", "~"]:
        with suppress(OSError):
            return Path(tempfile.mkdtemp(prefix=".episweep-", dir=Path(place).expanduser().absolute()))
    return None


def _configure(folder: Path, description: Description) -> None:
    # Some time after a worker's death, Dask closes its nanny for good if the next worker is not connected just then.
    # That is left to `Jobs`, which also starts another.
    dask.config.set({"distributed.deploy.lost-worker-timeout": "3650 days"})
    if description.is_local:
        dask.config.set({"temporary-directory": str(folder)} | UNWATCHED)
        # These pages would be open to every user of the machine.
        dask.config.set({"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []})
        forking.fork_workers(folder, description.options["preload"])
    if description.queue:
        # Dask would try a task in four jobs before it told of a loss.
        dask.config.set({"distributed.scheduler.allowed-failures": 0})


def _main(folder: Path, message: bytes, _announce: Callable[[str], None], cleanup: ExitStack) -> None:
    description: Description = pickle.loads(message)
    host, closed = _Host(folder, description), threading.Event()
    _configure(folder, description)
    if not description.is_local:
        # A batch job ends by a signal to each of its processes.
        for name in ("SIGTERM", "SIGINT", "SIGHUP"):
            signal.signal(getattr(signal, name, signal.SIGTERM), lambda *_: host.closing.set())
        for step in (closed.wait, host.remove_keys, host.closing.set):
            cleanup.callback(step)
    try:
        host.run()
        host.state.error = "The Dask cluster was ended by a signal. Run again to resume."
    except Exception as error:
        host.state.error = host.state.error or _message(error)
    finally:
        host.remove_keys()
        host.state.security = None
        with suppress(OSError):
            host.tell()
        closed.set()
    # The driver reads the error, and then ends this process.
    threading.Event().wait()


if __name__ == "__main__":
    serve(_main)
