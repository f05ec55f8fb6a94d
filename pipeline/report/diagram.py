"""A model as a diagram of states and arrows."""

import io
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text

from episweep.plot.labels import short

# The distances between columns and between rows of states, in inches.
_ACROSS, _DOWN = 2.4, 1.8
_INFECTED, _HEALTHY, _INK = "#F6C9AE", "#CFE5F3", "0.25"

Point = tuple[float, float]


def diagram(model: dict[str, Any], kind: str = "svg") -> bytes:
    """Draw an entry of a cube's attribute `models`. Infected states are orange, and transitions by contact dashed."""
    places = _places(model)
    pairs = defaultdict(list)
    for arrow in model["arrows"]:
        pairs[arrow["from"], arrow["to"]].append(arrow)
    figure = Figure()
    ax = figure.add_axes((0, 0, 1, 1))
    boxes = {
        state: ax.text(
            *place,
            short(state),
            ha="center",
            va="center",
            fontsize=13,
            parse_math=False,
            bbox={"boxstyle": "round,pad=0.6", "fc": _INFECTED if state in model["infected"] else _HEALTHY, "ec": _INK},
        )
        for state, place in places.items()
    }
    corners = list(places.values())
    for (source, target), arrows in pairs.items():
        bend = _bend(places[source], places[target], (target, source) in pairs)
        corners.append(_draw_arrow(ax, boxes[source], boxes[target], bend, arrows))
    low, high = np.min(corners, axis=0) - (0.9, 0.5), np.max(corners, axis=0) + np.array([0.9, 0.5])
    figure.set_size_inches(*(high - low))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_axis_off()
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=110, metadata={"Date": None, "Creator": None} if kind == "svg" else None)
    return content.getvalue()


def _places(model: dict[str, Any]) -> dict[str, Point]:
    """A state stands one column to the right of the first state that leads to it."""
    columns: dict[str, int] = {}
    for start in model["states"]:
        waiting = [] if start in columns else [start]
        # A state that only initial nodes are in stands beyond those that it leads to.
        led_to = (columns.get(arrow["to"], -1) for arrow in model["arrows"] if arrow["from"] == start)
        columns.setdefault(start, max(led_to, default=-1) + 1)
        for state in waiting:
            for target in (arrow["to"] for arrow in model["arrows"] if arrow["from"] == state):
                if target not in columns:
                    columns[target] = columns[state] + 1
                    waiting.append(target)
    places = {}
    for state, column in columns.items():
        beside = [other for other in model["states"] if columns[other] == column]
        places[state] = _ACROSS * column, _DOWN * ((len(beside) - 1) / 2 - beside.index(state))
    return places


def _bend(source: Point, target: Point, has_return: bool) -> float:
    """Return how far an arrow bows to its left, over its length. It bows around what lies in its way."""
    columns, rows = abs(target[0] - source[0]) / _ACROSS, abs(target[1] - source[1]) / _DOWN
    if columns > 1.5 or (not columns and rows > 1.5):
        return 0.36 / (1 + 0.15 * columns)
    return (0.13 if columns else 0.35) * has_return


def _draw_arrow(ax: Axes, source: Text, target: Text, bend: float, arrows: list[dict[str, str]]) -> Point:
    """Draw the transitions between two states as one arrow, and return where its label stands."""
    start, end = np.array(source.get_position()), np.array(target.get_position())
    style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 14, "color": _INK, "zorder": 4}
    style["linestyle"] = "--" if all(arrow["by"] for arrow in arrows) else "-"
    if source is target:
        start, end, bend = start - (0.1, 0), end + np.array([0.1, 0]), 2.5
    ends: dict[str, Any] = {"patchA": source.get_bbox_patch(), "patchB": target.get_bbox_patch()}
    # The boxes get their outlines only when they are drawn, so the arrow lies above them.
    patch = FancyArrowPatch(tuple(start), tuple(end), connectionstyle=f"arc3,rad={-bend}", **(style | ends))
    ax.add_patch(patch)
    left = np.array([start[1] - end[1], end[0] - start[0]])
    lines = [short(arrow["rate"]) + f" by {short(arrow['by'])}" * bool(arrow["by"]) for arrow in arrows]
    lines += list(dict.fromkeys(arrow["law"] for arrow in arrows if arrow["law"]))
    side = (
        left / np.hypot(*left) * (1 if bend or start[1] + end[1] >= 0 else -1) * (-1 if not bend and left[1] < 0 else 1)
    )
    x, y = (start + end) / 2 + bend * left / 2 + 0.06 * side
    across = "center" if abs(side[0]) < 0.2 else "left" if side[0] > 0 else "right"
    down = "center" if abs(side[1]) < 0.2 else "bottom" if side[1] > 0 else "top"
    ax.text(x, y, "\n".join(lines), ha=across, va=down, fontsize=8.5, parse_math=False, zorder=5)
    return x + 0.3 * side[0], y + 0.1 * len(lines) * side[1]
