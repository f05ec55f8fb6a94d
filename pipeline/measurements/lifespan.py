"""How long the outbreaks last that do not become endemic."""

import math
from typing import Annotated, ClassVar, Protocol, Self, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from episweep.base.settings import Count, Positive, SettingError
from episweep.measurements.base import Floats, Measurement, Variable, jackknife
from episweep.measurements.predictions import SteadyState
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Runs


class Simulator(Protocol):
    def lifespan(self, runs: Runs, endemic: int, max_time: float) -> Floats:
        """The runs that died, reached `endemic` nodes and were cut off, and the first kind's ticks: (batch, τ, 4)."""

    def lifespan_tick(self) -> float: ...

    def spread_effort(self, facts: Facts, tau: float, infected: int, most: float) -> float: ...


class Lifespan(Measurement):
    coverage: Annotated[float, Field(allow_inf_nan=True)] = 0.5
    max_time: Positive | None = None
    realizations: Count = 10_000

    grouped_runs: ClassVar = True
    from_one_node: ClassVar = True
    response: ClassVar = "lifespan"
    order: ClassVar = "endemic_probability"
    resampled: ClassVar = (response, order)
    needs_reach: ClassVar = True
    variables: ClassVar = {
        "lifespan": Variable(
            "mean duration of the runs that died out",
            why_nan="lifespan is NaN, because every run reached the coverage or max_time.",
        ),
        "endemic_probability": Variable("share of runs that reached the coverage"),
        "censored": Variable(
            "share of runs cut off by max_time",
            if_positive="some runs were cut off by measure.max_time (censored > 0), "
            "so lifespan and endemic_probability are lower bounds. Raise it, or lower measure.coverage.",
        ),
    }

    @field_validator("coverage")
    @classmethod
    def _a_fraction_or_never(cls, coverage: float) -> float:
        if not (0 < coverage <= 1 or coverage == math.inf):
            raise SettingError("coverage", f"is {coverage:g}, but must be above 0 and at most 1, or inf.")
        return coverage

    def _endemic(self, n: int) -> int:
        """A run is endemic once it has infected so many nodes."""
        return math.ceil(round(min(self.coverage, 2) * n, 9))

    def check_reach(self, n: int, reached: int) -> None:
        if self.coverage < math.inf and self._endemic(n) > reached:
            limit = f"an outbreak can reach at most {reached:,} of a network's {n:,} nodes"
            advice = "Lower it, or set network.largest_component = true. With coverage = inf, runs go on until they die"
            raise SettingError("coverage", f"is {self.coverage:g}, but {limit}. {advice}.")

    def check_search(self, facts: Facts, infected: int) -> None:
        super().check_search(facts, infected)
        if self.coverage == math.inf:
            raise SettingError("coverage", "is inf, so the lifespan rises for ever and has no peak to search for.")
        if infected >= self._endemic(facts.n_nodes):
            problem = f"{infected:,} infected nodes reach it at the start, so no run has a lifespan. Infect fewer"
            raise SettingError("coverage", f"is {self.coverage:g}, but {problem}.")

    def settled(self, process: Process, facts: Facts) -> Self:
        return self.model_copy(update={"max_time": self.max_time or 10_000 / process.delta})

    def predictions(self) -> list[Measurement]:
        return [SteadyState(name=name) for name in self.theory]

    def sums_shape(self, process: Process) -> tuple[int, ...]:
        return (4,)

    def effort(self, process: Process, facts: Facts, tau: float, infected: int) -> float:
        assert self.max_time is not None
        if self.coverage == math.inf:
            return process.effort(facts, tau, infected, self.max_time, restarting=False)
        return cast(Simulator, process).spread_effort(facts, tau, infected, self.coverage * facts.n_nodes)

    def simulate(self, process: Process, runs: Runs) -> Floats:
        assert self.max_time is not None
        return cast(Simulator, process).lifespan(runs, self._endemic(runs.graph.n), self.max_time)

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], process: Process, facts: Facts) -> dict[str, Floats]:
        def statistics(means: Floats) -> dict[str, Floats]:
            died, endemic, censored, ticks = np.moveaxis(means, -1, 0)
            lifespan = ticks / died * cast(Simulator, process).lifespan_tick()
            return {"lifespan": lifespan, "endemic_probability": endemic, "censored": censored}

        return jackknife(statistics, sums, sizes, *self.resampled)
