"""The messages, tables and figures of the analysis `threshold`."""

import math
from collections.abc import Collection, Iterator
from functools import partial

import xarray as xr

from episweep import plot
from episweep.analysis.abscissa import Abscissa, abscissa_of, threshold_parameter
from episweep.analysis.thresholds import VARIABLES, Threshold
from episweep.base.words import number
from episweep.plot.threshold_curves import theories_beside
from episweep.report.presentations.base import Presentation, shortfall
from episweep.report.subject import Subject, swept_dims
from episweep.report.tables import Table, cell_table, with_error, with_interval

_PEAK_ADVICE = {
    "at_edge": "the curve does not fall clearly on both sides within the grid, so the threshold is NaN. "
    "Widen the range of {parameter}, add realizations, or give the analysis a precision.",
    "flat": "the curve is flat within its errors, so the threshold is NaN. "
    "Widen the range of {parameter} or add realizations.",
    "not_found": "the search found no peak at any {value} that it could try, so the threshold is NaN. "
    "Look at the curve. If it is only noisy, raise analysis.budget or measure.realizations.",
    "multiple": "the curve has more than one peak. threshold is the highest, and threshold_second the next. "
    "Look at the curve, and choose the one that answers your question.",
    "climbs_at_end": "beyond a valley the curve rises again toward an end of the grid, so a higher peak may lie "
    "outside. Widen the range of {parameter}.",
}
_CROSSING_ADVICE = {
    "at_edge": "the late prevalence does not clearly pass the level within the grid, so the threshold is NaN. "
    "Widen the range of {parameter} or add realizations.",
    "not_found": "the late prevalence passes the level at no {value} that the search could try, "
    "so the threshold is NaN. Change analysis.level or measure.times.",
    "multiple": "the late prevalence passes the level more than once. The interval covers all of those places.",
}


class ThresholdPresentation(Presentation[Threshold]):
    def warnings(self, analysis: Threshold, cube: xr.Dataset) -> dict[str, str]:
        advice = _PEAK_ADVICE if "peak_height" in cube else _CROSSING_ADVICE
        words = {
            "parameter": _parameter(cube),
            "value": "rate" if analysis.is_over_a_rate else f"value of {analysis.over}",
        }
        advice = {name: text.format(**words) for name, text in advice.items()}
        return advice | {"imprecise": f"{shortfall(analysis, cube, 'threshold')} {_remedy(cube)}"}

    def variables(self, cube: xr.Dataset) -> Collection[str]:
        return VARIABLES if "threshold" in cube else ()

    def tables(self, cube: xr.Dataset) -> list[Table]:
        if "threshold" not in cube:
            return []
        attributes, peaked = cube.threshold.attrs, "peak_height" in cube
        header = ["threshold", "95% interval", *(theory.heading for theory in theories_beside(cube).values())]
        header_end = [*_network_columns(cube).values(), *["peak height"] * peaked, "status"]
        measured = cube.threshold_status != "missing"
        way = (
            f"at the peak of the {attributes['by']}"
            if peaked
            else f"where the prevalence passes {attributes['level']:g}"
        )
        parts = [
            cell_table(f"Threshold in {_parameter(cube)}, {way}", cube, measured, header + header_end, _threshold_row)
        ]
        if "threshold_mean" in cube:
            parts.append(cell_table("Mean over the replicas", cube, measured.any("replica"), header, _mean_row))
        return parts

    def figures(self, cube: xr.Dataset) -> Iterator[Subject]:
        if "threshold" in cube:
            yield peak_subject(cube)
            yield from threshold_subjects(cube, "threshold")


def peak_subject(cube: xr.Dataset) -> Subject:
    """Return the figure of the curves from which the thresholds were read."""
    curve, along = cube.threshold.attrs["curve"], _abscissa(cube).dim
    return Subject("The curves and their thresholds", plot.peaks, curve, (along,), by_replica=True)


def threshold_subjects(cube: xr.Dataset, name: str) -> Iterator[Subject]:
    """Yield the figure of a simulated or a theoretical threshold over a parameter, if one is swept."""
    for over in swept_dims(cube, name)[:1]:
        yield Subject(f"The threshold over {over}", partial(plot.thresholds, over=over), name, (over,))


def _remedy(cube: xr.Dataset) -> str:
    """Say what to do about a search that fell short."""
    over = _abscissa(cube)
    if over.is_rate or not (cube[over.name].dtype.kind in "iu" or over.of_the_network):
        return "Raise analysis.budget."
    noise = "Raise analysis.budget if the points are noisy"
    if cube[over.name].dtype.kind in "iu":
        return f"No run can show the curve between whole values of {over.name}. {noise}, or ask for less precision."
    return f"Each value of {over.name} has its own network. {noise}, or else add replicas and read threshold_mean."


def _abscissa(cube: xr.Dataset) -> Abscissa:
    return abscissa_of(cube, cube.threshold.attrs["curve"], threshold_parameter(cube), fewest=2)


def _parameter(cube: xr.Dataset) -> str:
    return "τ" if (name := threshold_parameter(cube)) == "tau" else str(name)


def _network_columns(cube: xr.Dataset) -> dict[str, str]:
    """Return the heading of each figure of the network that stays the same along a curve."""
    headings = {"n_nodes": "nodes", "lambda1": "lambda1"}
    return {
        name: text
        for name, text in headings.items()
        if name in cube and threshold_parameter(cube) not in cube[name].dims
    }


def _theory_cells(cell: xr.Dataset) -> list[str]:
    return [f"{float(cell[name].mean()):.5g}" for name in theories_beside(cell)]


def _threshold_row(cell: xr.Dataset) -> list[str]:
    others = [cell[f"threshold{rank}"].values.ravel() for rank in ("_second", "_further") if f"threshold{rank}" in cell]
    also = [f"{value:.4g}" for values in others for value in values if not math.isnan(value)]
    return [
        *with_interval(cell, "threshold"),
        *_theory_cells(cell),
        *(f"{int(cell[name])}" if name == "n_nodes" else number(float(cell[name])) for name in _network_columns(cell)),
        *([with_error(float(cell.peak_height), float(cell.peak_height_se))] if "peak_height" in cell else []),
        str(cell.threshold_status.item()) + (f", also at {' and '.join(also)}" if also else ""),
    ]


def _mean_row(cell: xr.Dataset) -> list[str]:
    return [*with_interval(cell, "threshold_mean"), *_theory_cells(cell)]
