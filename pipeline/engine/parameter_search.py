"""Searches for a threshold in another parameter than the infection rate.

Each value of such a parameter has a key of its own, and perhaps a network. So a point of a curve is a track with one
row, and a new value is planned as a catalog that has this value alone.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

import numpy as np

from episweep.analysis.abscissa import Abscissa
from episweep.analysis.curves import Curve
from episweep.analysis.smoothing import Floats
from episweep.base.errors import InputError, SweepError
from episweep.catalog import Catalog
from episweep.design.axis import Proposal
from episweep.design.parameters import Parameter, refine_parameter
from episweep.engine.plan import Plan, Row, TauScan
from episweep.engine.search import Search, shortfall_of
from episweep.engine.survey import check_nodes
from episweep.engine.tracks import Track
from episweep.networks.facts import Facts
from episweep.store.sums import SumStore

# Returns the facts of a catalog's networks, by their keys.
FactsOf = Callable[[Catalog], dict[str, Facts]]
# A cell, as its scan and its τ.
_Cell = tuple[TauScan, float]

# The workers were checked for the catalog's largest network. A search tries no larger one, above this many nodes
# and links.
_ALWAYS_FITS = 10**6


class _Cells:
    """The cells of all curves at any value. A curve is named by its places in the other dimensions."""

    def __init__(self, plan: Plan, facts_of: FactsOf) -> None:
        self._plan, self._facts_of = plan, facts_of
        self.section, self._key = plan.catalog.searched_parameter
        self._largest = max(_size(plan.catalog), _ALWAYS_FITS)
        self.given = self._of(plan)
        self._found = dict(self.given)

    def at(self, value: float, curve: Hashable) -> _Cell | None:
        """Return a curve's cell at a value, or None if the catalog would be refused with that value."""
        if value not in self._found or (value in self.given and curve not in self._found[value]):
            self._found[value] = self._planned(value) | self.given.get(value, {})
        return self._found[value].get(curve)

    def _planned(self, value: float) -> dict[Hashable, _Cell]:
        try:
            catalog = self._plan.catalog.with_values([value])
            if _size(catalog) > self._largest:
                return {}
            check_nodes(catalog)
            facts = self._facts_of(catalog) if catalog.networks is not self._plan.catalog.networks else self._plan.facts
            cells = self._of(Plan(catalog, SumStore(None), facts)).get(value, {})
        except SweepError:
            raise
        except InputError:
            return {}
        # The plan of the cube needs the facts of every chosen value.
        self._plan.facts.update(facts)
        return cells

    def _of(self, plan: Plan) -> dict[float, dict[Hashable, _Cell]]:
        catalog, found = plan.catalog, defaultdict[float, dict[Hashable, _Cell]](dict)
        sampled = (scan for scan in plan.scans if scan.setup.measurement.sampled)
        cells = {cell: (scan, tau) for scan in sampled for tau, numbers in scan.cells.items() for cell in numbers}
        dims = [(section.name, key) for section in catalog.sections for key in section.dims]
        axis = dims.index((self.section.name, self._key))
        values = catalog.searched_parameter[0].dims[self._key]
        for points in itertools.product(*(np.ndenumerate(section.index) for section in catalog.sections)):
            variants, places = [number for _, number in points], [index for place, _ in points for index in place]
            if min(variants) >= 0 and (cell := cells.get(int(np.ravel_multi_index(variants, catalog.shape)))):
                value = float(values[places.pop(axis)])
                found[value][tuple(places)] = cell
        return dict(found)


def _size(catalog: Catalog) -> float:
    return max(sum(model.extent()) for model in catalog.network_models())


class ParameterSearch(Search):
    def __init__(
        self, catalog: Catalog, cells: _Cells, curve: Hashable, given: dict[float, _Cell], thinning: int = 1
    ) -> None:
        """Begin one curve with its `given` cells, by value. A pilot has `thinning` times less work."""
        super().__init__(catalog, {}, math.sqrt(thinning))
        self._cells, self._curve, self._given, self._thinning = cells, curve, given, thinning
        self._points = {value: self._track_of(cell) for value, cell in given.items()}
        for point, (_, tau) in zip(self._points.values(), given.values(), strict=True):
            point.rows = [Row(point.scan, (tau,), (tau,), point.scan.setup.measurement.realizations)]
            point.rates = {tau: tau}
        self.tracks = list(self._points.values())
        # By value, the runs of a point and what they showed.
        self._measured: dict[float, tuple[int, Curve, Floats]] = {}

    def _track_of(self, cell: _Cell) -> Track:
        scan, tau = cell
        assert self.catalog.parameter_goal is not None
        track = Track(replace(scan, cells={tau: scan.cells[tau]}), "tau", self.catalog.parameter_goal.budget)
        return track.thinned(self._thinning) if self._thinning > 1 else track

    def thinned(self, factor: int) -> "ParameterSearch":
        factor = min(factor, *(track.most_thinning for track in self.tracks))
        return ParameterSearch(self.catalog, self._cells, self._curve, self._given, factor)

    @property
    def budget(self) -> int:
        return self.tracks[0].budget

    @property
    def curve_count(self) -> int:
        return 1

    @property
    def chosen(self) -> set[float]:
        return set(self._points)

    def _round(self, store: SumStore) -> bool:
        goal, first = self.catalog.parameter_goal, self.tracks[0]
        given = np.array(sorted(filter(math.isfinite, self._given)))
        if goal is None or goal.precision is None or len(given) < 2:
            return False
        section, key = self.catalog.searched_parameter
        parameter = Parameter(
            Abscissa(key, key, section is self.catalog.networks),
            given,
            whole=all(isinstance(label, int) for label in section.dims[key]),
            allows=lambda value: self._cells.at(value, self._curve) is not None,
            runs=max(first.scan.setup.measurement.realizations // 4, 4),
        )
        precision, left = goal.precision * self._coarseness, self.budget - sum(track.spent for track in self.tracks)
        level, curve = goal.crossing_level(first.scan.setup.measurement.method), self._whole_curve(store, goal.by)
        # The lower peaks may have half of the budget.
        proposal, reached = refine_parameter(parameter, *curve, level, precision, left > self.budget / 2)
        self.shortfall = shortfall_of(reached, precision)
        return self._extend(proposal, min(1.0, left / max(sum(proposal.values()), 1)))

    def _whole_curve(self, store: SumStore, by: str | None) -> tuple[Curve, Floats]:
        """Return the curve over the finite values, and the order parameter at each."""
        values = sorted(filter(math.isfinite, self._points))
        for value, point in ((value, self._points[value]) for value in values):
            if value not in self._measured or self._measured[value][0] != point.spent:
                self._measured[value] = point.spent, *point.measured(store, by)
        _, curves, orders = zip(*map(self._measured.__getitem__, values), strict=True)
        y, se, runs = np.hstack([[curve.y, curve.se, curve.runs] for curve in curves])
        return Curve(np.array(values), y, se, runs), np.concatenate(orders)

    def _extend(self, proposal: Proposal, share: float) -> bool:
        """Add this share of the proposed runs, and return whether anything was added."""
        added = False
        for value, runs in proposal.items():
            cell = self._cells.at(value, self._curve)
            assert cell is not None
            point = self._points.get(value) or self._track_of(cell)
            if point.extend({cell[1]: int(share * runs)}):
                self._points[value], added = point, True
        self.tracks = list(self._points.values())
        return added


def parameter_searches(plan: Plan, facts_of: FactsOf) -> list[Search]:
    """Return a search for each curve, if the catalog asks for a precision in a parameter."""
    if not plan.catalog.parameter_goal:
        return []
    cells, curves = _Cells(plan, facts_of), defaultdict[Hashable, dict[float, _Cell]](dict)
    for value, found in cells.given.items():
        for curve, cell in found.items():
            curves[curve][value] = cell
    # A table without the key has one cell at all values. Curves with the same cells, under other names, are one.
    distinct = {frozenset(given.values()): (curve, dict(_without_repeats(given))) for curve, given in curves.items()}
    return [ParameterSearch(plan.catalog, cells, curve, given) for curve, given in distinct.values()]


def _without_repeats(given: dict[float, _Cell]) -> Iterator[tuple[float, _Cell]]:
    return ((value, cell) for cell, value in {cell: value for value, cell in given.items()}.items())
