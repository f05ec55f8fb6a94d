"""What a Prefect server sees of a run."""

import json
import os
import urllib.request
from contextlib import closing

from episweep.companion import Companion

from support import command, small, write_catalog


def query(address, kind):
    request = urllib.request.Request(f"{address}/{kind}/filter", b"{}", {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as response:
        return json.load(response)


def test_the_users_server_sees_one_flow_run_with_the_five_steps(tmp_path):
    catalog = write_catalog(tmp_path / "study.toml", small())
    with closing(Companion("The server", "episweep.flows.server")) as server:
        environment = os.environ | {"PREFECT_API_URL": server.address, "PREFECT_HOME": str(tmp_path / "home")}
        result = command("run", catalog, "--out", tmp_path / "out", env=environment)
        assert result.returncode == 0 and "temporary" not in result.stderr
        (run,) = query(server.address, "flow_runs")
        assert run["state_type"] == "COMPLETED" and run["parameters"]["catalog"] == str(catalog)
        steps = sorted(query(server.address, "task_runs"), key=lambda task: task["start_time"])
        assert [task["name"].split("-")[0] for task in steps] == ["plan", "simulate", "collect", "analyse", "report"]
    result = command("run", catalog, "--out", tmp_path / "other", env=environment)
    assert result.returncode == 1 and "does not answer" in result.stderr and "Traceback" not in result.stderr
