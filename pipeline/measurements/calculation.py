"""Measurements whose numbers are computed, not sampled. Each is one batch."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from episweep import theory
from episweep.base.settings import Count
from episweep.measurements.base import Floats, Measurement
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Runs, Support

_REVISION = 1


class Calculation(Measurement):
    method: str = "theory"
    realizations: Count = 1

    grouped_runs: ClassVar = False
    sampled: ClassVar = False

    @abstractmethod
    def calculate(self, process: Process, runs: Runs) -> Mapping[str, Any]:
        """Values by variable. Those left out are NaN."""

    def support(self, process: Process) -> Support | None:
        return Support(_REVISION)

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        axes = self.axes()
        return {name: tuple(len(axes[dim]) for dim in found.dims) for name, found in self.declared().items()}

    def sums_shape(self, process: Process) -> tuple[int, ...]:
        return (sum(map(math.prod, self._shapes().values())),)

    def effort(self, process: Process, facts: Facts, tau: float, infected: int) -> float:
        return 0.01 + 1e-6 * (facts.n_nodes + min(facts.links, 20 * facts.n_nodes))

    def simulate(self, process: Process, runs: Runs) -> Floats:
        if len(runs.edges) == 1:
            return np.empty(0)
        try:
            found = self.calculate(process, runs)
        except theory.NotConverged:
            found = {}
        parts = [np.broadcast_to(found.get(name, np.nan), shape).ravel() for name, shape in self._shapes().items()]
        return np.concatenate(parts).reshape(1, 1, -1)

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], process: Process, facts: Facts) -> dict[str, Floats]:
        shapes = self._shapes()
        parts = np.split(sums[0], np.cumsum([math.prod(shape) for shape in shapes.values()])[:-1], axis=1)
        return {
            name: part.reshape(len(part), *shape) for (name, shape), part in zip(shapes.items(), parts, strict=True)
        }
