"""The messages and the table of the analysis `rates`."""

import xarray as xr

from episweep.analysis.recovered_rates import Rates
from episweep.report.presentations.base import Presentation
from episweep.report.tables import Table, cell_table, with_error

_COLUMNS = {"delta_estimate": "δ", "beta_estimate": "β"}


class RatesPresentation(Presentation[Rates]):
    not_drawn = tuple(_COLUMNS)

    def warnings(self, analysis: Rates, cube: xr.Dataset) -> dict[str, str]:
        reason = "the node has no infected neighbours, or no clear autocorrelation at the first lag"
        return {"no_rate": f"a rate is NaN: {reason}."}

    def tables(self, cube: xr.Dataset) -> list[Table]:
        if "delta_estimate" not in cube:
            return []
        shown = (cube.realizations > 0).broadcast_like(cube.delta_estimate)
        return [cell_table("Rates from the autocorrelation", cube, shown, list(_COLUMNS.values()), _row)]


def _row(cell: xr.Dataset) -> list[str]:
    return [with_error(float(cell[name]), float(cell[f"{name}_se"])) for name in _COLUMNS]
