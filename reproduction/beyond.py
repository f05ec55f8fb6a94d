"""The questions that the authors leave open, and further studies that no publication has."""

import numpy as np
import xarray as xr

from episweep import plot

from localized import families
from study import Check, Findings, Result, Run, interval, listed, log_slope, panel, span, with_errors


def largest_threshold(run: Run) -> Findings:
    """Is 1/ln(1 + λ₁) the largest threshold?

    With Poisson curing it is, in the mean field. A link's k-th attempt comes at a time of mean k/β, and counts if its
    node is still infected. The chance of that is convex in time, so by Jensen's inequality fixed gaps make the fewest
    attempts, and the highest threshold. The simulated thresholds rise to that line and do not pass it.

    For other laws of curing it is not. Where the infectious period is more regular, few nodes live to see their first
    burst, and the threshold lies far above the line. What holds for any two laws is that a link makes at least τ − 1
    attempts on average, so the mean field's threshold is at most 1 + 1/λ₁.

    Both laws are Gamma laws here, and the shape 1 is exponential. A threshold is where the prevalence passes 0.01 near
    t = 50. That finite time lowers it, the more so the longer the tail of the curing law is. The errors are standard
    errors. The runs cover one graph and one family of laws, so they prove no bound on the true process.
    """
    cube = run("largest_threshold")
    cube["limit"], cube["bound"] = 1 / np.log1p(cube.lambda1), 1 + 1 / cube.lambda1
    lines = {"tau_c_theory": "mean field", "limit": "1/ln(1 + λ₁)", "bound": "1 + 1/λ₁"}
    named = cube.rename(curing_shape="shape of curing")
    yield panel("6-regular, N = 500", plot.thresholds, named, over="shape", theory=lines).set(
        xlabel="shape of infection"
    )
    for shape in cube.curing_shape.values.tolist():
        part = cube.sel(curing_shape=shape)
        ratios, errors = part.threshold / part.limit, (part.threshold_high - part.threshold_low) / 4 / part.limit
        yield Result(
            f"threshold over 1/ln(1 + λ₁), by shape of infection: curing of shape {shape:g}",
            with_errors(ratios, errors),
        )


def _mean_and_error(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    return values.mean("replica"), values.std("replica", ddof=1) / values.count("replica") ** 0.5


def _participation(cube: xr.Dataset) -> xr.DataArray:
    """Return the inverse participation ratio of the nodes' prevalences, with their noise taken out of the powers."""
    square, noise = cube.node_prevalence**2, cube.node_prevalence_se**2
    total = (square - noise).sum("node")
    ratio = (square**2 - 6 * square * noise + 3 * noise**2).sum("node") / total**2
    return xr.DataArray(ratio.where((noise.sum("node") < total / 10).all("replica")))


def localization_beyond(run: Run) -> Findings:
    """Does localization hold beyond the mean field?

    In a weaker form it does. We take the nodes' prevalences in the quasistationary state of Markovian SIS as a vector,
    and set its inverse participation ratio beside that of the principal eigenvector. An exponent of −1 in N means that
    the epidemic is spread out, and 0 that it stays on a fixed number of nodes.

    On Erdős-Rényi graphs both are spread out. On Goh graphs the eigenvector hardly spreads at these sizes. The true
    epidemic does, but far more slowly than N, so it lives on a growing number and a shrinking share of the nodes. Here
    τc is the mean field's 1/λ₁. The errors are standard errors over four networks, and a point is left out where the
    noise on one of them is more than a tenth of the squared prevalences.
    """
    cube, predicted = run("localization_by_node"), families(run("localization_slopes"))
    parts = {"Erdős-Rényi": (cube.sel(network="random", gamma=2.5), predicted["random"])}
    for gamma in cube.gamma.values.tolist():
        parts[f"Goh, γ = {gamma:g}"] = (
            cube.sel(network="scale-free", gamma=gamma),
            predicted["scale-free"].sel(gamma=gamma),
        )
    for title, (part, mean_field) in parts.items():
        found = xr.Dataset(
            {
                "ipr": _participation(part),
                "eigenvector": mean_field.ipr.reset_coords(drop=True).reindex(n=part.n.values),
            }
        )
        found = found.sel(replica=part.replica)
        yield panel(title, plot.curve, found, of="ipr", over="n", theory=["eigenvector"], log="xy", errors="bars")
        ours, theirs = (log_slope(part.n_nodes, one, "n").where(one.notnull().all("n")) for one in found.values())
        text = "; eigenvector ".join(with_errors(*_mean_and_error(one), ".2f") for one in (ours, theirs))
        yield Result(f"exponent in N at τλ₁ = {listed(part.tau_ratio)}: {title}", text)


def _local_exponents(cube: xr.Dataset, first: float, last: float) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the exponent of the decay between two times, with its error from a jackknife over the networks."""
    ends, count = cube.prevalence.sel(time=[first, last], method="nearest"), cube.sizes["replica"]

    def exponent(total: xr.DataArray) -> xr.DataArray:
        logarithms = xr.DataArray(np.log(total.where(total > 0)))
        return xr.DataArray(-logarithms.diff("time").squeeze("time", drop=True) / np.log(last / first))

    without = exponent(ends.sum("replica") - ends)
    error = without.std("replica", skipna=False) * (count - 1) ** 0.5
    return exponent(ends.sum("replica")).where(error.notnull()), error


def slow_decay(run: Run) -> Findings:
    """Is there a phase of slow decay?

    In the mean over many networks of one size there is. From all infected, SIS on a regular graph dies out
    exponentially right up to its threshold near τ = 0.2. On power-law graphs a slow tail appears well below the τ at
    which the prevalence levels off. At τ = 0.135 and 0.14 it keeps one exponent, within its errors, over the two
    decades from t = 100 on. That exponent falls as τ rises, as it does in a Griffiths phase.

    The tail is a mixture, though, and not the course of a typical network. On most networks every run has died by the
    end. Those that last tend to have a larger λ₁, which their largest hubs set. The runs cover one size, and do not
    tell whether the range of τ stays open as N grows.

    The errors in the table are standard errors, from a jackknife over the networks. An exponent needs survivors on two
    of them.
    """
    cube, tail = run("slow_decay"), run("slow_decay_tail")
    parts = {
        "6-regular, N = 10⁵": cube.sel(network="regular"),
        "power law, γ = 3.5, N = 10⁵": cube.sel(network="power law"),
        f"its tail, over {tail.sizes['replica']} networks": tail,
    }
    for title, part in parts.items():
        alive = part.where(part.prevalence.mean("replica") > 0)
        yield panel(title, plot.time_course, alive, log="xy", errors="none").set(ylim=(1e-7, 1))
    spans = {"t = 32 to 100": (10**1.5, 100), "t = 100 to 1000": (100, 1000), "t = 1000 to 10,000": (1000, 10000)}
    slopes = [_local_exponents(tail, *ends) for ends in spans.values()]
    values, errors = (xr.concat(found, "span").assign_coords(span=list(spans)) for found in zip(*slopes, strict=True))
    found = xr.Dataset({"exponent": values, "exponent_se": errors})
    yield panel("the tail's exponents", plot.curve, found, of="exponent", errors="bars").set(
        ylabel="local exponent of the decay"
    )
    for tau in tail.tau.values.tolist():
        text = with_errors(values.sel(tau=tau), errors.sel(tau=tau), ".2f")
        yield Result(f"exponents over the three spans of (d), at τ = {tau:g}", text)
    lasting = tail.survival.isel(time=-1) > 0
    yield Result("networks on which a run lasts to the end, by τ", listed(lasting.sum("replica")))
    means = [tail.lambda1.where(lasting.isel(tau=-1) == lasts).mean() for lasts in (True, False)]
    yield Result("mean λ₁ of those networks and of the others, at the highest τ", listed(means, ".1f"))


def die_out_by_threshold(run: Run) -> Findings:
    """Does x⁻ⁿ improve with the simulated threshold?

    On sparse graphs it does, and on dense ones it gets worse. The simulated threshold is the peak of the
    quasistationary susceptibility. On 100 nodes that peak lies above 1/λ₁ because the graph is small, which the
    first few infections do not feel. On the power law the new x takes off more than half of the error, but a large one
    remains: no threshold tells that a random node has few links.

    The table has the mean distance to the simulated die-out, over x from 1 to 4 and n from 1 to 3. The brackets show
    what the ends of the threshold's 95% interval give.
    """
    random, power_law, found = run("die_out_random"), run("die_out_power_law"), run("die_out_thresholds")
    parts = {f"G(100, {p})": (random.sel(p=p), found.sel(network="random", p=p)) for p in random.p.values.tolist()}
    parts["power law"] = power_law, found.sel(network="power law").isel(p=0)
    lines = {"die_out_theory": "x = τλ₁", "by_threshold": "x = τ/τc, simulated"}
    for title, (cube, peak) in parts.items():
        ends = peak[["threshold", "threshold_low", "threshold_high"]].reset_coords(drop=True).to_dataarray("end")
        cube = cube.squeeze("time")
        estimates = (cube.tau / ends).clip(min=1) ** -cube.infected
        cube["by_threshold"] = estimates.sel(end="threshold", drop=True)
        yield panel(title, plot.curve, cube, of="die_out", over="tau_lambda1", theory=lines).set(ylim=(0, 1.03))
        plain, better = (
            abs(1 - cube.survival - one).mean(["tau_ratio", "infected"]) for one in (cube.die_out_theory, estimates)
        )
        ratio = peak.threshold * peak.lambda1
        ours = f"{plain:.3f} with τλ₁; {better[0]:.3f} ({span(better, '.3f')}) with τc = {ratio:.2f}/λ₁"
        yield Result(f"mean error of x⁻ⁿ: {title}", ours)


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


def five_dimensions(run: Run) -> Findings:
    """Five dimensions

    The example for a cluster: Weibull SIS over size, β, δ (and so τ), shape and the initial condition. Cells with the
    same τ are simulated apart, and must agree once time is counted in 1/δ.
    """
    cube = run("five_dimensions", "network.n=[1000, 3000]", "network.replicas=1", "measure.realizations=40")
    last = cube.isel(n=-1, replica=0)
    yield panel("from everyone, δ = 1", plot.curve, last.sel(initial="everyone", delta=1, time=20), of="prevalence")
    yield panel("β = 0.4, δ = 1", plot.time_course, last.sel(beta=0.4, delta=1, shape=[0.5, 2]))
    slow, fast = (cube.sel(initial="everyone", beta=0.4 * delta, delta=delta, time=10 / delta) for delta in (1, 2))
    distance = float((abs(slow.prevalence - fast.prevalence) / np.hypot(slow.prevalence_se, fast.prevalence_se)).max())
    yield Check("largest gap between δ = 1 and 2 at τ = 0.4", f"{distance:.1f} errors", "below 4", distance < 4)
