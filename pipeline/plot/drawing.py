"""Drawing families of curves, with their colours and their legend.

matplotlib is imported on use, so that printing a cube's findings does not wait for it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from episweep.analysis.curves import CHANCE
from episweep.analysis.smoothing import Floats
from episweep.base.errors import InputError
from episweep.plot.labels import in_words, legend_entry, title, typeset
from episweep.plot.theories import Theory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Errors = Literal["band", "bars", "sd", "none"]

_MOST_CURVES = 40
# A longer curve has a marker at only some of its points.
_MOST_MARKERS = 25
# In points: the step between curves that are set apart, and the most that all of them take.
_SHIFT, _WIDEST_SHIFT = 3, 12
_MARKERS = "osD^vP<X>"
# Okabe and Ito's, which stay apart for colour-blind readers.
_CATEGORIES = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_LIKE_THE_SHADES = "#0072B2", "#009E73", "#56B4E9"


@dataclass
class Series:
    """One curve of a family."""

    cube: xr.Dataset
    colour: Any
    marker: str
    entry: dict[str, Any] = field(default_factory=dict)  # the style of the legend's entry that shows its marker
    shift: float = 0.0  # how far to the right its markers and bars are drawn, in points

    def values(self, over: str, *names: str) -> list[Floats]:
        """Return `over` and the variables, sorted by `over`, where it and the first variable are known."""
        arrays = [
            array.values.astype(float).ravel()
            for array in xr.broadcast(self.cube[over], *(self.cube[name] for name in names))
        ]
        order = [index for index in np.argsort(arrays[0]) if np.isfinite(arrays[0][index] + arrays[1][index])]
        return [array[order] for array in arrays]


@dataclass
class _Legend:
    """The style of each entry's line, and what the families on one axes have used up."""

    curves: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: dict[str, dict[str, Any]] = field(default_factory=dict)
    colours: set[Any] = field(default_factory=set)
    markers: int = 0


_LEGENDS: WeakKeyDictionary[Axes, _Legend] = WeakKeyDictionary()


class Plot:
    """Axes, and the legend that grows as things are drawn, also from one call to the next."""

    def __init__(self, ax: Axes | None, log: str | None = None) -> None:
        if log not in (None, "", "x", "y", "xy"):
            raise InputError(f'log is {log!r}, but must be "x", "y", "xy" or "".')
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(6, 3.8), layout="constrained")[1]
        self.ax: Axes = ax
        self._log, self._is_first = log, not (ax.has_data() and ax in _LEGENDS)
        if self._is_first:
            _LEGENDS[ax] = _Legend()
        self._legend = _LEGENDS[ax]

    def abscissa(self, data: xr.Dataset, over: str, along: str) -> tuple[xr.DataArray, bool]:
        """Scale the x axis. Return the places along it, and whether they only number its labels."""
        labels = data[over].reset_coords(drop=True) if over in data.variables else data[along]
        if labels.dtype.kind in "fiu" and not np.isinf(labels).any():
            if self._is_first:
                self.ax.set_xscale("log" if self._log is None and is_spread_wide(labels) else "linear")
            if labels.dtype.kind != "f" and self.ax.get_xscale() == "linear":
                self.ax.locator_params("x", integer=True)
            return labels, False
        names = [in_words(along, value) for value in data[along].values.tolist()]
        slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 40 else {}
        self.ax.set_xticks(range(len(names)), names, parse_math=False, **slanted)
        self.ax.set_xlim(-0.5, len(names) - 0.5)
        return xr.DataArray(np.arange(len(names)), dims=along), labels.dtype.kind not in "fiu"

    def family(self, cube: xr.Dataset, name: str, along: str, label: str | None = None) -> Iterator[Series]:
        """Yield a curve for each place in the other dimensions. The longest sets colours, and the rest markers.

        A family takes markers that its axes do not show yet, and new colours too, except for entries that it shares.
        """
        dims = [str(dim) for dim in cube[name].dims if dim != along]
        if (count := math.prod(cube.sizes[dim] for dim in dims if dim not in CHANCE)) > _MOST_CURVES:
            raise InputError(
                f"{name} makes {count:,} curves, over {', '.join(dims)}. Select at most {_MOST_CURVES} with .sel."
            )
        told = sorted(
            (dim for dim in dims if dim not in CHANCE and cube.sizes[dim] > 1), key=lambda dim: -cube.sizes[dim]
        )
        others = list(itertools.product(*(range(cube.sizes[dim]) for dim in told[1:])))
        legend, markers = self._legend, {}
        palette = _palette(cube[told[0]] if told else xr.DataArray([""]), legend.colours)
        for indices in itertools.product(*(range(cube.sizes[dim]) for dim in dims)):
            place = dict(zip(dims, indices, strict=True))
            curve = cube.isel(place)
            if curve[name].isnull().all():
                continue
            marker = _MARKERS[(legend.markers + others.index(tuple(place[dim] for dim in told[1:]))) % len(_MARKERS)]
            by_colour = legend_entry(curve, told[:1]) if told else label
            by_marker = ", ".join(filter(None, (label, legend_entry(curve, told[1:])))) if told else ""
            entry = {"color": palette[place[told[0]] if told else 0], "linewidth": 2}
            entry = legend.curves.setdefault(by_colour, entry) if by_colour else entry
            legend.colours.add(entry["color"])
            if by_marker:
                markers[by_marker] = {"color": "0.3", "marker": marker, "linestyle": "", "markersize": 4}
            yield Series(curve, entry["color"], marker, markers.get(by_marker, entry))
        legend.curves |= markers
        legend.markers += len(others)

    def band(
        self, series: Series, over: str, name: str, errors: Errors = "band", joined: bool = True, faint: bool = False
    ) -> None:
        """Draw a curve with its errors. A `faint` curve lets a fit or a theory stand out.

        A band needs a line, so points that are not `joined` get bars.
        """
        x, y, error = series.values(over, name, f"{name}_sd" if errors == "sd" else f"{name}_se")
        error = {"sd": 1, "none": 0}.get(errors, 2) * error
        joined, step = joined and len(x) > 1, max(len(x) // _MOST_MARKERS, 1)
        style: dict[str, Any] = {"color": series.colour, "marker": series.marker, "markersize": 4, "linestyle": ""}
        if joined:
            style |= {"linestyle": "-", "linewidth": 0.4 if faint else 1.1, "markersize": 3.5 if faint else 3}
        if joined and faint:
            style |= {"markerfacecolor": "none", "markeredgewidth": 0.8}
        series.entry.update({key: value for key, value in style.items() if key != "color"})
        if joined and errors in ("band", "none"):
            self.ax.plot(x, y, markevery=step, **style)
            self.ax.fill_between(x, y - error, y + error, color=series.colour, alpha=0.22, linewidth=0)
        else:
            step = step if joined else 1
            bars = self.ax.errorbar(
                x, y, np.nan_to_num(error), elinewidth=0.8, markevery=step, errorevery=step, **style
            )
            if series.shift:
                from matplotlib.transforms import ScaledTranslation

                sideways = ScaledTranslation(series.shift / 72, 0, self.ax.figure.dpi_scale_trans)
                for artist in bars.get_children():
                    artist.set_transform(self.ax.transData + sideways)
        if errors == "sd":
            self.note("± 1 standard deviation", marker="|", markersize=10, linestyle="")

    def fit(self, series: Series, x: Floats, y: Floats) -> None:
        if len(x):
            self.ax.plot(x, y, color=series.colour, linewidth=1.6, zorder=4)
            self.note("fit")

    def line(self, colour: Any, x: Floats, y: Floats, name: str, dashes: Any, joined: bool = True) -> None:
        """Draw a line that has no errors, or a dash at each of its points."""
        if not len(x):
            return
        style: dict[str, Any] = {"linestyle": dashes, "linewidth": 1.2}
        if not joined or len(x) == 1:
            style = {"linestyle": "", "marker": "_", "markersize": 12}
        self.ax.plot(x, y, color=colour, zorder=3, **style)
        # An entry that stands for lines of several colours is grey.
        alike = self._legend.notes.get(name, {"color": colour})["color"] == colour
        self.note(name, color=colour if alike else "0.3", **style)

    def with_theories(
        self, family: Sequence[Series], over: str, theories: Mapping[str, Theory], joined: bool = True
    ) -> Iterator[Series]:
        """Yield each curve to be drawn, and then draw its theories in its colour.

        A theory that all curves share is drawn once, in black. Those of a lone curve get a colour each.
        """
        lines = {name: [series.values(over, name) for series in family] for name in theories}
        is_lone = len(family) == self._legend.markers == 1 < len(theories)
        for number, series in enumerate(family):
            yield series
            for name, theory in theories.items():
                colour, (x, y) = series.colour, lines[name][number]
                if len(family) > 1 and all(_is_close([x, y], line) for line in lines[name]):
                    if series is not family[-1]:
                        continue
                    colour = "black"
                elif is_lone:
                    colour = _palette(xr.DataArray([""]), self._legend.colours)[0]
                    self._legend.colours.add(colour)
                self.line(colour, x, y, theory.legend, theory.dashes, joined)

    def note(self, name: str, **style: Any) -> None:
        """Add an entry to the legend that stands after those of the curves."""
        self._legend.notes[name] = {"color": "0.3", "linewidth": 1.1} | style

    def finish(self, x: str, y: str) -> Axes:
        """Give the axes their scales, their titles and their legend. `x` and `y` are names of variables, or words."""
        from matplotlib import ticker
        from matplotlib.lines import Line2D

        ax = self.ax
        for letter, scale, set_scale in (("x", ax.get_xscale(), ax.set_xscale), ("y", ax.get_yscale(), ax.set_yscale)):
            if self._log is not None and scale != (wanted := "log" if letter in self._log else "linear"):
                set_scale(wanted)
        ax.xaxis.label.set(**typeset(title(x)))
        ax.yaxis.label.set(**typeset(title(y)))
        ax.spines[["top", "right"]].set_visible(False)
        for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
            if axis.get_scale() == "log" and high < 150 * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high > 4 * low else ticker.MaxNLocator(5))
                axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
                axis.set_minor_locator(ticker.NullLocator())
            elif axis.get_scale() == "log":
                axis.set_major_locator(ticker.LogLocator())
                axis.set_major_formatter(ticker.LogFormatterSciNotation())
        if entries := [*self._legend.curves.items(), *self._legend.notes.items()]:
            options: dict[str, Any] = {
                "loc": "upper left",
                "bbox_to_anchor": (1, 1),
                "frameon": False,
                "fontsize": "small",
            }
            lines = [Line2D([], [], **style) for _, style in entries]
            legend = ax.legend(lines, ["x"] * len(lines), ncols=1 + len(lines) // 18, **options)
            for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
                text.set(text=name, parse_math=False)
        return ax


def set_apart(family: Sequence[Series], over: str, name: str) -> None:
    """Put the curves side by side if a point or a bar of one would cover that of another."""
    points = [series.values(over, name, f"{name}_se") for series in family]
    heights = [height for _, y, _ in points for height in y]
    marker = 0.02 * (max(heights, default=0) - min(heights, default=0))
    for (x, y, error), (other_x, other_y, other_error) in itertools.combinations(points, 2):
        reach = np.fmax(2 * np.add.outer(np.nan_to_num(error), np.nan_to_num(other_error)), marker)
        if (np.equal.outer(x, other_x) & (abs(np.subtract.outer(y, other_y)) <= reach)).any():
            width = min(_SHIFT * (len(family) - 1), _WIDEST_SHIFT)
            for series, shift in zip(family, np.linspace(-width / 2, width / 2, len(family)).tolist(), strict=True):
                series.shift = shift
            return


def _palette(labels: xr.DataArray, used: set[Any]) -> list[Any]:
    """Return a colour for each label: shades for numbers, unless the axes have some already."""
    from matplotlib import colormaps

    free = [colour for colour in _CATEGORIES if colour not in used]
    if not used <= set(_CATEGORIES):
        free.sort(key=lambda colour: colour in _LIKE_THE_SHADES)
    if labels.size <= len(free) and (labels.dtype.kind not in "fiu" or used):
        return free
    shades = colormaps["plasma" if used else "viridis"]
    return [shades(0.8 * index / max(labels.size - 1, 1)) for index in range(labels.size)]


def _is_close(one: list[Floats], other: list[Floats]) -> bool:
    return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=1e-6, atol=0)


def is_spread_wide(values: Any) -> bool:
    """Return whether a logarithmic axis suits the values."""
    known = np.unique(np.asarray(values, float))
    known = known[np.isfinite(known)]
    return len(known) > 2 and bool(known[0] > 0 and known[-1] > 7 * known[0] and np.median(known) < 0.35 * known[-1])
