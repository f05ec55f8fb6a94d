"""What the plots share: curves in families, their colours and legends, and names for axes."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from episweep.base.errors import InputError, suggestion
from episweep.base.words import label
from episweep.theory.network import Floats

# Dimensions along which only chance differs.
CHANCE = "replica", "seed"
MOST_CURVES = 40

_SYMBOLS = {
    "tau": "τ",
    "beta": "β",
    "delta": "δ",
    "tau_ratio": "τ/τc",
    "n": "N",
    "n_nodes": "N",
    "nu": "ν",
    "gamma": "γ",
    "waiting_exponent": "α",
}
_TITLES = {
    "tau": "effective infection rate τ",
    "beta": "infection rate β",
    "delta": "curing rate δ",
    "tau_ratio": "τ over the theoretical threshold",
    "n": "number of nodes N",
    "n_nodes": "number of nodes N",
    "threshold": "threshold in τ",
    "mean_square": "mean square outbreak size",
    "bin": "upper end of the bin",
    "a_max": "slope a_max at the threshold",
    "prevalence_max": "highest prevalence of a period",
    "prevalence_min": "lowest prevalence of a period",
    "prevalence_max_surviving": "highest prevalence of survivors",
}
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
        """`over` and the variables, in its order, where it and the first of them are known."""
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
        self.legend: dict[str, Any] = {}

    def family(self, cube: xr.Dataset, name: str, along: str) -> Iterator[Series]:
        """A curve for each place in the variable's other dimensions. The first sets colours, and the rest markers."""
        dims = [str(dim) for dim in cube[name].dims if dim != along]
        if (count := math.prod(cube.sizes[dim] for dim in dims if dim not in CHANCE)) > MOST_CURVES:
            raise InputError(
                f"{name} makes {count:,} curves, over {', '.join(dims)}. Select at most {MOST_CURVES} with .sel."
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
                self.legend[_named(curve, told[:1])] = Line2D([], [], color=colour, linewidth=2)
            if told[1:]:
                markers[_named(curve, told[1:])] = Line2D(
                    [], [], color="0.3", marker=marker, linestyle="", markersize=4
                )
            yield Series(curve, colour, marker)
        self.legend |= markers

    def band(self, series: Series, over: str, name: str, joined: bool = True, faint: bool = False) -> None:
        """The band is two standard errors on each side. A `faint` curve leaves the eye to a fit."""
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
        style.setdefault("color", "0.3")
        self.legend[f"\0{name}"] = Line2D([], [], linewidth=1.1, **style)

    def finish(self, x: str, y: str) -> Axes:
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
            legend = ax.legend(
                [self.legend[name] for name in names], ["x"] * len(names), ncols=1 + len(names) // 18, **options
            )
            for text, name in zip(legend.get_texts(), names, strict=True):
                text.set(text=name.lstrip("\0"), parse_math=False)
        return ax


def title(name: str) -> str:
    return _TITLES.get(name, label(name).replace("_", " "))


def short(value: Any) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else label(value)
    return text if len(text) <= 32 else f"{text[:12]}…{text[-19:]}"


def _named(curve: xr.Dataset, dims: list[str]) -> str:
    labels = {dim: curve[dim].values.item() for dim in dims}
    return ", ".join(
        short(value) if isinstance(value, str) else f"{_SYMBOLS.get(dim, dim)} = {short(value)}"
        for dim, value in labels.items()
    )


def _colour(labels: xr.DataArray, index: int) -> Any:
    if labels.dtype.kind not in "fiu" and labels.size <= len(_CATEGORIES):
        return _CATEGORIES[index]
    return colormaps["viridis"](0.8 * index / (labels.size - 1))


def require(cube: xr.Dataset, name: str) -> None:
    if name not in cube.variables:
        raise InputError(f"{name} is not in the cube. {suggestion(name, map(str, cube.variables))}")


def is_spread_wide(values: Any) -> bool:
    """Whether a logarithmic axis suits them."""
    known = np.unique(np.asarray(values, float))
    known = known[np.isfinite(known)]
    return len(known) > 2 and bool(known[0] > 0 and known[-1] > 7 * known[0] and np.median(known) < 0.35 * known[-1])


def subset(cube: xr.Dataset, *names: str) -> xr.Dataset:
    """Those of the variables that the cube has, loaded."""
    present = [name for name in dict.fromkeys(names) if name in cube.data_vars]
    return cube[present].compute()


def averaged(cube: xr.Dataset, name: str) -> xr.Dataset:
    """Over replicas and seeds, with the error from their spread if that is the larger."""
    dims = [dim for dim in CHANCE if dim in cube.dims]
    if not dims:
        return cube
    count = cube[name].notnull().sum([dim for dim in dims if dim in cube[name].dims])
    mean = cube.reset_coords(
        [key for key in cube.coords if key not in cube.dims and set(dims) & set(cube[key].dims)]
    ).mean(dims)
    if own := [dim for dim in dims if dim in cube[name].dims]:
        spread = ((cube[name] - mean[name]) ** 2).sum(own) / (count * (count - 1)).where(count > 1)
        errors = (cube[f"{name}_se"] ** 2).sum(own) / count.where(count > 0) ** 2 if f"{name}_se" in cube else spread
        mean[f"{name}_se"] = np.fmax(spread, errors) ** 0.5
    return mean
