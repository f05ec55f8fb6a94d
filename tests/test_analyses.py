"""The analyses on made-up cubes whose true peak or exponent is known."""

import functools

import numpy as np
import pytest
import xarray as xr

from episweep import InputError, analysis

from reference import exact

TRIALS = 400


@functools.cache
def exact_curve(n, start, stop, points):
    """The susceptibility of a complete graph, over τ = (1 + z/√n)/n."""
    taus = (1 + np.linspace(start, stop, points) / n**0.5) / n
    return taus, np.array([exact.complete_quasistationary(n, tau)["susceptibility"] for tau in taus])


def noisy(taus, curve, error, runs=16, trials=TRIALS):
    """Independent measurements of a curve, each with the noisy error bars that `runs` runs give."""
    samples = curve * (1 + error * runs**0.5 * np.random.default_rng(1).standard_normal((runs, trials, len(taus))))
    dims = ("seed", "tau")
    return xr.Dataset(
        {
            "susceptibility": (dims, samples.mean(axis=0)),
            "susceptibility_se": (dims, samples.std(axis=0, ddof=1) / runs**0.5),
            "realizations": runs,
        },
        {"tau": taus},
    )


def coverage(cube, name, truth):
    return float(((cube[f"{name}_low"] <= truth) & (truth <= cube[f"{name}_high"])).mean())


@pytest.mark.parametrize("n", [100, 4000])
@pytest.mark.parametrize("grid", [(-3, 7, 7), (-2, 6, 11), (-3, 9, 41), (0, 4, 21)])
@pytest.mark.parametrize(("error", "runs"), [(0.001, 64), (0.01, 16), (0.03, 4)])
def test_the_interval_holds_the_true_peak(n, grid, error, runs):
    location, height = exact.complete_peak(n)
    cube = analysis.threshold(noisy(*exact_curve(n, *grid), error, runs, trials=200))
    found = cube.isel(seed=(cube.threshold_status == "ok").values)
    assert found.sizes["seed"] >= 190
    assert coverage(found, "threshold", location) >= 0.9
    assert (abs(found.peak_height - height) < 2 * found.peak_height_se).mean() >= 0.88


@pytest.mark.parametrize("points", [13, 21, 61])
@pytest.mark.parametrize("error", [0.004, 0.015])
def test_the_interval_holds_a_sharp_skewed_peak_on_a_floor(points, error):
    def lifespan(tau):
        return 1 + (1 + 0.3 * np.tanh(np.log(tau) / 0.08)) / np.hypot(np.log(tau) / 0.05, 1)

    taus, fine = np.linspace(0.8, 1.35, points), np.linspace(0.9, 1.1, 20_001)
    cube = analysis.threshold(noisy(taus, lifespan(taus), error, trials=200))
    assert coverage(cube, "threshold", fine[lifespan(fine).argmax()]) >= 0.9


def test_the_peak_is_read_between_grid_points_and_its_interval_is_not_idle():
    taus, curve = exact_curve(100, -2, 6, 17)
    cube = analysis.threshold(noisy(taus, curve, 0.01))
    half_width = ((cube.threshold_high - cube.threshold_low) / 2).median()
    assert half_width < (taus[1] - taus[0]) / 4
    assert half_width < 3 * ((cube.threshold - 0.0116866) ** 2).mean() ** 0.5


TAUS = np.linspace(1, 3, 31)


def bump(centre):
    return np.exp(-(((TAUS - centre) / 0.25) ** 2))


@pytest.mark.parametrize(
    ("curve", "status"),
    [(TAUS, "at_edge"), (1 / TAUS, "at_edge"), (1 + bump(3), "at_edge"), (1 + 0 * TAUS, "flat")],
)
def test_no_peak_gives_nan_and_the_reason(curve, status):
    cube = analysis.threshold(noisy(TAUS, curve, 0.02))
    assert (cube.threshold_status == status).mean() > 0.98
    assert (cube.threshold.isnull() == cube.threshold_status.isin(["at_edge", "flat"])).all()


def test_two_peaks_are_both_reported():
    cube = analysis.threshold(noisy(TAUS, 1 + bump(1.5) + 2 * bump(2.5), 0.01, trials=20))
    assert (cube.threshold_status == "multiple").all()
    assert abs(cube.threshold - 2.5).max() < 0.03 and abs(cube.threshold_second - 1.5).max() < 0.03


def test_a_threshold_is_in_tau_whatever_was_swept_and_in_any_order():
    cube = noisy(TAUS, 1 + bump(2), 0.01, trials=3)
    by_beta = cube.assign_coords(beta=("tau", 5 * TAUS)).swap_dims(tau="beta").isel(beta=slice(None, None, -1))
    xr.testing.assert_identical(analysis.threshold(by_beta).threshold, analysis.threshold(cube).threshold)
    with pytest.raises(InputError, match="at least 3 values"):
        analysis.threshold(cube.isel(tau=0))


def test_the_mean_over_replicas_has_students_interval_and_skips_only_absent_ones():
    curves = [1 + bump(centre) for centre in (1.9, 2.0, 2.1)] + [TAUS * np.nan, TAUS]
    cube = xr.concat([noisy(TAUS, curve, 1e-4, trials=1).squeeze() for curve in curves], "replica", data_vars="all")
    found = analysis.threshold(cube.isel(replica=slice(4)))
    assert float(found.threshold_mean) == pytest.approx(2, abs=0.002)
    assert float(found.threshold_mean_high) == pytest.approx(2 + 4.303 * 0.1 / 3**0.5, abs=0.005)
    assert analysis.threshold(cube).threshold_mean.isnull()


def power_law(exponent, error, replicas=1, disorder=0.0):
    sizes, rng = np.array([100, 200, 400, 800, 1600]), np.random.default_rng(2)
    truth = 3.0 * sizes[:, np.newaxis] ** exponent
    values = truth * (1 + np.hypot(error, disorder) * rng.standard_normal((TRIALS, 5, replicas)))
    dims = ("seed", "n", "replica")
    return xr.Dataset({"y": (dims, values), "y_se": (dims, error * values)}, {"n": sizes})


@pytest.mark.parametrize(("replicas", "disorder"), [(1, 0), (2, 0), (2, 0.05), (6, 0.05)])
def test_the_interval_holds_the_true_exponent(replicas, disorder):
    cube = analysis.scaling(power_law(0.5, 0.01, replicas, disorder), "y")
    assert 0.92 <= coverage(cube, "y_exponent", 0.5) <= 0.995


def test_exact_values_give_the_exact_exponent_and_nan_is_left_out():
    cube = power_law(-1.25, 0).drop_vars("y_se").isel(seed=0, replica=0)
    found = analysis.scaling(cube.where(cube.n != 400), "y")
    assert [found.y_exponent_low, found.y_exponent_high, found.y_exponent_points] == pytest.approx([-1.25, -1.25, 4])


@pytest.mark.verify
def test_a_curve_that_is_no_power_law_is_flagged(sweep):
    measure = {"method": "transient", "times": [0.5, 1, 2, 4], "realizations": 2000}
    scaling = {"kind": "scaling", "of": "prevalence", "over": "time"}
    cube = sweep({"network": {"model": "path", "n": 9}, "process": {"tau": 0}, "measure": measure, "analysis": scaling})
    assert cube.prevalence_exponent_p < 1e-6 and "a power law does not fit" in cube.attrs["warnings"]


def test_a_table_without_the_key_gets_no_exponent(sweep):
    networks = [{"name": "star", "model": "star", "n": [5, 17, 65]}, {"name": "grid", "model": "lattice", "side": 3}]
    measure = {"method": "transient", "times": [1.0]}
    scaling = {"kind": "scaling", "of": "prevalence"}
    cube = sweep({"network": networks, "process": {"tau": 1}, "measure": measure, "analysis": scaling})
    assert cube.prevalence_exponent.isnull().values.ravel().tolist() == [False, True]


def test_every_peak_is_reported_with_its_interval():
    centres, taus = (1.4, 2.6, 2.0), np.linspace(1, 3, 81)
    curve = 1 + sum(height * np.exp(-(((taus - c) / 0.15) ** 2)) for height, c in zip((3, 2, 1), centres, strict=True))
    cube = analysis.threshold(noisy(taus, curve, 0.01, trials=100))
    assert (cube.peak_count == 3).all() and cube.peak.values.tolist() == [3]
    for name, centre in zip(("threshold", "threshold_second", "threshold_further"), centres, strict=True):
        assert coverage(cube, name, centre) >= 0.9
    assert "peak" not in analysis.threshold(cube.sel(tau=slice(1.7, None))).dims


@pytest.mark.parametrize("runs", [4, 16])
def test_a_peak_of_two_points_is_found_beside_a_broad_one(runs):
    taus = np.array([0.08, 0.1, 0.12, 0.14, 0.17, 0.22, 0.28, 0.32, 0.335, 0.35, 0.365, 0.38])
    curve = np.array([3.9, 4.5, 4.7, 4.5, 4.1, 2.7, 1.6, 1.6, 2.4, 15, 24, 7.6])
    cube = analysis.threshold(noisy(taus, curve, np.where(taus > 0.33, 0.08, 0.008), runs, trials=100))
    assert (cube.peak_count == 2).mean() > 0.95 and abs(cube.threshold - 0.36).median() < 0.005


def test_a_peak_is_given_though_the_grid_ends_on_the_flank_of_a_higher_one():
    cube = analysis.threshold(noisy(TAUS, 1 + bump(1.6) + 3 * bump(3.1), 0.01, trials=20))
    assert (cube.threshold_status == "multiple").all() and (cube.peak_count == 1).all()
    assert abs(cube.threshold - 1.6).max() < 0.03


@pytest.mark.parametrize("decay", [1 / 3, 1 / 2, 1])
@pytest.mark.parametrize("amplitude", [-0.2, 0.2])
def test_the_interval_of_an_exponent_allows_for_a_correction(decay, amplitude):
    cube = power_law(0.5, 0.005)
    found = analysis.scaling(cube * (1 + amplitude * (cube.n / 100) ** -decay), "y")
    assert abs(found.y_exponent - 0.5).min() > 0.02 and coverage(found, "y_exponent", 0.5) >= 0.9
    assert abs(found.y_exponent_limit.mean() - 0.5) < 0.025 and found.y_exponent_drift.mean() * amplitude > 0


def test_the_exact_peaks_of_complete_graphs_tend_to_one_half():
    sizes = [50, 100, 200, 400, 800]
    cube = analysis.scaling(xr.Dataset({"y": ("n", [exact.complete_peak(n)[1] for n in sizes])}, {"n": sizes}), "y")
    assert cube.y_exponent > 0.52 and cube.y_exponent_low < 0.5 and abs(cube.y_exponent_limit - 0.5) < 0.01


def test_two_sizes_have_no_limit_and_say_so(sweep):
    scaling, measure = {"kind": "scaling", "of": "prevalence"}, {"method": "transient", "times": [1.0]}
    network = {"model": "star", "n": [5, 17]}
    cube = sweep({"network": network, "process": {"tau": 1}, "measure": measure, "analysis": scaling})
    assert cube.prevalence_exponent.notnull() and "prevalence_exponent_limit is NaN" in cube.attrs["warnings"]
