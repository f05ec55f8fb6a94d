"""One curve of a search: the rows that it has asked for, and what they show.

It looks only at the runs that the search itself has asked for, whatever else is stored. So a search that resumes goes
through the same rounds again, and finds them computed.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from episweep.analysis.curves import Curve
from episweep.analysis.smoothing import Floats
from episweep.analysis.thresholds import curve_of
from episweep.base.keys import key_of
from episweep.design.axis import Axis, Proposal
from episweep.engine.batches import batch_size
from episweep.engine.merge import estimates
from episweep.engine.plan import Row, TauScan
from episweep.measurements.base import RESAMPLE
from episweep.store.sums import SumStore

# The default budget, in multiples of the measurement's realizations.
_BUDGET = 500
# From this many attempts in an infection on, a link nearly always transmits.
_SATURATING = 8.0


class Track:
    def __init__(self, scan: TauScan, key: str, budget: int | None) -> None:
        """Begin a curve whose rates are values of the catalog's `key`."""
        self.scan, self._key = scan, key
        self.rows: list[Row] = []
        self.rates: dict[float, float] = {}  # by τ
        scenario, measurement, facts = scan.setup.scenario, scan.setup.measurement, scan.facts
        self.budget = budget or _BUDGET * measurement.realizations
        shared, temporal = scan.setup.simulator.longest_row > 1, scenario.network.temporal
        unit = scenario.tau_of(scenario.process.with_rate(key, 1.0), facts)
        guess = scenario.guessed_threshold(facts)
        self.axis = Axis(
            guess=guess / unit,
            largest=float(f"{scenario.largest_tau(facts) / unit * (1 - 1e-4):.5g}"),
            saturating=(math.inf if temporal else max(_SATURATING / facts.lightest_link, 4 * guess)) / unit,
            endemic=measurement.endemic_order(scan.setup.scenario, facts),
            runs=self._whole_batches(max(measurement.realizations // 4, 8 if shared else 4)),
            shared=shared,
            precise=measurement.is_precise(),
            # A peak of the susceptibility is a few times 1/√N wide. On a lattice it is sharper, but has long flanks.
            narrowest=measurement.is_precise() / math.sqrt(facts.n_nodes),
        )
        self.thinning = 1
        self._seen: tuple[int, xr.Dataset] | None = None

    @property
    def spent(self) -> int:
        return sum(row.runs for row in self.rows)

    @property
    def most_thinning(self) -> int:
        """The factor beyond which the runs would be too short or too few to show the curve."""
        setup, facts = self.scan.setup, self.scan.facts
        return max(setup.measurement.most_thinning(setup.scenario, facts), 1)

    def for_survey(self) -> "Track | None":
        """Return a new track with shorter runs, if whole ones are costly."""
        factor = self.scan.setup.measurement.survey_thinning(self.scan.setup.scenario, self.scan.facts)
        return Track(self._thinned_scan(factor), self._key, self.budget) if factor > 1 else None

    def thinned(self, factor: int) -> "Track":
        """Return a track like this unbegun one, for so many times less work. With 1 it has the same runs."""
        scan = self._thinned_scan(factor) if factor > 1 else replace(self.scan)
        fewer = self.scan.setup.measurement.realizations / scan.setup.measurement.realizations
        track = Track(scan, self._key, math.ceil(self.budget / fewer))
        track.rows = [Row(scan, row.taus, row.served, scan.setup.measurement.realizations) for row in self.rows]
        track.rates, track.thinning = dict(self.rates), factor
        return track

    def _thinned_scan(self, factor: int) -> TauScan:
        """Return a scan with less work. Its runs have a key of their own, and belong to no cell."""
        setup = self.scan.setup
        thinned = replace(setup, key=key_of(setup.key, factor), measurement=setup.measurement.thinned(factor))
        return replace(self.scan, setup=thinned, cells={})

    def extend(self, proposal: Proposal) -> bool:
        """Add the runs, within the budget. Returns whether anything was added."""
        scenario, facts = self.scan.setup.scenario, self.scan.facts
        taus = {scenario.checked_tau_of(scenario.process.with_rate(self._key, rate), facts): rate for rate in proposal}
        more = {
            row: max(proposal[taus[tau]] for tau in asked) for row in self.rows if (asked := taus.keys() & row.served)
        }
        for new in self.scan.new_rows(taus.keys() - self.rates.keys()):
            more[Row(self.scan, new, new, 0)] = max(proposal[taus[tau]] for tau in new)
        share = min(1.0, (self.budget - self.spent) / max(sum(more.values()), 1))
        added = False
        for row, runs in more.items():
            total = self._whole_batches(row.runs + max(int(share * runs), 0))
            if total > max(row.runs, 1):
                if not row.runs:
                    self.rows.append(row)
                    self.rates |= {tau: taus[tau] for tau in row.taus}
                row.runs, added = total, True
        return added

    def _whole_batches(self, runs: int) -> int:
        """Round runs down to whole batches, for stored runs can be cut only there."""
        return runs - runs % batch_size(runs, self.scan.setup.singles)

    def curve(self, store: SumStore, by: str | None) -> tuple[Curve, Floats]:
        """Return the curve over the positive rates, and the order parameter at each if the measurement has one."""
        if not any(self.rates.values()):
            return Curve(*np.zeros((4, 0))), np.zeros(0)
        curve, order = self.measured(store, by)
        curve = curve._replace(x=np.array([self.rates[tau] for tau in curve.x.tolist()]))
        return curve.take(curve.x > 0), order[curve.x > 0]

    def measured(self, store: SumStore, by: str | None) -> tuple[Curve, Floats]:
        """Return the curve over τ, and the order parameter at each."""
        cube, name = self.cube(store), self.scan.setup.measurement.order
        curve = curve_of(cube, by)
        order = cube[name].values if name else curve.y
        # A run that is cut off has lasted, as an endemic one would.
        return curve, order + cube.censored.values if "censored" in cube else order

    def cube(self, store: SumStore) -> xr.Dataset:
        """Return the estimates over `tau`, as the published cube will have them."""
        if self._seen is None or self._seen[0] != self.spent:
            self._seen = self.spent, self._estimated(store)
        return self._seen[1]

    def _estimated(self, store: SumStore) -> xr.Dataset:
        scenario, measurement = self.scan.setup.scenario, self.scan.setup.measurement
        parts: dict[str, list[Any]] = defaultdict(list)
        for rows, runs, found in estimates(self.rows, store):
            taus = np.array([tau if tau in row.served else math.nan for row in rows for tau in row.taus])
            for name, values in (found | {"tau": taus, "realizations": np.full(len(taus), runs)}).items():
                parts[name].append(values[np.isfinite(taus)])
        inner = {name + end: found.dims for name, found in measurement.declared().items() for end in ("", "_se")}
        inner |= {"realizations": (), "tau": ()}
        inner |= {name: (RESAMPLE,) for name in parts if name.endswith("_resamples") and self.axis.shared}
        variables = {name: (("tau", *inner[name]), np.concatenate(parts[name])) for name in parts if name in inner}
        fixed = {
            "shared_runs": int(self.axis.shared),
            "n_nodes": self.scan.facts.n_nodes,
            "tau_c_theory": scenario.theory.thresholds(self.scan.facts)["theory"],
        }
        axes = {dim: list(axis) for dim, axis in measurement.axes().items()}
        return xr.Dataset(variables | fixed, {"delta": scenario.delta} | axes).sortby("tau")
