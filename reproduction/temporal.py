"""The thresholds of activity-driven networks with memory."""

from functools import partial

import numpy as np
import xarray as xr

from episweep import plot

from rivals import gap, is_nearer, percent, thresholds_of
from study import Findings, Panel, Result, Run, Verdict, check, listed, panel, span

_FLAT_FROM = 0.01
_STRONG_MEMORY = 1.4
_NODES = {"random": "a random node", "most_active": "the most active node"}


def _over_memory(title: str, cube: xr.Dataset) -> Panel:
    theory = {"tau_c_theory": "mean field with memory", "tau_c_memoryless": "without memory"}
    options = {"over": "memory", "relative_to": "tau_c_memoryless", "theory": theory, "log": ""}
    return panel(title, plot.thresholds, cube, **options).set(ylabel="τc / τc without memory")


def memory_mean_field(run: Run) -> Findings:
    """Memory: the mean field

    Memory should lower the late-time threshold, and less so the stronger it is and the more alike the activities are.
    """
    cube, plain = run("memory_mean_field"), run("memory_mean_field", off=["network.memory=0"])
    yield _over_memory("", cube)
    ratio = cube.tau_c_theory / cube.tau_c_memoryless
    off = "no memory", (plain.tau_c_theory / plain.tau_c_memoryless).drop_vars("memory").broadcast_like(ratio)

    def is_lower(found: xr.DataArray) -> Verdict:
        return span(found, ".3f"), found.max() < 1

    def rises(key: str, found: xr.DataArray) -> Verdict:
        return span(found.diff(key), ".4f"), found.diff(key).min() > 0

    yield check("threshold over the memoryless one", "below 1", is_lower, ratio, off)
    for key, name in ("memory", "`memory`"), ("nu", "ν"):
        yield check(f"its steps along {name}", "above 0", partial(rises, key), ratio, off)


def _is_below_the_mean_field(found: xr.Dataset) -> Verdict:
    mean, margin = gap(found, found.tau_c_theory)
    return percent(mean, margin), mean + margin < 0


def _relaxation(cube: xr.Dataset) -> Result:
    """The peak is fitted to the points above 60% of its height."""
    relaxed = cube.relaxed.where(cube.susceptibility > 0.6 * cube.peak_height)
    return Result("points at the peaks whose runs have relaxed", f"{int(relaxed.sum()):,} of {int(relaxed.count()):,}")


def memory_static(run: Run) -> Findings:
    """Memory: the effective static network

    Memory leaves a static network in the end. On it the peak of the susceptibility should lie below the mean field at
    degree 6, and on it at degree 100. A threshold counts as on the mean field if its gap is less than half of the
    distance to the memoryless value, at every `memory`. Each degree is the control of the other.

    The catalog has the published 32, 16 and 4 networks, which take about three hours on two cores.
    """
    cube = run("memory_static", "network.replicas=4")
    yield _over_memory("", cube)
    curves = cube.sel(memory=1, method="nearest").isel(replica=0)
    yield panel(f"memory {float(curves.memory):g}, one network of each degree", plot.peaks, curves)
    found = thresholds_of(cube)
    sparse, middle, dense = (found.sel(network=f"degree {degree}") for degree in (6, 20, 100))

    def is_on_it(part: xr.Dataset) -> Verdict:
        gaps = listed(part.threshold / part.tau_c_theory - 1, "+.1%")
        return gaps, is_nearer(part.threshold, part.tau_c_theory, part.tau_c_memoryless)

    yield check("mean gap at degree 6", "below 0", _is_below_the_mean_field, sparse, ("degree 100", dense))
    yield check("gaps at degree 100, by `memory`", "on the mean field", is_on_it, dense, ("degree 6", sparse))
    yield Result("mean gap at degree 20", percent(*gap(middle, middle.tau_c_theory)))
    yield Result("networks with a clear peak", f"{int(cube.threshold.count())} of {int(cube.peak_count.count())}")
    yield _relaxation(cube)


def memory_density(run: Run) -> Findings:
    """Memory: how dense the static network must be

    The threshold should stop changing once a node is linked to more than a hundredth of the others. It counts as flat
    if it varies by less than half of the effect of memory, which is the distance from the mean field to the memoryless
    value.
    """
    cube = run("memory_density")
    cube = cube.assign(linked=cube.degree / cube.n)
    drawn, options = None, {"over": "linked", "relative_to": "tau_c_memoryless", "log": "x"}
    for n in np.ravel(cube.n).tolist():
        part = cube.sel(n=n) if "n" in cube.dims else cube
        layer = options | {"label": f"N = {n:,}", "theory": {"tau_c_theory": "mean field with memory"}}
        drawn = drawn.also(plot.thresholds, part, **layer) if drawn else panel("", plot.thresholds, part, **layer)
    assert drawn
    yield drawn.set(xlabel="mean degree / N", ylabel="τc / τc without memory")
    found = thresholds_of(cube)
    ratio, effect = (
        found.threshold / found.tau_c_memoryless,
        float((1 - found.tau_c_theory / found.tau_c_memoryless).max()),
    )

    def is_flat(part: xr.DataArray) -> Verdict:
        widths = part.max("degree") - part.min("degree")
        return listed(widths, ".3f"), (widths < effect / 2).all() and (part.count("degree") > 1).all()

    dense, sparse = ratio.where(cube.linked >= _FLAT_FROM), ratio.where(cube.linked <= _FLAT_FROM)
    what = f"range of the threshold over the memoryless one from degree/N = {_FLAT_FROM} on, by N"
    yield check(what, f"below {effect / 2:.3f}", is_flat, dense, ("sparser networks", sparse))
    yield _relaxation(cube)


def _is_nearer_to_the_mean_field(found: xr.Dataset) -> Verdict:
    mean, margin = gap(found, found.tau_c_theory, unit=found.tau_c_memoryless - found.tau_c_theory)
    return f"{mean:.2f} ± {margin:.2f}", mean + margin < 0.5


def _is_above_the_memoryless(found: xr.Dataset) -> Verdict:
    mean, margin = gap(found, found.tau_c_memoryless)
    return percent(mean, margin), mean - margin > 0


def _with_and_without_memory(run: Run, name: str) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the cube, and the thresholds of a network without memory beside the same theories."""
    cube, plain = run(name), thresholds_of(run(name, off=["network.memory=0", "initial.start_degree=0"]))
    simulated = plain[["threshold", "threshold_se"]].reset_coords(drop=True)
    return cube, thresholds_of(cube).assign(simulated.data_vars)


def aging(run: Run) -> Findings:
    """Aging

    The threshold depends on the age of the network at which the epidemic starts. After a late start it should lie
    nearer to the mean field with memory than to the memoryless value. After an early one, that of SIR should lie above
    the memoryless value, and that of SIS from the most active node below the mean field, if the memory is strong.

    A threshold's place is 0 on the mean field and 1 on the memoryless value. The checks take means over `memory`,
    weighted by precision, with their 95% intervals.

    **The first claim fails at the weakest memory**, and that point pulls three of the means up to about a half. A node
    that knows 100 others still meets a stranger with the chance 101^−0.01 = 0.95. Such a network has hardly any memory
    yet, and the quenched mean field at that age gives 0.995 times the memoryless threshold. So the claim is also
    checked where most contacts are repeated, which is from `memory` 0.2 on.

    From a random node, after the earliest start and under the strongest memory, the lifespan of SIS has no clear peak
    within the grid. In (d) the peaks are sharper than the grid's step of 4%, which sets the long error bars.
    """
    runs = [(model.upper(), *_with_and_without_memory(run, f"aging_{model}")) for model in ("sis", "sir")]
    curves = runs[0][1].sel(memory=_STRONG_MEMORY, method="nearest")
    for choose, words in _NODES.items():
        title = f"SIS from {words}, memory {float(curves.memory):g}"
        yield panel(title, plot.curve, curves.sel(choose=choose), of="lifespan", over="tau").set(
            ylabel="lifespan in steps"
        )
    for model, cube, plain in runs:
        for choose in cube.choose.values.tolist():
            case = f"{model} from {_NODES[choose]}"
            yield _over_memory(case, cube.sel(choose=choose))
            found, control = thresholds_of(cube).sel(choose=choose), plain.sel(choose=choose)
            early, late, off = found.isel(start_degree=0), found.isel(start_degree=-1), ("no memory", control)
            what, test = f"{case}, latest start", _is_nearer_to_the_mean_field
            yield check(f"{what}: its place", "below 0.5", test, late, off, known=True)
            repeated = {"memory": (1 + late.start_degree.item()) ** -late.memory.values < 0.5}
            without = off[0], control.sel(repeated)
            yield check("the same where most contacts are repeated", "below 0.5", test, late.sel(repeated), without)
            places = (late.threshold - late.tau_c_theory) / (late.tau_c_memoryless - late.tau_c_theory)
            yield Result(f"{what}: places, by `memory`", listed(places, ".2f"))
            if model == "SIR":
                what = f"{case}, earliest start: gap to the memoryless value"
                yield check(what, "above 0", _is_above_the_memoryless, early, off)
            elif choose == "most_active":
                strong = {"memory": slice(_STRONG_MEMORY, None)}
                what = f"{case}, earliest start, `memory` from {_STRONG_MEMORY}: gap to the mean field"
                yield check(what, "below 0", _is_below_the_mean_field, early.sel(strong), (off[0], control.sel(strong)))
            gaps = listed(early.threshold / early.tau_c_theory - 1, "+.1%")
            yield Result(f"{case}, earliest start: gaps to the mean field, by `memory`", gaps)


def _at_equal_activity(cube: xr.Dataset) -> xr.Dataset:
    found, activity = thresholds_of(cube), cube.waiting_exponent - 1
    return found.assign(threshold=found.threshold * activity, threshold_se=found.threshold_se * activity)


def _is_lower(reference: xr.Dataset, found: xr.Dataset) -> Verdict:
    mean, margin = gap(found, reference.threshold, reference.threshold_se)
    return percent(mean, margin), mean + margin < 0


def bursty_activation(run: Run) -> Findings:
    """Bursty activation with memory

    No threshold is published for these networks, so the claim is our own: at the same mean activity, burstier nodes
    have the lower threshold. A node's late rate of activation is (α − 1)·a, so the thresholds are multiplied by α − 1.
    A young network is more active than that. The check therefore uses the strongest memory, whose network is the oldest
    at the start. Its control is a second network with the least bursty α.
    """
    for model in ("sis", "sir"):
        cube = run(f"bursty_activation_{model}")
        found = _at_equal_activity(cube)
        options = {"over": "memory", "relative_to": "tau_c_memoryless", "theory": ()}
        yield panel(model.upper(), plot.thresholds, found, **options).set(ylabel="(α − 1) τc / τc of a plain network")
        burstiest, steadiest = (found.isel(memory=-1, waiting_exponent=end) for end in (0, -1))
        same = [f"network.{key}={steadiest[key].item()}" for key in ("memory", "waiting_exponent")]
        off = "the same α", _at_equal_activity(run(f"bursty_activation_{model}", off=[*same, "seed=2"]))
        what = f"{model.upper()}: gap of α = {burstiest.waiting_exponent:g} to α = {steadiest.waiting_exponent:g}"
        yield check(what, "below 0", partial(_is_lower, steadiest), burstiest, off)
