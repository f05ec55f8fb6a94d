"""The example plug-in as a user meets it: installed by pip, from the command line, and on a scheduler's workers."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import numpy as np
import pytest
from distributed import Client

import episweep
from episweep.report.findings import findings

from support import EPISWEEP, ROOT, assert_close, assert_same_bits, command, last_run, wait_within, write_catalog
from test_clusters import Cluster

EXAMPLE = ROOT / "examples" / "episweep-example"
STUDY = EXAMPLE / "offspring.toml"


def having(site):
    return os.environ | {"PYTHONPATH": str(site)}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder into which pip has installed it. The wheel is packed here, since a build needs the network."""
    folder, project = tmp_path_factory.mktemp("example"), tomllib.loads((EXAMPLE / "pyproject.toml").read_text())
    (package,), project = project["tool"]["setuptools"]["packages"], project["project"]
    ((group, entries),), stem = project["entry-points"].items(), f"{package}-{project['version']}"
    metadata = {
        "METADATA": f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": f"[{group}]\n" + "".join(f"{name} = {value}\n" for name, value in entries.items()),
        "RECORD": "",
    }
    with zipfile.ZipFile(wheel := folder / f"{stem}-py3-none-any.whl", "w") as archive:
        for path in (EXAMPLE / package).glob("*.py"):
            archive.write(path, path.relative_to(EXAMPLE))
        for name, text in metadata.items():
            archive.writestr(f"{stem}.dist-info/{name}", text)
    install = "install", "-q", "--no-deps", "--no-index", "--target", folder / "site", wheel
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return folder / "site"


@pytest.fixture(scope="module")
def result(site):
    done = command("run", STUDY, "--out", out := site.parent / "out", "--no-prefect", "--workers", 1, env=having(site))
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    return out


def test_the_simulator_gives_the_exact_offspring(result):
    cube = episweep.open(result).load()
    tau = cube.tau.values
    assert_close(cube, {"offspring": 8 * tau / (1 + tau)}, largest_error=0.0075)
    # At τ = 1 the chance of infecting a neighbour is uniform, and so is the number of offspring.
    assert_close(cube.sel(tau=1), {"offspring_share": np.full(9, 1 / 9)}, largest_error=0.02)
    assert cube.lambda1.item() == pytest.approx(4) and (cube.projected == cube.offspring**2).all()
    assert re.fullmatch(r"1\.0 \(sources \w{16}\)", json.loads(cube.attrs["versions"])["episweep-example"])


def test_the_report_shows_its_variables_as_they_are_declared(result):
    page = (result / "report.html").read_text()
    assert re.findall('<img alt="(.*?)"', page)[-3:] == [
        "Offspring over tau",
        "Offspring share over cases",
        "Projected over tau",
    ]
    assert ">offspring</th>" in page and ">offspring_share</th>" not in page
    assert "Projected generation" in page and "each generation is smaller" in page


def test_a_cube_is_shown_with_the_plugin_and_without(site, result):
    assert "Projected generation" in command("show", result, env=having(site)).stdout
    assert "offspring_share" in findings(episweep.open(result))


def test_its_format_is_read_by_the_command_line(site, tmp_path):
    (tmp_path / "path.tgf").write_text("1 a\n2 b\n3 c\n4 d\n#\n1 2\n2 3\n")
    summary = json.loads(command("network", tmp_path / "path.tgf", "--json", env=having(site)).stdout)
    assert (summary["nodes"], summary["links"], summary["largest_component_nodes"]) == (4, 2, 3)


def test_workers_need_the_same_source_and_an_edit_computes_just_its_cells_again(site, result, spawn, tmp_path):
    site, out = shutil.copytree(site, tmp_path / "site"), tmp_path / "out"
    cluster, environment = Cluster(spawn, tmp_path), having(site)
    cluster.worker("good", PYTHONPATH=str(site))

    # All its calls count as long, and so go to the worker's child process. Nothing is drawn, to save time.
    script = (
        "import sys, episweep, distributed, episweep.engine.cluster.workers as workers; workers._LONG_TASK = -1\n"
        "import episweep.sweep.steps as steps; steps.write_report = lambda *_: None\n"
        "client = distributed.Client(sys.argv[1])\n"
        "episweep.run(sys.argv[2], sys.argv[3], client)\n"
        "episweep.run(sys.argv[4], sys.argv[5], client)\n"
    )
    networks = {"model": ["cycle", "wheel"], "n": 10}
    mixed = write_catalog(tmp_path / "mixed.toml", {"network": networks, "measure": {"method": "theory"}})
    arguments = cluster.address, STUDY, tmp_path / "remote", mixed, out
    subprocess.run([sys.executable, "-c", script, *arguments], env=environment, check=True)
    assert_same_bits(episweep.open(tmp_path / "remote"), episweep.open(result))
    assert last_run(out)["computed"] == 2
    with Client(cluster.address, set_as_default=False) as client:
        kernel = "__import__('episweep_example').kernel.count_offspring.signatures"
        assert list(client.run(eval, kernel, {}).values()) == [[]], "The worker ran it, and not its child."

    bare = cluster.worker("bare")
    refused = command("run", STUDY, *cluster.flags(tmp_path / "refused"), env=environment)
    assert refused.returncode == 2 and not (tmp_path / "refused").exists()
    assert re.search(r"The worker bare at \S+ lacks the plug-in episweep-example 1\.0", refused.stderr)
    bare.kill()

    with (site / "episweep_example" / "wheel.py").open("a") as file:
        file.write("EDITED = True\n")
    assert "1 stored, 1 to compute" in command("plan", mixed, "--out", out, env=environment).stdout
    refused = command("run", mixed, *cluster.flags(out), env=environment)
    assert refused.returncode == 2 and re.search("The worker good .* still runs .* Restart it", refused.stderr)


def test_a_worker_with_another_source_that_joins_later_is_refused(site, spawn, tmp_path):
    other = shutil.copytree(site, tmp_path / "other")
    (other / "episweep_example" / "table.csv").write_text("1,2\n")
    cluster = Cluster(spawn, tmp_path)
    run = spawn(EPISWEEP, "run", STUDY, *cluster.flags(tmp_path / "out"), env=having(site))
    with Client(cluster.address, set_as_default=False) as client:
        wait_within(run, lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    cluster.worker("late", PYTHONPATH=str(other))
    assert run.wait(60) == 2 and not (tmp_path / "out").exists()
    assert re.search("The worker late .* has the plug-in episweep-example .*, and this run needs", run.log.read_text())
