"""Drawing families of curves, with their colours and their legend.

matplotlib is imported on use, so that printing a cube's findings does not wait for it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from episweep.analysis.curves import CHANCE
from episweep.analysis.smoothing import Floats
from episweep.base.errors import InputError
from episweep.plot.labels import legend_entry, short, title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 40
_MARKERS = "osD^vP<X>"
# Okabe and Ito's, which stay apart for colour-blind readers.
_CATEGORIES = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"


@dataclass
class Series:
    """One curve of a family."""

    cube: xr.Dataset
    colour: Any
    marker: str

    def values(self, over: str, *names: str) -> list[Floats]:
        """Return `over` and the variables, sorted by `over`, where it and the first variable are known."""
        arrays = [
            array.values.astype(float).ravel()
            for array in xr.broadcast(self.cube[over], *(self.cube[name] for name in names))
        ]
        order = [index for index in np.argsort(arrays[0]) if np.isfinite(arrays[0][index] + arrays[1][index])]
        return [array[order] for array in arrays]


class Plot:
    """Axes, and the legend that grows as things are drawn."""

    def __init__(self, ax: Axes | None) -> None:
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(6, 3.8), layout="constrained")[1]
        self.ax: Axes = ax
        self.legend: dict[str, dict[str, Any]] = {}  # the style of each entry's line

    def abscissa(self, data: xr.Dataset, over: str, along: str) -> tuple[xr.DataArray, bool]:
        """Scale the x axis. Return the places along it, and whether they only number its labels."""
        labels = data[over].reset_coords(drop=True) if over in data.variables else data[along]
        if labels.dtype.kind in "fiu" and not np.isinf(labels).any():
            self.ax.set_xscale("log" if is_spread_wide(labels) else "linear")
            if labels.dtype.kind != "f" and self.ax.get_xscale() == "linear":
                self.ax.locator_params("x", integer=True)
            return labels, False
        names = [short(value) for value in data[along].values.tolist()]
        slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 40 else {}
        self.ax.set_xticks(range(len(names)), names, parse_math=False, **slanted)
        self.ax.set_xlim(-0.5, len(names) - 0.5)
        return xr.DataArray(np.arange(len(names)), dims=along), labels.dtype.kind not in "fiu"

    def family(self, cube: xr.Dataset, name: str, along: str) -> Iterator[Series]:
        """Yield a curve for each place in the other dimensions. The longest sets colours, and the rest markers."""
        dims = [str(dim) for dim in cube[name].dims if dim != along]
        if (count := math.prod(cube.sizes[dim] for dim in dims if dim not in CHANCE)) > _MOST_CURVES:
            raise InputError(
                f"{name} makes {count:,} curves, over {', '.join(dims)}. Select at most {_MOST_CURVES} with .sel."
            )
        told = sorted(
            (dim for dim in dims if dim not in CHANCE and cube.sizes[dim] > 1), key=lambda dim: -cube.sizes[dim]
        )
        others = list(itertools.product(*(range(cube.sizes[dim]) for dim in told[1:])))
        markers = {}
        for indices in itertools.product(*(range(cube.sizes[dim]) for dim in dims)):
            place = dict(zip(dims, indices, strict=True))
            curve = cube.isel(place)
            if curve[name].isnull().all():
                continue
            colour = _colour(cube[told[0]], place[told[0]]) if told else _CATEGORIES[0]
            marker = _MARKERS[others.index(tuple(place[dim] for dim in told[1:])) % len(_MARKERS)]
            if told:
                self.legend[legend_entry(curve, told[:1])] = {"color": colour, "linewidth": 2}
            if told[1:]:
                markers[legend_entry(curve, told[1:])] = {
                    "color": "0.3",
                    "marker": marker,
                    "linestyle": "",
                    "markersize": 4,
                }
            yield Series(curve, colour, marker)
        self.legend |= markers

    def band(self, series: Series, over: str, name: str, joined: bool = True, faint: bool = False) -> None:
        """Draw a curve with two standard errors on each side. A `faint` curve lets a fit stand out."""
        x, y, error = series.values(over, name, f"{name}_se")
        style: dict[str, Any] = {"color": series.colour, "marker": series.marker, "markersize": 2 if faint else 3}
        if joined and len(x) > 1:
            self.ax.plot(x, y, linewidth=0.4 if faint else 1.1, markevery=1 if faint else max(len(x) // 25, 1), **style)
            self.ax.fill_between(x, y - 2 * error, y + 2 * error, color=series.colour, alpha=0.22, linewidth=0)
        else:
            style["markersize"] = 4
            self.ax.errorbar(x, y, 2 * np.nan_to_num(error), linestyle="", elinewidth=0.8, **style)

    def fit(self, series: Series, x: Floats, y: Floats) -> None:
        if len(x):
            self.ax.plot(x, y, color=series.colour, linewidth=1.6, zorder=4)
            self.note("fit")

    def theory(self, series: Series, x: Floats, y: Floats, name: str, dashes: Any) -> None:
        if len(x):
            self.ax.plot(
                x, y, color=series.colour, linestyle=dashes, linewidth=1.1, marker="_" * (len(x) == 1), markersize=12
            )
            self.note(name, linestyle=dashes)

    def note(self, name: str, **style: Any) -> None:
        """Add an entry to the legend that stands after those of the curves."""
        self.legend[f"\0{name}"] = {"color": "0.3", "linewidth": 1.1} | style

    def finish(self, x: str, y: str) -> Axes:
        """Title the axes after the variables `x` and `y`, and draw the legend."""
        from matplotlib import ticker
        from matplotlib.lines import Line2D

        ax = self.ax
        ax.set_xlabel(title(x), parse_math=False)
        ax.set_ylabel(title(y), parse_math=False)
        ax.spines[["top", "right"]].set_visible(False)
        for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
            if axis.get_scale() == "log" and high < 150 * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high > 4 * low else ticker.MaxNLocator(5))
                axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
                axis.set_minor_locator(ticker.NullLocator())
        if self.legend:
            names = sorted(self.legend, key=lambda name: name.startswith("\0"))
            options: dict[str, Any] = {
                "loc": "upper left",
                "bbox_to_anchor": (1, 1),
                "frameon": False,
                "fontsize": "small",
            }
            lines = [Line2D([], [], **self.legend[name]) for name in names]
            legend = ax.legend(lines, ["x"] * len(names), ncols=1 + len(names) // 18, **options)
            for text, name in zip(legend.get_texts(), names, strict=True):
                text.set(text=name.lstrip("\0"), parse_math=False)
        return ax


def _colour(labels: xr.DataArray, index: int) -> Any:
    from matplotlib import colormaps

    if labels.dtype.kind not in "fiu" and labels.size <= len(_CATEGORIES):
        return _CATEGORIES[index]
    return colormaps["viridis"](0.8 * index / (labels.size - 1))


def is_spread_wide(values: Any) -> bool:
    """Return whether a logarithmic axis suits the values."""
    known = np.unique(np.asarray(values, float))
    known = known[np.isfinite(known)]
    return len(known) > 2 and bool(known[0] > 0 and known[-1] > 7 * known[0] and np.median(known) < 0.35 * known[-1])
