"""Finite-size scaling, against made-up curves and the known critical points."""

import zipfile

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import episweep
from episweep import analysis, plot
from episweep.report.findings import findings

from reference import exact
from support import ROOT, assert_same_bits, last_run

REGULAR = {"model": "random_regular", "degree": 6}
SIR, OUTBREAK = {"model": "sir"}, {"method": "outbreak"}


def study(process, measure, network, **goal):
    return {"network": network, "process": process, "measure": measure, "analysis": [{"kind": "critical"} | goal]}


def assert_holds(cube, truth, widest):
    """Each true value lies within twice its interval, which is four standard errors, and that is narrow."""
    for name, value in truth.items():
        half = float(cube[f"{name}_high"] - cube[f"{name}_low"]) / 2
        assert abs(cube[name] - value) < 2 * half and half < (0.03 * value if "tau" in name else widest), name


def scaled_cube(trials, correction=0.0):
    """Made to scale with τc = 2, 1/ν = 0.7, β/ν = 0.3 and z = 1.4."""
    n, tau = xr.DataArray([50, 100, 200, 400, 800], dims="n"), xr.DataArray(np.linspace(1.94, 2.06, 9), dims="tau")
    x, rng = np.log(tau / 2) * n**0.7 / 4, np.random.default_rng(4)
    truth = {
        "density": n**-0.3 * np.exp(x - x**2 / 5) * (1 + correction * n**-0.7),
        "moment_ratio": 0.2 * np.exp(-x - x**2 / 4) * (1 - correction * n**-0.7),
        "lifetime": n**1.4 * np.exp(2 * x + x**2 / 3),
    }
    cube = xr.Dataset(coords={"n": n, "tau": tau})
    for name, values in truth.items():
        noise = xr.DataArray(rng.standard_normal((trials, 5, 9)), dims=("seed", "n", "tau"))
        cube[name], cube[f"{name}_se"] = values * (1 + 0.003 * noise), 0.003 * values
    cube["susceptibility"], cube["susceptibility_se"] = n * cube.density * cube.moment_ratio, 0 * cube.density
    return cube.assign(moment_ratio=cube.moment_ratio + 1)


@pytest.mark.verify
@pytest.mark.parametrize("correction", [0, 1])
def test_finite_size_scaling_recovers_known_exponents(correction):
    cube = analysis.critical(scaled_cube(40, correction))
    for name, value in {
        "critical_tau": 2,
        "one_over_nu": 0.7,
        "beta_over_nu": 0.3,
        "gamma_over_nu": 0.7,
        "z": 1.4,
    }.items():
        assert ((cube[f"{name}_low"] < value) & (value < cube[f"{name}_high"])).mean() > 0.85
        assert abs(cube[name] - value).median() < 0.02 and cube[f"{name}_p"].median() > 0.1
    centre = cube.isel(seed=0, tau=4, n=slice(2, None))
    assert abs(centre.collapse_x).max() < 0.1 and np.ptp(np.log(centre.collapse_density.values)) < 0.03


def test_curves_that_do_not_scale_get_a_small_p():
    cube = scaled_cube(1)
    assert (
        analysis.critical(cube.assign(density=cube.density.where(cube.n != 200, 1.05 * cube.density))).beta_over_nu_p
        < 1e-4
    )


def test_thresholds_alone_give_their_limit():
    n, rng = np.array([100, 300, 1000, 3000, 10_000]), np.random.default_rng(5)
    found = 0.25 + 0.3 * n**-0.4 + 1e-4 * rng.standard_normal((100, 5))
    parts = {"threshold": found, "threshold_low": found - 1.96e-4, "threshold_high": found + 1.96e-4}
    cube = analysis.critical(xr.Dataset({name: (("seed", "n"), values) for name, values in parts.items()}, {"n": n}))
    for name, value in {"critical_tau": 0.25, "one_over_nu": 0.4}.items():
        assert 0.9 <= ((cube[f"{name}_low"] < value) & (value < cube[f"{name}_high"])).mean() < 1


def test_small_regular_graphs_give_rough_exponents(sweep):
    catalog = study(
        {"tau": {"start": 0.19, "stop": 0.22, "num": 7}},
        {"method": "quasistationary", "duration": 3000},
        REGULAR | {"n": [200, 600, 1800]},
    )
    cube = sweep(catalog)
    assert abs(cube.critical_tau - 0.2026) < 0.003 and abs(cube.beta_over_nu - 0.5) < 0.1
    assert "beta_over_nu" in findings(cube)


def test_a_correction_that_the_sizes_cannot_absorb_is_flagged():
    """The two smallest sizes are shifted along τ, so the fit must leave them out."""
    cube = scaled_cube(1).isel(seed=0)
    shifted = xr.concat([cube.isel(n=[0]).shift(tau=3), cube.isel(n=slice(1, None))], "n")
    found = analysis.critical(shifted.assign(density=shifted.density.where(shifted.n > 50, 1.3 * shifted.density)))
    assert found.critical_sizes == 4 and found.critical_tau_low < 2 < found.critical_tau_high
    assert abs(found.critical_tau_drift) < found.critical_tau_high - found.critical_tau_low


@pytest.mark.verify
def test_sir_on_a_lattice_chooses_its_rates_and_resumes(sweep, figures, tmp_path):
    """Tomé and Ziff's threshold, and the exponents of percolation. The variability peaks far below that threshold."""
    network = {"model": "lattice", "side": [12, 16, 24, 32, 48], "periodic": True}
    catalog, out = study(SIR | {"tau": "auto"}, OUTBREAK, network, precision=0.015), tmp_path / "out"
    cube = sweep(catalog, out)
    assert cube.critical_status == "ok" and cube.critical_tau_high - cube.critical_tau_low < 0.03 * cube.critical_tau
    assert_holds(cube, {"critical_tau": 1.16643, "one_over_nu": 3 / 8, "gamma_over_nu": 43 / 48}, 0.04)
    assert cube.where(cube.realizations > 0).outbreak_size.count() == (cube.realizations > 0).sum()
    assert "z" not in cube and cube.attrs["warnings"] == "[]"
    page = (out / "report.html").read_text()
    assert "collapse of the mean square outbreak size" in page and "could not be drawn" not in page
    ax = plot.collapse(cube, ax=Figure().add_subplot())
    fitted = cube.collapse_outbreak_size_fit.sel(side=32).dropna("tau").values
    assert any(np.array_equal(line.get_ydata(), fitted) for line in ax.lines)
    assert_same_bits(sweep(catalog, out), cube)
    assert last_run(out)["computed"] == 0


def test_sir_on_regular_graphs_has_the_mean_field_exponents(sweep):
    network = {"model": "random_regular", "degree": 5, "n": [500, 2000, 8000, 32_000]}
    cube = sweep(study(SIR | {"tau": "auto"}, OUTBREAK, network, precision=0.02))
    assert_holds(cube, {"critical_tau": 1 / 3, "one_over_nu": 1 / 3, "gamma_over_nu": 1 / 3}, 0.1)


def test_lifespans_on_a_lattice_give_directed_percolation(sweep):
    network = {"model": "lattice", "side": [6, 8, 12, 16, 24], "periodic": True}
    cube = sweep(study({"tau": "auto"}, {"method": "lifespan"}, network, precision=0.01))
    assert_holds(cube, {"critical_tau": 0.41219, "one_over_nu": 0.682, "beta_over_nu": 0.3975, "z": 0.8835}, 0.2)


@pytest.mark.verify
@pytest.mark.parametrize("rates", [{"tau_ratio": {"start": 0.9, "stop": 1.1, "num": 9}}, {"tau": "auto"}])
def test_where_the_theory_moves_the_critical_point_is_a_ratio(sweep, rates):
    network, measure = {"model": "complete", "n": [100, 200, 400, 800]}, {"method": "quasistationary"}
    goal = {"precision": 0.02} if "tau" in rates else {}
    cube = sweep(study(rates, measure | {"realizations": 8}, network, **goal))
    assert cube.critical_tau.isnull() and "theory moves with N" in cube.attrs["notes"]
    assert_holds(cube, {"critical_tau_ratio": 1, "one_over_nu": 0.5, "beta_over_nu": 0.5, "z": 0.5}, 0.15)


def test_a_star_has_no_critical_point():
    """Its exact curves are one function of τ√N, which never sharpens."""
    sizes, ratios = [25, 50, 100, 200], np.geomspace(1, 3.5, 15)
    laws = [[exact.chain_quasistationary(*exact.star_chain(n, r / n**0.5), n) for r in ratios] for n in sizes]
    cube = xr.Dataset({"tau_c_theory": ("n", np.array(sizes) ** -0.5)}, {"n": sizes, "tau_ratio": ratios})
    for name in laws[0][0]:
        cube[name] = ("n", "tau_ratio"), [[law[name] for law in row] for row in laws]
        cube[f"{name}_se"] = 0.004 * (cube[name] - (name == "moment_ratio"))
    found = analysis.critical(cube.assign_coords(tau=cube.tau_ratio * cube.tau_c_theory))
    assert found.where(found.n > 50).density.count() == 30
    assert found.critical_status == "undecided" and found.critical_tau_ratio.isnull() and found.one_over_nu.isnull()


def test_each_family_has_its_own_status_and_open_edges_are_named(sweep):
    network = {"model": "lattice", "side": [5, 7, 10, 14], "periodic": [True, False]}
    process = [
        {"name": "near", "tau": {"start": 0.36, "stop": 0.48, "num": 7}},
        {"name": "dead", "tau": [1e-7, 2e-7, 3e-7], "delta": 2},
    ]
    cube = sweep(study(process, {"method": "quasistationary", "duration": 5000, "realizations": 8}, network))
    assert (cube.critical_status.sel(process="dead") == "too_few").all() and "too few sizes" in cube.attrs["warnings"]
    assert_holds(cube.sel(process="near", periodic=True), {"critical_tau": 0.41219}, None)
    assert "In 2 cells (the first at periodic = False, process = near): the network has open" in cube.attrs["warnings"]


def test_outbreaks_from_several_nodes_need_their_thresholds(sweep):
    catalog = study(SIR | {"tau": "auto"}, OUTBREAK, REGULAR | {"n": [100, 300, 1000, 3000]})
    with pytest.raises(episweep.InputError, match="from one random node, or the threshold analysis"):
        sweep(catalog | {"initial": {"infected": 3}})


def test_a_cube_of_format_1_is_read_and_drawn(tmp_path):
    zipfile.ZipFile(ROOT / "tests" / "fixtures" / "format_1.zip").extractall(tmp_path)
    old = episweep.open(tmp_path).load()
    assert "threshold" in findings(old) and plot.peaks(old, ax=Figure().add_subplot()).lines
