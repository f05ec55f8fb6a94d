"""What an analysis provides."""

from abc import abstractmethod

import xarray as xr

from episweep.report.words import Table
from episweep.settings import Settings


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
        """What a reader of the results must know."""

    @classmethod
    @abstractmethod
    def findings(cls, cube: xr.Dataset) -> list[Table]:
        """The results of this kind that the cube holds."""
