"""The command line and plain scripts, as real processes."""

import json
import signal
import subprocess
import sys
import time

import psutil
import pytest

import episweep

from support import EPISWEEP, assert_same_bits, command, last_run, small, write_catalog

LONG = {
    "network": {"model": "random_regular", "n": [300, 600], "degree": 4},
    "process": {"tau": [0.36, 0.38, 0.4]},
    "measure": {"method": "quasistationary", "duration": 10_000, "realizations": 60},
}


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def start_until_something_is_stored(catalog, out, *flags):
    run = psutil.Popen([EPISWEEP, "run", catalog, "--out", out, *flags], stderr=subprocess.PIPE, text=True)
    wait_for(lambda: len(list(out.glob("sums/*.sums"))) >= 2)
    return run


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def long_catalog(tmp_path_factory):
    return write_catalog(tmp_path_factory.mktemp("long") / "long.toml", LONG)


@pytest.fixture(scope="module")
def undisturbed(long_catalog, client):
    return episweep.run(long_catalog, long_catalog.parent / "out", client).load()


def test_the_demo_as_a_flow_and_on_one_worker_without_prefect(tmp_path):
    flow = command("run", "demo", "--quick", "--out", tmp_path / "flow", "--workers", 2)
    assert flow.returncode == 0, flow.stderr
    assert "Prefect server" in flow.stderr and " left" in flow.stderr and "Traceback" not in flow.stderr
    cube = episweep.open(tmp_path / "flow")
    assert (cube.threshold_status == "ok").all() and (cube.threshold_low > 1 / 5).all()
    assert 0.4 < cube.peak_height_exponent < 0.7
    assert f"{float(cube.threshold[0, 0]):.4f}" in flow.stdout and "0.16667" in flow.stdout
    assert (tmp_path / "flow" / "peaks.png").read_bytes().startswith(b"\x89PNG")
    assert command("show", tmp_path / "flow").stdout == flow.stdout

    plain = command("run", "demo", "--quick", "--out", tmp_path / "plain", "--workers", 1, "--no-prefect")
    assert plain.stdout == flow.stdout
    assert_same_bits(episweep.open(tmp_path / "plain"), cube)
    status = json.loads(command("status", tmp_path / "plain", "--json").stdout)
    run = status.pop("last_run")
    assert status == {"complete": True, "cells": 78}
    assert 0 < run.pop("kernel_seconds") < run.pop("wall_seconds")
    assert run == {"computed": 702, "reused": 0, "failed": 0, "workers": 1}


def test_killed_halfway_it_leaves_no_process_and_resumes(tmp_path, long_catalog, undisturbed):
    run = start_until_something_is_stored(long_catalog, out := tmp_path / "out")
    children = run.children(recursive=True)
    listening = [link.laddr.ip for child in children for link in child.net_connections() if link.status == "LISTEN"]
    run.kill()
    run.wait()
    assert set(listening) == {"127.0.0.1"}
    wait_for(lambda: all(map(has_ended, children)), 30)
    assert command("status", out).stdout.startswith("Not complete: 6 cells.")
    assert command("run", long_catalog, "--out", out, "--no-prefect").returncode == 0
    assert last_run(out)["reused"] > 0 and last_run(out)["computed"] > 0
    assert_same_bits(episweep.open(out), undisturbed)


def test_ctrl_c_publishes_what_is_done(tmp_path, long_catalog, undisturbed, sweep):
    run = start_until_something_is_stored(long_catalog, out := tmp_path / "out", "--no-prefect")
    run.send_signal(signal.SIGINT)
    assert "interrupted" in run.communicate()[1] and run.returncode == 1
    partial = episweep.open(out)
    assert not partial.attrs["complete"] and 0 < partial.realizations.sum() < 360
    assert (partial.density.isnull() == (partial.realizations == 0)).all()
    assert_same_bits(sweep(long_catalog, out), undisturbed)


def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        f"import episweep\nprint('once')\nepisweep.run({small()!r}, 'out')\n"
        "print(int(episweep.open('out').realizations))\n"
    )
    assert subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True, timeout=300) == "once\n20\n"


def test_plan_counts_what_is_stored_and_writes_nothing(tmp_path, sweep):
    catalog, out = write_catalog(tmp_path / "study.toml", small()), tmp_path / "out"
    assert "0 stored, 20 to compute" in command("plan", catalog, "--out", out).stdout
    assert not out.exists()
    sweep(catalog, out)
    planned = command("plan", catalog, "--out", out, "--set", "network.n=[10, 11, 12]").stdout
    assert "3 (3 n)" in planned and "20 stored, 40 to compute" in planned
    assert [line.split()[0] for line in planned.splitlines()] == ["cells", "batches", "time", "memory", "disk"]


def test_a_printed_catalog_can_be_run(tmp_path):
    assert "demo" in command("catalogs").stdout
    (copy := tmp_path / "mine.toml").write_text(command("catalogs", "time_course").stdout)
    run = command("run", copy, "--quick", "--no-prefect", "--out", tmp_path / "out", "--set", "process.tau=0.2")
    assert run.returncode == 0 and "prevalence_surviving" in run.stdout
    assert episweep.open(tmp_path / "out").attrs["overrides"] == '["--quick", "process.tau=0.2"]'


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run broken.toml --out out", "broken.toml: this is not valid TOML: "),
        ("run absent.toml --out out", "absent.toml: there is no such file."),
        ("run dmeo --out out", "Did you mean demo?"),
        ("run demo --out out --set process.tau=-1", "demo: process.tau is -1"),
        ("run demo --out out --set process.tau", "expected KEY=VALUE"),
        ("run demo --out out --workers 0", "workers is 0"),
        ("run demo --out .", "holds something else"),
        ("run demo --out s3://bucket/out", "must be a local path"),
        (
            "run time_course --out out --set network={model='erdos_renyi',n=9,p=0,largest_component=true} "
            "--set initial.infected=2",
            "but the network has 1 nodes",
        ),
        ("status out", "not a result folder"),
        ("show out", "no published cube"),
        ("catalogs nothing", "no such file or shipped catalog"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, arguments, message):
    (tmp_path / "broken.toml").write_text("[network\n")
    result = command(*arguments.split(), cwd=tmp_path)
    lines = [line for line in result.stderr.splitlines() if "temporary Prefect server" not in line]
    assert (result.returncode, result.stdout, len(lines)) == (2, "", 1)
    assert message in lines[0]
    assert [path.name for path in tmp_path.iterdir()] == ["broken.toml"]
