"""Plots of thresholds: the curves from which they are read, and their course over a parameter."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from episweep import analysis
from episweep.analysis.abscissa import abscissa_of, threshold_parameter
from episweep.analysis.exponents import size_dimension, standard_error
from episweep.analysis.studies import alike_in
from episweep.analysis.thresholds import curve_of, reading_of
from episweep.base.errors import InputError
from episweep.plot.derived import divided
from episweep.plot.docstrings import documented
from episweep.plot.drawing import Plot, is_spread_wide, set_apart
from episweep.plot.labels import ratio_title, symbol
from episweep.plot.selection import averaged, dimension_of, require, subset
from episweep.plot.theories import Choice, Theory, chosen, threshold_theories

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THRESHOLD: dict[str, Any] = {"color": "crimson", "marker": "D", "markersize": 4}


@documented
def peaks(cube: xr.Dataset, ax: Axes | None = None, *, log: str | None = None) -> Axes:
    """Draw the curves from which thresholds are read, with each fit and threshold, and the theory as vertical lines.

    Parameters
    ----------
    cube
        A cube, or a selection from one. If it has no `threshold`, that analysis is applied first.

    Examples
    --------
    This curve is made to peak at τ = 0.2, where a diamond marks the threshold.

    >>> import numpy as np
    >>> import xarray as xr
    >>> from episweep import plot
    >>> tau = np.linspace(0.1, 0.3, 21)
    >>> values = xr.DataArray(5 * np.exp(-8 * np.log(tau / 0.2) ** 2), {"tau": tau})
    >>> cube = xr.Dataset({"susceptibility": values, "susceptibility_se": 0.001 * values})
    >>> [round(float(line.get_xdata()[0]), 3) for line in plot.peaks(cube).lines if line.get_marker() == "D"]
    [0.2]
    """
    cube = cube if "threshold" in cube else analysis.threshold(cube)
    plot = Plot(ax, log)
    # Combined studies may have read their thresholds from different variables.
    overs, names = zip(*(_draw_peaks(plot, part) for part in alike_in(cube, "threshold")), strict=True)
    return plot.finish(overs[0], " or ".join(dict.fromkeys(names)))


def _draw_peaks(plot: Plot, cube: xr.Dataset) -> tuple[str, str]:
    """Return the names of what is on the two axes."""
    name, by, level = (cube.threshold.attrs.get(key) for key in ("curve", "by", "level"))
    theories, abscissa = theories_beside(cube), abscissa_of(cube, name, threshold_parameter(cube), fewest=2)
    over = abscissa.name
    found = [key for key in map(str, cube) if key.startswith(("threshold", "peak_height"))]
    read = [key + end for key in (name, "prevalence") for end in ("", "_se", "_resamples")]
    data = subset(cube, *found, *read, "realizations", "shared_runs", *theories)
    for series in plot.family(data, name, abscissa.dim):
        plot.band(series, over, name, faint=True)
        curve, scale = abscissa.placed(curve_of(series.cube, by, over), level)
        for fit in (one.fit for one in reading_of(curve, level).found if one.fit):
            places = np.linspace(*fit.bounds, 100)
            plot.fit(series, scale.values(np.exp(places)), np.exp(fit.value(places)[0]))
        for rank in (rank for rank in ("", "_second", "_further") if f"threshold{rank}_low" in data):
            x, low, high = (series.cube[f"threshold{rank}{end}"].values.ravel() for end in ("", "_low", "_high"))
            if np.isfinite(x).any():
                height = level or series.cube[f"peak_height{rank}"].values.ravel()
                style: dict[str, Any] = _THRESHOLD | {
                    "linestyle": "",
                    "markerfacecolor": "white" if rank else "crimson",
                }
                plot.ax.errorbar(x, height, xerr=[x - low, high - x], zorder=5, **style)
                plot.note("lower peak" if rank else "threshold", **style)
        for variable, theory in theories.items():
            if np.isfinite(predicted := float(series.cube[variable])):
                colour = series.colour if data[variable].max() > data[variable].min() else "0.5"
                plot.ax.axvline(predicted, color=colour, linestyle=theory.dashes, linewidth=0.9)
                plot.note(theory.legend, linestyle=theory.dashes)
    values = data[over].broadcast_like(data[name]).where(data[name].notnull())
    if values.max() > 12 * values.min() > 0 and (abscissa.is_rate or is_spread_wide(values)):
        plot.ax.set_xscale("log")
    if level:
        plot.ax.axhline(level, color="0.7", linewidth=0.6, zorder=0)
        plot.ax.set_yscale("symlog", linthresh=level / 10, linscale=0.4)
        plot.ax.set_ylim(bottom=0)
    return over, name


def theories_beside(cube: xr.Dataset) -> dict[str, Theory]:
    """Return the theories that compare with a cube's threshold. They are all in τ."""
    return threshold_theories(cube) if threshold_parameter(cube) in (None, "tau") else {}


@documented
def thresholds(
    cube: xr.Dataset,
    over: str | None = None,
    ax: Axes | None = None,
    *,
    relative_to: str | None = None,
    label: str | None = None,
    theory: Choice = None,
    log: str | None = None,
) -> Axes:
    """Draw the simulated threshold over a parameter, beside the theory. A cube of theory alone shows the theory.

    Where the points of several curves would hide each other, the curves are drawn a marker's width apart.

    Parameters
    ----------
    over
        The coordinate or variable on the x axis. The default is the longest numeric dimension.
    relative_to
        The name of a variable, such as "tau_c_memoryless", by which all thresholds are divided.

    Examples
    --------
    >>> import xarray as xr
    >>> from episweep import plot
    >>> cube = xr.Dataset({"threshold": ("degree", [0.375, 0.15625])}, {"degree": [4, 8]})
    >>> cube["tau_c_theory"] = 1 / cube.degree
    >>> plot.thresholds(cube, relative_to="tau_c_theory").lines[0].get_ydata().tolist()
    [1.5, 1.25]
    """
    simulated = "threshold" in cube
    name = "threshold" if simulated else "tau_c_theory"
    require(cube, name)
    theories, parameter = chosen(cube, theories_beside(cube), theory), threshold_parameter(cube) or "tau"
    if parameter != "tau" and (relative_to or "").startswith("tau_c_"):
        raise InputError(f"the threshold is in {parameter}, and cannot be divided by a theory in tau.")
    along, drawn = dimension_of(cube, name, over), [name, f"{name}_se", "critical_shift_fit", *theories]
    part = divided(cube.assign({f"{name}_se": standard_error(cube, name)}), drawn, relative_to)
    data, plot = averaged(subset(part, *drawn, over or along), name), Plot(ax, log)
    x, categorical = plot.abscissa(data, over or along, along)
    if label is None and simulated and theories and data[name].size == data.sizes[along]:
        label = "simulation"
    family = list(plot.family(data.assign_coords(_x=x), name, along, label))
    set_apart(family, "_x", name)
    for series in plot.with_theories(family, "_x", theories, joined=not categorical):
        if simulated:
            plot.band(series, "_x", name, joined=False)
        if "critical_shift_fit" in data and along == size_dimension(cube, name):
            plot.fit(series, *series.values("_x", "critical_shift_fit"))
    if data[name].max() > 30 * data[name].min() > 0:
        plot.ax.set_yscale("log")
    meaning = "threshold" if parameter == "tau" else f"threshold in {symbol(parameter)}"
    return plot.finish(over or along, ratio_title(meaning, relative_to))
