"""What the report makes of analyses and variables that it has never heard of."""

import json
import re

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from episweep import InputError, analysis, plot
from episweep.analysis.base import Analysis
from episweep.analysis.table import ANALYSES
from episweep.analysis.traits import NETWORK_TRAITS, NetworkTraits, traits_of
from episweep.catalog import load
from episweep.networks.models import NETWORK_MODELS
from episweep.report.figures import subjects
from episweep.report.findings import findings, measured
from episweep.report.pictures import picture
from episweep.report.presentations import PRESENTATIONS
from episweep.report.presentations.base import Presentation
from episweep.report.subject import Subject
from episweep.report.tables import Table
from episweep.sweep.analyses import check

from support import small


class Doubling(Analysis):
    def apply(self, cube):
        return cube.assign(twice=2 * cube.tau, twice_low=2 * cube.tau - 0.25, twice_high=2 * cube.tau + 0.25)

    def conditions(self, cube):
        return {"large": cube.twice > 5, "small": cube.twice < 3, "negative": cube.twice < 0}


class DoublingPresentation(Presentation):
    def warnings(self, analysis, cube):
        return {"large": "it is large. Lower τ."}

    def notes(self, analysis, cube):
        return {"small": "it is small."}

    def variables(self, cube):
        return ["twice"]

    def tables(self, cube):
        return [Table("Doubled", ["most"], [[f"{float(cube.twice.max()):g}"]])] if "twice" in cube else []

    def figures(self, cube):
        if "twice" in cube:
            yield Subject("Twice τ", lambda part, ax: plot.curve(part, "twice", ax=ax), "twice", ("tau",))


@pytest.fixture
def doubling(monkeypatch):
    monkeypatch.setitem(ANALYSES, "doubling", Doubling)
    return small(process={"tau": [1, 2, 3]}, analysis=[{"kind": "doubling"}])


def test_an_analysis_without_a_presentation_is_tabulated_and_its_conditions_are_warnings(sweep, doubling):
    cube = sweep(doubling)
    assert json.loads(cube.attrs["warnings"]) == [
        "At tau = 3: the analysis 'doubling' reports large.",
        "At tau = 1: the analysis 'doubling' reports small.",
    ]
    assert re.search(r"3 +6\.00 +5\.75 to 6\.25", findings(cube))


def test_a_presentation_gives_an_analysis_its_words_tables_and_figures(sweep, doubling, figures, monkeypatch, tmp_path):
    monkeypatch.setitem(PRESENTATIONS, "doubling", DoublingPresentation())
    cube = sweep(doubling, tmp_path / "out")
    assert json.loads(cube.attrs["warnings"]) == ["At tau = 3: it is large. Lower τ."]
    assert "At tau = 1: it is small." in json.loads(cube.attrs["notes"])
    assert findings(cube) == "Doubled\nmost\n   6"
    assert '<img alt="Twice τ"' in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "dims", "caption"),
    [
        ("peak_time", ("tau",), "Peak time over tau"),
        ("critical_mass", ("tau", "generation"), "Critical mass over generation"),
        ("delay", ("tau", "bin"), "Delay over bin"),
        ("share", ("tau", "state"), "Share over tau"),
        ("flow", ("tau", "state", "generation", "time"), "Flow over time"),
        ("spread", ("unlabelled",), "Spread over unlabelled"),
    ],
)
def test_an_unknown_variable_gets_a_table_and_a_figure(name, dims, caption):
    labels = {"tau": [1.0, 2.0], "generation": [0, 1, 2], "bin": [1, np.inf], "state": ["E", "I"], "time": [1, 2]}
    values = np.full([len(labels.get(dim, "abc")) for dim in dims], 7.0)
    variables = {name: (dims, values), f"{name}_se": (dims, values / 14), "realizations": ("tau", [9, 9])}
    cube = xr.Dataset(variables, {dim: labels[dim] for dim in labels if dim in ("tau", *dims)})
    (table,) = measured(cube)
    assert table.header[-1] == name and set(dims) <= set(table.header)
    assert {row[-1] for row in table.rows} == {"7.00 ± 0.50"}
    found = list(subjects(cube))
    assert found[0].caption == caption
    assert all(picture(cube, subject, "png")[0].startswith(b"\x89PNG") for subject in found)


@pytest.mark.parametrize(
    ("of", "power"),
    [
        ("density", r"\beta/\nu"),
        ("susceptibility", r"-\gamma/\nu"),
        ("lifetime", "-z"),
        ("outbreak_size", r"1-\gamma/\nu"),
        ("mean_square", r"3\beta/\nu"),
        ("endemic_probability", r"\beta/\nu"),
        ("lifespan", r"\beta/\nu-z"),
    ],
)
def test_the_axis_of_a_collapse_names_its_power_of_n(of, power):
    curves = {name: ("tau", [1.0, 2.0, 3.0]) for name in ("collapse_x", f"collapse_{of}", f"collapse_{of}_se")}
    ax = plot.collapse(xr.Dataset(curves, {"tau": [1, 2, 3]}), of, Figure().add_subplot())
    assert ax.get_ylabel().endswith(f"$N^{{{power}}}$")


def test_a_crossing_is_refused_by_the_model_and_not_by_the_names_of_the_variables(sweep):
    cube = sweep(small(process={"model": ["sis", "sir"], "tau": [0.1, 1, 5]}, initial={"infected": 1}))
    sis, sir = cube.sel(model="sis"), cube.sel(model="sir")
    alone = sweep(small(process={"tau": [0.1, 1, 5]}, initial={"infected": 1}))
    assert "recovered" in sis and analysis.threshold(sis, level=0.1).late_prevalence.values.tolist() == (
        analysis.threshold(alone, level=0.1).late_prevalence.values.tolist()
    )
    overridden = alone.drop_vars("process_model").assign_attrs(overrides=json.dumps(["process.model=sir"]))
    for refused in (cube, sir, sir[["prevalence", "prevalence_se"]], cube.sel(model="sir", drop=True), overridden):
        with pytest.raises(InputError, match="SIR has no late prevalence"):
            analysis.threshold(refused)


def test_a_crossing_of_sir_is_refused_before_any_work_among_many_processes():
    processes = [{"name": f"p{number}", "model": "sis" if number else "sir", "tau": [1, 2, 3]} for number in range(6)]
    with pytest.raises(InputError, match="SIR has no late prevalence"):
        check(load(small(process=processes, initial={"infected": 1}, analysis=[{"kind": "threshold"}])))


def test_a_network_model_scales_as_a_random_graph_unless_it_declares_otherwise(monkeypatch):
    assert NETWORK_TRAITS.keys() <= NETWORK_MODELS.keys()
    assert traits_of({"model": "wheel"}) == traits_of({"model": "erdos_renyi"})
    monkeypatch.setitem(NETWORK_TRAITS, "wheel", NetworkTraits(disorder=0))
    assert traits_of({"model": "wheel"}) == traits_of({"model": "cycle"}) != traits_of({"model": "erdos_renyi"})


def test_the_status_of_a_single_curve_can_be_masked():
    curve = xr.DataArray([1.0, 2.0, 3.0], {"tau": [1.0, 2.0, 3.0]})
    status = analysis.threshold(xr.Dataset({"lifespan": curve, "lifespan_se": curve / 100})).threshold_status
    assert status.dtype.kind == "U" and status.where(status == "ok", "not ok").item() == "not ok"
