"""Queries, plots, exports and the report."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import episweep
from episweep import plot

from browsing import HOSTILE, browser  # noqa: F401
from support import command, small


@pytest.fixture(scope="module")
def results(client, tmp_path_factory):
    """Five dimensions, and names that would be markup, mathematics and a formula."""
    catalog = {
        "title": HOSTILE,
        "network": [
            {"name": HOSTILE, "model": "complete", "n": [20, 40, 80]},
            {"name": "_dense", "model": "erdos_renyi", "n": [20, 40, 80], "p": 0.5},
        ],
        "process": {"tau_ratio": {"start": 0.8, "stop": 2.2, "num": 8}, "delta": [1, 2]},
        "initial": {"fraction": [0.5, 1]},
        "measure": {"method": "quasistationary", "duration": 1000, "realizations": 8, "theory": ["nimfa"]},
        "analysis": [{"kind": "threshold"}, {"kind": "scaling", "of": "peak_height"}],
    }
    episweep.run(catalog, out := tmp_path_factory.mktemp("results") / "out", client)
    return out


def axes():
    return Figure().add_subplot()


def test_exact_values_are_plotted_over_replicas_and_relative_to_a_theory(sweep):
    network = {"model": "erdos_renyi", "n": [30, 60, 120], "degree": 6, "replicas": 2}
    cube = sweep({"network": network, "measure": {"method": "theory"}})
    points = plot.scaling(cube, "a_max", ax=axes()).lines[0].get_ydata()
    assert list(points) == pytest.approx(cube.a_max.mean("replica").values)
    ratios = plot.thresholds(cube, "n", axes(), relative_to="tau_c_hmf").lines[0].get_ydata()
    assert list(ratios) == pytest.approx((cube.tau_c_theory / cube.tau_c_hmf).mean("replica").values)


def test_opening_is_lazy_and_light(results):
    script = "import sys, episweep; c = episweep.open(sys.argv[1]); episweep.analysis, episweep.plot\n"
    script += "print(c.density.variable._in_memory, {'numba', 'prefect'} & set(sys.modules), "
    script += "c.sel(tau_ratio=1.4).density.ndim)"
    assert subprocess.check_output([sys.executable, "-c", script, results], text=True) == "False set() 4\n"


def test_plots_draw_the_cubes_numbers_on_the_given_axes(results):
    cube = episweep.open(results).sel(network=HOSTILE, delta=1, fraction=1)
    ax = axes()
    assert plot.curve(cube.sel(n=40), "density", ax=ax) is ax
    simulated, theory = ax.lines
    assert simulated.get_xydata().T.tolist() == [cube.tau_ratio.values.tolist(), cube.density.sel(n=40).values.tolist()]
    assert theory.get_ydata().tolist() == cube.prevalence_nimfa.sel(n=40).values.tolist()
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(float((cube.density + 2 * cube.density_se).sel(n=40).max()))

    marked = [line.get_xdata()[0] for line in plot.peaks(cube, axes()).lines if line.get_marker() == "D"]
    assert marked == cube.threshold.values.tolist()
    assert plot.thresholds(cube, ax=axes()).lines[0].get_ydata().tolist() == cube.threshold.values.tolist()
    x, y = plot.scaling(cube, "peak_height", ax=axes()).lines[-1].get_data()
    assert np.log(y[2] / y[0]) / np.log(x[2] / x[0]) == pytest.approx(float(cube.peak_height_exponent))
    mesh = plot.phase_diagram(cube, "density", "tau_ratio", "n", axes()).collections[0]
    assert mesh.get_array().tolist() == cube.density.values.tolist()
    with pytest.raises(episweep.InputError, match="Did you mean density"):
        plot.curve(cube, "densty")


def test_a_label_stays_text_in_a_plot(results):
    ax = plot.thresholds(episweep.open(results).sel(delta=1, fraction=1), "n", axes())
    ax.figure.draw_without_rendering()
    assert [text.get_text()[:6] for text in ax.get_legend().get_texts()] == ["=1+1 <", "_dense", "theory"]


def test_the_exports_hold_the_cube(results, tmp_path):
    cube = episweep.open(results).load()
    for name in ("table.csv", "table.parquet", "cube.nc"):
        assert command("export", results, tmp_path / name).returncode == 0
    tables = (
        pd.read_csv(tmp_path / "table.csv"),
        pd.read_parquet(tmp_path / "table.parquet"),
    )
    assert [table.network[0] for table in tables] == [f"'{HOSTILE}", HOSTILE]
    for table in tables:
        assert table.density.values == pytest.approx(cube.density.values.ravel(), rel=1e-12)
        assert table.tau.values == pytest.approx(cube.tau.broadcast_like(cube.density).values.ravel(), rel=1e-12)
    with xr.open_dataset(tmp_path / "cube.nc") as back:
        assert back.attrs["catalog"] == cube.attrs["catalog"] and back.network[0] == HOSTILE
        np.testing.assert_array_equal(back.threshold, cube.threshold)
    command("export", results, tmp_path / "few.csv", "--variables", "threshold")
    assert len(pd.read_csv(tmp_path / "few.csv")) == int(cube.threshold.count())
    assert command("export", results, tmp_path / "table.xlsx").returncode == 2


def test_the_report_in_a_browser(results, browser, tmp_path):  # noqa: F811
    written = (results / "report.html").read_bytes()
    assert command("report", results).stdout == f"{results}/report.html\n"
    (alone := tmp_path / "alone.html").write_bytes(written)
    for width in (1200, 500):
        browser.set_window_size(width, 900)
        browser.get(alone.as_uri())
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.title == browser.find_element("tag name", "h1").text == HOSTILE
    assert not browser.find_elements("tag name", "script") and not browser.get_log("browser")
    sections = [heading.text for heading in browser.find_elements("tag name", "h2")]
    assert sections == ["Findings", "Model", "Figures", "Tables", "Notes", "Catalog", "Provenance"]
    widths = browser.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 4 and min(widths) > 400 and not browser.find_elements("class name", "missing")
    threshold = float(episweep.open(results).threshold[0, 0, 0, 0])
    cells = [cell.text for cell in browser.find_elements("css selector", "#findings tbody tr:first-child td")]
    assert cells[0] == HOSTILE and float(cells[4]) == pytest.approx(threshold, rel=0.02)


def test_a_sweep_of_one_cell_has_a_report(sweep, figures, tmp_path):
    cube = sweep(small(), tmp_path / "out")
    assert f"{cube.prevalence.item():.3f}" in (tmp_path / "out" / "report.html").read_text()
