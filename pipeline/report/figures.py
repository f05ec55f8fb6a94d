"""The picture of the peaks."""

import io
from typing import Any

import numpy as np
import xarray as xr

from episweep.report.words import describe, label, points

_MOST_CURVES = 24
_THEORIES = {"tau_c_theory": ("theory", "--"), "tau_c_pair": ("pair theory", ":")}


def draw_peaks(cube: xr.Dataset) -> bytes:
    """Each curve with its errors, its fitted peak with the 95% interval, and the theory, as a PNG."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    name = cube.threshold.attrs["curve"]
    cube = cube.drop_dims(["time", "bin", "resample"], errors="ignore")
    figure = Figure(figsize=(8.5, 4.8), layout="constrained")
    axes = figure.add_subplot()
    measured = cube.threshold_status != "missing"
    places = list(points(measured, _MOST_CURVES))
    names = [describe(cube, {dim: index for dim, index in place.items() if dim != "replica"}) for place in places]
    groups = list(dict.fromkeys(names))
    colours = dict(zip(groups, colormaps["viridis"](np.linspace(0, 0.85, len(groups))), strict=True))
    legend: dict[str, Any] = {}
    for place, group in zip(places, names, strict=True):
        curve = cube.isel(place)
        tau, value, error = (array.values for array in xr.broadcast(curve.tau, curve[name], curve[f"{name}_se"]))
        order = [index for index in np.argsort(tau) if np.isfinite(value[index])]
        style = {"color": colours[group], "marker": "o", "markersize": 3, "linewidth": 1}
        legend[group or "simulation"] = axes.errorbar(tau[order], value[order], error[order], **style)
    for place, group in zip(places, names, strict=True):
        curve = cube.isel(place)
        peak, low, high = (float(curve[f"threshold{end}"]) for end in ("", "_low", "_high"))
        if np.isfinite(peak):
            height = float(curve.get("peak_height", cube.threshold.attrs.get("level")))
            legend["threshold, 95% interval"] = axes.errorbar(
                peak,
                height,
                xerr=[[peak - low], [high - peak]],
                fmt="D",
                color="crimson",
                ms=4,
            )
        for variable, (title, dashes) in _THEORIES.items():
            if np.isfinite(theory := float(curve.get(variable, np.nan))):
                colour = colours[group] if cube[variable].max() > cube[variable].min() else "grey"
                legend[title] = axes.axvline(theory, color=colour, linestyle=dashes, linewidth=1)
    if places:
        taus = cube.tau.values[np.isfinite(cube.tau.values)]
        axes.set_xscale("log" if taus.max() > 20 * taus.min() > 0 else "linear")
        for text in figure.legend(legend.values(), legend.keys(), loc="outside right center").get_texts():
            text.set(parse_math=False, fontsize="small")
    if "level" in cube.threshold.attrs:
        axes.set_yscale("symlog", linthresh=cube.threshold.attrs["level"] / 10)
        axes.set_ylim(0, 1)
    hidden = f" (the first {len(places)} of {int(measured.sum())} curves)" if measured.sum() > len(places) else ""
    axes.set_title(label(cube.attrs["title"]) + hidden, parse_math=False, wrap=False)
    axes.set(xlabel="effective infection rate τ", ylabel=name.replace("_", " "))
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    return picture.getvalue()
