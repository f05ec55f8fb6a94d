"""The messages, tables and figures of the analysis `critical`."""

import math
from collections.abc import Collection, Iterator
from functools import partial

import xarray as xr

from episweep import plot
from episweep.analysis.criticality import ESTIMATES, EXPONENTS, PARTS, Critical, point_name, variables_in
from episweep.analysis.curves import rate_dimension
from episweep.analysis.scaling_forms import COLLAPSED
from episweep.base.words import number
from episweep.plot.labels import title
from episweep.report.presentations.base import OPEN_EDGES, Presentation, shortfall
from episweep.report.subject import Subject
from episweep.report.tables import Table, cell_table, with_interval

_ADVICE = {
    "too_few": "the critical point is NaN: too few sizes have precise values near a common threshold. "
    "Put more values of τ there, add realizations, or give the analysis a precision.",
    "undecided": "the critical point is NaN: these sizes cannot tell where it is, or the transition does not sharpen "
    "as they grow. Use larger networks, more sizes, or a range of τ that holds it.",
    "poor_fit": "the curves do not scale within their errors, so the critical point and the exponents may be off by "
    "more than their intervals. Use larger networks, or longer runs.",
    "drifting": "the critical point or the exponents move when the smallest size is left out, so these sizes are too "
    "small to show their limits. Use larger networks.",
    "open_edges": OPEN_EDGES,
    "from_peaks": "only the thresholds were extrapolated, and peaks can approach their limit more slowly than any "
    "sizes show. The whole curves are fitted for quasistationary runs, and for outbreaks or SIS lifespans from one "
    "random node.",
} | {
    f"no_{name}": f"{name} is NaN: the data leave it open. Use more sizes, more realizations or longer runs."
    for name in EXPONENTS
}
_NOTES = {
    "theory_moves": "critical_tau is NaN, because the theory moves with N. "
    "critical_tau_ratio is the threshold over it.",
    "sizes_left_out": "the smallest sizes did not scale with the others, or had no values near the threshold, and the "
    "fit leaves them out. critical_sizes counts the rest.",
}


class CriticalPresentation(Presentation[Critical]):
    def warnings(self, analysis: Critical, cube: xr.Dataset) -> dict[str, str]:
        reached = shortfall(analysis, cube, point_name(cube))
        advice = "Corrections to scaling set a limit, so use larger networks, or else raise analysis.budget."
        return _ADVICE | {"imprecise": f"for the critical point, {reached} {advice}"}

    def notes(self, analysis: Critical, cube: xr.Dataset) -> dict[str, str]:
        return _NOTES

    def variables(self, cube: xr.Dataset) -> Collection[str]:
        return variables_in(cube) if "critical_tau" in cube else ()

    def tables(self, cube: xr.Dataset) -> list[Table]:
        if "critical_tau" not in cube:
            return []
        names = [name for name in ESTIMATES if name in cube]
        # A cube of format 1 may lack the drift and the status.
        parts = [part for part in PARTS if f"critical_tau{part}" in cube]
        listed = xr.Dataset(
            {f"value{part}": xr.concat([cube[name + part] for name in names], "quantity") for part in parts},
            {"quantity": names},
        ).transpose(..., "quantity")
        listed["status"] = cube.get("critical_status", "-")
        shown = xr.ones_like(listed.value, bool) & (listed.status != "missing")
        header = ["value", "95% interval", "drift", "fit p", "status"]
        return [cell_table("Finite-size scaling, with exponents in N", listed, shown, header, _row)]

    def figures(self, cube: xr.Dataset) -> Iterator[Subject]:
        if "collapse_x" not in cube or cube.collapse_x.isnull().all():
            return
        for of in [found for found in COLLAPSED if f"collapse_{found}" in cube][:2]:
            name = f"collapse_{of}"
            of_a_family = (str(dim) for dim in cube[name].dims if dim not in cube.critical_tau.dims)
            axes = rate_dimension(cube, name, "critical"), *of_a_family
            draw = partial(plot.collapse, of=of)
            yield Subject(f"The collapse of the {title(of)}", draw, name, axes, families=0, by_replica=True)


def _row(cell: xr.Dataset) -> list[str]:
    drift, half = float(cell.get("value_drift", math.nan)), float(cell.value_high - cell.value_low) / 2
    checks = number(drift, half), number(round(float(cell.value_p), 3)), str(cell.status.item())
    return [*with_interval(cell, "value"), *checks]
