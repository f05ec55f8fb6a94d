"""Every shipped catalog with its quick settings, and the gallery's code on those cubes."""

import re

import networkx as nx
import numpy as np
import pytest

import episweep
from episweep.catalog import load
from episweep.catalog.shipped import shipped_names
from episweep.engine.cluster.workers import Workers
from episweep.sweep.analyses import check as check_catalog
from episweep.sweep.steps import Sweep

import gallery
from support import ROOT

INTRODUCTORY = ["demo", "localization", "shape_threshold", "time_course"]
COMPARTMENTS = ["infectious_period", "sirs_power_law", "two_strains"]
INTERVENTIONS = ["vaccination", "closure"]
OBSERVATIONS = ["spreaders"]


@pytest.fixture
def quick(client, tmp_path):
    nx.write_pajek(nx.karate_club_graph(), tmp_path / "email.net")

    def run(name, *smaller):
        for overrides in {(), smaller}:
            catalog = load(name, overrides)
            # The files of the real networks are not here.
            if name != "real_networks":
                check_catalog(catalog)
        changes = [f"network.folder={tmp_path}"] * (name == "real_networks")
        with Workers(client=client) as workers:
            Sweep(load(name, changes, quick=True), tmp_path / name, workers).execute()
        cube = episweep.open(tmp_path / name).load()
        assert cube.attrs["title"] and cube.attrs["complete"]
        return cube

    return run


@pytest.mark.parametrize("name", INTRODUCTORY)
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
    text, checks = gallery.section(study, lambda _remarks: quick, tmp_path)
    assert checks and all(f"| {check.what} | {check.ours} |" in text for check in checks)
    assert study.__name__ != "memory_mean_field" or all(check.holds for check in checks)
    assert (tmp_path / "gallery" / f"{study.__name__}.png").read_bytes().startswith(b"\x89PNG")


def test_the_gallery_shows_every_other_catalog():
    page = (ROOT / "docs" / "gallery.md").read_text()
    assert (
        sorted(
            re.findall(r"^- `(\w+)`", page, re.MULTILINE) + INTRODUCTORY + COMPARTMENTS + INTERVENTIONS + OBSERVATIONS
        )
        == shipped_names()
    )
