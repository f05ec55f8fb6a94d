"""The experiments on Markovian SIS: die-out, non-unimodal prevalence and autocorrelation."""

import numpy as np
import xarray as xr

from episweep import plot

from study import Check, Findings, Run, interval, listed, maxima, panel, span


def die_out(run: Run) -> Findings:
    """Die-out

    With x = τλ1 and n nodes infected at first, the chance of dying out early should be near x⁻ⁿ on dense graphs, and
    larger on sparse ones. The checks take x from 2, since nearer to the threshold small graphs also die late.
    """
    course = run("die_out")
    yield panel("complete, N = 126", plot.time_course, course)
    late = course.sel(time=45)
    for name, meaning, near in (("corrected", "corrected mean field", True), ("nimfa", "plain mean field", False)):
        ratio = float(late[f"prevalence_{name}"] / late.prevalence)
        yield Check(
            f"{meaning} over the prevalence at t = 45",
            f"{ratio:.3f}",
            "within 5% of 1" if near else "farther off",
            (abs(ratio - 1) < 0.05) == near,
        )
    cube = run("die_out_networks").squeeze("time")
    parts = {
        "complete, N = 100": cube.sel(network="complete", n=100, p=0.9),
        "G(100, 0.9)": cube.sel(network="random", n=100, p=0.9),
        "G(100, 0.5)": cube.sel(network="random", n=100, p=0.5),
        "G(100, 0.1)": cube.sel(network="random", n=100, p=0.1),
        "power law, N = 1000": cube.sel(network="power law", n=1000, p=0.9),
    }
    for number, (name, part) in enumerate(parts.items()):
        if number in (0, 3, 4):
            yield panel(name, plot.curve, part, of="survival")
        excess = (1 - part.survival - part.die_out_theory).sel(tau_ratio=slice(2, None))
        expected, holds = ("within 0.04", abs(excess).max() < 0.04) if number < 3 else ("above 0", excess.min() > 0)
        yield Check(f"die-out less x⁻ⁿ: {name}", span(excess, ".3f"), expected, holds)


def _first_slopes(cube: xr.Dataset) -> xr.DataArray:
    """Of the parabola through the first three times."""
    first, second, third = (cube.prevalence.isel(time=index) for index in range(3))
    return xr.DataArray((4 * second - third - 3 * first) / float(cube.time[2]))


def non_unimodal(run: Run) -> Findings:
    """Non-unimodal prevalence

    A prevalence can fall before it rises, rest on plateaus, or peak several times. The places at which its first slope
    changes sign come from a parabola through the simulated slopes, or for `p` a line. The three maxima are the start, a
    peak near t = 1 and the final level.
    """
    shared, linked = run("shared_cliques"), run("linked_cliques")
    yield panel("shared cliques", plot.time_course, shared.drop_vars(["prevalence_corrected"]).isel(overlap=[0, 1, 4]))
    slopes = _first_slopes(shared) * shared.n_nodes
    roots = np.sort(np.roots(np.polyfit(shared.overlap, slopes, 2)).real)
    holds = abs(roots - [0.2764, 0.7236]).max() < 0.01
    yield Check("overlaps beyond which it first falls", listed(roots, ".3f"), "0.2764, 0.7236", holds)
    (root,) = np.roots(np.polyfit(linked.p, _first_slopes(linked).mean("replica"), 1))
    yield Check("`p` below which it first falls", f"{root:.3f}", "0.2", abs(root - 0.2) < 0.01)

    barbell, chain = (run(name).drop_vars("prevalence_corrected") for name in ("barbell", "clique_chain"))
    yield panel("two cliques and a path", plot.time_course, barbell.isel(length=[0, 2, 5, 9]))
    ends = barbell.prevalence_nimfa.differentiate("time").sel(time=slice(0.5, None)).idxmax("time")
    what = "time at which the mean field leaves its plateau, by `length`"
    yield Check(what, listed(ends), "rising", (ends.diff("length") > 0).all())
    yield panel("six cliques", plot.time_course, chain)
    rises = chain.prevalence_nimfa.differentiate("time").clip(0)
    steps = [maxima(curve, curve.max().item() / 60) for curve in rises.transpose("tau", ...)]
    yield Check("steps of the mean field at τ = 0.05, 0.1, 1", listed(steps), "5 each", steps == [5] * 3)

    peaks = run("three_peaks").drop_vars("prevalence_corrected")
    yield panel("three peaks", plot.time_course, peaks)
    count = maxima(peaks.prevalence, peaks.prevalence_se)
    yield Check("maxima on `three_peaks`", str(count), "3", count == 3)


def autocorrelation(run: Run) -> Findings:
    """Autocorrelation

    The mean field should give a node's autocorrelation on dense graphs and on a star's leaf, and fail on a cycle.
    """
    steady, cycle, early = (run(f"autocorrelation{end}").sel(node=1) for end in ("", "_cycle", "_transient"))
    parts = {name: steady.sel(network=name) for name in steady.network.values.tolist()}
    yield panel("N = 50, β = 1", plot.autocorrelation, steady.drop_vars("node"), of="node_autocorrelation")
    for name, part in (parts | {"star, from t = 0.5": early, "cycle": cycle}).items():
        if name not in parts:
            yield panel(name, plot.autocorrelation, part, of="node_autocorrelation")
        gap, fits = float(abs(part.node_autocorrelation - part.node_autocorrelation_nimfa).max()), name != "cycle"
        expected = "below 0.05" if fits else "far more"
        yield Check(f"largest gap to the theory: {name}", f"{gap:.3f}", expected, (gap < 0.05) == fits)
    for rate, symbol in (("delta_estimate", "δ"), ("beta_estimate", "β")):
        value, error = (float(parts["star"][rate + end]) for end in ("", "_se"))
        yield Check(f"{symbol} from a leaf", f"{value:.3f} ± {error:.3f}", "1.00", abs(value - 1) < 0.005 + 4 * error)


def critical_exponents(run: Run) -> Findings:
    """Critical exponents

    The cycle and the square lattice belong to directed percolation. These exponents are in the number of nodes, and
    come from finite-size scaling alone. A check holds if the known value lies within twice the 95% interval.
    """
    known = {"cycle": (1.64892, 0.2521, 1.581, 0.9117), "lattice": (0.41219, 0.3975, 0.8835, 0.682)}
    for network, values in known.items():
        cube = run(f"critical_{network}")
        yield panel(network, plot.collapse, cube)
        for name, value in zip(("critical_tau", "beta_over_nu", "z", "one_over_nu"), values, strict=True):
            holds = abs(cube[name] - value) < cube[f"{name}_high"] - cube[f"{name}_low"]
            yield Check(f"{network}: `{name}`", interval(cube, name, 3 + (name == "critical_tau")), str(value), holds)
