"""Bursty SIS: at each multiple of 1/β, every infected node infects all of its neighbours."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from episweep.kernels import burst_transient, course, timed_lifespan
from episweep.networks.facts import Facts
from episweep.processes.base import Runs, Support
from episweep.processes.timed import Floats, TimedProcess
from episweep.theory.infection import renewal_threshold

_WORDS = Support(burst_transient.REVISION, lanes=burst_transient.LANES)


class BurstySis(TimedProcess):
    model: Literal["sis"]
    infection: Literal["burst"]
    curing: Literal["poisson"]

    description: ClassVar = "bursty SIS (also shape = inf)"
    methods: ClassVar = {"transient": _WORDS, "lifespan": Support(timed_lifespan.REVISION), "autocorrelation": _WORDS}

    def infection_law(self) -> tuple[str, float]:
        return "burst", math.inf

    def threshold(self, facts: Facts) -> float:
        return renewal_threshold(facts.lambda1, "burst")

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
