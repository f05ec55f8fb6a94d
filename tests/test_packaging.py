"""The package as others install it."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from support import ROOT

FOLDERS = {"pipeline": "", "kernels": "kernels/", "flows": "flows/", "catalogs": "catalogs/"}


def test_help_imports_nothing_heavy():
    script = "import sys, episweep.flows.cli; print({'numpy', 'pydantic', 'prefect'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The sources as they are now, committed to a repository of their own."""
    copy = tmp_path_factory.mktemp("repository")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        subprocess.run(git + arguments, check=True)
    return copy


@pytest.fixture(scope="module")
def wheel(repository):
    subprocess.run([sys.executable, "-m", "build", repository], check=True, capture_output=True)
    return next((repository / "dist").glob("*.whl"))


def test_the_wheel_holds_every_source_file(wheel, repository):
    sources = {
        f"episweep/{inside}{path.relative_to(repository / folder).as_posix()}"
        for folder, inside in FOLDERS.items()
        for path in (repository / folder).rglob("*.*")
    }
    assert {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("episweep/")} == sources


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.verify)])
def test_an_installed_copy_runs_a_shipped_catalog(source, wheel, repository, tmp_path):
    """The dependencies are borrowed from this environment, by a path that leaves out its editable episweep."""
    venv.create(home := tmp_path / "venv")
    python = home / "bin" / "python"
    target = wheel if source == "wheel" else f"git+{repository.as_uri()}"
    subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", target], check=True)
    (next(home.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = {"cwd": tmp_path, "text": True, "env": os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}}
    where = subprocess.check_output([python, "-c", "import episweep.kernels as k; print(k.__file__)"], **options)
    assert where.startswith(str(home))
    run = [home / "bin" / "episweep", "run", "time_course", "--quick", "--no-prefect", "--out", "out"]
    assert "prevalence" in subprocess.check_output(run, **options)
