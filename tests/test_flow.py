"""What a Prefect server sees of a run."""

import json
import os
import signal
import subprocess
import sys
import urllib.request
from contextlib import closing

import pytest

import episweep
from episweep.engine.child_process import ChildProcess
from episweep.flows.server import NO_TELEMETRY

from support import EPISWEEP, ROOT, command, free_port, has_ended, small, wait_for, write_catalog


def query(address, kind):
    request = urllib.request.Request(f"{address}/{kind}/filter", b"{}", {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as response:
        return json.load(response)


def test_the_users_server_sees_one_flow_run_with_the_five_steps(tmp_path):
    catalog = write_catalog(tmp_path / "study.toml", small())
    with closing(ChildProcess("The server", "episweep.flows.server")) as server:
        environment = os.environ | {"PREFECT_API_URL": server.address, "PREFECT_HOME": str(tmp_path / "home")}
        result = command("run", catalog, "--out", tmp_path / "out", env=environment)
        assert result.returncode == 0 and "temporary" not in result.stderr
        (run,) = query(server.address, "flow_runs")
        assert run["state_type"] == "COMPLETED" and run["parameters"]["catalog"] == str(catalog)
        steps = sorted(query(server.address, "task_runs"), key=lambda task: task["start_time"])
        assert [task["name"].split("-")[0] for task in steps] == ["plan", "simulate", "collect", "analyse", "report"]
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


def test_a_schedule_fires_again_sees_a_changed_file_and_goes_on_after_crashes(spawn, tmp_path):
    (links := tmp_path / "links.txt").write_text("0 1\n1 2\n")
    catalog, out = write_catalog(tmp_path / "study.toml", small(network={"file": "links.txt"})), tmp_path / "out"
    address, environment = (
        f"http://127.0.0.1:{(port := free_port())}/api",
        os.environ | {"XDG_STATE_HOME": str(tmp_path)},
    )
    flags = "--out", out, "--every", 2, "--add-realizations", 5, "--workers", 1, "--port", port

    def firing():
        return next((child for child in schedule.children() if "episweep.flows.schedule" in child.cmdline()), None)

    schedule = spawn(EPISWEEP, "schedule", catalog, *flags, env=environment)
    wait_for(lambda: schedule.log.read_text().count("Firing") == 2)
    wait_for(firing).kill()
    assert (episweep.open(out).n_nodes, episweep.open(out).realizations) == (3, 20)
    links.write_text("0 1\n1 2\n2 3\n")
    wait_for(lambda: len(query(address, "artifacts")) >= 4)
    assert (episweep.open(out, version=2).n_nodes, episweep.open(out, version=2).realizations) == (4, 25)
    texts = [artifact["data"] for artifact in query(address, "artifacts")]
    assert any("The input files differ" in text for text in texts) and any(
        "prevalence_surviving" in text for text in texts
    )
    runs = query(address, "flow_runs")
    assert {"Crashed", "Skipped", "Completed"} <= {run["state_name"] for run in runs}

    wait_for(firing)
    children = schedule.children(recursive=True)
    schedule.kill()
    wait_for(lambda: all(map(has_ended, children)), 30)
    done = int(episweep.open(out).realizations)
    schedule = spawn(EPISWEEP, "schedule", catalog, *flags, env=environment)
    wait_for(lambda: episweep.open(out).realizations == done + 5)
    schedule.send_signal(signal.SIGTERM)
    assert schedule.wait(60) == 0 and "Traceback" not in schedule.log.read_text()
