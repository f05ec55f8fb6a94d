"""The examples of the docs, as they stand there."""

import re
import tomllib
from importlib import import_module

import pytest

from episweep.catalog import load
from episweep.networks.models import NETWORK_MODELS
from episweep.sweep import check

from support import ROOT, small


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_a_network_model_is_one_file_and_one_line(sweep, client, tmp_path, monkeypatch):
    (tmp_path / "wheel_model.py").write_text(blocks("docs/extending.md", "python")[0])
    client.upload_file(str(tmp_path / "wheel_model.py"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(NETWORK_MODELS, "wheel", import_module("wheel_model").Wheel)
    cube = sweep(small(network={"model": "wheel", "n": [4, 9]}))
    assert cube.lambda1.values == pytest.approx([3, 4]) and cube.prevalence.notnull().all()


@pytest.mark.parametrize("page", ["README.md", "docs/catalog.md"])
def test_whole_catalogs_in_the_docs_are_valid(page):
    catalogs = [tomllib.loads(block) for block in blocks(page, "toml") if "[measure]" in block]
    assert catalogs
    for catalog in catalogs:
        check(load(catalog))
