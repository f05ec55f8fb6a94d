"""The plan: every cell's place in a row of τ, and which of that row's runs are stored."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from episweep.base.keys import key_of
from episweep.base.settings import SettingError, located
from episweep.catalog import Catalog
from episweep.engine.batches import Span, batch_count, cover
from episweep.engine.rows import cut_rows
from episweep.engine.survey import check_reach, networks_of
from episweep.engine.tasks import Recipe
from episweep.measurements.base import Measurement
from episweep.networks.base import Network
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Support
from episweep.processes.initial import Initial
from episweep.store.sums import SumStore, Taus


@dataclass(slots=True, eq=False)
class Line:
    """The cells that differ only in τ. Cells with the same values, under different names, share their runs."""

    network: Network
    facts: Facts
    recipe: Recipe
    support: Support
    # By τ, each as its position in the flattened grid of variants.
    cells: dict[float, list[int]] = field(default_factory=dict)

    def effort(self, tau: float) -> float:
        """The guessed seconds of one run."""
        recipe = self.recipe
        return recipe.measurement.effort(recipe.process, self.facts, tau, recipe.initial.count(self.facts.n_nodes))

    def new_rows(self, wanted: Iterable[float]) -> Iterator[Taus]:
        return cut_rows(self.recipe, self.facts, self.support.longest_row, wanted)


@dataclass(slots=True, eq=False)
class Row:
    """Values of τ that are simulated together."""

    line: Line
    taus: Taus
    served: Taus  # those that the catalog asks for
    runs: int

    def spans(self, store: SumStore) -> list[Span]:
        recipe = self.line.recipe
        return cover(store.rows(recipe.key).get(self.taus, ()), self.runs, recipe.singles)

    def batches(self, start: int, stop: int) -> int:
        return batch_count(start, stop, self.line.recipe.singles)

    def stored_batches(self, store: SumStore) -> int:
        return sum(self.batches(span.start, span.stop) for span in self.spans(store) if span.entry)

    def effort(self) -> float:
        return self.line.effort(self.taus[-1])


class Missing(NamedTuple):
    row: Row
    start: int
    stop: int


def missing_runs(rows: Iterable[Row], store: SumStore) -> list[Missing]:
    return [Missing(row, span.start, span.stop) for row in rows for span in row.spans(store) if span.entry is None]


class Plan:
    def __init__(
        self,
        catalog: Catalog,
        store: SumStore,
        facts: dict[str, Facts],
        chosen: Mapping[str, list[Row]] | None = None,
    ) -> None:
        """`chosen` has by key the rows that a search has settled on. The catalog's other cells then stay empty."""
        self.catalog = catalog
        self.facts = facts
        self._chosen = chosen
        self.taus = np.empty(catalog.shape[:3])  # by seed, network and process
        self.lines = list(self._lines().values())
        self.rows = [row for line in self.lines for row in self._rows(line, store)]
        self.missing = missing_runs(self.rows, store)
        self.stored_batches = sum(row.stored_batches(store) for row in self.rows if store.rows(row.line.recipe.key))

    def _rows(self, line: Line, store: SumStore) -> Iterator[Row]:
        key, runs = line.recipe.key, line.recipe.measurement.realizations
        if self._chosen is not None and key in self._chosen:
            return (Row(line, row.taus, row.served, row.runs) for row in self._chosen[key])
        groups = _group(line, sorted(store.rows(key)))
        return (Row(line, taus, served, runs) for taus, served in groups)

    def _lines(self) -> dict[str, Line]:
        catalog = self.catalog
        lines: dict[str, Line] = {}
        identities = _Identities()
        for place, network in networks_of(catalog):
            facts = self.facts[network.key]
            taus = self.taus[place] = self._checked_taus(place[1], facts)
            check_reach(catalog, place[1], network, facts)
            first = (place[0] * catalog.shape[1] + place[1]) * catalog.shape[2]
            for (process, numbers), (m, measure) in itertools.product(
                catalog.laws_on(place[1]).items(), enumerate(catalog.measures.variants)
            ):
                settled = identities.shared(measure.settings.settled(process, facts))
                measurements = [settled, *map(identities.shared, catalog.predictions(settled))]
                with located(catalog.origin, "measure"):
                    supported = [(found, support) for found in measurements if (support := found.support(process))]
                    for measurement, _ in supported:
                        measurement.check(facts)
                for i, initial in enumerate(catalog.initials.variants):
                    wanted = numbers
                    for measurement, support in supported:
                        key = identities.key(network, process, initial.settings, measurement, support)
                        if key not in lines:
                            singles = support.singles * measurement.grouped_runs
                            recipe = Recipe(key, process, initial.settings.on(network.model), measurement, singles)
                            lines[key] = Line(network, facts, recipe, support)
                        if self._chosen is not None and key in self._chosen:
                            served = {tau for row in self._chosen[key] for tau in row.served}
                            wanted = [number for number in numbers if taus[number] in served]
                        rated = process.has_rate and not measurement.of_the_network_alone
                        for number in wanted:
                            cell = ((first + number) * catalog.shape[3] + i) * catalog.shape[4] + m
                            lines[key].cells.setdefault(taus[number] if rated else 0.0, []).append(cell)
        return lines

    def _checked_taus(self, network: int, facts: Facts) -> list[float]:
        """Each process variant's τ on a network, after the checks that had to wait for its facts."""
        for initial in self.catalog.initials.variants:
            with located(self.catalog.origin, initial.table):
                initial.settings.check_built(facts.n_nodes, facts.largest_mean_degree)
        taus = []
        for variant in self.catalog.families[self.catalog.family(network)].variants:
            try:
                taus.append(variant.settings.effective_rate(facts))
            except SettingError:
                # A rate that a search chose for another cell may be impossible in this one.
                if self._chosen is None:
                    with located(self.catalog.origin, variant.table):
                        raise
                taus.append(math.nan)
        return taus


class _Identities:
    """The identity of each settings object, worked out once however many cells share it."""

    def __init__(self) -> None:
        self._shared: dict[Measurement, Measurement] = {}
        self._found: dict[int, Any] = {}

    def shared(self, measurement: Measurement) -> Measurement:
        return self._shared.setdefault(measurement, measurement)

    def key(
        self, network: Network, process: Process, initial: Initial, measurement: Measurement, support: Support
    ) -> str:
        found = self._found
        if id(process) not in found:
            found[id(process)] = process.law()
        if id(initial) not in found:
            found[id(initial)] = initial.identity()
        if id(measurement) not in found:
            found[id(measurement)] = measurement.identity("realizations", "theory")
        setting = (network.seed, network.replica, found[id(process)], found[id(initial)])
        own = found[id(measurement)]
        return key_of(network.key, None if measurement.of_the_network_alone else setting, own, support.revision)


def _group(line: Line, stored: list[Taus]) -> Iterator[tuple[Taus, Taus]]:
    """Rows, each with the wanted values that it serves. Stored rows stay as they are."""
    wanted = set(line.cells)
    for taus in stored:
        if served := tuple(tau for tau in taus if tau in wanted):
            wanted.difference_update(served)
            yield taus, served
    for taus in line.new_rows(wanted):
        yield taus, taus
