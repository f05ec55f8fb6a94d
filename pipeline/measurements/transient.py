"""The time course from the initial condition, averaged over runs."""

from typing import Annotated, Any, ClassVar, Protocol, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from episweep.measurements.base import Floats, Measurement, Variable, jackknife
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Runs
from episweep.settings import Count, NonNegative, SettingError


class Simulator(Protocol):
    def transient(self, runs: Runs, times: Floats) -> Floats:
        """The infected nodes and the runs with any, summed over each batch: (batch, τ, 2, time)."""


class Transient(Measurement):
    times: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    realizations: Count = 1000

    unswept: ClassVar = (*Measurement.unswept, "times")
    grouped_runs: ClassVar = True
    variables: ClassVar = {
        "prevalence": Variable("mean infected fraction", ("time",)),
        "survival": Variable("share of runs with any infected node", ("time",)),
        "prevalence_surviving": Variable(
            "mean infected fraction of the surviving runs",
            ("time",),
            if_nan="prevalence_surviving is NaN from the time when every run had died out.",
        ),
    }

    @field_validator("times", mode="before")
    @classmethod
    def _as_tuple(cls, value: Any) -> tuple[Any, ...]:
        return tuple(value) if isinstance(value, list) else (value,)

    @field_validator("times")
    @classmethod
    def _ascending(cls, times: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(times)) < len(times):
            raise SettingError("times", "holds a time twice.")
        return tuple(sorted(times))

    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {"time": self.times}

    def sums_shape(self) -> tuple[int, ...]:
        return 2, len(self.times)

    def effort(self, process: Process, facts: Facts, tau: float, infected: int) -> float:
        return process.effort(facts, tau, infected, self.times[-1], restarting=False) + 3e-8 * len(self.times)

    def simulate(self, process: Process, runs: Runs) -> Floats:
        return cast(Simulator, process).transient(runs, np.array(self.times))

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], process: Process, facts: Facts) -> dict[str, Floats]:
        def statistics(means: Floats) -> dict[str, Floats]:
            prevalence, survival = means[:, :, 0] / facts.n_nodes, means[:, :, 1]
            return {
                "prevalence": prevalence,
                "survival": survival,
                "prevalence_surviving": prevalence / survival,
            }

        return jackknife(statistics, sums, sizes)
