"""The deployment files. There is no container engine here, so those are held against their schemas."""

import subprocess
import sys
import tomllib

import kubernetes_validate
import yaml

from episweep.engine import cluster_host
from episweep.flows.cli import _parser

from support import ROOT

DEPLOY = ROOT / "deploy"


def test_the_kubernetes_objects_fit_their_schemas_and_the_commands_parse():
    objects = list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))
    for found in objects:
        kubernetes_validate.validate(found, kubernetes_validate.latest_version(), strict=True)
    (job,) = (found for found in objects if found["kind"] == "Job")
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    for arguments in (job["spec"]["template"]["spec"]["containers"][0]["args"], services["driver"]["command"]):
        assert _parser().parse_args(arguments[1:]).scheduler.endswith(":8786")


def test_the_compose_file_fits_its_schema():
    checker = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([*checker, DEPLOY / "compose.yaml"]).returncode == 0


def test_the_image_gets_every_folder_of_the_package():
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"].values()
    assert all(f"COPY {folder} /source/{folder}\n" in (DEPLOY / "Dockerfile").read_text() for folder in folders)


def test_the_slurm_file_is_read():
    assert cluster_host.read(DEPLOY / "slurm.toml").clip(1000) == 256


def test_a_cluster_is_asked_for_whole_jobs():
    assert [cluster_host.whole_jobs(workers, 16, 40) for workers in (1, 16, 17, 40)] == [16, 16, 32, 32]
    assert cluster_host.whole_jobs(3, 1, 40) == 3 and cluster_host.whole_jobs(2, 16, 4) == 16
