"""The experiments on activity-driven networks with memory."""

import xarray as xr

from episweep import plot

from study import Check, Findings, Run, listed, panel, span

_ENDS = ["threshold_low", "threshold", "threshold_high"]


def _gaps(cube: xr.Dataset) -> xr.Dataset:
    return xr.Dataset({name: cube[name] / cube.tau_c_theory - 1 for name in _ENDS})


def memory_mean_field(run: Run) -> Findings:
    """Memory: the mean field

    Memory should lower the late-time threshold, and less so the stronger it is and the more alike the activities are.
    """
    cube = run("memory_mean_field")
    yield panel("", plot.thresholds, cube, over="memory", relative_to="tau_c_memoryless")
    ratio = cube.tau_c_theory / cube.tau_c_memoryless
    yield Check("threshold over the memoryless one", span(ratio, ".3f"), "below 1", ratio.max() < 1)
    for key in ("memory", "nu"):
        yield Check(f"its steps along `{key}`", span(ratio.diff(key), ".4f"), "above 0", ratio.diff(key).min() > 0)


def memory_static(run: Run) -> Findings:
    """Memory: the effective static network

    The peak of the susceptibility should lie below the mean field at degree 6, and on it at degree 100. With one
    network for each point, the sparse ones scatter by more than their intervals. Those are also disconnected, and their
    runs are short: the cube flags many cells as not relaxed.
    """
    cube = run("memory_static", "network.replicas=1")
    yield panel("", plot.thresholds, cube, over="memory", relative_to="tau_c_theory")
    sparse, middle, dense = _gaps(cube).threshold.mean("replica").transpose("network", ...)
    yield Check("gap at degree 6, by `memory`", listed(sparse, "+.1%"), "below 0", (sparse < 0).all())
    between = sparse.mean() < middle.mean() < dense.mean()
    yield Check("at degree 20", listed(middle, "+.1%"), "between, on average", between)
    yield Check("at degree 100", listed(dense, "+.1%"), "within 3%", (abs(dense) < 0.03).all())


def aging(run: Run) -> Findings:
    """Aging

    A late start should have the mean field's threshold. After an early one, that of SIR should be higher. That of SIS
    from the most active node should be lower under strong memory, and higher under weak memory.
    """
    smaller = "network.memory=[0.2, 1.8]", "initial.start_degree=[3, 100]", "measure.realizations=2000"
    gaps = {}
    for model in ("sis", "sir"):
        cube = run(f"aging_{model}", *smaller)
        yield panel(model.upper(), plot.thresholds, cube, over="start_degree", relative_to="tau_c_theory")
        gaps[model] = _gaps(cube)
        late = gaps[model].threshold.isel(start_degree=-1)
        yield Check(
            f"{model.upper()}: gaps for the latest start", span(late, "+.1%"), "within 10%", (abs(late) < 0.1).all()
        )
    early = gaps["sir"].isel(start_degree=0)
    yield Check("SIR: gaps for the earliest", span(early.threshold, "+.1%"), "above 0", (early.threshold_low > 0).all())
    weak, strong = (gaps["sis"].isel(start_degree=0).sel(choose="most_active", memory=memory) for memory in (0.2, 1.8))
    what = "SIS, earliest start, most active node, `memory` {}"
    yield Check(what.format(0.2), listed(weak.threshold, "+.1%"), "above 0", weak.threshold_low > 0)
    yield Check(what.format(1.8), listed(strong.threshold, "+.1%"), "below 0", strong.threshold_high < 0)


def bursty_activation(run: Run) -> Findings:
    """Bursty activation with memory

    No threshold is published for these networks. A node's mean rate of activation is (α − 1)·a, so the table has the
    thresholds times α − 1, over the memoryless one without bursts. The check is only that each is a clear peak.
    """
    for model in ("sis", "sir"):
        cube = run(f"bursty_activation_{model}")
        yield panel(model.upper(), plot.thresholds, cube, over="memory", relative_to="tau_c_memoryless")
        for alpha in cube.waiting_exponent.values.tolist():
            part = cube.sel(waiting_exponent=alpha)
            ratios = listed(part.threshold * (alpha - 1) / part.tau_c_memoryless, ".2f")
            what = f"{model.upper()}, α = {alpha:g}, by `memory`"
            yield Check(what, ratios, "a peak for each", (part.threshold_status == "ok").all())
