"""What a Prefect server sees of a run."""

import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import closing

import pytest

import episweep
from episweep.engine.child_process import ChildProcess
from episweep.flows.server import NO_TELEMETRY

from support import (
    EPISWEEP,
    ROOT,
    assert_same_bits,
    command,
    free_port,
    has_ended,
    small,
    wait_for,
    wait_within,
    write_catalog,
)

JSON = {"Content-Type": "application/json"}


def query(address, kind, body=None):
    path = kind if body else f"{kind}/filter"
    request = urllib.request.Request(f"{address}/{path}", json.dumps(body or {}).encode(), JSON)
    with urllib.request.urlopen(request) as response:
        return json.load(response)


def cancel(address, run):
    """As the button of the UI does."""
    query(address, f"flow_runs/{run['id']}/set_state", {"state": {"type": "CANCELLING"}, "force": True})


def test_the_users_server_sees_runs_can_cancel_them_and_may_be_lost(spawn, tmp_path, long_catalog, undisturbed):
    catalog, out = write_catalog(tmp_path / "study.toml", small()), tmp_path / "long"
    with closing(ChildProcess("The server", "episweep.flows.server")) as server:
        (home := tmp_path / "home").mkdir()
        (home / "profiles.toml").write_text(f'active = "lab"\n[profiles.lab]\nPREFECT_API_URL = "{server.address}"')
        profile = os.environ | {"PREFECT_HOME": str(home)}
        result = command("run", catalog, "--out", tmp_path / "out", env=profile)
        assert result.returncode == 0 and "temporary" not in result.stderr
        (run,) = query(server.address, "flow_runs")
        assert run["deployment_id"], "without one, the UI's Cancel is disabled"
        assert run["state_type"] == "COMPLETED" and run["parameters"]["catalog"] == str(catalog)
        steps = sorted(query(server.address, "task_runs"), key=lambda task: task["start_time"])
        assert [task["name"].split("-")[0] for task in steps] == ["plan", "simulate", "collect", "analyse", "report"]

        def bars():
            return [bar for bar in query(server.address, "artifacts") if bar["type"] == "progress" and bar["data"] > 0]

        environment = os.environ | {"PREFECT_API_URL": server.address, "PREFECT_HOME": str(tmp_path / "bare")}
        endless = "--workers", 1, "--set", "measure.realizations=6000"
        driver = spawn(EPISWEEP, "run", long_catalog, "--out", out, *endless, env=environment)
        wait_within(driver, bars)
        (bar,) = bars()
        assert bar["data"] < 100 and " of 36,000 batches" in bar["description"]
        cancel(server.address, {"id": bar["flow_run_id"]})
        assert driver.wait(60) == 1 and "interrupted" in driver.log.read_text()
        assert not episweep.open(out).attrs["complete"] and episweep.open(out).realizations.sum() > 0
        assert {run["state_type"] for run in query(server.address, "flow_runs")} == {"COMPLETED", "CANCELLED"}

        driver = spawn(EPISWEEP, "run", long_catalog, "--out", out := tmp_path / "lost", env=environment)
        wait_within(driver, lambda: list(out.glob("sums/*")))
    assert driver.wait(180) == 0 and "server does not answer" in driver.log.read_text()
    assert "Traceback" not in driver.log.read_text()
    assert_same_bits(episweep.open(out), undisturbed)
    result = command("run", catalog, "--out", tmp_path / "other", env=environment)
    assert result.returncode == 1 and "does not answer" in result.stderr and "Traceback" not in result.stderr


@pytest.mark.verify
def test_the_deployment_file_runs_on_a_process_worker(tmp_path):
    catalog = write_catalog(tmp_path / "study.toml", small())
    with closing(ChildProcess("The server", "episweep.flows.server")) as server:
        settings = {"PREFECT_API_URL": server.address, "PREFECT_HOME": str(tmp_path / "home")}
        parameters = json.dumps({"catalog": str(catalog), "out": str(tmp_path / "out")})
        for arguments in (
            ["work-pool", "create", "episweep", "--type", "process"],
            ["deploy", "--prefect-file", ROOT / "deploy" / "prefect.yaml", "--all"],
            ["deployment", "run", "episweep/nightly", "--params", parameters],
            ["worker", "start", "--pool", "episweep", "--run-once"],
        ):
            words = [sys.executable, "-m", "prefect", "--no-prompt", *arguments]
            subprocess.run(words, env=os.environ | settings | NO_TELEMETRY, cwd=tmp_path, check=True, timeout=180)
        assert "COMPLETED" in [run["state_type"] for run in query(server.address, "flow_runs")]
    assert episweep.open(tmp_path / "out").attrs["complete"]


@pytest.mark.verify
def test_a_schedule_fires_again_sees_a_changed_file_and_goes_on_after_crashes(spawn, tmp_path):
    (links := tmp_path / "links.txt").write_text("0 1\n1 2\n")
    catalog, out = write_catalog(tmp_path / "study.toml", small(network={"file": "links.txt"})), tmp_path / "out"
    address, environment = (
        f"http://127.0.0.1:{(port := free_port())}/api",
        os.environ | {"XDG_STATE_HOME": str(tmp_path)},
    )
    flags = "--out", out, "--every", 2, "--add-realizations", 5, "--workers", 1, "--port", port

    def texts():
        return [artifact["data"] for artifact in query(address, "artifacts") if artifact["type"] == "markdown"]

    def firing():
        return next((child for child in schedule.children() if "episweep.flows.schedule" in child.cmdline()), None)

    schedule = spawn(EPISWEEP, "schedule", catalog, *flags, env=environment)
    wait_for(lambda: schedule.log.read_text().count("Firing") == 2)
    wait_for(firing).kill()
    assert (episweep.open(out).n_nodes, episweep.open(out).realizations) == (3, 20)
    links.write_text("0 1\n1 2\n2 3\n")
    wait_for(lambda: len(texts()) >= 4)
    assert (episweep.open(out, version=2).n_nodes, episweep.open(out, version=2).realizations) == (4, 25)
    assert any("The input files differ" in text for text in texts())
    assert any("prevalence_surviving" in text for text in texts())
    runs = query(address, "flow_runs")
    assert {"Crashed", "Skipped", "Completed"} <= {run["state_name"] for run in runs}

    wait_for(firing)
    children = schedule.children(recursive=True)
    schedule.kill()
    wait_for(lambda: all(map(has_ended, children)), 30)
    done = int(episweep.open(out).realizations)
    schedule = spawn(EPISWEEP, "schedule", catalog, *flags, env=environment)
    wait_for(lambda: episweep.open(out).realizations == done + 5)
    write_catalog(catalog, small(measure={"method": "quasistationary", "duration": 1e7, "realizations": 1000}))
    wait_for(lambda: "of 1,0" in schedule.log.read_text())
    (running,) = (run for run in query(address, "flow_runs") if run["state_type"] == "RUNNING")
    cancel(address, running)
    wait_for(lambda: [run for run in query(address, "flow_runs") if run["state_name"] == "Cancelled"], 60)
    assert not episweep.open(out).attrs["complete"]
    schedule.send_signal(signal.SIGTERM)
    assert schedule.wait(60) == 0 and "Traceback" not in schedule.log.read_text()
