import contextlib
import itertools
import os

import dask
import psutil
import pytest
from distributed import Client, LocalCluster
from hypothesis import settings
from threadpoolctl import threadpool_limits

import episweep
from episweep.engine.cluster.host import UNWATCHED

from support import KITE, LONG, write_catalog

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ.pop("PREFECT_API_URL", None)
# The test processes and their workers share the cores already.
threadpool_limits(1)
# These files have few tests that take long. They begin first, so that the test processes end together.
SLOW = [
    "flow",
    "pins",
    "queues",
    "faults",
    "commands",
    "clusters",
    "temporal",
    "buckets",
    "search",
    "stopping",
    "partial",
]


def pytest_collection_modifyitems(items):
    order = {f"test_{name}": place for place, name in enumerate(SLOW)}
    items.sort(key=lambda item: order.get(item.path.stem, len(SLOW)))


@pytest.fixture(scope="session")
def client():
    with dask.config.set(UNWATCHED | {"distributed.worker.memory.monitor-interval": "5s"}):
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def figures():
    """Asks `sweep` for the reports too."""


@pytest.fixture
def sweep(client, tmp_path, request, monkeypatch):
    """Runs a catalog on real workers, into a new folder unless one is named. Drawing would double most tests' time."""
    if "figures" not in request.fixturenames:
        monkeypatch.setattr("episweep.sweep.steps.write_report", lambda *_: None)
    numbers = itertools.count()
    return lambda catalog, out=None: episweep.run(catalog, out or tmp_path / f"out{next(numbers)}", client).load()


@pytest.fixture
def kite(tmp_path):
    """The [network] table of a six-node graph with unequal degrees."""
    path = tmp_path / "kite.edges"
    path.write_text("".join(f"{a} {b}\n" for a, b in KITE))
    return {"file": str(path)}


@pytest.fixture
def spawn(tmp_path):
    """Starts a process, which ends with the test. Its `log` has what it printed."""
    started = []

    def start(*arguments, **options):
        log = tmp_path / f"process{len(started)}.log"
        with log.open("w") as file:
            started.append(psutil.Popen(list(map(str, arguments)), stdout=file, stderr=file, **options))
        started[-1].log = log
        return started[-1]

    yield start
    for process in reversed(started):
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()


@pytest.fixture(scope="session")
def long_catalog(tmp_path_factory):
    return write_catalog(tmp_path_factory.mktemp("long") / "long.toml", LONG)


@pytest.fixture(scope="session")
def undisturbed(long_catalog, client):
    return episweep.run(long_catalog, long_catalog.parent / "out", client).load()
