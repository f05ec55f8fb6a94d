"""Markovian SIS: an infected node is cured at rate δ, and infects each healthy neighbour at rate β."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from episweep import theory
from episweep.kernels.common import course
from episweep.kernels.common.marks import LONGEST_ROW
from episweep.kernels.markovian import sis_lifespan, sis_quasistationary, sis_transient
from episweep.kernels.renewal import timed_lifespan
from episweep.networks.facts import Facts
from episweep.processes import effort
from episweep.processes.base import Runs, Support
from episweep.processes.timed import TimedProcess
from episweep.theory.network import Floats, Infected, Net

# Typical seconds for an event of the kernels' two methods, on a network that fits in the cache.
_LISTED_EVENT = 2e-8
_BLIND_EVENT = 5e-9
# Above this τ most attempts are lost, and the event-driven kernel, which skips those, is the faster for lifespans.
_FASTEST_LISTED = 10.0


class MarkovianSis(TimedProcess):
    model: Literal["sis"]
    infection: Literal["exponential"]
    curing: Literal["poisson"]

    description: ClassVar = "Markovian SIS"
    is_markovian_sis: ClassVar = True
    theories: ClassVar = ("nimfa", "hmf", "pair", "exact")
    threshold_names: ClassVar = ("theory", "hmf", "pair")
    methods: ClassVar = {
        "transient": Support(sis_transient.REVISION, LONGEST_ROW),
        "quasistationary": Support(sis_quasistationary.REVISION),
        "lifespan": Support(sis_lifespan.REVISION + timed_lifespan.REVISION, LONGEST_ROW),
        "autocorrelation": Support(sis_transient.REVISION),
    }

    def infection_law(self) -> tuple[str, float]:
        return "exponential", 1.0

    def thresholds(self, facts: Facts) -> dict[str, float]:
        return super().thresholds(facts) | {"pair": facts.pair_threshold}

    def theory_name(self, facts: Facts) -> str:
        return "mean field, 1/λ1"

    def predicted_end(self, name: str, net: Net, tau: float, infected: Infected) -> dict[str, float]:
        if name == "exact":
            return {"prevalence": theory.exact_quasistationary(net, tau).density}
        solver = theory.pair_steady_state if name == "pair" else theory.sis_steady_state
        return {"prevalence": float(solver(net, tau).mean())}

    def predicted_course(self, name: str, net: Net, tau: float, infected: Infected, times: Floats) -> dict[str, Floats]:
        if name == "exact":
            return theory.exact_course(net, tau, times, infected)._asdict()
        return {"prevalence": (theory.pair_course if name == "pair" else theory.sis_course)(net, tau, times, infected)}

    def transient(self, runs: Runs, times: Floats, groups: Sequence[NDArray[Any]] = ()) -> Floats:
        start, watched = runs.initial.place(runs.graph), course.watch(times * self.delta, groups)
        sums = sis_transient.transient(runs.graph.adjacency, runs.taus, *start, watched, runs.stream, runs.edges)
        return np.moveaxis(sums, -1, 1)

    def quasistationary(self, runs: Runs, relaxation: float, duration: float) -> Floats:
        (tau,), start = runs.taus.tolist(), runs.initial.place(runs.graph)
        spans = relaxation * self.delta, duration * self.delta
        sums = sis_quasistationary.quasistationary(runs.graph.adjacency, tau, *start, *spans, runs.stream, runs.edges)
        return sums[:, np.newaxis] / self.delta

    def lifespan(self, runs: Runs, endemic: int, max_time: float) -> Floats:
        row, (nodes, count), parts = runs.taus[runs.taus <= _FASTEST_LISTED], runs.initial.place(runs.graph), []
        if len(row):
            limits = endemic, max_time * self.delta, self.lifespan_tick() * self.delta
            graph = runs.graph.adjacency
            parts.append(sis_lifespan.lifespan(graph, row, nodes, count, limits, runs.stream, runs.edges))
        for index in range(len(row), len(runs.taus)):
            parts.append(super().lifespan(replace(runs, taus=runs.taus[[index]]), endemic, max_time))
        return np.concatenate(parts, axis=1)

    def scratch_bytes(self, facts: Facts) -> int:
        return 10 * facts.n_nodes

    def infection_effort(self, facts: Facts, attempts: float) -> float:
        events = 1 + min(attempts, _FASTEST_LISTED) * effort.mean_degree(facts)
        return 3 * events * _LISTED_EVENT * effort.cache_misses(facts)

    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        time = span * self.delta
        ill = effort.mean_infected(facts, tau, infected, time, restarting)
        listed = ill * (1 + tau * (facts.lambda1 if facts.lambda1 > 0 else 0)) * _LISTED_EVENT
        blind = facts.n_nodes * (1 + tau * effort.mean_degree(facts)) * _BLIND_EVENT
        return 1e-7 + infected * 2e-9 + time * min(listed, blind) * effort.cache_misses(facts)
