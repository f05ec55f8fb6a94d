"""Plots of a cube, or of any selection from one. Each draws on the axes `ax`, or on new ones, and returns them.

Every dimension that is not on an axis makes a family of curves, so select first. Bands and bars are 95% intervals.
Replicas and seeds are averaged, except in `peaks` and `collapse`.
"""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from episweep import analysis
from episweep.analysis.criticality import COLLAPSED
from episweep.analysis.curves import rate_dimension
from episweep.analysis.exponents import size_dimension, standard_error
from episweep.analysis.power_laws import corrected_curve
from episweep.analysis.thresholds import curve_of, reading_of
from episweep.base.errors import InputError
from episweep.base.words import number
from episweep.report.drawing import CHANCE, Plot, averaged, is_spread_wide, require, short, subset, title

__all__ = ["autocorrelation", "collapse", "curve", "peaks", "phase_diagram", "scaling", "thresholds", "time_course"]

# The endings of predictions, each with its name and dashes.
_THEORIES = {
    "theory": ("theory", "--"),
    "nimfa": ("mean field", "--"),
    "hmf": ("mean field by class", "-."),
    "pair": ("pair theory", ":"),
    "exact": ("exact", (0, (1, 1))),
    "corrected": ("corrected mean field", (0, (5, 1, 1, 1, 1, 1))),
    "memoryless": ("without memory", ":"),
}
_THRESHOLD_THEORIES = "theory", "pair", "memoryless"
_THRESHOLD: dict[str, Any] = {"color": "crimson", "marker": "D", "markersize": 4}
_POWERS = {
    "density": r"\beta/\nu",
    "susceptibility": r"-\gamma/\nu",
    "lifetime": "-z",
    "outbreak_size": r"1-\gamma/\nu",
    "mean_square": r"3\beta/\nu",
    "endemic_probability": r"\beta/\nu",
    "lifespan": r"\beta/\nu-z",
}
_RATES = "tau", "beta", "tau_ratio"


def _threshold_theories(cube: xr.Dataset) -> dict[str, tuple[str, Any]]:
    """The theoretical thresholds of a cube, each with its name and dashes."""
    theories = {f"tau_c_{end}": _THEORIES[end] for end in _THRESHOLD_THEORIES if f"tau_c_{end}" in cube}
    if "tau_c_theory" in theories and (name := cube.tau_c_theory.attrs.get("theory")):
        theories["tau_c_theory"] = f"theory: {name}", _THEORIES["theory"][1]
    return theories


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
    """The curves from which thresholds are read, with each fit and threshold, and the theory as vertical lines."""
    cube = cube if "threshold" in cube else analysis.threshold(cube)
    name, by, level = (cube.threshold.attrs.get(key) for key in ("curve", "by", "level"))
    theories, along = _threshold_theories(cube), rate_dimension(cube, name, "threshold")
    found = [key for key in map(str, cube) if key.startswith(("threshold", "peak_height"))]
    read = [key + end for key in (name, "prevalence") for end in ("", "_se", "_resamples")]
    plot, data = Plot(ax), subset(cube, *found, *read, "realizations", "shared_runs", *theories)
    for series in plot.family(data, name, along):
        plot.band(series, "tau", name, faint=True)
        for fit in (one.fit for one in reading_of(curve_of(series.cube, by), level).found if one.fit):
            places = np.linspace(*fit.bounds, 100)
            plot.fit(series, np.exp(places), np.exp(fit.value(places)[0]))
        for rank in (rank for rank in ("", "_second", "_further") if f"threshold{rank}_low" in data):
            tau, low, high = (series.cube[f"threshold{rank}{end}"].values.ravel() for end in ("", "_low", "_high"))
            if np.isfinite(tau).any():
                height = level or series.cube[f"peak_height{rank}"].values.ravel()
                style: dict[str, Any] = _THRESHOLD | {
                    "linestyle": "",
                    "markerfacecolor": "white" if rank else "crimson",
                }
                plot.ax.errorbar(tau, height, xerr=[tau - low, high - tau], zorder=5, **style)
                plot.note("lower peak" if rank else "threshold", **style)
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
    theories = _threshold_theories(cube)
    if relative_to is not None:
        require(cube, relative_to)
        names = [key for key in map(str, cube) if key.startswith(("threshold", "tau_c_")) and key != "threshold_status"]
        names += ["critical_shift_fit"] * ("critical_shift_fit" in cube)
        cube = cube.assign({key: cube[key] / cube[relative_to] for key in names})
    along = _dimension(cube, name, over)
    data = averaged(
        subset(
            cube.assign({f"{name}_se": standard_error(cube, name)}), name, f"{name}_se", "critical_shift_fit", *theories
        ),
        name,
    )
    plot = Plot(ax)
    x, categorical = _abscissa(plot, data, over or along, along)
    for series in plot.family(data.assign_coords(_x=x), name, along):
        if simulated:
            plot.band(series, "_x", name, joined=False)
        if "critical_shift_fit" in data and along == size_dimension(cube, name):
            plot.fit(series, *series.values("_x", "critical_shift_fit"))
        for variable, (meaning, dashes) in theories.items():
            places, values = series.values("_x", variable)
            for part in range(len(places)) if categorical else [slice(None)]:
                plot.theory(series, np.atleast_1d(places[part]), np.atleast_1d(values[part]), meaning, dashes)
    if data[name].max() > 30 * data[name].min() > 0:
        plot.ax.set_yscale("log")
    unit = f" / {relative_to.removeprefix('tau_c_')}" if relative_to else ""
    return plot.finish(over or along, f"threshold{unit}")


def scaling(cube: xr.Dataset, of: str, over: str = "n", ax: Axes | None = None) -> Axes:
    """A variable in log-log, with the fitted power law and its exponent. Over sizes, also the fit of its limit."""
    exponent = f"{of}_exponent"
    cube = analysis.scaling(cube, of, over)
    over, along = (cube[exponent].attrs[key] for key in ("over", "along"))
    cube = cube.assign({f"{of}_se": standard_error(cube, of)})
    data = averaged(
        subset(cube, of, f"{of}_se", over, *(exponent + end for end in ("", "_low", "_high", "_limit"))), of
    )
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
            half, limit = max((high - low) / 2, 1e-3), float(series.cube.get(f"{exponent}_limit", np.nan))
            if np.isfinite(limit):
                plot.ax.plot(*corrected_curve(x, y, weights, limit), color=series.colour, linewidth=1, linestyle="--")
            plot.ax.plot(
                x,
                np.exp(np.average(np.log(y / x**slope), weights=weights)) * x**slope,
                color=series.colour,
                linewidth=1,
            )
            interval = f"({number(low, half)} to {number(high, half)})"
            if count < 8:
                plot.note(
                    f"slope {number(slope, half)} {interval * bool(np.isnan(limit))}".strip(), color=series.colour
                )
            if np.isfinite(limit) and count < 8:
                plot.note(f"tends to {number(limit, half)} {interval}", color=series.colour, linestyle="--")
    return plot.finish(over, of)


def collapse(cube: xr.Dataset, of: str | None = None, ax: Axes | None = None) -> Axes:
    """The curves of all sizes on one after finite-size scaling, with the fit of each as a line.

    `of` is "density", "susceptibility" or "lifetime" for quasistationary runs, "outbreak_size" or "mean_square" for
    outbreaks, and "endemic_probability" or "lifespan" for lifespans. The default is the first.
    """
    cube = cube if "collapse_x" in cube else analysis.critical(cube)
    of = of or next((found for found in COLLAPSED if f"collapse_{found}" in cube), "density")
    require(cube, name := f"collapse_{of}")
    plot, data = Plot(ax), subset(cube, name, f"{name}_se", f"{name}_fit", "collapse_x")
    if f"{name}_fit" in data and (fitted := data.collapse_x.where(data[f"{name}_fit"].notnull())).notnull().any():
        # Cells far from the threshold do not scale, and would hide those that do.
        margin = (fitted.max() - fitted.min()) / 10
        near = (data.collapse_x > fitted.min() - margin) & (data.collapse_x < fitted.max() + margin)
        data[name] = data[name].where(near & (data[name] > 2 * data[f"{name}_se"]))
    for series in plot.family(data, name, rate_dimension(cube, name, "critical")):
        plot.band(series, "collapse_x", name, joined=False)
        if f"{name}_fit" in data:
            plot.fit(series, *series.values("collapse_x", f"{name}_fit"))
    if data[name].notnull().any():
        plot.ax.set_yscale("log")
    ax = plot.finish("", "")
    ax.set_xlabel(r"$N^{1/\nu}\,\ln(\tau/\tau_c)$", parse_math=True)
    ax.set_ylabel(rf"{title(of)} × $N^{{{_POWERS[of]}}}$", parse_math=True)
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
            plot.note(_threshold_theories(cube).get(name, [name])[0], color="crimson", **style)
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
