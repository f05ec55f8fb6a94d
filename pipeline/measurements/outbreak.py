"""The final size of SIR."""

from typing import Any, ClassVar, Protocol, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import field_validator

from episweep.base.settings import Count, SettingError
from episweep.measurements.base import Axis, Floats, Measurement, Variable, jackknife
from episweep.measurements.predictions import SteadyState
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Runs


class Simulator(Protocol):
    def outbreak(self, runs: Runs, bins: NDArray[np.int64]) -> Floats:
        """The sizes, their squares and a histogram with the upper limits `bins`: (batch, τ, 2 + bins)."""

    def outbreak_effort(self, facts: Facts, tau: float, infected: int) -> float: ...


class Outbreak(Measurement):
    bins: Axis = tuple(index / 50 for index in range(1, 51))
    realizations: Count = 10_000

    unswept: ClassVar = (*Measurement.unswept, "bins")
    grouped_runs: ClassVar = True
    from_one_node: ClassVar = True
    response: ClassVar = "variability"
    order: ClassVar = "outbreak_size"
    resampled: ClassVar = (response, order)
    variables: ClassVar = {
        "outbreak_size": Variable("mean fraction ever infected, the initial nodes included"),
        "variability": Variable("standard deviation of the outbreak size over its mean"),
        "outbreak_histogram": Variable("share of runs with a size above the previous bin and up to this", ("bin",)),
    }

    @field_validator("bins")
    @classmethod
    def _up_to_one(cls, bins: tuple[float, ...]) -> tuple[float, ...]:
        if bins[-1] > 1:
            raise SettingError("bins", f"holds {bins[-1]:g}, but they are fractions of the nodes.")
        return bins if bins[-1] == 1 else (*bins, 1.0)

    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {"bin": self.bins}

    def check_search(self, facts: Facts, infected: int) -> None:
        super().check_search(facts, infected)
        if infected == facts.n_nodes:
            raise SettingError(
                "method", "is 'outbreak', but with all nodes infected the size has no peak. Infect fewer."
            )

    def endemic_order(self, reached: float) -> float:
        """The first node must lie in that part too."""
        return reached**2 / 2

    def predictions(self) -> list[Measurement]:
        return [SteadyState(name=name) for name in self.theory]

    def sums_shape(self, process: Process) -> tuple[int, ...]:
        return (2 + len(self.bins),)

    def effort(self, process: Process, facts: Facts, tau: float, infected: int) -> float:
        return cast(Simulator, process).outbreak_effort(facts, tau, infected)

    def simulate(self, process: Process, runs: Runs) -> Floats:
        limits = np.floor((np.array(self.bins) * runs.graph.n).round(6)).astype(np.int64)
        return cast(Simulator, process).outbreak(runs, limits)

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], process: Process, facts: Facts) -> dict[str, Floats]:
        def statistics(means: Floats) -> dict[str, Floats]:
            first, second = means[..., 0], means[..., 1]
            return {
                "outbreak_size": first / facts.n_nodes,
                "variability": np.sqrt(np.maximum(second / first**2 - 1, 0)),
                "outbreak_histogram": means[..., 2:],
            }

        return jackknife(statistics, sums, sizes, *self.resampled)
