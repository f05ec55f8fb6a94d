"""The analyses of a catalog: tried before any work, and applied to its cube."""

from itertools import chain

import xarray as xr

from episweep.base.settings import SettingError, located
from episweep.catalog import Catalog
from episweep.cube.attributes import Remarks
from episweep.cube.collect import empty_corner
from episweep.engine.survey import check_nodes
from episweep.engine.tasks import describe
from episweep.report.presentations import presentation_of, warnings_and_notes


def check(catalog: Catalog) -> None:
    """Refuse all that can be refused with no work. The analyses are tried on an empty cube."""
    check_nodes(catalog)
    cube = empty_corner(catalog.with_rates([1.0, 2.0, 3.0]) if catalog.searches else catalog)
    with located(catalog.origin, "analysis"):
        for analysis in catalog.analyses:
            result = analysis.apply(cube)
            if len(result) == len(cube):
                raise SettingError("kind", f"is {analysis.kind!r} twice, and both would write the same variables.")
            cube = result


def analyse(catalog: Catalog, cube: xr.Dataset) -> tuple[xr.Dataset, Remarks]:
    """Apply the analyses. One that fails is left out, and so is one whose presentation would break the report."""
    remarks = Remarks([], [], [])
    for analysis in catalog.analyses:
        try:
            result = analysis.apply(cube)
            warnings, notes = warnings_and_notes(analysis, result)
            presentation = presentation_of(analysis)
            list(chain(presentation.variables(result), presentation.tables(result), presentation.figures(result)))
        except OSError:
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, SettingError) else describe(error)
            remarks.failures.append(f"The analysis {analysis.kind!r} failed, and the cube is without it: {cause}")
        else:
            cube = result
            remarks.warnings.extend(warnings)
            remarks.notes.extend(notes)
    return cube, remarks
