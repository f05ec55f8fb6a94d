"""Stored cells that a run would compute again, because a default or the revision of a simulator has changed."""

import copy
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from episweep.engine.plan import Identities, Plan, TauScan
from episweep.measurements.base import Measurement
from episweep.models.scenario import Scenario
from episweep.simulators.base import Simulator
from episweep.store.sums import SumStore

# An earlier way to compute the same cells, and the rest of the sentence that tells of it.
Earlier = tuple[Measurement, Simulator[Any], str]


def superseded(plan: Plan, store: SumStore) -> list[str]:
    """Return a warning for each such change, with the way to keep the cells."""
    catalog, identities, counts = plan.catalog, Identities(), Counter[str]()
    ways: dict[tuple[Scenario, int, int], list[Earlier]] = {}
    for scan in () if store.is_empty else dict.fromkeys(runs.row.scan for runs in plan.missing):
        setup = scan.setup
        *_, initial, measure = map(int, np.unravel_index(next(iter(scan.cells.values()))[0], catalog.shape))
        if (kind := (setup.scenario, id(setup.measurement), measure)) not in ways:
            ways[kind] = list(_earlier(scan, catalog.measures.variants[measure].settings))
        present, start = {tau for row in store.rows(setup.key) for tau in row}, catalog.initials.variants[initial]
        for measurement, simulator, message in ways[kind]:
            key = identities.key(scan.network, setup.scenario, start.settings, measurement, simulator)
            stored = {tau for row in store.rows(key) for tau in row}
            # A search has yet to choose its rates. One that has begun has been told.
            lost = (set() if present else stored) if catalog.searches else (stored & scan.cells.keys()) - present
            counts[message] += len(lost)
            present |= stored
    return [
        f"{count:,} stored {'cell is' if count == 1 else 'cells are'} computed again, because {message}"
        for message, count in counts.items()
        if count
    ]


def _earlier(scan: TauScan, written: Measurement) -> Iterator[Earlier]:
    measurement, simulator = scan.setup.measurement, scan.setup.simulator
    for key, value in written.former_defaults().items() if type(written) is type(measurement) else ():
        former = measurement.model_copy(update={key: value})
        if former != measurement and (its_simulator := former.simulator(scan.setup.scenario)):
            advice = f'To keep them, set {key} = "{value}" in [measure].'
            yield former, its_simulator, f"the default of measure.{key} has changed. {advice}"
    advice = "To keep them, go on with the version that computed them. The cubes that it published stay as they are."
    for revisions in itertools.product(*(range(1, last + 1) for last in simulator.revisions)):
        if revisions != simulator.revisions:
            older = copy.copy(simulator)
            vars(older)["revisions"] = revisions
            yield measurement, older, f"the simulator {simulator.name} has a new revision. {advice}"
