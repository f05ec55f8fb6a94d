"""Rates that choose themselves."""

import json

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq, minimize_scalar

import episweep
from episweep import analysis, theory
from episweep.analysis.curves import Curve
from episweep.analysis.peaks import find_peaks
from episweep.design.axis import Axis
from episweep.design.peaks import refine_peaks
from episweep.design.survey import survey
from episweep.measurements import quasistationary
from episweep.report.findings import findings
from episweep.store import folder_at
from episweep.store.upkeep import prune

from reference import exact
from support import assert_same_bits, command, last_run, write_catalog
from zoo import acyclic, hub_beside_core

PEAK = 0.0116866


def study(process=None, measure=None, network=None, **goal):
    return {
        "network": network or {"model": "complete", "n": 100},
        "process": process or {"tau": "auto"},
        "measure": measure or {"method": "quasistationary", "duration": 2000, "realizations": 8},
        "analysis": [{"kind": "threshold"} | goal],
    }


def precision(cube):
    return (cube.threshold_high - cube.threshold_low) / (2 * cube.threshold)


def test_each_size_finds_its_own_peak_and_a_rerun_finds_all_computed(sweep, tmp_path):
    catalog, out = study(network={"model": "complete", "n": [30, 100, 300]}, precision=0.01), tmp_path / "out"
    catalog["measure"]["theory"] = ["exact"]
    cube = sweep(catalog, out)
    truth = [exact.complete_peak(n)[0] for n in (30, 100, 300)]
    assert (precision(cube) <= 0.01).all() and (abs(cube.threshold / truth - 1) < 2 * precision(cube)).all()
    assert ((cube.realizations > 0) == cube.density.notnull()).all() and (np.diff(cube.tau) > 0).all()
    assert (cube.prevalence_exact.notnull() == cube.density.notnull()).all()
    computed = last_run(out)["computed"]
    assert_same_bits(sweep(catalog, out), cube)
    assert (last_run(out)["computed"], last_run(out)["reused"]) == (0, computed)


@pytest.mark.parametrize("measure", [None, {"method": "transient", "times": [20]}])
def test_a_search_gives_the_same_bits_whatever_was_stored_before(sweep, tmp_path, measure):
    sweep(study(measure=measure, precision=0.01), out := tmp_path / "out")
    assert_same_bits(sweep(study(measure=measure, precision=0.02), out), sweep(study(measure=measure, precision=0.02)))
    assert last_run(out)["reused"] > 0


def test_a_precision_refines_a_grid_in_its_own_key(sweep):
    cube = sweep(study({"tau_ratio": [0.6, 0.8, 1.0]}, precision=0.01))
    assert (cube.realizations.sel(tau_ratio=[0.6, 0.8]) == 8).all() and cube.tau_ratio.max() > 1.2
    assert precision(cube) <= 0.01 and abs(cube.threshold / PEAK - 1) < 0.02


def test_a_crossing_is_found(sweep):
    truth = brentq(lambda tau: theory.complete_course(100, tau, [20.0]).prevalence[0] - 0.01, 0.005, 0.015)
    cube = sweep(study(measure={"method": "transient", "times": [20]}, precision=0.005, level=0.01))
    assert precision(cube) <= 0.005 and abs(cube.threshold / truth - 1) < 0.01


REGULAR = {"model": "random_regular", "n": 3000, "degree": 6}
ACTIVITY = {"model": "activity_driven", "n": 2000, "activity": 0.05}


@pytest.mark.verify
@pytest.mark.parametrize(
    ("network", "process", "measure", "least", "most"),
    [
        ({"model": "cycle", "n": 60}, {}, {"method": "quasistationary", "duration": 5000}, 1.4, 1.65),
        (REGULAR, {}, {"method": "lifespan"}, 0.19, 0.215),
        (REGULAR, {"model": "sir"}, {"method": "outbreak"}, 0.23, 0.26),
        (
            REGULAR | {"n": 200},
            {"infection": "weibull", "shape": 0.3},
            {"method": "transient", "times": [20]},
            1e-4,
            0.01,
        ),
        (ACTIVITY, {"delta": 0.05}, {"method": "lifespan", "realizations": 4000}, 9.5, 11),
        (ACTIVITY, {"delta": 0.05, "model": "sir"}, {"method": "outbreak"}, 9, 11),
        (ACTIVITY | {"n": 500}, {"delta": 0.05}, {"method": "quasistationary", "duration": 20_000}, 10, 11.5),
    ],
)
def test_every_estimator_reaches_its_precision(sweep, network, process, measure, least, most):
    cube = sweep(study(process | {"tau": "auto"}, measure, network, precision=0.03))
    assert cube.threshold_status == "ok" and precision(cube) <= 0.03 and least < cube.threshold < most


@pytest.mark.parametrize("peak", [1e-5, 0.02, 1.0, 300.0])
@pytest.mark.parametrize("width", [0.003, 0.3])
@pytest.mark.parametrize(("shared", "precise"), [(False, False), (True, False), (False, True)])
def test_a_peak_of_any_width_is_found_far_from_the_guess(peak, width, shared, precise):
    axis, rng, samples = Axis(1.0, 1e6, 1e6, 0.5, 4, shared, precise), np.random.default_rng(1), {}
    curve, surveyed = Curve(*np.zeros((4, 0))), False
    for _ in range(120):
        order = curve.x / (curve.x + 3 * peak)
        proposal = {} if surveyed else survey(axis, curve, order, 0.0025)
        surveyed = not proposal
        for rate, runs in (proposal or refine_peaks(axis, curve, order, True, 0.005)[0]).items():
            mean = np.hypot(1, np.log(rate / peak) / width) ** -1
            samples.setdefault(rate, []).extend(mean * (1 + 0.05 * rng.standard_normal(runs)))
        rows = [(x, np.mean(y), np.std(y, ddof=1) / len(y) ** 0.5, len(y)) for x, y in sorted(samples.items())]
        curve = Curve(*np.array(rows).T)
    (found,) = find_peaks(curve).found
    assert found.precision <= 0.005 and abs(found.location / peak - 1) < 0.01


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("side", [-1, 1])
def test_whole_runs_go_on_where_a_short_survey_misplaced_a_peak(precise, side):
    """The first rates enclose the lower peak, and end on the foot of the higher one."""
    axis = Axis(1.0, 1e6, 1e6, 0.5, 4, False, precise)
    rates = np.exp(side * np.array([-0.1, -0.05, 0, 0.05, 0.1, 0.3, 0.5, 0.51, 0.52]))
    for _ in range(40):
        rates = np.sort(rates)
        heights = 1 / np.hypot(1, np.log(rates) / 0.05) + 3 / np.hypot(1, (np.log(rates) - 0.7 * side) / 0.03)
        curve = Curve(rates, heights, heights / 200, np.full(len(rates), 64))
        rates = np.union1d(rates, list(survey(axis, curve, rates / 100, 0.01, whole=False)))
    higher, lower = find_peaks(curve).found
    assert higher.low < np.exp(0.7 * side) < higher.high and abs(lower.location - 1) < 0.02


def test_a_search_stops_at_its_budget_and_says_what_it_reached(sweep):
    cube = sweep(study(precision=1e-4, budget=150))
    assert 100 < cube.realizations.sum() <= 150 and cube.attrs["complete"] and cube.threshold_status == "imprecise"
    assert f"a precision of only ±{float(precision(cube)):.2%}, not ±0.01%" in cube.attrs["warnings"]


def test_a_survey_that_the_budget_ends_says_so(sweep):
    assert "1 of the searches within their survey" in sweep(study(precision=0.3, budget=30)).attrs["warnings"]


def test_a_search_stops_where_beta_reaches_one(sweep):
    cube = sweep(study({"tau": "auto", "delta": 0.5}, {"method": "lifespan"}, ACTIVITY))
    assert cube.threshold_status.item() in ("at_edge", "flat") and 1.99 < cube.tau.max() <= 2


@pytest.mark.verify
def test_plan_counts_the_curves_of_a_search(tmp_path):
    planned = command("plan", write_catalog(tmp_path / "study.toml", study() | {"seed": [1, 2]})).stdout
    assert "2 curves (2 seed)" in planned and "for the whole search" in planned
    assert command("run", tmp_path / "study.toml", "--out", tmp_path / "out", "--no-prefect").returncode == 0
    assert f"0 stored, {last_run(tmp_path / 'out')['computed']} to compute" in planned
    assert " 0 to compute" in command("plan", tmp_path / "study.toml", "--out", tmp_path / "out").stdout


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"analysis": []}, "needs an .* with kind"),
        ({"analysis": [{"kind": "threshold", "precision": 0}]}, "analysis.precision is 0"),
        ({"analysis": [{"kind": "critical"}, {"kind": "threshold"}]}, "at least 3 network sizes"),
        ({"process": {"tau": [1, 2, 3]}, "analysis": [{"kind": "threshold", "budget": 5}]}, "only beside precision"),
        ({"measure": {"method": "theory"}}, "needs measure.method"),
    ],
)
def test_a_search_with_no_meaning_is_refused(sweep, changes, message):
    with pytest.raises(episweep.InputError, match=message):
        sweep(study() | changes)


def test_correlated_points_get_an_honest_interval():
    """The noise is smooth along τ, so forty points tell no more than four."""
    taus, rng = np.linspace(1, 3, 41), np.random.default_rng(3)
    modes = np.array([np.cos(k * (taus - 1) * np.pi / 2) for k in range(4)])
    batches = np.exp(-((taus - 2) ** 2)) * (1 + 0.05 * rng.standard_normal((300, 32, 4)) @ modes)
    deviations = (batches - batches.mean(axis=1, keepdims=True)).swapaxes(1, 2) / (32 * 31) ** 0.5
    dims = "seed", "tau"
    cube = xr.Dataset(
        {
            "lifespan": (dims, batches.mean(axis=1), {"shared_runs": 1}),
            "lifespan_se": (dims, np.linalg.norm(deviations, axis=2)),
            "lifespan_resamples": ((*dims, "resample"), deviations),
        },
        {"tau": taus},
    )
    held = [
        ((found.threshold_low < 2) & (found.threshold_high > 2)).mean()
        for found in map(analysis.threshold, (cube, cube.drop_vars("lifespan_resamples")))
    ]
    assert 0.92 < held[0] < 0.995 and held[1] < 0.85


def test_runs_that_are_too_short_are_flagged(sweep):
    """At the threshold, this cycle takes a time of some 1000 to forget its start."""
    catalog = study({"tau": 1.65}, {"method": "quasistationary", "duration": 200}, {"model": "cycle", "n": 300})
    short = sweep(catalog | {"seed": list(range(20)), "analysis": []})
    assert (short.relaxed == 0).all() and "had not relaxed" in findings(short) and json.loads(short.attrs["warnings"])


def star_peak(n):
    def fall(tau):
        return -exact.chain_quasistationary(*exact.star_chain(n, tau), n)["susceptibility"]

    return minimize_scalar(fall, bounds=(0.05, 0.5)).x


@pytest.mark.parametrize("short_survey", [False, True])
def test_a_search_finds_the_peak_of_the_hub_and_that_of_the_core(sweep, tmp_path, monkeypatch, short_survey):
    """A 4-regular core has its threshold a little above 1/3."""
    if short_survey:
        monkeypatch.setattr(quasistationary, "_SURVEY", quasistationary._SURVEY._replace(costly=0))
    measure = {"method": "quasistationary", "duration": 4500, "realizations": 8}
    catalog, out = (
        study(network={"graph": hub_beside_core(1000, 100)}, measure=measure, precision=0.03),
        tmp_path / "out",
    )
    cube = sweep(catalog, out)
    assert cube.threshold_status == "multiple" and cube.peak_count == 2 and 0.345 < cube.threshold < 0.38
    assert abs(cube.threshold_second / star_peak(101) - 1) < 0.06
    assert cube.threshold_second_low < cube.threshold_second < cube.threshold_second_high
    assert (cube.density.max() >= 0.5) != short_survey and "more than one peak" in cube.attrs["warnings"]
    prune(folder_at(out), 1)
    assert_same_bits(sweep(catalog, out), cube)
    assert last_run(out)["computed"] == 0


@pytest.mark.verify
def test_no_search_stalls_on_a_noisy_early_point(sweep):
    """With so few first runs, some point of the survey lies far too high or too low for most seeds."""
    measure = {"method": "lifespan", "realizations": 400}
    cube = sweep(study(None, measure, {"model": "lattice", "side": 12}, precision=0.03) | {"seed": list(range(24))})
    assert (cube.threshold_status == "ok").all() and (precision(cube) <= 0.03).all()
    assert cube.realizations.max() < 50_000 and abs(cube.threshold / cube.threshold.mean() - 1).max() < 0.06


def test_a_network_with_no_theory_is_searched(sweep):
    network = acyclic(150, 2)
    cube = sweep(study({"model": "sir", "tau": "auto"}, {"method": "outbreak"}, network, precision=0.05))
    assert cube.tau_c_theory.isnull() and cube.threshold_status == "ok" and precision(cube) <= 0.05
    assert cube.attrs["warnings"] == "[]" and "tau_c_theory is NaN" in cube.attrs["notes"]


def test_a_level_that_no_rate_reaches_ends_the_search(sweep):
    network = {"graph": nx.disjoint_union(nx.complete_graph(5), nx.empty_graph(5))}
    cube = sweep(study(None, {"method": "transient", "times": [5]}, network, level=0.7))
    assert cube.threshold_status == "at_edge" and cube.tau.max() < 1000 and "at no rate" in cube.attrs["warnings"]


def test_a_peak_shows_in_four_shared_runs(sweep):
    process = {"tau": {"start": 8.5, "stop": 13, "num": 10}, "delta": 0.05}
    measure = {"method": "quasistationary", "duration": 20_000, "realizations": 4}
    cube = sweep(study(process, measure, ACTIVITY | {"n": 500}) | {"seed": list(range(10))})
    assert (cube.threshold_status == "ok").all() and abs(cube.threshold - 10.6).max() < 0.5


@pytest.mark.parametrize("tau", ["auto", [0.1, 0.11, 0.2, 0.6]])
@pytest.mark.parametrize("measure", [{"method": "lifespan"}, {"method": "quasistationary", "duration": 500}])
def test_no_cost_guess_reaches_a_result(sweep, monkeypatch, tau, measure):
    catalog = study({"tau": tau}, measure, REGULAR | {"n": 200}) | ({} if tau == "auto" else {"analysis": []})
    first = sweep(catalog)
    monkeypatch.setattr("episweep.engine.plan.TauScan.effort", lambda _line, tau: 1e-5 / (1e-3 + tau) ** 2)
    assert_same_bits(sweep(catalog), first)
