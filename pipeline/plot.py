"""Plots of a cube, or of any selection from one. Each draws on the axes `ax`, or on new ones, and returns them.

Every dimension that is not on an axis makes a family of curves, so select first. Bands and bars are 95% intervals.
Replicas and seeds are averaged, except in `peaks` and `collapse`.
"""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from episweep import analysis
from episweep.analysis.curves import rate_dimension
from episweep.analysis.exponents import standard_error
from episweep.errors import InputError
from episweep.report.drawing import CHANCE, Plot, averaged, is_spread_wide, require, short, subset, title
from episweep.report.words import number

__all__ = ["autocorrelation", "collapse", "curve", "peaks", "phase_diagram", "scaling", "thresholds", "time_course"]

# The endings of predictions, each with its name and dashes.
_THEORIES = {
    "theory": ("theory", "--"),
    "nimfa": ("mean field", "--"),
    "hmf": ("by class", "-."),
    "pair": ("pair theory", ":"),
    "exact": ("exact", (0, (1, 1))),
    "corrected": ("corrected mean field", (0, (5, 1, 1, 1, 1, 1))),
    "memoryless": ("without memory", ":"),
}
_THRESHOLD_THEORIES = "theory", "pair", "memoryless"
_THRESHOLD: dict[str, Any] = {"color": "crimson", "marker": "D", "markersize": 4}
_RATES = "tau", "beta", "tau_ratio"


def curve(cube: xr.Dataset, of: str, over: str | None = None, ax: Axes | None = None) -> Axes:
    """A variable over a dimension, by default the rate, with its error band and its theory."""
    require(cube, of)
    along = _dimension(cube, of, over)
    if of == "survival" and "die_out_theory" in cube:
        cube = cube.assign(survival_theory=1 - cube.die_out_theory)
    # Without times, the mean fields predict the steady prevalence, which is the density.
    stem = "prevalence" if of == "density" else of
    theories = {f"{stem}_{end}": style for end, style in _THEORIES.items() if f"{stem}_{end}" in cube}
    plot, data = (
        Plot(ax),
        averaged(subset(cube.assign({f"{of}_se": standard_error(cube, of)}), of, f"{of}_se", *theories), of),
    )
    x, categorical = _abscissa(plot, data, over or along, along)
    for series in plot.family(data.assign_coords(_x=x), of, along):
        plot.band(series, "_x", of, joined=not categorical)
        for name, (meaning, dashes) in theories.items():
            if set(series.cube[name].dims) <= {along}:
                places, values = series.values("_x", name)
                plot.theory(series, places, values, meaning, dashes)
    return plot.finish(over or along, of)


def time_course(cube: xr.Dataset, of: str = "prevalence", ax: Axes | None = None) -> Axes:
    return curve(cube, of, "time", ax)


def autocorrelation(cube: xr.Dataset, of: str = "autocorrelation", ax: Axes | None = None) -> Axes:
    """`of` may also be "node_autocorrelation" or "cross_correlation"."""
    ax = curve(cube, of, "lag", ax)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    return ax


def peaks(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The curves from which thresholds are read, each with its threshold, and the theory as vertical lines."""
    cube = cube if "threshold" in cube else analysis.threshold(cube)
    name, level = cube.threshold.attrs["curve"], cube.threshold.attrs.get("level")
    theories = {f"tau_c_{end}": _THEORIES[end] for end in _THRESHOLD_THEORIES if f"tau_c_{end}" in cube}
    data = subset(cube, name, f"{name}_se", "threshold", "threshold_low", "threshold_high", "peak_height", *theories)
    plot = Plot(ax)
    for series in plot.family(data, name, rate_dimension(cube, name, "threshold")):
        plot.band(series, "tau", name)
        found, low, high = (float(series.cube[f"threshold{end}"]) for end in ("", "_low", "_high"))
        if np.isfinite(found):
            height = level or float(series.cube.peak_height)
            plot.ax.errorbar(found, height, xerr=[[found - low], [high - found]], zorder=5, **_THRESHOLD)
            plot.note("threshold", **_THRESHOLD)
        for variable, (meaning, dashes) in theories.items():
            if np.isfinite(predicted := float(series.cube[variable])):
                colour = series.colour if data[variable].max() > data[variable].min() else "0.5"
                plot.ax.axvline(predicted, color=colour, linestyle=dashes, linewidth=0.9)
                plot.note(meaning, linestyle=dashes)
    taus = data.tau.broadcast_like(data[name]).where(data[name].notnull())
    if taus.max() > 12 * taus.min() > 0:
        plot.ax.set_xscale("log")
    if level:
        plot.ax.axhline(level, color="0.7", linewidth=0.6, zorder=0)
        plot.ax.set_yscale("symlog", linthresh=level / 10, linscale=0.4)
        plot.ax.set_ylim(bottom=0)
    return plot.finish("tau", name)


def thresholds(
    cube: xr.Dataset, over: str | None = None, ax: Axes | None = None, *, relative_to: str | None = None
) -> Axes:
    """The simulated threshold over a parameter, beside the theory. A cube of theory alone shows that.

    `relative_to` names a theory, such as "tau_c_memoryless", by which all are divided.
    """
    simulated = "threshold" in cube
    name = "threshold" if simulated else "tau_c_theory"
    require(cube, name)
    if relative_to is not None:
        require(cube, relative_to)
        names = [key for key in map(str, cube) if key.startswith(("threshold", "tau_c_")) and key != "threshold_status"]
        cube = cube.assign({key: cube[key] / cube[relative_to] for key in names})
    along = _dimension(cube, name, over)
    theories = {f"tau_c_{end}": _THEORIES[end] for end in _THRESHOLD_THEORIES if f"tau_c_{end}" in cube}
    data = averaged(
        subset(cube.assign({f"{name}_se": standard_error(cube, name)}), name, f"{name}_se", *theories), name
    )
    plot = Plot(ax)
    x, categorical = _abscissa(plot, data, over or along, along)
    for series in plot.family(data.assign_coords(_x=x), name, along):
        if simulated:
            plot.band(series, "_x", name, joined=False)
        for variable, (meaning, dashes) in theories.items():
            places, values = series.values("_x", variable)
            for part in range(len(places)) if categorical else [slice(None)]:
                plot.theory(series, np.atleast_1d(places[part]), np.atleast_1d(values[part]), meaning, dashes)
    if data[name].max() > 30 * data[name].min() > 0:
        plot.ax.set_yscale("log")
    unit = f" / {relative_to.removeprefix('tau_c_')}" if relative_to else ""
    return plot.finish(over or along, f"threshold{unit}")


def scaling(cube: xr.Dataset, of: str, over: str = "n", ax: Axes | None = None) -> Axes:
    """A variable in log-log, with the fitted power law and its exponent."""
    exponent = f"{of}_exponent"
    cube = analysis.scaling(cube, of, over)
    over, along = (cube[exponent].attrs[key] for key in ("over", "along"))
    cube = cube.assign({f"{of}_se": standard_error(cube, of)})
    data = averaged(subset(cube, of, f"{of}_se", over, *(exponent + end for end in ("", "_low", "_high"))), of)
    plot = Plot(ax)
    plot.ax.set(xscale="log", yscale="log")
    for count, series in enumerate(
        plot.family(data.assign({of: data[of].where((data[of] > 0) & (data[over] > 0))}), of, along)
    ):
        x, y, error = series.values(over, of, f"{of}_se")
        plot.band(series, over, of, joined=False)
        slope, low, high = (float(series.cube[exponent + end]) for end in ("", "_low", "_high"))
        if np.isfinite(slope):
            weights = (y / error) ** 2 if (error > 0).all() else None
            plot.ax.plot(
                x,
                np.exp(np.average(np.log(y / x**slope), weights=weights)) * x**slope,
                color=series.colour,
                linewidth=1,
            )
            half = max((high - low) / 2, 1e-3)
            if count < 8:
                plot.note(f"slope {number(slope, half)} ± {number(half, half)}", color=series.colour)
    return plot.finish(over, of)


def collapse(cube: xr.Dataset, of: str = "density", ax: Axes | None = None) -> Axes:
    """The curves of all sizes on one, after finite-size scaling. `of` may also be "susceptibility" or "lifetime"."""
    cube = cube if "collapse_x" in cube else analysis.critical(cube)
    require(cube, name := f"collapse_{of}")
    plot, data = Plot(ax), subset(cube, name, f"{name}_se", "collapse_x")
    for series in plot.family(data, name, rate_dimension(cube, name, "critical")):
        plot.band(series, "collapse_x", name, joined=False)
    if data[name].notnull().any():
        plot.ax.set_yscale("log")
    ax = plot.finish("", "")
    power = {"density": r"\beta/\nu", "susceptibility": r"-\gamma/\nu", "lifetime": "-z"}[of]
    ax.set_xlabel(r"$N^{1/\nu}\,\ln(\tau/\tau_c)$", parse_math=True)
    ax.set_ylabel(rf"{of} × $N^{{{power}}}$", parse_math=True)
    return ax


def phase_diagram(cube: xr.Dataset, of: str, x: str, y: str, ax: Axes | None = None) -> Axes:
    """A variable in colour over two dimensions, at the last time if it has others. A τ axis gets the thresholds."""
    for name in (of, x, y):
        require(cube, name)
    lines: dict[str, Any] = {
        "tau_c_theory": {"linestyle": "--"},
        "threshold": {"linestyle": "", "marker": "D", "markersize": 4},
    }
    data = averaged(subset(cube, of, *lines), of)
    data = data.isel(time=-1) if "time" in data.dims and "time" not in (x, y) else data
    data = data.squeeze([dim for dim in data.dims if data.sizes[dim] == 1 and dim not in (x, y)])
    if set(data[of].dims) != {x, y} or any(data[dim].dtype.kind not in "fiu" for dim in (x, y)):
        raise InputError(
            f"a phase diagram needs just two numeric dimensions, and {of} has: {', '.join(map(str, data[of].dims))}."
        )
    data = data.isel({dim: np.isfinite(data[dim].values) for dim in (x, y)}).sortby([x, y])
    plot, wide = Plot(ax), {dim: is_spread_wide(data[dim]) for dim in (x, y)}
    edges = [_cell_edges(data[dim].values, wide[dim]) for dim in (x, y)]
    mesh = plot.ax.pcolormesh(*edges, data[of].transpose(y, x).values, cmap="viridis", rasterized=True)
    plot.ax.set(xscale="log" if wide[x] else "linear", yscale="log" if wide[y] else "linear")
    plot.ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    plot.ax.figure.colorbar(mesh, ax=plot.ax, location="top", aspect=35).set_label(title(of), parse_math=False)
    for name, style in lines.items() if "tau" in (x, y) else ():
        if name in data:
            other = data[y if x == "tau" else x]
            boundary = [data[name].broadcast_like(other).values, other.values]
            plot.ax.plot(*(boundary if x == "tau" else boundary[::-1]), color="crimson", **style)
            plot.note("theory" if name == "tau_c_theory" else name, color="crimson", **style)
    return plot.finish(x, y)


def _cell_edges(centres: np.ndarray, logarithmic: bool) -> np.ndarray:
    scaled = np.log(centres) if logarithmic else centres.astype(float)
    steps = np.diff(scaled) if len(scaled) > 1 else np.ones(1)
    edges = np.concatenate([scaled[:1] - steps[0] / 2, (scaled[1:] + scaled[:-1]) / 2, scaled[-1:] + steps[-1] / 2])
    return np.asarray(np.exp(edges) if logarithmic else edges)


def _dimension(cube: xr.Dataset, of: str, over: str | None) -> str:
    """That of the variable along which `over` changes."""
    dims = [str(dim) for dim in cube[of].dims if dim not in CHANCE]
    if over is None:
        numeric = sorted((dim for dim in dims if cube[dim].dtype.kind in "fiu"), key=lambda dim: -cube.sizes[dim])
        found = [dim for dim in _RATES if dim in dims] or numeric or dims
    else:
        require(cube, over)
        shared = [dim for dim in dims if dim in cube[over].dims]
        found = [dim for dim in shared if dim in _RATES] or shared
    if not found:
        raise InputError(f"{of} does not change along {over or 'any dimension'}. It has: {', '.join(dims) or 'none'}.")
    return found[0]


def _abscissa(plot: Plot, data: xr.Dataset, over: str, along: str) -> tuple[xr.DataArray, bool]:
    """The places along the x axis, and whether they only number its labels."""
    labels = data[over].reset_coords(drop=True) if over in data.variables else data[along]
    if labels.dtype.kind in "fiu" and not np.isinf(labels).any():
        plot.ax.set_xscale("log" if is_spread_wide(labels) else "linear")
        return labels, False
    names = [short(value) for value in data[along].values.tolist()]
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 40 else {}
    plot.ax.set_xticks(range(len(names)), names, parse_math=False, **slanted)
    plot.ax.set_xlim(-0.5, len(names) - 0.5)
    return xr.DataArray(np.arange(len(names)), dims=along), labels.dtype.kind not in "fiu"
