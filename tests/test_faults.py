"""Whatever befalls a run, the next one ends in the bits of an undisturbed one."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
import urllib.request
import zlib

import pytest
import xarray as xr

import episweep
from episweep.engine.cluster.workers import Workers
from episweep.engine.progress import Progress, sentence
from episweep.report.findings import findings
from episweep.simulators.markovian import MarkovianCourse
from episweep.simulators.table import SIMULATORS

from support import (
    EPISWEEP,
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


def test_killed_halfway_it_leaves_no_process_and_resumes(spawn, tmp_path, long_catalog, undisturbed):
    """Its profile's server is gone, so it starts one with a password. Beside it, another first run starts its own."""
    (home := tmp_path / "home").mkdir()
    gone = f"http://127.0.0.1:{free_port()}/api"
    (home / "profiles.toml").write_text(f'active = "lab"\n[profiles.lab]\nPREFECT_API_URL = "{gone}"')
    environment = os.environ | {"PREFECT_HOME": str(home)}
    run = spawn(EPISWEEP, "run", long_catalog, "--out", out := tmp_path / "out", "--workers", 1, env=environment)
    other = spawn(
        EPISWEEP, "run", write_catalog(tmp_path / "small.toml", small()), "--out", tmp_path / "other", "--workers", 1
    )
    wait_for(lambda: something_is_stored(out))
    children = run.children(recursive=True)
    listening = [link.laddr.ip for child in children for link in child.net_connections() if link.status == "LISTEN"]
    (server,) = (child for child in children if "episweep.flows.server" in child.cmdline())
    (port,) = (link.laddr.port for link in server.net_connections() if link.status == "LISTEN")
    with pytest.raises(urllib.error.HTTPError, match="401"):
        urllib.request.urlopen(f"http://127.0.0.1:{port}/api/admin/settings")
    run.kill()
    run.wait()
    assert set(listening) == {"127.0.0.1"} and "of your Prefect profile does not answer" in run.log.read_text()
    wait_for(lambda: all(map(has_ended, children)), 30)
    assert other.wait() == 0
    assert command("status", out).stdout.startswith("Not complete: 6 cells.")
    assert command("prune", out).returncode == 0
    assert command("run", long_catalog, "--out", out, "--no-prefect").returncode == 0
    assert last_run(out)["reused"] > 0 and last_run(out)["computed"] > 0
    assert_same_bits(episweep.open(out), undisturbed)


@pytest.mark.parametrize(("number", "flags"), [(signal.SIGINT, ["--no-prefect"]), (signal.SIGTERM, [])])
def test_a_signal_publishes_what_is_done(spawn, tmp_path, long_catalog, undisturbed, sweep, number, flags):
    run = spawn(EPISWEEP, "run", long_catalog, "--out", out := tmp_path / "out", "--workers", 1, *flags)
    wait_for(lambda: something_is_stored(out))
    with pytest.raises(episweep.InputError, match="another run is using"):
        sweep(long_catalog, out)
    run.send_signal(number)
    assert run.wait(30) == 1 and "interrupted" in run.log.read_text() and "Traceback" not in run.log.read_text()
    partial = episweep.open(out)
    assert not partial.attrs["complete"] and 0 < partial.realizations.sum() < 360
    assert (partial.density.isnull() == (partial.realizations == 0)).all()
    assert_same_bits(sweep(long_catalog, out), undisturbed)


# Forks a driver for each line of its input, which is killed just before that many changes to its result folder.
KILLER = """
import os, signal, sys, tomllib
import distributed, episweep, episweep.sweep.steps

for line in sys.stdin:
    left, out = int(line.split()[0]), line.split()[1]
    if not (child := os.fork()):
        def count(event, arguments):
            global left
            if event in ("os.rename", "os.symlink", "os.remove", "os.mkdir") and out in str(arguments):
                if event in ("os.remove", "os.mkdir") and os.path.lexists(arguments[0]) == (event == "os.mkdir"):
                    return  # It changes nothing.
                inner = ".episweep-unfinished" in str(arguments[0]) and "/" in str(arguments[0]).split("unfinished")[1]
                left -= not inner or "prevalence/0" in str(arguments[1])
                if left < 0:
                    os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(count)
        episweep.run(sys.argv[1], out, distributed.Client(sys.argv[2]))
        os._exit(0)
    print(os.waitpid(child, 0)[1], flush=True)
"""


def test_killed_at_any_step_of_storing_or_publishing(tmp_path, sweep, client):
    old, later = sweep(small(), tmp_path / "base"), small(process={"tau": [1.0, 2.0]})
    new = sweep(later, shutil.copytree(tmp_path / "base", tmp_path / "undisturbed", symlinks=True))
    arguments = [sys.executable, "-c", KILLER, write_catalog(tmp_path / "later.toml", later), client.scheduler.address]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as killer:
        seen = []
        for step in range(100):
            out = shutil.copytree(tmp_path / "base", tmp_path / f"killed{step}", symlinks=True)
            print(step, out, file=killer.stdin, flush=True)
            if (status := int(killer.stdout.readline())) == 0:
                break
            assert status == signal.SIGKILL
            for cube in (episweep.open(out), xr.open_zarr(out / "cube.zarr")):
                assert_same_bits(cube, new if "tau" in cube.dims else old)
            seen.append("tau" in cube.dims)
            assert_same_bits(sweep(later, out), new)
    assert len(seen) > 10 and seen == sorted(seen) and set(seen) == {False, True}


def test_a_reader_always_sees_a_whole_cube(tmp_path, sweep):
    sweep(small(process={"tau": [0.0]}), out := tmp_path / "out")
    sizes, done = [], threading.Event()

    def read():
        while not done.is_set():
            cube = episweep.open(out)
            time.sleep(0.05)
            sizes.append((cube.sizes["tau"], int(cube.prevalence.notnull().sum())))

    (reader := threading.Thread(target=read)).start()
    for count in range(2, 7):
        sweep(small(process={"tau": list(range(count))}), out)
    alive = reader.is_alive()
    done.set()
    reader.join()
    assert alive and len(set(sizes)) > 2 and all(size == known for size, known in sizes)


def test_a_full_disk_is_named_and_loses_nothing(tmp_path, sweep, client):
    """The limit on a file's size refuses a write as a full disk does."""
    first = sweep(small(), out := tmp_path / "out")
    larger = small(measure={"method": "transient", "times": {"start": 0, "stop": 3, "num": 300}, "realizations": 200})
    flags = (
        write_catalog(tmp_path / "larger.toml", larger),
        "--out",
        out,
        "--no-prefect",
        "--scheduler",
        client.scheduler.address,
    )
    full = command("run", *flags, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)))
    assert full.returncode == 1 and "the disk is full" in full.stderr and "Traceback" not in full.stderr
    assert_same_bits(episweep.open(out), first)
    assert not list(out.glob(".episweep*"))
    assert_same_bits(sweep(larger, out), sweep(larger))


@pytest.mark.parametrize(
    "pattern", ["sums/*", "cube.zarr/prevalence/0", "cube.zarr/.zmetadata", "episweep.json", "*/*.needs"]
)
@pytest.mark.parametrize(
    "damage", [lambda content: content[:-5], lambda content: content[:-9] + b"\x01" + content[-8:]]
)
def test_a_damaged_file_is_noticed_and_made_again(sweep, tmp_path, pattern, damage):
    first = sweep(small(), out := tmp_path / "out")
    for path in out.glob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    if pattern.startswith("cube"):
        with pytest.raises((episweep.InputError, zlib.error)):
            episweep.open(out).load()
    assert_same_bits(sweep(small(), out), first)
    assert last_run(out)["computed"] == (20 if pattern == "sums/*" else 0)


class Failing(MarkovianCourse):
    name = "failing"

    def __init__(self, mended):
        self.mended = mended

    def run(self, model, request, runs):
        if runs.graph.n == 11 and not self.mended.exists():
            raise MemoryError("too large")
        return super().run(model, request, runs)


class Crashing(MarkovianCourse):
    name = "crashing"

    def run(self, model, request, runs):
        if model.delta == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return super().run(model, request, runs)


def test_a_failing_cell_leaves_the_others_published(sweep, tmp_path, monkeypatch):
    catalog, out = small(network={"model": "cycle", "n": [10, 11]}), tmp_path / "out"
    monkeypatch.setattr("episweep.simulators.table.SIMULATORS", [Failing(tmp_path / "mended"), *SIMULATORS])
    with pytest.raises(episweep.SweepError, match="20 batches failed"):
        sweep(catalog, out)
    cube = episweep.open(out)
    assert cube.realizations.values.tolist() == [20, 0] and cube.prevalence.sel(n=11).isnull()
    assert not cube.attrs["complete"] and "At n = 11: failed with MemoryError: too large" in findings(cube)
    (tmp_path / "mended").touch()
    assert sweep(catalog, out).attrs["complete"] and last_run(out)["computed"] == 20


def test_a_cell_that_kills_its_workers_takes_no_other_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr("episweep.simulators.table.SIMULATORS", [Crashing(), *SIMULATORS])
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")])))
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    # As on a busy machine, no worker is back within the time after which Dask would close its nanny.
    monkeypatch.setenv("DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT", "0s")
    with pytest.raises(episweep.SweepError, match="20 batches failed"):
        episweep.run(small(process={"tau": 1, "delta": [1, 2, 3]}), tmp_path / "out", workers=1)
    cube = episweep.open(tmp_path / "out")
    assert cube.realizations.values.tolist() == [20, 0, 20] and "At delta = 2: failed with Lost" in findings(cube)


# Ends every new process, spawned or forked, once a file beside it exists.
BREAKABLE = """
import os
def check():
    if os.path.exists(__file__ + ".broken"):
        os._exit(1)
check()
os.register_at_fork(after_in_child=check)
"""


def retire(workers):
    """The worker ends, and its nanny with it."""
    workers.client.retire_workers(list(workers.client.nthreads()), close_workers=True)


def kill(workers):
    """The nanny stays, and starts one worker after another."""
    os.kill(*workers.client.run(os.getpid).values(), signal.SIGKILL)


@pytest.mark.parametrize("end", [retire, pytest.param(kill, marks=pytest.mark.verify)])
def test_a_local_worker_is_replaced_until_none_can_start(tmp_path, monkeypatch, capsys, end):
    (tmp_path / "sitecustomize.py").write_text(BREAKABLE)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")])))
    progress = Progress(threading.Event())

    def shows(words):
        progress.watch(workers)
        return words in sentence(progress.record)

    with Workers(1) as workers:
        first = set(workers.client.nthreads())
        end(workers)
        wait_for(lambda: shows("1 worker") and set(workers.client.nthreads()) - first)
        (tmp_path / "sitecustomize.py.broken").touch()
        end(workers)
        wait_for(lambda: shows("waiting for workers"))
        with pytest.raises(episweep.SweepError, match=r"none came up in 3 tries.*failed to start worker process"):
            wait_for(lambda: not shows("waiting for workers"))
    assert "Another worker is tried" in capsys.readouterr().err
