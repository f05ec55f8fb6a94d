"""Measurements whose numbers are computed, not sampled. Each is one batch."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from episweep import theory
from episweep.base.settings import Count
from episweep.measurements.base import STATE, Floats, Measurement
from episweep.measurements.needs import has_states
from episweep.models.scenario import Scenario
from episweep.networks.facts import Facts
from episweep.simulators.requests import (
    Calculated,
)
from episweep.simulators.runs import Runs


class Calculation(Measurement):
    method: str = "theory"
    realizations: Count = 1

    asks: ClassVar = Calculated
    grouped_runs: ClassVar = False
    sampled: ClassVar = False

    @abstractmethod
    def calculate(self, scenario: Scenario, runs: Runs) -> Mapping[str, Any]:
        """Return the values by variable. Those left out are NaN."""

    def request(self, scenario: Scenario) -> Calculated:
        return Calculated(partial(self._values, scenario))

    def _shapes(self, scenario: Scenario) -> dict[str, tuple[int, ...]]:
        """A scenario that is not told by state stores no variable that needs states."""
        axes = self.axes() | {STATE: scenario.model.states}
        stored = (item for item in self.declared().items() if item[1].needs is not has_states or has_states(scenario))
        return {name: tuple(len(axes[dim]) for dim in found.dims) for name, found in stored}

    def sums_shape(self, scenario: Scenario) -> tuple[int, ...]:
        return (sum(map(math.prod, self._shapes(scenario).values())),)

    def _values(self, scenario: Scenario, runs: Runs) -> Floats:
        try:
            found = self.calculate(scenario, runs)
        except theory.NotConverged:
            found = {}
        parts = [
            np.broadcast_to(found.get(name, np.nan), shape).ravel() for name, shape in self._shapes(scenario).items()
        ]
        return np.concatenate(parts)

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], scenario: Scenario, facts: Facts) -> dict[str, Floats]:
        shapes = self._shapes(scenario)
        parts = np.split(sums[0], np.cumsum([math.prod(shape) for shape in shapes.values()])[:-1], axis=1)
        return {
            name: part.reshape(len(part), *shape) for (name, shape), part in zip(shapes.items(), parts, strict=True)
        }
