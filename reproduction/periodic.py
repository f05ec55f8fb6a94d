"""The experiments on renewal infection, bursts and pulses."""

import numpy as np
import xarray as xr

from episweep import plot

from study import Findings, Result, Run, Verdict, check, interval, listed, maxima, panel, span

_NETWORKS = {"random": "G(50, 0.15)", "scale-free": "Barabási-Albert, N = 500", "lattice": "lattice, 22 × 22"}
_PULSED = {"scale-free": "Barabási-Albert, N = 500", "random": "Erdős-Rényi, N = 500"}


def _rises(cube: xr.Dataset) -> np.ndarray:
    curves = (cube.sel(shape=shape) for shape in cube["shape"])
    return np.array([maxima(curve.prevalence, curve.prevalence_se) - 1 for curve in curves])


def _swing(cube: xr.Dataset, period: int) -> xr.DataArray:
    """Return the highest less the lowest prevalence within one period of τ = 1, which ends with a burst."""
    course = cube.prevalence.sel(time=slice(period - 0.99, period))
    return xr.DataArray(course.max("time") - course.min("time"))


def weibull_course(run: Run) -> Findings:
    """Weibull time course

    On G(50, 0.15), with every node infected at first, the prevalence falls monotonically while the Weibull shape α is
    at most 1. More regular attempts make it swing, but the links' clocks drift apart and the swing decays. Only bursts,
    at α = ∞, keep a sawtooth for good, and only above their threshold.
    """
    cube, bursts = run("weibull_course"), run("burst_course")
    yield panel("τ = 1", plot.time_course, cube.rename(shape="α"))
    yield panel("bursts", plot.time_course, bursts)
    irregular, regular = cube.sel(shape=[0.5, 1]), cube.sel(shape=[2, 5, 10])

    def is_monotone(part: xr.Dataset) -> Verdict:
        return listed(_rises(part)), not _rises(part).any()

    def swings(part: xr.Dataset) -> Verdict:
        return listed(_rises(part)), _rises(part).all()

    yield check("times that it rises, at α = 0.5, 1", "none", is_monotone, irregular, ("α = 2, 5, 10", regular))
    yield check("the same at α = 2, 5, 10", "some", swings, regular, ("α = 0.5, 1", irregular))

    def decays(part: xr.Dataset) -> Verdict:
        ratios = _swing(part, 6) / _swing(part, 2)
        return listed(ratios, ".3f"), (ratios < 0.5).all()

    def lasts(part: xr.Dataset) -> Verdict:
        ratio = _swing(part, 20) / _swing(part, 10)
        return listed(ratio, ".3f"), abs(ratio - 1) < 0.01

    what = "swing of the sixth period over that of the second, at α = 2, 5, 10"
    yield check(what, "decays: below 1/2", decays, regular, ("bursts", cube.sel(shape=np.inf)))
    what = "bursts at τ = 1: swing up to t = 20 over that up to t = 10"
    yield check(what, "lasts: within 1% of 1", lasts, bursts.sel(tau=1), ("τ = 0.4", bursts.sel(tau=0.4)))


def burst_phases(run: Run) -> Findings:
    """Burst phase diagram

    At t = 50 the prevalence under bursts swings between a maximum and a minimum, which the mean field's recursion
    predicts. Markovian SIS has a far lower threshold. The publication finds the mean field of bursts best on the
    scale-free graph, and worst on the lattice. We measure that by its mean gap to the maximum, over all τ.
    """
    cube, markovian = run("burst_phases"), run("burst_phases_markovian").squeeze("time")
    sides = {"prevalence_max": "bursts, maximum", "prevalence_min": "bursts, minimum"}
    for name, title in _NETWORKS.items():
        yield panel(title, plot.curve, cube.sel(network=name), of=sides).also(
            plot.curve, markovian.sel(network=name), of="prevalence", label="Markovian"
        )

    def is_ordered(part: xr.Dataset) -> Verdict:
        gaps = abs(part.prevalence_max - part.prevalence_max_nimfa).mean("tau")
        margin = 4 * part.prevalence_max_se.mean("tau").max()
        return listed(gaps, ".4f"), (gaps.diff("network") > margin).all()

    order = {"network": ["scale-free", "random", "lattice"]}
    what = "mean gap of the mean field: scale-free, random, lattice"
    off = "the random graph three times", cube.sel(network=["random"] * 3)
    yield check(what, "rising", is_ordered, cube.sel(order), off)


def threshold_over_shape(run: Run) -> Findings:
    """Threshold over shape

    The threshold is where the prevalence of the last period before t = 50 passes 0.001. For Weibull, Gamma and
    lognormal attempts it rises with the shape, up to the line 1/ln(1 + λ₁). A threshold counts as on that line if it
    has come four fifths of the way from the Markovian 1/λ₁, in the logarithm. It can lie a little below the line,
    because a prevalence that dies out slowly is still above the level at t = 50.
    """
    cube = run("threshold_over_shape")
    cube["limit"] = 1 / np.log1p(cube.lambda1)
    lines = {"tau_c_theory": "mean field", "limit": "1/ln(1 + λ₁)"}
    for name, title in _NETWORKS.items():
        yield panel(title, plot.thresholds, cube.sel(network=name), over="shape", theory=lines, log="")

    def rises(part: xr.Dataset) -> Verdict:
        # Each shape has a higher threshold than the first, and none is clearly below the one before it.
        gains = part.threshold_low.isel(shape=slice(1, None)) > part.threshold_high.isel(shape=0, drop=True)
        falls = int((part.threshold_high.shift(shape=-1) < part.threshold_low).sum())
        return f"{int(gains.sum())} of {gains.size} above the first, {falls} falls", gains.all() and not falls

    markovian = cube.sel(infection="weibull", shape=1, drop=True)
    off = "the exponential law at every shape", markovian.expand_dims(shape=cube["shape"].values)
    yield check("thresholds over the shape", "rising", rises, cube, off)

    def is_on_the_line(part: xr.Dataset) -> Verdict:
        way = np.log(part.threshold * part.lambda1) / np.log(part.limit * part.lambda1)
        return f"{part.threshold / part.limit:.3f}", abs(way - 1) < 0.2

    for name, title in _NETWORKS.items():
        bursts, off = (
            cube.sel(network=name, infection="weibull", shape=np.inf),
            ("Markovian", markovian.sel(network=name)),
        )
        yield check(f"threshold of bursts over 1/ln(1 + λ₁): {title}", "on the line", is_on_the_line, bursts, off)
    for name, title in _NETWORKS.items():
        ratios = (cube.threshold / cube.tau_c_theory).sel(network=name)
        yield Result(f"thresholds over the mean field: {title}", span(ratios, ".2f"))


def pulse_curing(run: Run) -> Findings:
    """Pulse curing

    Pulses that each cure 63.2% of the nodes do the work of Poisson curing, with 36.8% fewer curing operations. The
    Markovian curve runs through their sawtooth, and the two thresholds agree. Here a threshold is where the prevalence
    at t = 50 passes 0.001. Agreement means within 5%.
    """
    course, curves = run("pulse_curing"), run("pulse_threshold")
    curves.tau_c_theory.attrs["theory"] = "mean field"
    for name, title in _PULSED.items():
        yield panel(f"{title}, τ = 0.3", plot.time_course, course.sel(network=name))
        yield panel(title, plot.peaks, curves.sel(network=name))

    def runs_through(part: xr.Dataset) -> Verdict:
        pulses, poisson = part.sel(process="pulses"), part.prevalence.sel(process="Poisson").isel(time=-1)
        place = (poisson - pulses.prevalence_min) / (pulses.prevalence_max - pulses.prevalence_min)
        return listed(place, ".2f"), (abs(place - 0.5) < 1 / 6).all()

    def agree(part: xr.Dataset) -> Verdict:
        pulses, poisson = (part.sel(process=process) for process in ("pulses", "Poisson"))
        ours = f"{interval(pulses, 'threshold', 4)} and {interval(poisson, 'threshold', 4)}"
        return ours, abs(pulses.threshold / poisson.threshold - 1) < 0.05

    weaker, few = ["process.pulses.pulse_coverage=0.55"], "measure.realizations=100"
    what = "the Markovian level, from the sawtooth's foot (0) to its top (1)"
    off = "p = 0.45", run("pulse_curing", few, off=["process.pulses.pulse_coverage=0.45"])
    yield check(what, "in the middle third", runs_through, course, off)
    others = run("pulse_threshold", few, off=weaker)
    for name, title in _PULSED.items():
        off = "p = 0.55", others.sel(network=name)
        yield check(
            f"thresholds of pulses and of Poisson curing: {title}", "agree", agree, curves.sel(network=name), off
        )


def pulse_plane(run: Run) -> Findings:
    """The phase diagram of pulse curing

    The published border of the endemic phase is the mean field's τ = ln(1/(1 − p))/λ₁, with no simulation. Like 1/λ₁ it
    is a lower bound. Each coverage p is simulated for 100 mean infectious periods, and its threshold is where the
    prevalence before the last pulse passes 0.01.
    """
    plane = run("pulse_border").swap_dims(process="pulse_coverage")
    for name, title in _PULSED.items():
        yield panel(
            title, plot.phase_diagram, plane.sel(network=name), of="prevalence_max", x="tau", y="pulse_coverage"
        )

    def bounds(data: tuple[xr.Dataset, xr.DataArray]) -> Verdict:
        part, border = data
        return listed(part.threshold / border, ".2f"), (part.threshold_low > border).all()

    for name, title in _PULSED.items():
        part = plane.sel(network=name)
        what, off = (
            f"threshold over the border, by p: {title}",
            ("the border 1/λ₁ of Poisson curing", (part, 1 / part.lambda1)),
        )
        yield check(what, "above 1", bounds, (part, part.tau_c_theory), off)
