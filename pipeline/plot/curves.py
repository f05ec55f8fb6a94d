"""Plots of a variable over one dimension, beside its theory."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from episweep.analysis.exponents import standard_error
from episweep.plot.drawing import Plot
from episweep.plot.selection import averaged, dimension_of, require, subset
from episweep.plot.theories import predictions_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curve(cube: xr.Dataset, of: str, over: str | None = None, ax: Axes | None = None) -> Axes:
    """A variable over a dimension, by default the rate, with its error band and its theory."""
    require(cube, of)
    along = dimension_of(cube, of, over)
    if of == "survival" and "die_out_theory" in cube:
        cube = cube.assign(survival_theory=1 - cube.die_out_theory)
    # Without times, the mean fields predict the steady prevalence, which is the density.
    theories = predictions_of(cube, "prevalence" if of == "density" else of)
    cube = cube.assign({f"{of}_se": standard_error(cube, of)})
    plot, data = Plot(ax), averaged(subset(cube, of, f"{of}_se", *theories), of)
    x, categorical = plot.abscissa(data, over or along, along)
    for series in plot.family(data.assign_coords(_x=x), of, along):
        plot.band(series, "_x", of, joined=not categorical)
        for name, theory in theories.items():
            if set(series.cube[name].dims) <= {along}:
                places, values = series.values("_x", name)
                plot.theory(series, places, values, theory.legend, theory.dashes)
    return plot.finish(over or along, of)


def time_course(cube: xr.Dataset, of: str = "prevalence", ax: Axes | None = None) -> Axes:
    return curve(cube, of, "time", ax)


def autocorrelation(cube: xr.Dataset, of: str = "autocorrelation", ax: Axes | None = None) -> Axes:
    """`of` may also be "node_autocorrelation" or "cross_correlation"."""
    ax = curve(cube, of, "lag", ax)
    ax.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    return ax
