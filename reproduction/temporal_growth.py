"""How activity-driven networks grow, under memory and bursty activation."""

from functools import partial

import numpy as np
import xarray as xr

from episweep import plot, theory

from rivals import is_nearer
from study import Findings, Result, Run, Verdict, check, listed, panel, span

_DEGREE = "mean degree ⟨k⟩"


def _exponent(cube: xr.Dataset) -> xr.DataArray:
    """Return the slope of ⟨k⟩ + 1 between the last two times, since a new link has the chance (1 + k)^−memory."""
    last = cube.mean_degree.isel(time=[-2, -1]) + 1
    slopes: xr.DataArray = xr.DataArray(np.log(last)).diff("time") / np.log(last.time[1] / last.time[0]).item()
    return slopes.isel(time=0, drop=True)


def _has_the_exponents(claimed: xr.DataArray, rivals: list[xr.DataArray], found: xr.DataArray) -> Verdict:
    return listed(found, ".3f"), is_nearer(found, claimed, *rivals)


def memory_growth(run: Run) -> Findings:
    """Growth under memory

    The number of others that a node has met should grow as t^(1/(1 + `memory`)). The measured exponent is the last
    slope of ⟨k⟩ + 1, since the chance of a new link is (1 + k)^−`memory`. It must be off by less than half of the
    distance to the exponent of any other `memory`. The lines are the late theory, which leaves that 1 out.
    """
    cubes = {"weak": run("memory_growth"), "strong": run("memory_growth_strong")}
    for strength, cube in cubes.items():
        yield panel(f"{strength} memory", plot.curve, cube, of="mean_degree", over="time", log="xy").set(ylabel=_DEGREE)
    ends = [cube.isel(time=-1) for cube in cubes.values()]
    for end in ends:
        options = {"of": "class_degree", "over": "class_activity", "log": "xy"}
        yield panel(f"t = {end.time:,.0f}", plot.curve, end, **options).set(xlabel="activity a", ylabel="degree k")
    found = xr.concat([_exponent(cube) for cube in cubes.values()], "memory")
    claimed = 1 / (1 + found.memory)
    test = partial(_has_the_exponents, claimed, [claimed.roll(memory=shift) for shift in (1, -1)])
    off = "no memory", _exponent(run("memory_growth", off=["network.memory=0"])).drop_vars("memory")
    yield check("exponents, by `memory`", listed(claimed, ".3f"), test, found, off)
    ratios = np.concatenate([(end.mean_degree + 1) / end.mean_degree_theory for end in ends])
    yield Result("⟨k⟩ + 1 over the late theory at the last time, by `memory`", listed(ratios, ".3f"))


def bursty_growth(run: Run) -> Findings:
    """Growth under bursty activation

    If the waits between a node's activations have the exponent α, the degree should grow as t^(min(α, 1)/(1 +
    `memory`)). The measured exponent is the last slope of ⟨k⟩ + 1. It must be off by less than half of the distance to
    each rival: the formula without memory, and the one with the other of α and 1. Each line has the claimed slope, and
    is laid through the last point.

    For α = 1.5 these times are too short for the late law. A node has acted (α − 1)·a·t times and a further number that
    grows as √t, so the slope is still well below 1 even without memory. Divided by that slope, the exponents are near
    1/(1 + `memory`).

    Below α = 1 the network ages even without memory: between the ages s and s + t it should make links in proportion to
    (s + t)^α − s^α. The factor in those lines is not fitted. It is 2⟨a^α⟩·sin(πα)/(πα), from the theory of renewals.
    """
    slow, steady = run("bursty_activation_growth"), run("bursty_activation_steady_growth")
    plain = _exponent(run("bursty_activation_steady_growth", off=["network.memory=0"])).drop_vars("memory")
    for side, cube in ("below", slow), ("above", steady):
        slowing, last = 1 / (1 + cube.memory), cube.isel(time=-1, drop=True)
        claimed = slowing * cube.waiting_exponent.clip(max=1)
        late = last.mean_degree * (cube.time / cube.time[-1].item()) ** claimed
        options = {"of": "mean_degree", "over": "time", "log": "xy", "theory": {"late": "claimed slope"}}
        lined = cube.assign(late=late.where(30 * cube.time >= cube.time[-1].item()))
        yield panel(f"α {side} 1", plot.curve, lined, **options).set(ylabel=_DEGREE)
        for alpha in cube.waiting_exponent.values.tolist():
            own, found = (values.sel(waiting_exponent=alpha, drop=True) for values in (claimed, _exponent(cube)))
            test = partial(_has_the_exponents, own, [own / slowing, slowing * max(alpha, 1)])
            if alpha < 1:
                off = "waits with a mean", _exponent(steady).isel(waiting_exponent=-1, drop=True)
            else:
                off = "no memory", plain.sel(waiting_exponent=alpha, drop=True)
                what = f"α = {alpha:g}: the exponents over that of the same network without memory"
                yield Result(what, listed(found / off[1], ".3f"))
            what = f"α = {alpha:g}: exponents, by `memory`"
            yield check(what, listed(own, ".3f"), test, found, off, known=1 < alpha < 2)

    cube = run("bursty_activation_aging")
    alpha, nodes = float(cube.waiting_exponent), theory.activity_density(float(cube.nu), float(cube.epsilon))
    factor = 2 * nodes.mean(nodes.activity**alpha) * np.sinc(alpha)
    cube["aged"] = factor * ((cube.age + cube.time) ** alpha - cube.age**alpha)
    options = {"of": "mean_degree", "over": "time", "log": "xy", "theory": {"aged": "aging formula"}}
    yield panel(f"α = {alpha:g}, no memory", plot.curve, cube, **options).set(
        xlabel="time t since the age s", ylabel="links of a node made since s"
    )
    old = cube.isel(age=slice(1, None))

    def has_aged(degrees: xr.DataArray) -> Verdict:
        return span(degrees / old.aged, ".2f"), is_nearer(degrees, old.aged, factor * cube.time**alpha)

    unaged = "counted from age 0", cube.mean_degree.isel(age=0, drop=True)
    expected = "near 1, within half of the distance to t^α"
    yield check("links since the age s, over the formula", expected, has_aged, old.mean_degree, unaged)
