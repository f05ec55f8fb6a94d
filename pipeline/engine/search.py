"""Searches: rounds of runs, each chosen from all that came before.

Each curve is surveyed, and then refined for `threshold`. For `critical` the curves of all sizes form one search.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from episweep.analysis.traits import traits_of
from episweep.catalog import Catalog
from episweep.design.axis import Proposal
from episweep.design.criticality import refine_critical
from episweep.design.crossings import refine_crossing
from episweep.design.peaks import refine_peaks
from episweep.design.survey import around_peaks, survey
from episweep.engine.plan import Plan, Row, RunRange, TauScan, missing_runs
from episweep.engine.tracks import Track
from episweep.store.sums import SumStore, Taus

# No search that converges needs so many, and the budget ends the others long before.
_MOST_ROUNDS = 300
# How closely a survey resolves the peaks if only `critical` searches.
_SURVEY_PRECISION = 0.004


class Search:
    def __init__(self, catalog: Catalog, tracks: dict[Track, Track | None], coarseness: float = 1.0) -> None:
        """Each track may have another with shorter runs, which surveys the range and does not enter the cube.

        The search's precisions are those of the catalog times `coarseness`.
        """
        self.catalog, self.tracks, self._coarseness = catalog, list(tracks), coarseness
        self._short = {track: short for track, short in tracks.items() if short}
        self._unsurveyed, self._seeded = set(tracks), set[Track]()
        self._rounds = 0
        # How many times too wide the widest interval was in the last round, or NaN while there is none.
        self.shortfall = math.nan
        self.cut_short = False  # whether the budget ended a survey

    def thinned(self, factor: int) -> "Search":
        """Return a search like this unbegun one, for about so many times less work, or as few as it allows."""
        factor = min(factor, *(track.most_thinning for track in self.tracks))
        tracks = {
            track.thinned(factor): short.thinned(min(factor, short.most_thinning))
            if (short := self._short.get(track))
            else None
            for track in self.tracks
        }
        return Search(self.catalog, tracks, math.sqrt(factor))

    def thinning_of(self, scan: TauScan) -> int:
        return next(track.thinning for track in (*self.tracks, *self._short.values()) if track.scan is scan)

    @property
    def scans(self) -> list[TauScan]:
        return [track.scan for track in (*self.tracks, *self._short.values())]

    @property
    def rows(self) -> list[Row]:
        return [row for track in self.tracks for row in track.rows] + self.short_rows

    @property
    def short_rows(self) -> list[Row]:
        return [row for track in self._short.values() for row in track.rows]

    @property
    def budget(self) -> int:
        return sum(track.budget for track in self.tracks)

    @property
    def curve_count(self) -> int:
        return len(self.tracks)

    @property
    def chosen(self) -> set[float]:
        """The rates of the cube. If the search was stopped in its short survey, those of that stand empty."""
        return {rate for track in self.tracks for rate in (track.rates or self._short.get(track, track).rates).values()}

    def advance(self, store: SumStore) -> list[RunRange]:
        """Return the runs that the next decision waits for, or none if the search has ended."""
        while not (missing := missing_runs(self.rows, store)):
            self._rounds += 1
            if self._rounds > _MOST_ROUNDS or not self._round(store):
                break
        return missing

    def _round(self, store: SumStore) -> bool:
        """Choose the next runs, and return whether there are any."""
        self.shortfall = 0.0
        # Every track takes its step, so the list is made before it is asked.
        stepped = [self._step(track, store) for track in self.tracks]
        return any(stepped) or self._step_together(store)

    def _step(self, track: Track, store: SumStore) -> bool:
        """Make one round for a curve by itself, and return whether it added runs."""
        goal, method = self.catalog.threshold_goal, track.scan.setup.measurement.method
        by, precision = (goal.by, goal.precision or 0) if goal else (None, _SURVEY_PRECISION)
        if goal and (level := goal.crossing_level(method)):
            refine = partial(refine_crossing, track.axis, track.curve(store, by)[0], level)
        elif self._survey(track, store, precision):
            self.shortfall = math.nan
            return True
        elif goal:
            # The lower peaks may have half of the budget.
            refine = partial(refine_peaks, track.axis, *track.curve(store, by), track.spent < track.budget / 2)
        else:
            return False
        proposal, reached = refine(precision * self._coarseness)
        self.shortfall = float(np.maximum(self.shortfall, shortfall_of(reached, precision * self._coarseness)))
        return track.extend(proposal)

    def _survey(self, track: Track, store: SumStore, precision: float) -> bool:
        if (short := self._short.get(track)) and track not in self._seeded:
            if self._extend_survey(short, survey(short.axis, *short.curve(store, None), precision)):
                return True
            self._seeded.add(track)
            seeds = around_peaks(track.axis, short.curve(store, None)[0])
            if track.extend({rate: runs for rate, runs in seeds.items() if rate not in track.rates.values()}):
                return True
        if track in self._unsurveyed:
            if self._extend_survey(track, survey(track.axis, *track.curve(store, None), precision / 2, short is None)):
                return True
            self._unsurveyed.remove(track)
        return False

    def _extend_survey(self, track: Track, proposal: Proposal) -> bool:
        extended = track.extend(proposal)
        self.cut_short |= bool(proposal) and not extended and track.spent + sum(proposal.values()) > track.budget
        return extended

    def _step_together(self, store: SumStore) -> bool:
        """Make one round for the critical point of all sizes."""
        goal = self.catalog.critical_goal
        if goal is None or not all(track.rows for track in self.tracks):
            return False
        networks = [(track.axis, track.curve(store, None)[0], track.cube(store)) for track in self.tracks]
        precision = (goal.precision or 0) * self._coarseness
        proposals, reached = refine_critical(
            networks, traits_of(_keys_of(self.catalog, self.tracks[0].scan)), precision
        )
        self.shortfall = shortfall_of(reached, precision)
        extended = [track.extend(proposal) for track, proposal in zip(self.tracks, proposals, strict=True)]
        return any(extended)


def shortfall_of(reached: float, wanted: float) -> float:
    """Return how many times too wide an interval is, or NaN if it is too wide to fall as the root of the runs."""
    return reached / wanted if reached < max(0.15, 2 * wanted) else math.nan


def searches_of(plan: Plan) -> list[Search]:
    """Return the searches that the catalog's precisions ask for."""
    catalog, rows, groups = plan.catalog, defaultdict(list), defaultdict(list)
    if not catalog.searches:
        return []
    for row in plan.rows:
        rows[row.scan].append(row)
    budgets = [goal.budget for goal in (catalog.threshold_goal, catalog.critical_goal) if goal and goal.budget]
    for scan in (scan for scan in plan.scans if scan.setup.measurement.sampled):
        track = Track(scan, catalog.rate_key, max(budgets, default=None))
        rates = {tau: getattr(_settings(catalog, cells[0])[2], catalog.rate_key) for tau, cells in scan.cells.items()}
        # The rate 0 alone stands for "auto".
        if any(rates.values()):
            track.rows, track.rates = rows[scan], rates
        groups[_family(catalog, scan) if catalog.critical_goal else scan].append(track)
    return [Search(catalog, {track: track.for_survey() for track in tracks}) for tracks in groups.values()]


def _settings(catalog: Catalog, cell: int) -> list[Any]:
    """Return a cell's settings in each section."""
    places = zip(catalog.sections, np.unravel_index(cell, catalog.shape), strict=True)
    return [section.variants[number].settings for section, number in places]


def _first_cell(scan: TauScan) -> int:
    return min(min(cells) for cells in scan.cells.values())


def _keys_of(catalog: Catalog, scan: TauScan) -> dict[str, Any]:
    """Return the keys of a scan's cells, named as a cube's coordinates are."""
    _, network, _, initial, _ = _settings(catalog, _first_cell(scan))
    return dict(initial) | dict(network) | {"can_be_endemic": scan.setup.scenario.model.can_be_endemic}


def _family(catalog: Catalog, scan: TauScan) -> Hashable:
    """Return all that a scan shares with those of other sizes and replicas."""
    seed, network, process, initial, measure = map(int, np.unravel_index(_first_cell(scan), catalog.shape))
    dims, place = catalog.networks.dims, np.argwhere(catalog.networks.index == network)[0].tolist()
    size = next((key for key in ("n", *scan.network.model.size_keys) if key in dims), None)
    others = (index for dim, index in zip(dims, place, strict=True) if dim not in (size, "replica"))
    return seed, *others, process, initial, measure


def settled_plan(plan: Plan, searches: list[Search], store: SumStore) -> Plan:
    """Return the plan of a catalog that lists every chosen rate or value, with the cells that each search chose."""
    catalog, values = plan.catalog, {value for search in searches for value in search.chosen}
    tracks = [track for search in searches for track in search.tracks]
    if catalog.searches:
        chosen = {track.scan.setup.key: track.rows for track in tracks}
        return Plan(catalog.with_rates(sorted(values or {0.0})), store, plan.facts, chosen)
    section, key = catalog.searched_parameter
    catalog = catalog.with_values(sorted(values.union(section.dims[key])))
    # A value that only other curves chose gives a curve a key of its own, which must stay empty too.
    scans = Plan(catalog, SumStore(None), plan.facts, {}).scans
    rows: dict[str, dict[Taus, Row]] = {scan.setup.key: {} for scan in scans if scan.setup.measurement.sampled}
    for row in sorted((row for track in tracks for row in track.rows), key=lambda row: row.runs):
        rows[row.scan.setup.key][row.taus] = row
    return Plan(catalog, store, plan.facts, {key: list(found.values()) for key, found in rows.items()})
