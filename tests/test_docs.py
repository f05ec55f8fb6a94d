"""The examples of the docs, as they stand there."""

import re
import shlex
import tomllib
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

from episweep.catalog import load
from episweep.networks.models import NETWORK_MODELS
from episweep.sweep.analyses import check

from support import ROOT, command, small


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_a_network_model_is_one_file_and_one_line(sweep, client, tmp_path, monkeypatch):
    (tmp_path / "wheel_model.py").write_text(blocks("docs/extending.md", "python")[0])
    client.upload_file(str(tmp_path / "wheel_model.py"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(NETWORK_MODELS, "wheel", import_module("wheel_model").Wheel)
    cube = sweep(small(network={"model": "wheel", "n": [4, 9]}))
    assert cube.lambda1.values == pytest.approx([3, 4]) and cube.prevalence.notnull().all()


@pytest.mark.parametrize(
    "page", ["README.md", "docs/analyses.md", "docs/catalog.md", "docs/compartments.md", "docs/temporal.md"]
)
def test_whole_catalogs_in_the_docs_are_valid(page):
    catalogs = [tomllib.loads(block) for block in blocks(page, "toml") if "[measure]" in block]
    assert catalogs
    for catalog in catalogs:
        check(load(catalog))


def test_the_tutorial_and_the_recipes_run(tmp_path, monkeypatch):
    """On a generated network, saved as the public one is."""
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(nx.barabasi_albert_graph(400, 3, seed=1), "email-Enron.txt.gz", data=False)
    Path("enron.toml").write_text(blocks("docs/tutorial.md", "toml")[0])
    for line in "".join(blocks("docs/tutorial.md", "sh")).splitlines():
        assert command(*shlex.split(line, comments=True)[1:]).returncode == 0, line
    names = {}
    for block in blocks("docs/tutorial.md", "python") + blocks("docs/results.md", "python"):
        exec(block, names)
    assert Path("threshold.pdf").read_bytes().startswith(b"%PDF") and names["ratio"] > 1


def test_every_link_in_the_docs_leads_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            path = page.parent / target if target else page
            headings = re.findall("^#+ (.*)", path.read_text(), re.M) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert path.exists() and (not anchor or anchor in anchors), (page.name, target, anchor)
