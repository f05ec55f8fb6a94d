"""How the results of one kind of analysis are put before people."""

from collections.abc import Collection, Iterable
from typing import ClassVar, Generic, TypeVar

import xarray as xr

from episweep.analysis.base import Analysis, Searching, precision_of
from episweep.report.subject import Subject
from episweep.report.tables import Table

A = TypeVar("A", bound=Analysis)

OPEN_EDGES = (
    "the network has open edges, whose corrections to scaling fade only as one over its side. "
    "Use a lattice with periodic = true, or a cycle."
)


class Presentation(Generic[A]):
    """The messages, tables and figures of an analysis. Every method is optional.

    A report is made from a stored cube alone. So `variables`, `tables` and `figures` are asked of every cube, and
    return nothing for one that lacks the results.

    Attributes
    ----------
    not_drawn
        The names of the variables that keep their default table, but get no default figure.
    """

    not_drawn: ClassVar[tuple[str, ...]] = ()

    def warnings(self, analysis: A, cube: xr.Dataset) -> dict[str, str]:
        """Return what the user should do, by the name of the analysis's condition."""
        return {}

    def notes(self, analysis: A, cube: xr.Dataset) -> dict[str, str]:
        """Return the explanation of each condition about which nothing needs doing."""
        return {}

    def variables(self, cube: xr.Dataset) -> Collection[str]:
        """Return the names of the variables that should get no default table or figure."""
        return ()

    def tables(self, cube: xr.Dataset) -> Iterable[Table]:
        """Return the findings."""
        return ()

    def figures(self, cube: xr.Dataset) -> Iterable[Subject]:
        """Return what the report should draw."""
        return ()


def shortfall(analysis: Searching, cube: xr.Dataset, name: str) -> str:
    """Say how precise a search got, where it falls short."""
    extent = "only" if analysis.falls_short(cube, name).sum() == 1 else "at worst"
    reached = float(precision_of(cube, name).max())
    return f"the search ended with a precision of {extent} ±{reached:.2%}, not ±{analysis.precision or 0:.2%}."
