"""The plan: every cell's place in a row of τ, and which of that row's runs are stored."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from episweep.catalog import Catalog
from episweep.engine.batches import Span, cover, edges
from episweep.engine.survey import networks_of
from episweep.engine.tasks import Recipe
from episweep.keys import key_of
from episweep.measurements.base import Measurement
from episweep.networks.base import Network
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Support
from episweep.processes.initial import Initial
from episweep.settings import SettingError, located
from episweep.store.sums import SumStore, Taus

Cell = tuple[int, ...]  # a variant of each section


@dataclass(slots=True, eq=False)
class Row:
    """Values of τ that are simulated together."""

    network: Network
    facts: Facts
    recipe: Recipe
    support: Support
    taus: Taus
    cells: list[tuple[int, Cell]]  # each with its position in `taus`

    def spans(self, store: SumStore) -> list[Span]:
        measurement = self.recipe.measurement
        entries = store.rows(self.recipe.key).get(self.taus, ())
        return cover(entries, measurement.realizations, self.recipe.singles)

    def batches(self, start: int, stop: int) -> int:
        return len(edges(start, stop, self.recipe.singles)) - 1

    def effort(self) -> float:
        """The guessed seconds of one run."""
        infected = self.recipe.initial.count(self.facts.n_nodes)
        return self.recipe.measurement.effort(self.recipe.process, self.facts, self.taus[-1], infected)


class Plan:
    def __init__(self, catalog: Catalog, store: SumStore, facts: dict[str, Facts]) -> None:
        self.catalog = catalog
        self.facts = facts
        self.taus = np.empty(catalog.shape[:3])  # by seed, network and process
        self.rows = list(self._rows(store))
        self.missing: list[tuple[Row, Span]] = []
        self.stored_batches = 0
        for row in self.rows:
            for span in row.spans(store):
                if span.entry is None:
                    self.missing.append((row, span))
                else:
                    self.stored_batches += row.batches(span.start, span.stop)
        self.missing_batches = sum(row.batches(span.start, span.stop) for row, span in self.missing)

    def _rows(self, store: SumStore) -> Iterator[Row]:
        for network, recipe, cells_by_tau in self._recipes().values():
            support = recipe.measurement.support(recipe.process)
            assert support is not None
            for taus, served in _group(set(cells_by_tau), sorted(store.rows(recipe.key)), support.longest_row):
                cells = [(taus.index(tau), cell) for tau in served for cell in cells_by_tau[tau]]
                yield Row(network, self.facts[network.key], recipe, support, taus, cells)

    def _recipes(self) -> dict[str, tuple[Network, Recipe, dict[float, list[Cell]]]]:
        """The cells by recipe and τ. Cells with the same values, under different names, share their runs."""
        catalog = self.catalog
        by_law = defaultdict(list)
        for number, variant in enumerate(catalog.processes.variants):
            by_law[key_of(variant.settings.law())].append(number)
        recipes: dict[str, tuple[Network, Recipe, dict[float, list[Cell]]]] = {}
        for place, network in networks_of(catalog):
            facts = self.facts[network.key]
            taus = self.taus[place] = self._checked_taus(facts)
            for numbers, (i, initial), (m, measure) in itertools.product(
                by_law.values(), enumerate(catalog.initials.variants), enumerate(catalog.measures.variants)
            ):
                process = catalog.processes.variants[numbers[0]].settings
                settled = measure.settings.settled(process, facts)
                for measurement in (settled, *catalog.predictions(settled)):
                    if (recipe := self._recipe(network, process, initial.settings, measurement)) is None:
                        continue
                    cells_by_tau = recipes.setdefault(recipe.key, (network, recipe, defaultdict(list)))[2]
                    for number in numbers:
                        tau = 0.0 if measurement.of_the_network_alone or not process.has_rate else taus[number]
                        cells_by_tau[tau].append((*place, number, i, m))
        return recipes

    def _recipe(self, network: Network, process: Process, initial: Initial, measurement: Measurement) -> Recipe | None:
        """None for a prediction that does not go with the process."""
        if (support := measurement.support(process)) is None:
            return None
        with located(self.catalog.origin, "measure"):
            measurement.check(self.facts[network.key])
        setting = (network.seed, network.replica, process.law(), initial.identity())
        own = measurement.identity("realizations", "theory")
        key = key_of(network.key, None if measurement.of_the_network_alone else setting, own, support.revision)
        return Recipe(key, process, initial.on(network.model), measurement, support.singles * measurement.grouped_runs)

    def _checked_taus(self, facts: Facts) -> list[float]:
        """Each process variant's τ on a network, after the checks that had to wait for its facts."""
        for initial in self.catalog.initials.variants:
            with located(self.catalog.origin, initial.table):
                initial.settings.count(facts.n_nodes)
                if (degree := initial.settings.start_degree or 0) > facts.largest_mean_degree:
                    limit = f"the mean degree ends at {facts.largest_mean_degree:.6g}"
                    raise SettingError("start_degree", f"is {degree:g}, which cannot be reached: {limit}.")
        taus = []
        for variant in self.catalog.processes.variants:
            with located(self.catalog.origin, variant.table):
                taus.append(variant.settings.effective_rate(facts))
        return taus


def _group(wanted: set[float], stored: list[Taus], longest: int) -> Iterator[tuple[Taus, list[float]]]:
    """Rows, each with the wanted values that it serves. Stored rows stay as they are.

    New rows are cut from the top, so the rest fall into the same rows after an interruption.
    """
    for taus in stored:
        if served := [tau for tau in taus if tau in wanted]:
            wanted.difference_update(served)
            yield taus, served
    new = sorted(wanted)
    for stop in range(len(new), 0, -longest):
        served = new[max(0, stop - longest) : stop]
        yield tuple(served), served
