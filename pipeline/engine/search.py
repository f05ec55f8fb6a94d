"""The search for one curve's threshold: rounds of rows, each chosen from all that came before.

A round looks only at the runs that the search itself has asked for, whatever else is stored. So a search that
resumes goes through the same rounds again, and finds them computed.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from episweep.analysis.curves import Curve
from episweep.analysis.design import Design, Proposal
from episweep.analysis.thresholds import Threshold, curve_of
from episweep.catalog import Catalog
from episweep.engine.batches import batch_size
from episweep.engine.merge import estimates
from episweep.engine.plan import Line, Missing, Plan, Row, missing_runs, new_rows
from episweep.measurements.base import RESAMPLE
from episweep.store.sums import SumStore

_MOST_ROUNDS = 60
# The default budget, in multiples of the measurement's realizations.
_BUDGET = 500


class Search:
    def __init__(self, line: Line, rows: list[Row], rates: dict[float, float], key: str, goal: Threshold) -> None:
        """`rates` has for each τ of the given `rows` its value of the catalog's rate `key`."""
        self.line, self.rows, self.rates = line, rows, rates
        self._key, self._goal, self._rounds = key, goal, 0
        process, measurement = line.recipe.process, line.recipe.measurement
        shared, unit = line.support.longest_row > 1, process.with_rate(key, 1.0).rate_in_tau(line.facts)
        self._budget = goal.budget or _BUDGET * measurement.realizations
        self._design = Design(
            precision=goal.precision or 0,
            level=goal.crossing_level(measurement.method),
            guess=process.guessed_threshold(line.facts) / unit,
            largest=float(f"{process.largest_tau(line.facts) / unit * (1 - 1e-4):.5g}"),
            runs=self._whole_batches(max(measurement.realizations // 4, 8 if shared else 4)),
            shared=shared,
            cost=lambda rate: line.effort(rate * unit),
        )

    def advance(self, store: SumStore) -> list[Missing]:
        """The runs that the next decision waits for, or none if the search has ended."""
        while not (missing := missing_runs(self.rows, store)):
            self._rounds += 1
            if self._rounds > _MOST_ROUNDS or not self._extend(self._design.propose(self._curve(store))):
                break
        return missing

    def _extend(self, proposal: Proposal) -> bool:
        """Within the budget. Returns whether anything was added."""
        process, facts = self.line.recipe.process, self.line.facts
        taus = {process.with_rate(self._key, rate).effective_rate(facts): rate for rate in proposal}
        more = {
            row: max(proposal[taus[tau]] for tau in asked) for row in self.rows if (asked := taus.keys() & row.served)
        }
        for new in new_rows(self.line, taus.keys() - self.rates.keys()):
            more[Row(self.line, new, new, 0)] = max(proposal[taus[tau]] for tau in new)
        share = min(1.0, (self._budget - sum(row.runs for row in self.rows)) / max(sum(more.values()), 1))
        added = False
        for row, runs in more.items():
            total = self._whole_batches(row.runs + int(share * runs))
            if total > max(row.runs, 1):
                if not row.runs:
                    self.rows.append(row)
                    self.rates |= {tau: taus[tau] for tau in row.taus}
                row.runs, added = total, True
        return added

    def _whole_batches(self, runs: int) -> int:
        """Rounded down, for stored runs can be cut only there."""
        return runs - runs % batch_size(max(runs, 0), self.line.recipe.singles)

    def _curve(self, store: SumStore) -> Curve:
        if not self.rows:
            return Curve(*np.zeros((4, 0)))
        measurement = self.line.recipe.measurement
        parts: dict[str, list[Any]] = defaultdict(list)
        for rows, runs, found in estimates(self.rows, store):
            taus = np.array([tau if tau in row.served else math.nan for row in rows for tau in row.taus])
            for name, values in (found | {"tau": taus, "realizations": np.full(len(taus), runs)}).items():
                parts[name].append(values[np.isfinite(taus)])
        inner = {name + end: found.dims for name, found in measurement.declared().items() for end in ("", "_se")}
        inner |= {"realizations": (), "tau": (), f"{measurement.response}_resamples": (RESAMPLE,)}
        cube = xr.Dataset(
            {name: (("tau", *inner[name]), np.concatenate(parts[name])) for name in parts if name in inner},
            {"delta": self.line.recipe.process.delta} | {dim: list(axis) for dim, axis in measurement.axes().items()},
        ).sortby("tau")
        curve = curve_of(cube, self._goal.by, self._design.shared)
        return curve._replace(x=np.array([self.rates[tau] for tau in curve.x.tolist()]))


def searches_of(plan: Plan) -> list[Search]:
    """One for each curve, if the catalog asks for a precision."""
    catalog, rows = plan.catalog, defaultdict(list)
    if catalog.search is None:
        return []
    for row in plan.rows:
        rows[row.line].append(row)
    searches = []
    for line in (line for line in plan.lines if line.recipe.measurement.sampled):
        variants = {tau: _process_of(catalog, cells[0]) for tau, cells in line.cells.items()}
        rates = {tau: getattr(process, catalog.rate_key) for tau, process in variants.items()}
        # The rate 0 alone stands for "auto".
        given = rows[line] if any(rates.values()) else []
        searches.append(Search(line, given, rates if given else {}, catalog.rate_key, catalog.search))
    return searches


def _process_of(catalog: Catalog, cell: int) -> Any:
    return catalog.processes.variants[np.unravel_index(cell, catalog.shape)[2]].settings


def settled_plan(plan: Plan, searches: list[Search], store: SumStore) -> Plan:
    """The plan of a catalog that lists every chosen rate, with the cells that each search chose."""
    rates = sorted({rate for search in searches for rate in search.rates.values()})
    chosen = {search.line.recipe.key: search.rows for search in searches}
    return Plan(plan.catalog.with_rates(rates), store, plan.facts, chosen)
