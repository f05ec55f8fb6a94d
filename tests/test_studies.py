"""Every shipped catalog with its quick settings, and the gallery's code on those cubes."""

import json
import re

import networkx as nx
import numpy as np
import pytest

import episweep
from episweep import plot
from episweep.catalog import load
from episweep.catalog.shipped import shipped_names, shipped_text
from episweep.engine.cluster.workers import Workers
from episweep.sweep.analyses import check as check_catalog
from episweep.sweep.steps import Sweep

import gallery
import pages
from study import Check, Panel, check, panel
from support import ROOT, command

INTRODUCTORY = ["demo", "localization", "shape_threshold", "time_course"]
COMPARTMENTS = ["infectious_period", "sirs_power_law", "two_strains"]
INTERVENTIONS = ["vaccination", "closure"]
OBSERVATIONS = ["spreaders"]
OVERVIEWS = ["die_out_networks", "localization_bursts", "pulse_plane"]
# What the catalogs of the first release gave: their dimensions, the names along those, and their analyses.
RELEASED = json.loads((ROOT / "tests" / "fixtures" / "released_catalogs.json").read_text())


@pytest.fixture
def quick(client, tmp_path):
    nx.write_pajek(nx.karate_club_graph(), tmp_path / "email.net")

    def run(name, *cuts, off=()):
        reads_files = "\nfolder = " in shipped_text(name)
        for overrides in {(), (*cuts, *off)}:
            catalog = load(name, overrides)
            # The files of the real networks are not here.
            if not reads_files:
                check_catalog(catalog)
        changes = [*off, *[f"network.folder={tmp_path}"] * reads_files]
        with Workers(client=client) as workers:
            Sweep(load(name, changes, quick=True), tmp_path / name, workers).execute()
        cube = episweep.open(tmp_path / name).load()
        assert cube.attrs["title"] and cube.attrs["complete"]
        return cube

    return run


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_catalog_keeps_its_dimensions_and_its_analyses(name):
    catalog = load(name)
    dims = {dim: values for section in catalog.sections for dim, values in section.dims.items()}
    for dim, names in RELEASED[name]["dims"].items():
        assert set(names) <= set(dims[dim])
    assert set(RELEASED[name]["analyses"]) <= {analysis.kind for analysis in catalog.analyses}


@pytest.mark.parametrize("name", INTRODUCTORY + OVERVIEWS)
def test_the_introductory_catalogs_run(quick, name):
    cube = quick(name)
    assert "threshold" not in cube or (cube.threshold_status == "ok").all()


def test_the_catalogs_of_compartment_models_show_what_they_say(quick):
    period, immunity, strains = map(quick, COMPARTMENTS)
    for cube in (period, immunity):
        assert (cube.threshold_status == "ok").all() and cube.threshold_low[0] > cube.threshold_high[1]
    assert period.tau_c_theory[0] > period.tau_c_theory[1] and np.ptp(immunity.tau_c_theory.values) < 1e-9
    last = strains.state_fraction.isel(time=-1)
    assert (last.sel(state="second") > last.sel(state="first")).values.tolist() == [False, False, True, True]


def test_the_catalogs_of_interventions_show_what_they_say(quick):
    vaccination, closure = map(quick, INTERVENTIONS)
    sizes = vaccination.sel(vaccine_fraction=0.1)
    assert (-sizes.outbreak_size.diff("vaccine_choose") > 2 * sizes.outbreak_size_se.max()).all()
    peaks = closure.peak_prevalence.sel(closure_factor=0.4)
    assert peaks.sel(closure_at=2) < 0.8 * peaks.sel(closure_at=[0, 7]).min()


@pytest.mark.verify
@pytest.mark.parametrize("study", gallery.STUDIES, ids=lambda study: study.__name__)
def test_a_study_gives_its_figure_and_its_checks(quick, study, tmp_path, monkeypatch):
    monkeypatch.setattr("episweep.sweep.steps.write_report", lambda *_: None)
    found = list(study(quick))
    pages.write_page(study, [], found, tmp_path)
    text = (tmp_path / "gallery" / f"{study.__name__}.md").read_text()
    rows = [item for item in found if not isinstance(item, Panel)]
    assert rows and all(f"| {row.what} | {row.ours} |" in text for row in rows)
    assert study.__name__ != "memory_mean_field" or all(row.holds for row in rows if isinstance(row, Check))
    assert (tmp_path / "gallery" / f"{study.__name__}.png").read_bytes().startswith(b"\x89PNG")


def test_every_catalog_of_a_published_topic_serves_a_study():
    code = "".join(path.read_text() for path in ROOT.glob("reproduction/*.py"))
    # A study may put a name together, as in f"aging_{model}".
    patterns = [re.sub(r"{\w+}", r"\\w*", name) for name in re.findall(r'"([a-z_]+(?:{\w+})?)"', code)]
    unused = {name for name in shipped_names() if not any(re.fullmatch(pattern, name) for pattern in patterns)}
    introductory = {*INTRODUCTORY, *COMPARTMENTS, *INTERVENTIONS, *OBSERVATIONS, *OVERVIEWS}
    assert unused <= introductory


def test_the_catalogs_are_listed_by_topic():
    blocks = [block.splitlines() for block in command("catalogs").stdout.split("\n\n")]
    listed = {lines[0]: [line.split()[0] for line in lines[1:]] for lines in blocks}
    assert next(iter(listed)) == "First steps" and listed["Interventions"] == sorted(INTERVENTIONS)
    assert sorted(name for names in listed.values() for name in names) == shipped_names()


def decay(run):
    """Decay

    Some text.
    """
    changes = "process.tau=0", "network.n=50"
    cube, spreading = run("time_course", *changes), run("time_course", "network.n=50", off=["process.tau=2"])
    yield panel("", plot.time_course, cube).also(plot.time_course, spreading, label="τ = 2").set(xlim=(0, 5))
    yield check("late prevalence", "0", dies, cube, off=("with infection", spreading))
    yield check("the same", "0", dies, cube, off=("no change", cube))
    yield check("the same", "0", dies, cube, off=("no data", cube.assign(prevalence=cube.prevalence * np.nan)))


def dies(cube):
    late = float(cube.prevalence.isel(time=-1).max())
    return f"{late:.0f}", late < 0.01


def test_a_study_rewrites_its_own_page_alone_and_states_its_cuts_and_controls(client, tmp_path, monkeypatch):
    monkeypatch.setattr("episweep.sweep.steps.write_report", lambda *_: None)
    monkeypatch.setattr(gallery, "Workers", lambda _count: Workers(client=client))
    other, never = gallery.STUDIES[:2]
    monkeypatch.setattr(gallery, "STUDIES", [other, never, decay])
    monkeypatch.setattr(gallery, "PARTS", {"All": gallery.STUDIES})
    (tmp_path / "gallery").mkdir()
    (kept := tmp_path / "gallery" / f"{other.__name__}.md").write_text("*Run long ago.*")
    # The second control holds, which is a failure.
    assert gallery.main(["decay", "--out", str(tmp_path), "--most-runs", "20"]) == 1
    page, index = (tmp_path / "gallery" / "decay.md").read_text(), (tmp_path / "gallery.md").read_text()
    assert "20 runs a point, where the catalog has 4,000. **Cut** to `process.tau=0`, `network.n=50`, `measure" in page
    assert "| with infection: 1, fails |" in page and "| no change: 0, **holds too** |" in page
    assert "| no data: nan, **says nothing** |" in page
    assert kept.read_text() == "*Run long ago.*" and "Run long ago." in index
    assert "Run with cuts. Checks that hold: 3 of 3. Controls that fail, as they must: 1 of 3." in index
    assert f"`{never.__name__}` has not been run." in index
