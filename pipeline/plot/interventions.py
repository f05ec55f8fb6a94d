"""When the interventions act, as marks on a time course."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from episweep.plot.drawing import Plot, Series

_DASHES = ":", "-.", (0, (5, 2)), (0, (1, 3))
# More repeats than this would hide the curves, so only the first is marked.
_MOST_MARKS = 60


def mark_interventions(plot: Plot, cube: xr.Dataset, family: Sequence[Series], of: str) -> None:
    """A line marks each beginning, and a shade or a bar how long it lasts. What is swept has its curve's colour."""
    if not family or "interventions" not in cube.attrs:
        return
    ax, last = plot.ax, float(cube.time.max())
    limits = ax.get_xlim(), ax.get_ylim()
    for number, name in enumerate(json.loads(cube.attrs["interventions"])):
        style: dict[str, Any] = {"linestyle": _DASHES[number % len(_DASHES)], "linewidth": 0.9, "zorder": 1}
        schedules = {_schedule(series.cube, name): series.colour for series in family}
        for row, ((at, every, lasts, trigger), colour) in enumerate(schedules.items()):
            colour = colour if 1 < len(schedules) == len({str(series.colour) for series in family}) else "0.35"
            if trigger is not None and of == "prevalence":
                ax.axhline(trigger, color=colour, **style)
                plot.note(f"trigger of {name}", **style)
            starts = [] if at is None or at > last else np.arange(at, last + 1e-9, every) if every else [at]
            for start in starts[: 1 if len(starts) > _MOST_MARKS else None]:
                ax.axvline(start, color=colour, **style)
                plot.note(name + f", every {every:g}" * (len(starts) > _MOST_MARKS) if every else name, **style)
                low, high = (0.0, 1.0) if len(schedules) == 1 else (1 - 0.02 * (row + 1), 1 - 0.02 * row)
                if lasts and len(starts) <= _MOST_MARKS:
                    ax.axvspan(start, start + lasts, low, high, color=colour, alpha=0.12 if low == 0 else 0.6, lw=0)
    ax.set(xlim=limits[0], ylim=limits[1])


def _schedule(curve: xr.Dataset, name: str) -> tuple[float | None, ...]:
    coordinates = (curve.coords.get(f"{name}_{key}") for key in ("at", "every", "lasts", "when_prevalence"))
    values = (math.nan if found is None or found.ndim else float(found) for found in coordinates)
    return tuple(None if math.isnan(value) else value for value in values)
