"""The companion process that holds a local Dask cluster. Its workers end with it."""

import threading
from collections.abc import Callable
from pathlib import Path

from episweep.companion import serve


def _main(folder: Path, arguments: list[str], announce: Callable[[str], None]) -> None:
    import dask
    from distributed import LocalCluster

    dask.config.set({"temporary-directory": str(folder), "distributed.worker.profile.enabled": False})
    cluster = LocalCluster(
        n_workers=int(arguments[0]),
        threads_per_worker=1,
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    announce(cluster.scheduler_address)
    threading.Event().wait()


if __name__ == "__main__":
    serve(_main)
