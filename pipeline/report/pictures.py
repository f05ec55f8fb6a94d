"""A figure as an image, of as much of the cube as fits into it."""

import io

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from episweep.analysis.curves import CHANCE
from episweep.base.words import label
from episweep.plot.labels import short
from episweep.report.observed import top_places
from episweep.report.subject import Subject, is_numeric, swept_dims

_MOST_CURVES = 8
_MOST_PANELS = 4
_MOST_REPLICAS = 4


def picture(cube: xr.Dataset, subject: Subject, kind: str) -> tuple[bytes, str]:
    """Return the figure in that file format, and a remark on the part of the cube that it shows."""
    # A dimension without labels is named by its positions.
    cube = cube.assign_coords({dim: cube[dim] for dim in cube[subject.name].dims if dim not in cube.coords})
    cube = cube.sel(subject.at)
    rest = [dim for dim in swept_dims(cube, subject.name) if dim not in subject.axes]
    inner = [dim for dim in rest if dim == "time"]
    rest = sorted((dim for dim in rest if dim not in inner), key=lambda dim: dim != subject.colours)
    # Named tables differ most, so they get the panels before any number does.
    rest[subject.families :] = sorted(rest[subject.families :], key=lambda dim: is_numeric(cube[dim]))
    coloured, paneled, fixed = rest[: subject.families], rest[subject.families :][:1], rest[subject.families + 1 :]
    limits = dict.fromkeys(coloured, _MOST_CURVES) | dict.fromkeys(paneled, _MOST_PANELS)
    if subject.by_replica:
        limits |= {dim: _MOST_REPLICAS if dim == "replica" else 1 for dim in CHANCE if dim in cube.dims}
    part, remarks = cube.isel(dict.fromkeys(inner, -1)), [f"time = {short(cube.time.values[-1].item())}" for _ in inner]
    remarks += [f"{dim} = {short(value)}" for dim, value in subject.at.items()]
    for dim in fixed:
        top = top_places(part, dim, 1)
        part = part.isel({dim: top[0] if len(top) else _fullest(part, subject.name, dim)})
        remarks.append(f"{dim} = {short(part[dim].values.item())}")
    for dim, most in limits.items():
        used = np.flatnonzero(
            part[subject.name].notnull().any([other for other in part[subject.name].dims if other != dim]).values
        )
        if len(used) > most and len(top := top_places(part, dim, most)):
            remarks.append(f"the top {most} of the {len(used):,} {dim}s")
            used = top
        elif len(used) > most:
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
    """Return the label with the most values, and of those the middle one."""
    counts = cube[name].notnull().sum([other for other in cube[name].dims if other != dim]).values
    best = np.flatnonzero(counts == counts.max())
    return int(best[len(best) // 2])
