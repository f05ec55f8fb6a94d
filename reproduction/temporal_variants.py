"""Variants of the activity-driven network without memory: attractiveness, communities, and walkers on it."""

from functools import partial

import xarray as xr

from episweep import plot

from rivals import gap, is_nearer, percent, thresholds_of
from study import Findings, Result, Run, Verdict, check, listed, panel, span


def attractiveness(run: Run) -> Findings:
    """Attractiveness

    If strangers are chosen in proportion to a power of their activity, the threshold should be ⟨b⟩/(m(⟨ab⟩ +
    √(⟨a²⟩⟨b²⟩))) for the attractiveness b. The rival is that attractiveness changes nothing. Each threshold must be off
    by less than half of the distance to that, and the control is the network with the exponent 0.
    """
    cube = run("attractiveness")
    cube["plain"] = cube.tau_c_theory.sel(attractiveness_exponent=0, drop=True)
    options = {"over": "attractiveness_exponent", "relative_to": "plain", "theory": {"tau_c_theory": "formula"}}
    yield panel("", plot.thresholds, cube, **options).set(
        xlabel="exponent of the attractiveness", ylabel="τc / τc without attractiveness"
    )
    yield panel("", plot.peaks, cube.drop_vars("tau_c_memoryless"))
    varied = cube.drop_sel(attractiveness_exponent=0)

    def follows(thresholds: xr.DataArray) -> Verdict:
        return listed(thresholds / varied.tau_c_theory, ".3f"), is_nearer(thresholds, varied.tau_c_theory, cube.plain)

    off = "no attractiveness", cube.threshold.sel(attractiveness_exponent=0, drop=True)
    yield check("threshold over the formula, by exponent", "near 1", follows, varied.threshold, off)


def _moves(sign: int, reference: xr.Dataset, found: xr.Dataset) -> Verdict:
    mean, margin = gap(found, reference.threshold, reference.threshold_se)
    return percent(mean, margin), sign * mean > margin


def communities(run: Run) -> Findings:
    """Communities

    A high modularity should lower the threshold of SIS, and raise that of SIR. The mean field by activity sees neither.
    The quenched one sees the communities, but not that they waste the contacts of SIR, and it is far too low where they
    are small. The gaps have their 95% intervals. The control is a second network without modularity.

    **For SIS the answer depends on the start**, which is our choice. From one random node the peak of the lifespan does
    not fall but rises, since the epidemic must first leave its community. From a tenth of the nodes it also reaches the
    few small communities around very active nodes, and those keep it alive far below that peak. There the threshold is
    where the prevalence passes 0.001 after 300 infectious periods. The curves cross, so that a level of 0.01 would give
    the opposite order.
    """
    cases = (
        ("SIS from one node", "sis", -1),
        ("SIR from one node", "sir", 1),
        ("SIS from a tenth of the nodes", "prevalence", -1),
    )
    for title, name, sign in cases:
        cube = run(f"communities_{name}")
        theory = {"tau_c_theory": "mean field by activity", "tau_c_quenched": "quenched mean field"}
        theory = {key: words for key, words in theory.items() if key in cube}
        options = {"over": "modularity", "relative_to": "tau_c_memoryless", "theory": theory}
        yield panel(title, plot.peaks, cube.drop_vars(["tau_c_memoryless", "tau_c_quenched"], errors="ignore"))
        yield panel(title, plot.thresholds, cube, **options).set(ylabel="τc / τc without communities")
        found = thresholds_of(cube)
        off = "no modularity", thresholds_of(run(f"communities_{name}", off=["network.modularity=0", "seed=2"]))
        what = f"{title}: gap of the modularity {cube.modularity[-1]:g} to {cube.modularity[0]:g}"
        test, expected = partial(_moves, sign, found.isel(modularity=0)), "above 0" if sign > 0 else "below 0"
        yield check(what, expected, test, found.isel(modularity=-1), off, known=name == "sis")


def walk_occupation(run: Run) -> Findings:
    """Random walkers

    The walkers on a node should settle at (m·a + ψ)/(a + m⟨a⟩). With one contact at a time that is the same for all
    nodes, which is the rival and the control. With several, the walkers gather on the active nodes. The formula takes
    contacts to be rare, so it is checked up to the activity 0.1. Each class must be off by less than half of its
    distance to 1.
    """
    cube = run("walk_occupation").isel(time=-1)
    cube["class_activity"] = activity = cube.class_activity.isel(m=0, drop=True)
    options = {"of": "occupation", "over": "class_activity", "log": "x", "errors": "bars"}
    yield panel("", plot.curve, cube, **options).set(xlabel="activity a", ylabel="walkers on a node")
    # The formula passes 1 near the mean activity, where the rival cannot be told from it.
    rare = cube.sel(activity_class=(activity < 0.1) & (abs(cube.occupation_theory.isel(m=-1, drop=True) - 1) > 0.1))
    several = rare.isel(m=slice(1, None))

    def follows(walkers: xr.DataArray) -> Verdict:
        return span(walkers / several.occupation_theory, ".3f"), is_nearer(walkers, several.occupation_theory, 1)

    off = "m = 1", rare.occupation.isel(m=0, drop=True)
    yield check("walkers over the formula, for m above 1", "near 1", follows, several.occupation, off)
    errors = (cube.occupation - cube.occupation_theory) / cube.occupation_se
    yield Result("root mean square gap of all classes, in standard errors", listed((errors**2).mean() ** 0.5, ".1f"))
