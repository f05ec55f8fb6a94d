"""Who can reach the clusters that episweep starts, and what a stop leaves on a user's own."""

import asyncio
import os
import signal
import time

import psutil
import pytest
from distributed import Client, KilledWorker, LocalCluster, Security

import episweep
from episweep.engine.cluster.losses import loss_of
from episweep.engine.cluster.workers import Workers

from support import EPISWEEP, assert_same_bits, small, wait_for, wait_within, write_catalog

# Each run would take hours.
ENDLESS = small(
    network={"model": "complete", "n": 200},
    process={"tau": 0.02},
    measure={"method": "quasistationary", "duration": 1e9, "realizations": 4},
)


def test_local_workers_turn_away_a_client_without_their_keys():
    with Workers(1) as workers:
        scheduler, (worker,) = workers.client.scheduler.address, workers.client.nthreads()
        assert scheduler.startswith("tls://127.0.0.1") and worker.startswith("tls://127.0.0.1")
        others = Security.temporary()
        # It trusts the scheduler's certificate, which is no secret, and shows one of its own.
        others.tls_ca_file = workers.client.security.tls_ca_file
        for address, keys in ((scheduler.replace("tls", "tcp"), None), (scheduler, others)):
            with pytest.raises((OSError, asyncio.TimeoutError)):
                Client(address, security=keys, timeout=1, set_as_default=False)
        assert workers.client.submit(abs, -1).result() == 1


@pytest.mark.parametrize("ending", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.verify)])
def test_a_stop_frees_a_users_workers_from_long_kernels_and_keeps_their_data(spawn, client, tmp_path, ending):
    pids, kept = client.run(os.getpid), client.scatter([b"the user's own"], broadcast=True, hash=False)
    flags = "--out", tmp_path / "out", "--no-prefect", "--scheduler", client.scheduler.address
    run = spawn(EPISWEEP, "run", write_catalog(tmp_path / "study.toml", ENDLESS), *flags)

    def children():
        return [child for pid in pids.values() for child in psutil.Process(pid).children()]

    def busy():
        executing = client.run(lambda dask_worker: len(dask_worker.state.executing)).values()
        stored = (tmp_path / "out" / "status.json").exists()
        return (
            stored
            and all(executing)
            and len(children()) == 2
            and all(child.cpu_times().user > 2 for child in children())
        )

    wait_within(run, busy)
    run.send_signal(ending)
    wait_for(lambda: not children(), 30)
    for worker in pids:
        assert client.submit(os.getpid, workers=[worker], pure=False).result(30) == pids[worker]
    assert client.gather(kept) == [b"the user's own"]


def test_a_kernel_in_a_process_of_its_own_gives_the_same_bits(sweep, monkeypatch):
    import networkx as nx

    study = small(network=nx.barabasi_albert_graph(3000, 3, seed=5), process={"tau": [0.1, 0.3]})
    plain = sweep(study)
    monkeypatch.setattr("episweep.engine.cluster.workers._LONG_TASK", 0)
    assert_same_bits(sweep(study), plain)


def test_dask_still_tells_how_long_a_lost_task_had_run():
    """Dask does not promise to keep `executing`, nor a worker's `state`, which the test of a stop needs."""

    def die():
        time.sleep(2.5)
        os._exit(1)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"allowed_failures": 0}}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster, set_as_default=False) as client:
        error = client.submit(die).exception()
    assert isinstance(error, KilledWorker) and error.last_worker.name == 0
    loss = loss_of(error, job_seconds=3, wall_seconds=3600)
    assert loss.seconds > 1 and loss.whole_job and not loss.at_wall_time and loss.deaths == 1


def test_a_run_says_when_its_workers_compile(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    study = small(process={"model": "sir", "tau": 1}, measure={"method": "outbreak", "realizations": 4})
    said = []
    for out in ("cold", "warm"):
        episweep.run(study, tmp_path / out, workers=1)
        said.append(capsys.readouterr().err.count("Compiling kernels"))
    assert said == [1, 0]
