"""Plots of a variable over one dimension, beside its theory."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from episweep.analysis.exponents import standard_error
from episweep.plot.drawing import Plot
from episweep.plot.interventions import mark_interventions
from episweep.plot.selection import averaged, dimension_of, require, subset
from episweep.plot.theories import predictions_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curve(cube: xr.Dataset, of: str, over: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a variable over a dimension, with its error band and its theory.

    Parameters
    ----------
    cube
        A cube, or a selection from one.
    of
        The name of the variable.
    over
        The coordinate on the x axis. The default is the rate, or else the longest numeric dimension.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import xarray as xr
    >>> from episweep import plot
    >>> cube = xr.Dataset({"density": ("tau", [0.2, 0.5, 0.75]), "density_se": 0.01}, {"tau": [1.25, 2, 4]})
    >>> plot.curve(cube, "density").lines[0].get_xydata().tolist()
    [[1.25, 0.2], [2.0, 0.5], [4.0, 0.75]]
    """
    require(cube, of)
    along = dimension_of(cube, of, over)
    if of == "survival" and "die_out_theory" in cube:
        cube = cube.assign(survival_theory=1 - cube.die_out_theory)
    # Without times, the mean fields predict the steady prevalence, which is the density.
    theories = predictions_of(cube, "prevalence" if of == "density" else of)
    cube = cube.assign({f"{of}_se": standard_error(cube, of)})
    plot, data = Plot(ax), averaged(subset(cube, of, f"{of}_se", *theories), of)
    x, categorical = plot.abscissa(data, over or along, along)
    for series in (family := list(plot.family(data.assign_coords(_x=x), of, along))):
        plot.band(series, "_x", of, joined=not categorical)
        for name, theory in theories.items():
            if set(series.cube[name].dims) <= {along}:
                places, values = series.values("_x", name)
                plot.theory(series, places, values, theory.legend, theory.dashes)
    if along == "time":
        mark_interventions(plot, cube, family, of)
    return plot.finish(over or along, of)


def time_course(cube: xr.Dataset, of: str = "prevalence", ax: Axes | None = None) -> Axes:
    """Draw a variable over time, with its error band and its theory.

    Parameters
    ----------
    cube
        A cube, or a selection from one.
    of
        The name of the variable.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import xarray as xr
    >>> from episweep import plot
    >>> cube = xr.Dataset(coords={"time": [0, 1, 3]})
    >>> cube["prevalence"] = 1 / (1 + cube.time)
    >>> plot.time_course(cube).lines[0].get_ydata().tolist()
    [1.0, 0.5, 0.25]
    """
    return curve(cube, of, "time", ax)


def autocorrelation(cube: xr.Dataset, of: str = "autocorrelation", ax: Axes | None = None) -> Axes:
    """Draw an autocorrelation over the lag, with its error band and its theory.

    Parameters
    ----------
    cube
        A cube, or a selection from one.
    of
        "autocorrelation", "node_autocorrelation" or "cross_correlation".
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import xarray as xr
    >>> from episweep import plot
    >>> cube = xr.Dataset(coords={"lag": [0, 1, 2]})
    >>> cube["autocorrelation"] = 0.5**cube.lag
    >>> plot.autocorrelation(cube).lines[0].get_ydata().tolist()
    [1.0, 0.5, 0.25]
    """
    ax = curve(cube, of, "lag", ax)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    return ax
