"""What an analysis provides."""

import math
from abc import abstractmethod
from typing import Annotated

import xarray as xr
from pydantic import Field

from episweep.base.settings import Count, Settings
from episweep.base.words import Table


class Analysis(Settings):
    """An `[[analysis]]` table."""

    kind: str

    @abstractmethod
    def apply(self, cube: xr.Dataset) -> xr.Dataset:
        """The cube with this analysis's variables. Raises SettingError if it cannot apply.

        It is also called on a cube of NaN before any work, so that a wrong pairing is refused early.
        """

    @abstractmethod
    def warnings(self, cube: xr.Dataset) -> list[str]:
        """What the user should do about the results."""

    def notes(self, cube: xr.Dataset) -> list[str]:
        """The reasons for gaps in the results about which nothing needs doing."""
        return []

    @classmethod
    @abstractmethod
    def findings(cls, cube: xr.Dataset) -> list[Table]:
        """The results of this kind that the cube holds."""


class Searching(Analysis):
    """An analysis that can choose the rates and the runs, until half of its interval is `precision` times its value."""

    precision: Annotated[float, Field(ge=1e-6, le=0.5)] | None = None
    budget: Count | None = None  # the most runs of one curve

    def falls_short(self, cube: xr.Dataset, name: str) -> xr.DataArray:
        return _precision(cube, name) > (self.precision or math.inf) * (1 + 1e-6)

    def shortfall(self, cube: xr.Dataset, name: str) -> str:
        """How precise the search got, where it falls short."""
        reached = _precision(cube, name)
        worst = f"{'only' if self.falls_short(cube, name).sum() == 1 else 'at worst'} ±{float(reached.max()):.2%}"
        return f"the search ended with a precision of {worst}, not ±{self.precision or 0:.2%}."


def _precision(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Half of a variable's interval over its value."""
    return (cube[f"{name}_high"] - cube[f"{name}_low"]) / (2 * cube[name])
