"""The same bits from separately started workers, and from a cluster in a file."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx as nx
import pytest
from distributed import Security

import episweep

import simulated_pool
from support import (
    EPISWEEP,
    LONG,
    ROOT,
    assert_same_bits,
    command,
    free_port,
    has_ended,
    last_run,
    small,
    something_is_stored,
    wait_for,
    write_catalog,
)

DASK = Path(sys.executable).with_name("dask")
QUIET = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Cluster:
    """Each process has a folder of its own."""

    def __init__(self, spawn, folder, protocol="tcp", environment=None):
        self._spawn, self._folder, self.environment = spawn, folder, dict(os.environ) | (environment or {})
        self.address = f"{protocol}://127.0.0.1:{(port := free_port())}"
        self.scheduler = self._start("scheduler", "--port", port, "--protocol", protocol)
        wait_for(lambda: "Scheduler at" in self.scheduler.log.read_text())

    def _start(self, *arguments, **variables):
        (home := self._folder / f"home{free_port()}").mkdir()
        return self._spawn(DASK, *arguments, *QUIET, cwd=home, env=self.environment | variables)

    def worker(self, name, **variables):
        worker = self._start("worker", self.address, "--name", name, "--nthreads", 1, "--no-nanny", **variables)
        wait_for(lambda: "Registered to" in worker.log.read_text())
        return worker

    def flags(self, out):
        return "--out", out, "--no-prefect", "--scheduler", self.address


def test_workers_join_and_die_and_the_scheduler_is_lost(spawn, tmp_path, long_catalog, undisturbed, sweep):
    cluster, out = Cluster(spawn, tmp_path), tmp_path / "out"
    run = spawn(EPISWEEP, "run", long_catalog, *cluster.flags(out))
    first = cluster.worker("first")
    wait_for(lambda: something_is_stored(out))
    first.kill()
    cluster.worker("second")
    assert run.wait() == 0 and last_run(out)["failed"] == 0
    assert_same_bits(episweep.open(out), undisturbed)

    run = spawn(EPISWEEP, "run", long_catalog, *cluster.flags(out := tmp_path / "lost"))
    wait_for(lambda: something_is_stored(out))
    cluster.scheduler.kill()
    assert run.wait(60) == 1 and "scheduler is gone" in run.log.read_text() and "Traceback" not in run.log.read_text()
    assert not episweep.open(out).attrs["complete"] and episweep.open(out).realizations.sum() > 0
    assert_same_bits(sweep(long_catalog, out), undisturbed)


def test_a_file_reaches_workers_over_tls_and_another_version_is_refused(spawn, tmp_path, sweep):
    keys, variables = Security.temporary(), {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}
    (tmp_path / "cert.pem").write_text(keys.tls_ca_file)
    (tmp_path / "key.pem").write_text(keys.tls_client_key)
    variables["DASK_DISTRIBUTED__COMM__TLS__CA_FILE"] = str(tmp_path / "cert.pem")
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        variables |= {
            f"DASK_DISTRIBUTED__COMM__TLS__{role}__{part}": str(tmp_path / f"{part.lower()}.pem")
            for part in ("CERT", "KEY")
        }
    nx.write_edgelist(nx.barabasi_albert_graph(3000, 3, seed=1), tmp_path / "links.txt", data=False)
    catalog = write_catalog(tmp_path / "study.toml", small(network={"file": "links.txt"}))
    cluster = Cluster(spawn, tmp_path, "tls", variables)
    cluster.worker("good")
    assert command("run", catalog, *cluster.flags(tmp_path / "out"), env=cluster.environment).returncode == 0
    assert_same_bits(episweep.open(tmp_path / "out"), sweep(catalog))

    (other := tmp_path / "other" / "episweep").mkdir(parents=True)
    (other / "__init__.py").write_text('__version__ = "0.0.1"')
    cluster.worker("outdated", PYTHONPATH=str(other.parent))
    refused = command("run", catalog, *cluster.flags(tmp_path / "refused"), env=cluster.environment)
    assert (
        refused.returncode == 2
        and "The worker outdated at tls://" in refused.stderr
        and "has episweep 0.0.1" in refused.stderr
    )
    assert not (tmp_path / "refused").exists()


def test_a_big_network_reaches_each_worker_once(client, sweep):
    def fetches():
        from episweep.engine.cluster import remote

        return remote._fetched.cache_info().misses

    before = client.run(fetches)
    measure = {"method": "transient", "times": [20.0], "realizations": 600}
    sweep(small(network=nx.barabasi_albert_graph(5000, 3, seed=2), measure=measure))
    assert [count - before[worker] for worker, count in client.run(fetches).items()] == [1, 1]


@pytest.mark.verify
def test_a_cluster_from_a_file_ends_with_a_killed_driver(spawn, tmp_path, long_catalog, undisturbed):
    options = {"n_workers": 0, "threads_per_worker": 1, "host": "127.0.0.1", "worker_dashboard_address": "127.0.0.1:0"}
    table = {"class": "distributed.LocalCluster", "minimum_workers": 2, "maximum_workers": 2, "options": options}
    flags = (
        "--out",
        (out := tmp_path / "out"),
        "--no-prefect",
        "--cluster",
        write_catalog(tmp_path / "cluster.toml", table),
    )
    run = spawn(EPISWEEP, "run", long_catalog, *flags)
    wait_for(lambda: something_is_stored(out))
    children = run.children(recursive=True)
    run.kill()
    wait_for(lambda: all(map(has_ended, children)), 30)
    assert command("run", long_catalog, *flags).returncode == 0 and last_run(out)["workers"] == 2
    assert_same_bits(episweep.open(out), undisturbed)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"class": "subprocess.Popen", "maximum_workers": 1}, "not a Dask cluster class"),
        ({"class": "absent.Cluster", "maximum_workers": 1}, "No module named 'absent'"),
        ({"class": "distributed.LocalCluster"}, "maximum_workers must be"),
        ({"cores": 4}, "cores is not a key"),
    ],
)
def test_a_bad_cluster_file_is_refused(tmp_path, table, message):
    from episweep.engine.cluster.workers import Workers

    with pytest.raises(episweep.InputError, match=message):
        Workers(cluster=str(write_catalog(tmp_path / "cluster.toml", table)))


def test_a_network_that_fits_in_no_worker_is_refused_at_once(sweep):
    with pytest.raises(episweep.InputError, match=r"a worker needs about .* GB for the largest network"):
        sweep(small(network={"model": "complete", "n": 2 * 10**9}))


def test_tasks_lengthen_so_that_one_driver_feeds_ten_thousand_workers():
    """The pool and its clock are simulated. With tasks of four seconds, 800 of them would be busy."""
    fed = simulated_pool.feed(10_000, task_cost=0.005, seconds_each=1200)
    assert fed.busy > 0.8 and fed.tasks < 10_000 * 1200 / 40


@pytest.fixture
def slurm(spawn, tmp_path_factory):
    """A cluster of this one machine, on loopback."""
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd"))) or os.geteuid():
        pytest.skip("this needs Slurm and MUNGE installed, and root.")
    home, host = tmp_path_factory.mktemp("slurm"), os.uname().nodename.partition(".")[0]
    (home / "key").write_bytes(os.urandom(64))
    (home / "key").chmod(0o600)
    files = {"key-file": "key", "socket": "socket", "pid-file": "munge.pid", "seed-file": "seed"}
    spawn("munged", "-F", "--force", *(f"--{flag}={home / name}" for flag, name in files.items()))
    wait_for((home / "socket").exists)
    settings = {
        "ClusterName": "local",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": free_port(),
        "SlurmdPort": free_port(),
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "SlurmUser": "root",
        "AuthInfo": f"socket={home}/socket",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SlurmdParameters": "config_overrides",
        "KillWait": 1,
        "StateSaveLocation": home,
        "SlurmdSpoolDir": home,
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmdPidFile": home / "node.pid",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000",
        "PartitionName": "debug Nodes=ALL Default=YES State=UP",
    }
    (home / "slurm.conf").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    environment = os.environ | {"SLURM_CONF": str(home / "slurm.conf")}
    spawn("slurmctld", "-D", env=environment)
    spawn("slurmd", "-D", env=environment)

    def ask(*arguments):
        return subprocess.run(arguments, env=environment, capture_output=True, text=True).stdout.split()

    wait_for(lambda: ask("sinfo", "-ho", "%t") == ["idle"])
    yield environment, ask
    ask("scancel", "--partition=debug")


@pytest.mark.verify
def test_slurm_jobs_scale_outlive_their_wall_time_and_end_with_the_driver(slurm, spawn, tmp_path, long_catalog, sweep):
    environment, ask = slurm
    table = tomllib.loads((ROOT / "deploy" / "slurm.toml").read_text())
    table["maximum_workers"] = 4
    table["options"] |= {"cores": 2, "processes": 2, "memory": "3GB", "walltime": "00:01:00", "interface": "lo"}
    flags = (
        "--no-prefect",
        "--cluster",
        write_catalog(tmp_path / "slurm.toml", table),
        "--out",
        (out := tmp_path / "out"),
    )
    endless = "--set", "measure.realizations=100000"
    run = spawn(EPISWEEP, "run", long_catalog, *flags, *endless, env=environment, cwd=tmp_path)
    wait_for(lambda: len(ask("squeue", "-ht", "running", "-o", "%i")) == 2)
    wait_for(lambda: len(ask("squeue", "-ht", "timeout", "-o", "%i")) == 2, 240)
    wait_for(lambda: len(ask("squeue", "-ht", "running", "-o", "%i")) == 2, 60)
    stored = len(list(out.glob("sums/*")))
    wait_for(lambda: len(list(out.glob("sums/*"))) > stored + 1, 60)
    assert last_run(out)["failed"] == 0
    run.kill()
    wait_for(lambda: not ask("squeue", "-ho", "%i"), 60)

    more = "--set", "process.tau=[0.37, 0.39]"
    assert command("run", long_catalog, *flags, *more, env=environment, cwd=tmp_path).returncode == 0
    assert_same_bits(episweep.open(out), sweep(LONG | {"process": {"tau": [0.37, 0.39]}}))
    wait_for(lambda: not ask("squeue", "-ho", "%i"), 60)
    assert not list(tmp_path.glob(".episweep-*"))


@pytest.mark.verify
def test_slurm_on_a_bad_day_names_the_cause(slurm, tmp_path):
    environment, ask = slurm
    measure = {"method": "lifespan", "coverage": float("inf"), "max_time": 1e9, "realizations": 2}
    endless = small(
        network={"model": "complete", "n": 200}, process={"tau": 0.02}, initial={"infected": 50}, measure=measure
    )

    def printed(**options):
        job = {"cores": 1, "memory": "2GB", "walltime": "00:01:00", "interface": "lo", "log_directory": "logs"}
        table = {"class": "dask_jobqueue.SLURMCluster", "maximum_workers": 1, "options": job | options}
        flags = "--no-prefect", "--out", "out", "--cluster", write_catalog(tmp_path / "slurm.toml", table)
        run = command("run", write_catalog(tmp_path / "study.toml", endless), *flags, env=environment, cwd=tmp_path)
        assert run.returncode == 1 and not list(tmp_path.glob(".episweep-*")), run.stderr
        return run.stderr

    assert "invalid partition specified: absent" in printed(queue="absent")
    assert "not a valid network interface" in printed(interface="absent0", scheduler_options={"host": "127.0.0.1"})
    assert "one run takes longer than a job's wall time" in printed()
    assert len(ask("squeue", "-ht", "timeout", "-o", "%i")) == 2
