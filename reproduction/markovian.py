"""The experiments on Markovian SIS: die-out, non-unimodal prevalence and autocorrelation."""

import numpy as np
import xarray as xr
from scipy.integrate import solve_ivp

from episweep import analysis, plot, theory

from study import Findings, Result, Run, Verdict, check, distance, listed, maxima, panel, span

_ESTIMATE = {"die_out_theory": "x⁻ⁿ"}


def _excess(cube: xr.Dataset) -> xr.Dataset:
    """Return the die-out less x⁻ⁿ, as a mean over x from 1.5 and over n, with the largest error that it can have."""
    part = cube.sel(tau_ratio=slice(1.5, None)).squeeze("time")
    excess = xr.Dataset({"mean": 1 - part.survival - part.die_out_theory, "error": part.survival_se})
    return excess.mean(["tau_ratio", "infected"])


def die_out(run: Run) -> Findings:
    """Die-out on complete graphs

    An epidemic that starts from n nodes can die out early although it is above its threshold. With x = τλ₁, the chance
    of that approaches x⁻ⁿ as a complete graph grows. A small graph also dies out late, which x⁻ⁿ does not count.

    The sizes in (b) to (d) are our choice. The approach is checked on the exact chain, and the runs against that chain.
    """
    course, cube = run("die_out"), run("die_out_complete")
    exact = {"prevalence_exact": "exact prevalence", "die_out_exact": "exact die-out"}
    yield panel("N = 126, τ = 0.016, n = 3", plot.time_course, course, of=["prevalence", "die_out"], theory=exact).set(
        ylabel="prevalence, and die-out probability"
    )
    drawn = {"die_out_exact": "exact chain"} | _ESTIMATE
    for infected in (1, 2, 3):
        part = cube.sel(infected=infected).squeeze("time")
        yield panel(f"n = {infected}, t = 45", plot.curve, part, of="die_out", over="tau_lambda1", theory=drawn)

    def agrees(pair: tuple[xr.Dataset, xr.DataArray]) -> Verdict:
        simulated, chance = pair
        # The binomial error of the exact chance also serves where every run agreed.
        error = np.sqrt((chance * (1 - chance) + 1 / simulated.realizations) / simulated.realizations)
        return distance(simulated.survival - chance, error)

    what, near = "largest gap to the exact chain: ", "below 4 errors"
    rival = "the mean field", (course, course.prevalence_nimfa)
    yield check(
        what + "prevalence over time",
        near,
        lambda pair: distance(pair[0].prevalence - pair[1], pair[0].prevalence_se),
        (course, course.prevalence_exact),
        rival,
    )
    rival = "x⁻ⁿ", (cube, 1 - cube.die_out_theory)
    yield check(what + "die-out at t = 45", near, agrees, (cube, cube.survival_exact), rival)

    def approaches(estimate: xr.DataArray) -> Verdict:
        gaps = _excess(cube.assign(survival=cube.survival_exact, die_out_theory=estimate))["mean"]
        # The correction to x⁻ⁿ is of order 1/N, so a doubling should take off about half of the gap.
        return listed(gaps, ".4f"), (abs(gaps[1:].values) < 0.7 * abs(gaps[:-1].values)).all()

    what = f"mean gap to x⁻ⁿ from x = 1.5 on, for N = {listed(cube.n)}"
    yield check(what, "falls toward 0", approaches, cube.die_out_theory, ("1/x for every n", 1 / cube.tau_ratio))


def die_out_sparse(run: Run) -> Findings:
    """Die-out on sparse graphs

    The sparser a graph is, the more x⁻ⁿ understates the die-out. On a power-law graph a few hubs set λ₁, while a
    random node most often has a single link, so an epidemic at x = 2 almost always dies out.
    """
    random, power_law = run("die_out_random"), run("die_out_power_law")
    parts = {f"G(100, {p})": random.sel(p=p) for p in random.p.values} | {"power law, γ = 2.6, N = 1000": power_law}
    for name, part in parts.items():
        yield panel(name, plot.curve, part.squeeze("time"), of="die_out", over="tau_lambda1", theory=_ESTIMATE).set(
            ylim=(0, 1.03)
        )

    def grows(cube: xr.Dataset) -> Verdict:
        mean, error = (_excess(cube)[name].values for name in ("mean", "error"))
        return listed(mean, ".4f"), mean[0] > 0 and (np.diff(mean) > 0).all() and mean[-1] - mean[0] > 4 * error.max()

    dense = run("die_out_random", off=["network.p=[1, 0.99, 0.98]"])
    what = "mean die-out less x⁻ⁿ from x = 1.5 on, for p = 0.9, 0.5, 0.1"
    yield check(what, "above 0, and rising", grows, random, ("p = 1, 0.99, 0.98", dense))

    def is_almost_sure(cube: xr.Dataset) -> Verdict:
        chance = 1 - cube.survival.sel(tau_ratio=2, infected=1).item()
        return f"{chance:.4f}", chance > 0.95

    what = "die-out on the power law at x = 2, from one node"
    yield check(what, "almost 1: above 0.95", is_almost_sure, power_law, ("G(100, 0.1)", random.sel(p=0.1)))


def corrected_mean_field(run: Run) -> Findings:
    """The mean field corrected for die-out

    The mean field never dies out, so from a few nodes it overstates the prevalence. Multiplied by the estimated
    survival, 1 − x⁻ⁿ + x⁻ⁿ·exp(−λ₁t), it follows the simulation. The check asks that it removes at least half of the
    mean gap over the whole course. The estimate lets runs die too fast, and so is too low at first: by a third at
    t = 0.25 on the complete graph.
    """
    cubes = {"complete, τ = 0.06": run("corrected_complete"), "G(50, 0.25), τ = 0.25": run("corrected_random")}
    for name, cube in cubes.items():
        for infected in (1, 2):
            part, case = cube.sel(infected=infected), f"{name}, n = {infected}"
            yield panel(case, plot.time_course, part)

            def halves(pair: tuple[xr.Dataset, str]) -> Verdict:
                gap, plain = (abs(pair[0][key] - pair[0].prevalence).mean() for key in (pair[1], "prevalence_nimfa"))
                return f"{gap:.4f}", gap < plain / 2

            off = "no correction", (part, "prevalence_nimfa")
            yield check(f"mean gap: {case}", "half or less", halves, (part, "prevalence_corrected"), off)
        early = cube.sel(infected=1, time=0.25)
        yield Result(f"error at t = 0.25: {name}, n = 1", f"{early.prevalence_corrected / early.prevalence - 1:+.1%}")


def _first_slopes(cube: xr.Dataset) -> xr.DataArray:
    """Return the slope at t = 0 of the parabola through the first three times, in nodes."""
    first, second, third = (cube.prevalence.isel(time=index) for index in range(3))
    return xr.DataArray((4 * second - third - 3 * first) / float(cube.time[2]) * cube.n_nodes)


def first_fall(run: Run) -> Findings:
    """Non-unimodal prevalence: a first fall

    One of two cliques of 50 nodes is infected, at τ = 0.1. The prevalence starts by falling if the cliques share less
    than 27.64% or more than 72.36% of their nodes, or if fewer than 20% of the pairs across them are linked. Those
    places come from a parabola through the simulated first slopes, or for p from a line. With few links across, the
    second clique waits for a rare event, and the mean field is poor. The bands in (c) show how the networks differ.
    """
    shared, linked = run("shared_cliques"), run("linked_cliques")
    options = {"theory": ["prevalence_nimfa"]}
    yield panel("overlapping cliques", plot.time_course, shared.isel(overlap=slice(5)), **options)
    yield panel("more overlap", plot.time_course, shared.isel(overlap=slice(5, None)), **options)
    yield panel("linked cliques", plot.time_course, linked.sel(p=[0.002, 0.01, 0.05, 0.1, 0.2, 0.4]), **options)
    slopes = xr.Dataset({"first slope, in nodes": _first_slopes(shared)})
    slopes["exact"] = 0.1 * 50**2 * slopes.overlap * (1 - slopes.overlap) - 50
    yield panel(
        "overlapping cliques", plot.curve, slopes, of="first slope, in nodes", theory=["exact"], label="simulation"
    )

    def turns(data: tuple[xr.Dataset, str, list[float]]) -> Verdict:
        cube, key, places = data
        slopes = _first_slopes(cube)
        slopes = slopes.mean("replica") if "replica" in slopes.dims else slopes
        roots = np.sort(np.roots(np.polyfit(cube[key], slopes, len(places))).real)
        return listed(roots, ".3f"), abs(roots - places).max() < 0.01

    faster, fewer = ["process.tau=0.12", "measure.times=[0, 0.02, 0.04]"], "measure.realizations=10000"
    for cube, name, key, places in ((shared, "shared", "overlap", [0.2764, 0.7236]), (linked, "linked", "p", [0.2])):
        off = "τ = 0.12", (run(f"{name}_cliques", fewer, off=faster), key, places)
        what = f"{key} at which the first slope changes sign"
        yield check(what, f"{listed(places, '.4g')}, within 0.01", turns, (cube, key, places), off)

    gaps = (linked.prevalence_nimfa - linked.prevalence).mean("replica").max("time")

    def is_poor(p: float) -> Verdict:
        return f"{gaps.sel(p=p):.3f}", gaps.sel(p=p) > 0.1

    yield check("largest error of the mean field at p = 0.002", "poor: above 0.1", is_poor, 0.002, ("p = 0.4", 0.4))


def plateaus(run: Run) -> Findings:
    """Non-unimodal prevalence: plateaus

    Cliques of 50 nodes are joined by paths, and the first is infected. The prevalence rests on a plateau while the
    infection crosses a path. In the mean field each further link adds a fixed time. In the true process it multiplies
    the time, so at τ = 0.1 only the shortest paths are crossed at all. On six cliques the mean field climbs five steps.
    The simulation leaves the first plateau only at τ = 1, where the runs climb at different times to a smooth mean.
    """
    barbell, chain = run("barbell"), run("clique_chain")
    yield panel("two cliques, τ = 0.1: simulated", plot.time_course, barbell, theory=[]).set(ylim=(0.33, 0.83))
    yield panel("the mean field", plot.time_course, barbell, of="prevalence_nimfa", errors="none").set(
        ylim=(0.33, 0.83)
    )
    yield panel("six cliques, paths of 5 links", plot.time_course, chain, theory=["prevalence_nimfa"])
    joined = run("linked_cliques", "measure.realizations=1000", off=["network.p=0.1", "measure.times=[2, 4]"])

    def rests(cube: xr.Dataset) -> Verdict:
        levels = (cube.prevalence * cube.n_nodes).sel(time=[2, 4])
        # One clique alone holds 50·(1 − 1/(49τ)) = 39.8 nodes in the mean field, and two hold twice as many.
        return span(levels, ".1f"), (abs(levels / 39.8 - 1) < 0.05).all()

    what = "simulated number infected at t = 2 and 4, for paths from 3 links on"
    off = "10% of the pairs linked", joined
    yield check(what, "one clique's 39.8, within 5%", rests, barbell.sel(length=slice(3, None)), off)

    def is_delayed(cube: xr.Dataset) -> Verdict:
        last = cube.isel(time=-1, length=slice(3))
        counts, errors = (last[name].values * last.n_nodes.values for name in ("prevalence", "prevalence_se"))
        return listed(counts, ".1f"), (-np.diff(counts) > 4 * np.hypot(errors[1:], errors[:-1])).all()

    what = "simulated number infected at t = 20, for paths of 1, 2 and 3 links"
    off = "8, 9 and 10 links, which none cross", barbell.sel(length=slice(8, None))
    yield check(what, "falling", is_delayed, barbell, off)

    def leaves_later(cube: xr.Dataset) -> Verdict:
        ends = cube.prevalence_nimfa.differentiate("time").sel(time=slice(0.5, None)).idxmax("time")
        return listed(ends), (ends.diff("length") > 0).all()

    what, off = (
        "time at which the mean field leaves its plateau, by length",
        ("one length", barbell.sel(length=[5] * 3)),
    )
    yield check(what, "rising", leaves_later, barbell, off)

    def has_five_steps(cube: xr.Dataset) -> Verdict:
        rises = cube.prevalence_nimfa.differentiate("time").clip(0)
        steps = [maxima(curve, curve.max().item() / 60) for curve in rises.transpose(..., "time")]
        return listed(steps), set(steps) == {5}

    off = "two cliques", barbell.sel(length=[5])
    yield check("steps of the mean field at τ = 0.05, 0.1, 1", "5 each", has_five_steps, chain, off)


def three_peaks(run: Run) -> Findings:
    """Non-unimodal prevalence: three maxima

    On J. C. Miller's network, at τ = 1, the prevalence has a maximum at the start, one when the infection has reached
    the first dense part, and one when it has reached the second. A maximum counts if the curve falls and rises by six
    standard errors between it and the next.
    """
    cube = run("three_peaks")
    yield panel("the spread between runs", plot.time_course, cube, errors="sd", theory=[], label="simulation")
    yield panel("beside the mean field", plot.time_course, cube, theory=["prevalence_nimfa"])

    def has_three(course: xr.Dataset) -> Verdict:
        count = maxima(course.prevalence, course.prevalence_se)
        return str(count), count == 3

    off = "the same degrees, rewired", run("three_peaks", "measure.realizations=200", off=["network.rewire=true"])
    yield check("maxima of the prevalence", "3", has_three, cube, off)


def _crossing_times(cube: xr.Dataset) -> xr.Dataset:
    """Return the times over the length L, where every run got that far, with their bounds."""
    cube = cube.rename(node="length").isel(length=slice(1, None))
    times = cube[["node_infection_time", "node_infection_time_se"]].where(cube.node_attack_rate == 1)
    low, high = xr.apply_ufunc(
        theory.path_crossing_bounds, cube.length, cube.tau, vectorize=True, output_core_dims=[[], []]
    )
    return times.assign(low=low, high=high)


def _exact_lifetimes(cliques: xr.Dataset, more: int = 0) -> xr.DataArray:
    def lifetime(n: int, tau: float) -> float:
        return theory.complete_quasistationary(int(n) + more, tau).lifetime

    return xr.DataArray(xr.apply_ufunc(lifetime, cliques.n, cliques.tau, vectorize=True))


def path_crossing(run: Run) -> Findings:
    """Crossing a path

    One end of a path stays infected. The mean time until the node L links away is first infected lies between two
    bounds: one in which a cure sets the front back by a link, and one in which it sets it back to the start. A point is
    simulated if every run reached it by t = 2·10⁵. The other lengths would take up to 10¹⁹ infectious periods.

    A clique can wait that long, because its own lifetime grows exponentially with its size.
    """
    times, cliques = _crossing_times(run("path_crossing")), run("clique_lifetimes")
    bounds = {"low": "lower bound", "high": "upper bound"}
    yield panel("a path", plot.curve, times, of="node_infection_time", over="length", theory=bounds, log="y").set(
        xlabel="length L of the path", ylabel="mean time to cross", ylim=(0.5, 1e7)
    )
    cliques["lifetime_exact"] = _exact_lifetimes(cliques)
    yield panel("complete graphs", plot.curve, cliques, of="lifetime", over="n", log="y").set(
        ylabel="mean time to extinction"
    )

    def lies_between(found: xr.Dataset) -> Verdict:
        time, margin = found.node_infection_time, 4 * found.node_infection_time_se
        inside = int(((time > found.low - margin) & (time < found.high + margin)).sum())
        return f"{inside} of {int(time.count())}", inside == time.count()

    off = "no curing", _crossing_times(run("path_crossing", off=["process.parameters.cures=1e-15"]))
    yield check("times between the bounds, within 4 errors", "all", lies_between, times, off)
    longest = times.length.where(times.node_infection_time.notnull()).max("length")
    yield Result(f"longest simulated path at τ = {listed(times.tau)}", listed(longest))
    yield check(
        "largest gap of the lifetimes to the exact chain",
        "below 4 errors",
        lambda exact: distance(cliques.lifetime - exact, cliques.lifetime_se),
        cliques.lifetime_exact,
        ("the chain with one node more", _exact_lifetimes(cliques, more=1)),
    )


def _fits(data: tuple[xr.Dataset, str]) -> Verdict:
    cube, name = data
    gap = float(abs(cube[name] - cube[f"{name}_nimfa"]).max())
    return f"{gap:.3f}", gap < 0.05


def autocorrelation(run: Run) -> Findings:
    """Autocorrelation of a node

    In the mean field a node's state forgets exponentially, and is independent of every other node. On a dense graph the
    rate is β times the degree, whatever δ is. That holds on graphs of 50 nodes, but not on the cycle, where neighbours
    are strongly correlated. The values of δ are our choice.

    A gap counts as small below 0.05, which is a fifth of the gap on the cycle.
    """
    steady, cycle = run("autocorrelation").sel(node=1), run("autocorrelation_cycle")
    both = {"node_autocorrelation": "the node itself", "cross_correlation": "with a neighbour"}
    for name, title in (("random", "G(50, 0.4)"), ("regular", "26-regular")):
        part = steady.sel(network=name)
        yield panel(f"{title}, β = 1", plot.autocorrelation, part, of=both).set(ylabel="correlation")
    pairs = cycle.node_cross_correlation.sel(node=1)
    cycle = cycle.sel(node=1).assign(second=pairs.sel(later_node=3, drop=True))
    cycle["second_se"] = cycle.node_cross_correlation_se.sel(later_node=3, drop=True)
    three = both | {"second": "with a second neighbour"}
    yield panel("cycle, β = 2", plot.autocorrelation, cycle, of=three).set(ylabel="correlation")
    yield panel("cycle, β = 2", plot.time_course, run("cycle_course"))

    def ignores_delta(cube: xr.Dataset) -> Verdict:
        spread = float((cube.node_autocorrelation.max("delta") - cube.node_autocorrelation.min("delta")).max())
        return f"{spread:.3f}", spread < 0.05

    def is_independent(cube: xr.Dataset) -> Verdict:
        largest = float(abs(cube.cross_correlation).max())
        return f"{largest:.3f}", largest < 0.05

    dense, own = steady.sel(network=["random", "regular"]), "node_autocorrelation"
    yield check("dense graphs: largest gap to the mean field", "small", _fits, (dense, own), ("cycle", (cycle, own)))
    off = "a star's leaf", steady.sel(network="star")
    yield check("dense graphs: largest change with δ", "small", ignores_delta, dense, off)
    yield check("dense graphs: largest cross-correlation", "small", is_independent, dense, ("cycle", cycle))

    def fades(cube: xr.Dataset) -> Verdict:
        first, second = (cube.sel(lag=0)[name].item() for name in ("cross_correlation", "second"))
        return listed([first, second], ".3f"), first > second > 0.05

    near = steady.cross_correlation.sel(network="regular", delta=1, drop=True)
    what = "cycle: correlation with the first and the second neighbour"
    off = "a neighbour in the 26-regular graph as the second", cycle.assign(second=near.sel(lag=[0]))
    yield check(what, "not small, and falling", fades, cycle, off)


def _star_mean_field(times: xr.DataArray, leaves: int) -> xr.DataArray:
    """Return the chances of the hub and of a leaf to be infected, from all infected at β = δ = 1."""
    found = solve_ivp(
        lambda _, v: (1 - v) * [leaves * v[1], v[0]] - v, (0, times[-1].item()), [1.0, 1.0], t_eval=times, rtol=1e-8
    )
    return xr.DataArray(found.y, dims=("node", "time"))


def autocorrelation_star(run: Run) -> Findings:
    """Autocorrelation on a star

    On a star of 50 nodes at β = δ = 1, the mean field gives the autocorrelation of the hub, of a leaf and of the
    infected fraction, also before the steady state. Both rates can then be read from the states of a leaf and its
    hub. A gap counts as small below 0.05, which is a fifth of the gap on the cycle.
    """
    names = {"node": ["hub", "leaf"]}
    steady, course = (run(name).assign_coords(names) for name in ("autocorrelation_star", "star_course"))
    early, cycle = run("autocorrelation_transient"), run("autocorrelation_cycle")
    yield panel("steady state", plot.autocorrelation, steady, of="node_autocorrelation")
    yield panel("the infected fraction, steady state", plot.autocorrelation, steady)
    yield panel("the infected fraction, from t = 0.5", plot.autocorrelation, early, log="y")
    course["node_prevalence_nimfa"] = _star_mean_field(course.time, int(course.n) - 1)
    yield panel("from all infected", plot.time_course, course, of="node_prevalence")
    for what, cube, name in (
        ("hub and leaf", steady, "node_autocorrelation"),
        ("the infected fraction", steady, "autocorrelation"),
        ("the infected fraction, from t = 0.5", early, "autocorrelation"),
    ):
        yield check(f"largest gap to the mean field: {what}", "small", _fits, (cube, name), ("cycle", (cycle, name)))
    ring = "cycle", (run("cycle_course"), "prevalence")
    yield check("the same for hub and leaf over time", "small", _fits, (course, "node_prevalence"), ring)

    def recovers(cube: xr.Dataset) -> Verdict:
        rates = [(cube[name].item(), cube[f"{name}_se"].item()) for name in ("delta_estimate", "beta_estimate")]
        text = ", ".join(f"{value:.3f} ± {error:.3f}" for value, error in rates)
        return text, all(abs(value - 1) < 0.005 + 4 * error for value, error in rates)

    off = "a node of the cycle, over its true rates", _over_true_rates(analysis.rates(cycle).sel(node=1))
    yield check("δ and β from a leaf", "1.00, 1.00", recovers, steady.sel(node="leaf"), off)


def _over_true_rates(cube: xr.Dataset) -> xr.Dataset:
    ends = "_estimate", "_estimate_se"
    return cube.assign({rate + end: cube[rate + end] / cube[rate] for rate in ("beta", "delta") for end in ends})
