"""Bursty SIS: at each multiple of 1/β, every infected node infects all of its neighbours."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from episweep import theory
from episweep.kernels.common import course
from episweep.kernels.renewal import burst_transient, timed_lifespan
from episweep.networks.facts import Facts
from episweep.processes.base import Runs, Support
from episweep.processes.timed import TimedProcess
from episweep.theory.network import Floats, Infected, Net

_WORDS = Support(burst_transient.REVISION, lanes=burst_transient.LANES)


class BurstySis(TimedProcess):
    model: Literal["sis"]
    infection: Literal["burst"]
    curing: Literal["poisson"]

    description: ClassVar = "bursty SIS (also shape = inf)"
    methods: ClassVar = {"transient": _WORDS, "lifespan": Support(timed_lifespan.REVISION), "autocorrelation": _WORDS}

    def infection_law(self) -> tuple[str, float]:
        return "burst", math.inf

    def predicted_end(self, name: str, net: Net, tau: float, infected: Infected) -> dict[str, float]:
        return theory.burst_steady_state(net, tau)._asdict()

    def predicted_course(self, name: str, net: Net, tau: float, infected: Infected, times: Floats) -> dict[str, Floats]:
        return {"prevalence": theory.burst_course(net, tau, times, infected)}

    def transient(self, runs: Runs, times: Floats, groups: Sequence[NDArray[Any]] = ()) -> Floats:
        (tau,), start = runs.taus.tolist(), runs.initial.place(runs.graph)
        if tau == 0:
            return super().transient(runs, times, groups)
        watched = course.watch(self.kernel_times(tau, times), groups)
        sums = burst_transient.transient(runs.graph.adjacency, 1 / tau, *start, watched, runs.stream, runs.edges)
        return sums[:, np.newaxis]

    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        periods = 1 + span * self.delta * tau
        return periods * (2e-8 * facts.n_nodes + 2e-9 * min(facts.links, 100 * facts.n_nodes)) / burst_transient.LANES
