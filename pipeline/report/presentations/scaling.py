"""The messages, tables and figures of the analysis `scaling`."""

from collections.abc import Collection, Iterator
from functools import partial

import xarray as xr

from episweep import plot
from episweep.analysis.exponents import ENDINGS, Scaling
from episweep.base.words import number
from episweep.plot.labels import title
from episweep.report.presentations.base import OPEN_EDGES, Presentation
from episweep.report.subject import Subject
from episweep.report.tables import Table, cell_table, with_interval


class ScalingPresentation(Presentation[Scaling]):
    def warnings(self, analysis: Scaling, cube: xr.Dataset) -> dict[str, str]:
        of, over, name = analysis.of, analysis.over, f"{analysis.of}_exponent"
        return {
            "poor_fit": f"a power law does not fit {of} over {over}. Its exponent is only an average slope.",
            "too_few": f"{name} is NaN: it needs positive values at two or more values of {over}.",
            "values_left_out": f"{name} leaves out values of {over} at which it or {of} is NaN or not positive.",
            "no_limit": f"{name}_limit is NaN, and the slope may not be that of large networks: these sizes cannot "
            "tell a correction to scaling from the exponent. Use more sizes, over a wider range.",
            "open_edges": OPEN_EDGES,
        }

    def notes(self, analysis: Scaling, cube: xr.Dataset) -> dict[str, str]:
        name = f"{analysis.of}_exponent"
        return {
            "slope_changes": f"the slope of {analysis.of} changes with the size. "
            f"{name} is its average, and {name}_limit its limit."
        }

    def variables(self, cube: xr.Dataset) -> Collection[str]:
        return [name + end for name in _exponents(cube) for end in ENDINGS]

    def tables(self, cube: xr.Dataset) -> list[Table]:
        return [_exponent_table(cube, name) for name in sorted(_exponents(cube))]

    def figures(self, cube: xr.Dataset) -> Iterator[Subject]:
        for fit in (variable.attrs for variable in cube.values() if "along" in variable.attrs):
            draw = partial(plot.scaling, of=fit["of"], over=fit["over"])
            yield Subject(f"Scaling of {title(fit['of'])}", draw, fit["of"], (fit["along"],))


def _exponents(cube: xr.Dataset) -> list[str]:
    return [str(name) for name, variable in cube.items() if "over" in variable.attrs]


def _exponent_table(cube: xr.Dataset, name: str) -> Table:
    def row(cell: xr.Dataset) -> list[str]:
        (slope, interval), half = with_interval(cell, name), float(cell[f"{name}_high"] - cell[f"{name}_low"]) / 2
        limit, drift = ([number(float(cell[name + end]), half)] if sized else [] for end in ("_limit", "_drift"))
        return [slope, *limit, interval, *drift, str(int(cell[f"{name}_points"]))]

    sized = f"{name}_limit" in cube
    header = ["exponent", *["tends to"] * sized, "95% interval", *["drift"] * sized, "points"]
    heading = f"Scaling of {cube[name].attrs['of']} over {cube[name].attrs['over']}"
    return cell_table(heading, cube, xr.ones_like(cube[name], bool), header, row)
