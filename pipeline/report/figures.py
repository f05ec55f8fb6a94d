"""The figures that suit a cube, however many dimensions it has."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from episweep import plot
from episweep.analysis.criticality import COLLAPSED
from episweep.analysis.curves import rate_dimension
from episweep.base.words import label
from episweep.report.drawing import CHANCE, short, title

_MOST_CURVES = 8
_MOST_PANELS = 4
_MOST_REPLICAS = 4
# For each method, what it measures.
_MEASURED = {
    "transient": ("prevalence", "survival", "recovered"),
    "quasistationary": ("density", "susceptibility"),
    "lifespan": ("lifespan", "endemic_probability"),
    "outbreak": ("outbreak_size", "variability", "outbreak_histogram"),
    "autocorrelation": ("autocorrelation", "node_autocorrelation"),
    "growth": ("mean_degree", "class_degree"),
    "occupation": ("occupation",),
    "theory": ("prevalence_nimfa", "prevalence_hmf", "outbreak_size_nimfa", "a_max"),
}
_INNER = "bin", "activity_class", "lag", "time"
_RATES = "tau", "tau_ratio", "beta"


class Subject(NamedTuple):
    """What one figure shows."""

    caption: str
    draw: Callable[..., Any]
    name: str
    axes: tuple[str, ...]
    families: int = 1  # how many further dimensions fit into one panel
    by_replica: bool = False  # whether it draws replicas and seeds one by one


def subjects(cube: xr.Dataset) -> Iterator[Subject]:
    curve = cube.threshold.attrs["curve"] if "threshold" in cube else None
    if curve:
        yield peak_subject(cube)
    name = "threshold" if curve else "tau_c_theory"
    if name in cube and (curve or cube.method == "theory") and (swept := _swept(cube, name)):
        yield Subject(f"The threshold over {swept[0]}", partial(plot.thresholds, over=swept[0]), name, (swept[0],))
    for exponent in (found.attrs for found in cube.values() if "along" in found.attrs):
        draw = partial(plot.scaling, of=exponent["of"], over=exponent["over"])
        yield Subject(f"Scaling of {title(exponent['of'])}", draw, exponent["of"], (exponent["along"],))
    if "collapse_x" in cube and cube.collapse_x.notnull().any():
        for of in [found for found in COLLAPSED if f"collapse_{found}" in cube][:2]:
            name = f"collapse_{of}"
            axes = (
                rate_dimension(cube, name, "critical"),
                *(str(dim) for dim in cube[name].dims if dim not in cube.critical_tau.dims),
            )
            yield Subject(f"The collapse of the {title(of)}", partial(plot.collapse, of=of), name, axes, 0, True)

    measured = [name for name in _MEASURED.get(cube.method.item(), ()) if name in cube and name != curve]
    for name in measured:
        swept = _swept(cube, name)
        if over := next((dim for dim in (*_INNER, *_RATES, *swept) if dim in swept), None):
            yield Subject(
                f"{title(name).capitalize()} over {over}", partial(plot.curve, of=name, over=over), name, (over,)
            )
    swept = _swept(cube, measured[0]) if measured else []
    if rate := next((dim for dim in _RATES if dim in swept), None):
        name, others = (
            measured[0],
            [dim for dim in swept if dim not in (rate, *_INNER) and _is_scale(cube[dim]) and cube.sizes[dim] > 4],
        )
        if "time" in swept:
            yield Subject(
                f"{title(name).capitalize()} at the last time", partial(plot.curve, of=name, over=rate), name, (rate,)
            )
        if others and cube.sizes[rate] > 4 and (cube.realizations > 0).mean() > 0.5:
            yield Subject(
                "The phase diagram",
                partial(plot.phase_diagram, of=name, x=rate, y=others[0]),
                name,
                (rate, others[0]),
                0,
            )


def peak_subject(cube: xr.Dataset) -> Subject:
    curve = cube.threshold.attrs["curve"]
    return Subject(
        "The curves and their thresholds", plot.peaks, curve, (rate_dimension(cube, curve, "threshold"),), 1, True
    )


def _is_scale(labels: xr.DataArray) -> bool:
    return labels.dtype.kind in "fiu"


def _swept(cube: xr.Dataset, name: str) -> list[str]:
    """The variable's dimensions that can be an axis: numbers before names, and the longest first."""
    dims = [str(dim) for dim in cube[name].dims if dim not in CHANCE and cube.sizes[dim] > 1]
    return sorted(dims, key=lambda dim: (dim == "node" or not _is_scale(cube[dim]), -cube.sizes[dim]))


def picture(cube: xr.Dataset, subject: Subject, kind: str) -> tuple[bytes, str]:
    """The figure in that file format, and a remark on the part of the cube that it shows."""
    rest = [dim for dim in _swept(cube, subject.name) if dim not in subject.axes]
    inner = [dim for dim in rest if dim == "time"]
    rest = [dim for dim in rest if dim not in inner]
    # Named tables differ most, so they get the panels before any number does.
    rest[subject.families :] = sorted(rest[subject.families :], key=lambda dim: _is_scale(cube[dim]))
    coloured, paneled, fixed = rest[: subject.families], rest[subject.families :][:1], rest[subject.families + 1 :]
    limits = dict.fromkeys(coloured, _MOST_CURVES) | dict.fromkeys(paneled, _MOST_PANELS)
    if subject.by_replica:
        limits |= {dim: _MOST_REPLICAS if dim == "replica" else 1 for dim in CHANCE if dim in cube.dims}
    part, remarks = cube.isel(dict.fromkeys(inner, -1)), [f"time = {short(cube.time.values[-1].item())}" for _ in inner]
    for dim in fixed:
        part = part.isel({dim: _fullest(part, subject.name, dim)})
        remarks.append(f"{dim} = {short(part[dim].values.item())}")
    for dim, most in limits.items():
        used = np.flatnonzero(
            part[subject.name].notnull().any([other for other in part[subject.name].dims if other != dim]).values
        )
        if len(used) > most:
            remarks.append(f"{most} of the {len(used):,} values of {dim}")
            used = used[np.linspace(0, len(used) - 1, most).round().astype(int)]
        part = part.isel({dim: used}) if len(used) else part

    panels = [part.isel({dim: index}) for dim in paneled for index in range(part.sizes[dim])] or [part]
    rows, columns = (len(panels) + 1) // 2, min(len(panels), 2)
    figure = Figure(figsize=(7.2, 4.0) if len(panels) == 1 else (10.5, 3.3 * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        ax = subject.draw(panel, ax=figure.add_subplot(rows, columns, number))
        for dim in paneled:
            ax.set_title(f"{dim} = {short(panel[dim].values.item())}", parse_math=False, fontsize="medium", loc="left")
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=150, metadata={"Date": None, "Creator": None} if kind == "svg" else None)
    return content.getvalue(), label(f"Shown: {'; '.join(remarks)}." if remarks else "")


def _fullest(cube: xr.Dataset, name: str, dim: str) -> int:
    """The label with the most values, and of those the middle one."""
    counts = cube[name].notnull().sum([other for other in cube[name].dims if other != dim]).values
    best = np.flatnonzero(counts == counts.max())
    return int(best[len(best) // 2])
