"""An analysis, and its words."""

import xarray as xr

from episweep.extend import Analysis, Count, Presentation, SettingError, Table


class Projection(Analysis):
    """The size of a later generation, if every case had the offspring of the first."""

    generations: Count = 3

    def apply(self, cube: xr.Dataset) -> xr.Dataset:
        if "offspring" not in cube:
            raise SettingError("kind", "is 'projection', which needs measure.method = 'offspring'.")
        size = cube.offspring**self.generations
        error = self.generations * cube.offspring ** (self.generations - 1) * cube.offspring_se
        return cube.assign(
            projected=size.assign_attrs(long_name=f"projected size of generation {self.generations}"),
            projected_se=error.assign_attrs(long_name="standard error of projected"),
        )

    def conditions(self, cube: xr.Dataset) -> dict[str, xr.DataArray]:
        return {"shrinks": cube.offspring < 1}


class ProjectionPresentation(Presentation[Projection]):
    def notes(self, analysis: Projection, cube: xr.Dataset) -> dict[str, str]:
        return {"shrinks": "each generation is smaller than the one before."}

    def tables(self, cube: xr.Dataset) -> list[Table]:
        if "projected" not in cube:
            return []
        extremes = [f"{float(value):.3g}" for value in (cube.projected.min(), cube.projected.max())]
        return [Table("Projected generation", ["smallest", "largest"], [extremes])]
