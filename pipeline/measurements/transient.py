"""The time course from the initial condition, averaged over runs."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from episweep.base.settings import Count
from episweep.kernels.common.course import ALIVE, INFECTED, RECOVERED
from episweep.measurements.base import Axis, Floats, Measurement, Variable, jackknife, require_steps
from episweep.measurements.periods import is_periodic, with_sides
from episweep.measurements.predictions import TimeCourse
from episweep.networks.base import NetworkModel
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Runs


class Simulator(Protocol):
    def transient(self, runs: Runs, times: Floats, groups: Sequence[NDArray[Any]] = ()) -> Floats:
        """The channels of `kernels.course`, summed over each batch: (batch, τ, time, channel)."""


class Transient(Measurement):
    times: Axis
    realizations: Count = 1000

    unswept: ClassVar = (*Measurement.unswept, "times")
    grouped_runs: ClassVar = True
    variables: ClassVar = {
        "prevalence": Variable("mean infected fraction", ("time",)),
        "survival": Variable("share of runs with any infected node", ("time",)),
        "prevalence_surviving": Variable(
            "mean infected fraction of the surviving runs",
            ("time",),
            why_nan="prevalence_surviving is NaN from the time when every run had died out.",
        ),
        "recovered": Variable("mean immune fraction", ("time",), needs=lambda process: process.immunises),
        "prevalence_max": Variable(
            "prevalence on the high side of the last burst or pulse",
            needs=is_periodic,
            at_last_time=True,
            if_nan="prevalence_max and prevalence_min are NaN, because no burst or pulse falls up to the last time. "
            "Add a later time.",
        ),
        "prevalence_min": Variable("prevalence on the low side of the last burst or pulse", needs=is_periodic),
        "prevalence_max_surviving": Variable(
            "prevalence_max of the runs that survived until then",
            needs=is_periodic,
            why_nan="prevalence_max_surviving is NaN, because no run met a last burst or pulse.",
        ),
    }

    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {"time": self.times}

    def predictions(self) -> list[Measurement]:
        return [TimeCourse(name=name, times=self.times) for name in self.theory]

    def check_network(self, model: NetworkModel) -> None:
        require_steps(self.times, model)

    def most_thinning(self, process: Process, facts: Facts) -> int:
        return self.realizations // 32

    def sums_shape(self, process: Process) -> tuple[int, ...]:
        """A periodic process has two more times: the sides of its last burst or pulse."""
        return len(self.times) + 2 * is_periodic(process), RECOVERED + process.immunises

    def effort(self, process: Process, facts: Facts, tau: float, infected: int) -> float:
        return process.effort(facts, tau, infected, self.times[-1], restarting=False) + 3e-8 * len(self.times)

    def simulate(self, process: Process, runs: Runs) -> Floats:
        times, order, has_sides = with_sides(self.times, process.period(float(runs.taus[0])))
        sums = cast(Simulator, process).transient(runs, times)[:, :, order, : self.sums_shape(process)[1]]
        if is_periodic(process) and not has_sides:
            sums[:, :, -2:] = np.nan
        return sums

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], process: Process, facts: Facts) -> dict[str, Floats]:
        def statistics(means: Floats) -> dict[str, Floats]:
            course, sides = np.split(means, [len(self.times)], axis=2)
            prevalence, survival = course[..., INFECTED] / facts.n_nodes, course[..., ALIVE]
            result = {"prevalence": prevalence, "survival": survival, "prevalence_surviving": prevalence / survival}
            if process.immunises:
                result["recovered"] = course[..., RECOVERED] / facts.n_nodes
            if sides.size:
                result["prevalence_max"] = sides[..., INFECTED].max(axis=2) / facts.n_nodes
                result["prevalence_min"] = sides[..., INFECTED].min(axis=2) / facts.n_nodes
                result["prevalence_max_surviving"] = result["prevalence_max"] / sides[..., ALIVE].max(axis=2)
            return result

        return jackknife(statistics, sums, sizes)
