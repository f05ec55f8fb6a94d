"""The experiments on renewal infection, bursts and pulses."""

import numpy as np

from episweep import plot

from study import Check, Findings, Run, interval, listed, maxima, panel, span

_PUBLISHED_SLOPES = {
    "cond-mat-2005.graph": 0.1199,
    "astro-ph.graph": 0.3024,
    "as-22july06.gml": 0.2155,
    "hep-th.gml": 0.0218,
    "email.net": 1.3713,
    "PGPgiantcompo.net": 0.0789,
    "email-Enron.txt.gz": 0.3037,
}


def weibull_course(run: Run) -> Findings:
    """Weibull time course

    The more regular the attempts to infect, the longer the prevalence oscillates.
    """
    cube = run("weibull_course")
    yield panel("G(50, 0.15), τ = 1", plot.time_course, cube)
    curves = (cube.sel(shape=shape) for shape in cube["shape"])
    counts = np.array([maxima(curve.prevalence, curve.prevalence_se) - 1 for curve in curves])
    yield Check("times that it rises, at shapes 0.5 and 1", listed(counts[:2]), "none", not counts[:2].any())
    yield Check("the same at 2, 5 and 10", listed(counts[2:5]), "some", counts[2:5].all())
    swings = cube.prevalence.sel(time=slice(4.01, 5)).max("time") - cube.prevalence.sel(time=slice(4.01, 5)).min("time")
    what = "swing in the fifth period, at 2, 5, 10 and ∞"
    yield Check(what, listed(swings[2:], ".3f"), "damped, but for ∞", (swings[2:].diff("shape") > 0).all())
    jump = float(cube.prevalence_max[-1] / cube.prevalence_min[-1])
    yield Check("top over foot of the sawtooth", f"{jump:.3f}", "e = 2.718", abs(jump / np.e - 1) < 0.01)


def threshold_over_shape(run: Run) -> Findings:
    """Threshold over shape

    The threshold is where the late prevalence passes 0.001. It should rise with the shape toward that of bursts, and
    lie near the mean field, least so on the lattice. At large shapes it lies up to 5% below the mean field, because a
    prevalence that dies out slowly is still above that level at t = 50.
    """
    cube = run("threshold_over_shape", "measure.realizations=4000")
    ratios = cube.threshold / cube.tau_c_theory
    for name in cube.network.values.tolist():
        part = cube.sel(network=name)
        yield panel(name, plot.thresholds, part, over="shape")
        ratio = ratios.sel(network=name)
        yield Check(
            f"threshold over the theory: {name}", span(ratio, ".2f"), "of order 1", (abs(np.log(ratio)) < 1).all()
        )
    falls = int((cube.threshold_high.shift(shape=-1) < cube.threshold_low).sum())
    yield Check("steps in shape at which it clearly falls", str(falls), "none", falls == 0)
    gaps = np.abs(np.log(ratios)).mean(["infection", "shape"])
    what = "mean gap in the logarithm: random, scale-free, lattice"
    yield Check(what, listed(gaps, ".2f"), "largest on the lattice", gaps.max() == gaps.sel(network="lattice"))


def burst_phases(run: Run) -> Findings:
    """Burst phase diagram

    The prevalence just after and just before a burst should be near the mean field's recursion. On the lattice
    the true threshold lies far above that of the mean field, and the gap closes only later.
    """
    cube = run("burst_phases")
    for name in ("prevalence_max", "prevalence_min"):
        yield panel(name.replace("_", " "), plot.curve, cube, of=name)
        gaps = abs(cube[name] - cube[f"{name}_nimfa"]).where(cube.tau > 1.5 * cube.tau_c_theory).max("tau")
        for network in cube.network.values.tolist():
            gap, what = float(gaps.sel(network=network)), f"`{name}`, largest gap from 1.5 τc on: {network}"
            yield Check(what, f"{gap:.3f}", "below 0.05", gap < 0.05, known=network == "lattice")


def localization(run: Run) -> Findings:
    """Localization

    The slope `a_max` at the threshold should stay constant on Erdős-Rényi graphs as they grow, and fall on the others.
    So should the simulated prevalence at 1.1 τc. The table has their exponents in N, from 10³ to 10⁵ nodes.

    On the star no simulated run survives to t = 100. Its hub is seldom still infected at the next burst, so the leaves
    must bridge two periods, and at 1.1 τc only about N^0.09 of them do.
    """
    for catalog, name in (("localization_slopes", "a_max"), ("localization_bursts", "prevalence_max_surviving")):
        cube = run(catalog)
        yield panel("γ = 2.5, m = 2", plot.scaling, cube.sel(gamma=2.5, m=2), of=name)
        parts = {"random": cube.sel(network="random", gamma=2, m=1), "star": cube.sel(network="star", gamma=2, m=1)}
        parts |= {f"γ = {gamma}": cube.sel(network="scale-free", gamma=gamma, m=1) for gamma in (2, 2.5, 3)}
        parts |= {f"exponential, m = {m}": cube.sel(network="exponential", gamma=2, m=m) for m in (1, 2, 4)}
        for network, part in parts.items():
            exponent, flat = f"{name}_exponent", network == "random"
            holds = abs(part[exponent]) < 0.05 if flat else part[f"{exponent}_high"] < 0
            ours = interval(part, exponent) if part[exponent].notnull() else "no survivors"
            yield Check(f"`{name}`: {network}", ours, "0" if flat else "below 0", holds, ours == "no survivors")


def real_networks(run: Run) -> Findings:
    """Real networks

    `a_max` of the largest component of seven public networks. The catalog says whose they are, and where to get them.
    """
    cube = run("real_networks")
    yield panel("", plot.curve, cube, of="a_max")
    for file, value in zip(cube.file.values.tolist(), cube.a_max.values.tolist(), strict=True):
        yield Check(file, f"{value:.4f}", str(_PUBLISHED_SLOPES[file]), abs(value - _PUBLISHED_SLOPES[file]) < 1e-4)


def pulse_curing(run: Run) -> Findings:
    """Pulse curing

    Pulses that cure 63.2% should match Poisson curing, and the border of the endemic phase should follow
    ln(1/(1 − p))/λ1. Like 1/λ1, that is a lower bound, so the check is that the ratio stays within 20% over p.
    On the scale-free network it grows by more: the stronger the pulses, the farther off the mean field is.
    """
    course, plane = run("pulse_curing"), run("pulse_plane")
    for name in course.network.values.tolist():
        yield panel(f"{name}, τ = 0.3", plot.time_course, course.sel(network=name))
        yield panel(name, plot.phase_diagram, plane.sel(network=name), of="prevalence", x="tau", y="pulse_coverage")
        pulses, poisson = (course.sel(network=name, process=process) for process in ("pulses", "Poisson"))
        place = float(
            (poisson.prevalence[-1] - pulses.prevalence_min) / (pulses.prevalence_max - pulses.prevalence_min)
        )
        what = f"{name}: the Markovian level, from the sawtooth's foot (0) to its top (1)"
        yield Check(what, f"{place:.2f}", "the middle third", 1 / 3 < place < 2 / 3)
        ratio = (plane.threshold / plane.tau_c_theory).sel(network=name, pulse_coverage=slice(0.3, None))
        holds = (ratio > 1).all() and ratio.max() < 1.2 * ratio.min()
        what = f"{name}: threshold over the theory, p from 0.3"
        yield Check(what, span(ratio, ".2f"), "above 1, constant", holds, known=name == "scale-free")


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
