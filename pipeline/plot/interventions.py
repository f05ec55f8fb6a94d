"""When the interventions act, as marks on a time course."""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from episweep.plot.drawing import Plot, Series

_DASHES = ":", "-.", (0, (5, 2)), (0, (1, 3))
# More repeats than this would hide the curves, so only the first is marked.
_MOST_MARKS = 60
# The height of a bar and of all bars together, as shares of the curves' range.
_BAR, _ALL_BARS = 0.025, 0.4


class _Schedule(NamedTuple):
    at: float | None
    every: float | None
    lasts: float | None
    when_prevalence: float | None


def mark_interventions(plot: Plot, cube: xr.Dataset, family: Sequence[Series], of: str) -> None:
    """A line marks each beginning, and a shade how long it lasts. Swept times get bars above the curves instead."""
    if not family or "interventions" not in cube.attrs:
        return
    ax, last = plot.ax, float(cube.time.max())
    across, (bottom, top) = ax.get_xlim(), ax.get_ylim()
    bars: list[tuple[list[tuple[float, float]], Any]] = []
    for number, name in enumerate(json.loads(cube.attrs["interventions"])):
        style: dict[str, Any] = {"linestyle": _DASHES[number % len(_DASHES)], "linewidth": 0.9, "zorder": 1}
        schedules = {_schedule(series.cube, name): series.colour for series in family}
        coloured = 1 < len(schedules) == len({str(series.colour) for series in family})
        for schedule, own_colour in schedules.items():
            colour, (starts, caption) = own_colour if coloured else "0.35", _beginnings(schedule, last)
            if schedule.when_prevalence and of == "prevalence":
                ax.axhline(schedule.when_prevalence, color=colour, **style)
                plot.note(f"trigger of {name}", **style)
            for start in starts:
                ax.axvline(start, color=colour, **style)
                plot.note(name + caption, **style)
                if schedule.lasts and len(schedules) == 1:
                    ax.axvspan(start, start + schedule.lasts, color=colour, alpha=0.12, linewidth=0)
            if starts and schedule.lasts and len(schedules) > 1:
                bars.append(([(start, schedule.lasts) for start in starts], colour))
    height = (top - bottom) * min(_BAR, _ALL_BARS / max(len(bars), 1))
    for row, (spans, colour) in enumerate(reversed(bars)):
        ax.broken_barh(spans, (top + row * height, 0.8 * height), color=colour, linewidth=0)
    ax.set(xlim=across, ylim=(bottom, top + len(bars) * height))


def _schedule(curve: xr.Dataset, name: str) -> _Schedule:
    coordinates = (curve.coords.get(f"{name}_{key}") for key in _Schedule._fields)
    return _Schedule(*(None if found is None or found.ndim else float(found) for found in coordinates))


def _beginnings(schedule: _Schedule, last: float) -> tuple[list[float], str]:
    """Return the times to mark, and what the legend must add if those are not all."""
    if schedule.at is None or schedule.at > last:
        return [], ""
    count = 1 + math.floor((last - schedule.at) / (schedule.every or math.inf) + 1e-9)
    if count > _MOST_MARKS:
        return [schedule.at], f", every {schedule.every:g}"
    return (schedule.at + (schedule.every or 0) * np.arange(count)).tolist(), ""
