import itertools
import os

import pytest
from distributed import Client, LocalCluster
from hypothesis import settings

import episweep

from support import KITE

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ.pop("PREFECT_API_URL", None)


@pytest.fixture(scope="session")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def sweep(client, tmp_path):
    """Runs a catalog on real workers, into a new folder unless one is named."""
    numbers = itertools.count()
    return lambda catalog, out=None: episweep.run(catalog, out or tmp_path / f"out{next(numbers)}", client).load()


@pytest.fixture
def kite(tmp_path):
    """The [network] table of a six-node graph with unequal degrees."""
    path = tmp_path / "kite.edges"
    path.write_text("".join(f"{a} {b}\n" for a, b in KITE))
    return {"file": str(path)}
