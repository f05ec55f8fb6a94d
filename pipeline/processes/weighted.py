"""Markovian SIS and SIR on a network with weights or directions. They stand in for the plain ones there."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, cast

import numpy as np
from numpy.typing import NDArray

from episweep.kernels.common import course
from episweep.kernels.markovian import weighted_runs
from episweep.networks.facts import Facts
from episweep.networks.weighted import WeightedGraph
from episweep.processes import effort
from episweep.processes.base import Process, Runs, Support
from episweep.theory import weighted
from episweep.theory.network import Floats, Infected, initial_chances

_RUNS = Support(weighted_runs.REVISION)
_TICK = 2.0**-20
_EVENT = 1e-7


class WeightedEpidemic(Process):
    infection: Literal["exponential"]
    curing: Literal["poisson"]

    by_arcs: ClassVar = True
    theories: ClassVar = ("nimfa",)
    threshold_names: ClassVar = ("theory",)

    def law(self) -> dict[str, Any]:
        """The flag is part of the keys under which results are stored."""
        return super().law() | {"by_arcs": True}

    def thresholds(self, facts: Facts) -> dict[str, float]:
        return {"theory": 1 / facts.lambda1 if facts.lambda1 > 0 else math.nan}

    def theory_name(self, facts: Facts) -> str:
        return "mean field, 1/λ1"

    def theory_setting(self, name: str, runs: Runs) -> tuple[Any, float, Infected]:
        nodes, count = runs.initial.place(runs.graph)
        return cast(WeightedGraph, runs.graph).exposure, float(runs.taus[0]), nodes if len(nodes) else count

    def predicted_end(self, name: str, net: Any, tau: float, infected: Infected) -> dict[str, float]:
        chances = weighted.final_state(net, tau, initial_chances(net.shape[0], infected) if self.immunises else None)
        return {"outbreak_size" if self.immunises else "prevalence": float(chances.mean())}

    def predicted_course(self, name: str, net: Any, tau: float, infected: Infected, times: Floats) -> dict[str, Floats]:
        return weighted.course(net, tau, times, initial_chances(net.shape[0], infected), self.immunises)

    def _setting(self, runs: Runs) -> tuple[weighted_runs.Arcs, weighted_runs.Run]:
        arcs, start = cast(WeightedGraph, runs.graph).outgoing, runs.initial.place(runs.graph)
        return arcs, weighted_runs.run_of(arcs, float(runs.taus[0]), self.immunises, *start)

    def _fates(self, runs: Runs, endemic: int, horizon: float, bins: NDArray[np.int64]) -> Floats:
        sums = weighted_runs.fates(*self._setting(runs), endemic, horizon, _TICK, bins, runs.stream, runs.edges)
        return sums[:, np.newaxis]

    def transient(self, runs: Runs, times: Floats, groups: Sequence[NDArray[Any]] = ()) -> Floats:
        watched = course.watch(times * self.delta, groups)
        return weighted_runs.transient(*self._setting(runs), watched, runs.stream, runs.edges)[:, np.newaxis]

    def scratch_bytes(self, facts: Facts) -> int:
        return 40 * facts.n_nodes + 60 * facts.links

    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        if self.immunises:
            return self.spread_effort(facts, tau, infected, facts.n_nodes)
        ill = effort.mean_infected(facts, tau, infected, span * self.delta, restarting)
        return (infected + ill * span * self.delta) * (1 + effort.reproduction(facts, tau)) * _EVENT

    def spread_effort(self, facts: Facts, tau: float, infected: int, most: float) -> float:
        return effort.mean_reached(facts, tau, infected, most) * (1 + effort.reproduction(facts, tau)) * _EVENT


class WeightedSis(WeightedEpidemic):
    model: Literal["sis"]

    description: ClassVar = "SIS on a weighted or directed network"
    methods: ClassVar = dict.fromkeys(("transient", "quasistationary", "lifespan", "autocorrelation"), _RUNS)

    def quasistationary(self, runs: Runs, relaxation: float, duration: float) -> Floats:
        spans = relaxation * self.delta, duration * self.delta
        return (
            weighted_runs.quasistationary(*self._setting(runs), *spans, runs.stream, runs.edges)[:, np.newaxis]
            / self.delta
        )

    def lifespan(self, runs: Runs, endemic: int, max_time: float) -> Floats:
        return self._fates(runs, endemic, max_time * self.delta, np.array([runs.graph.n]))[..., :4]

    def lifespan_tick(self) -> float:
        return _TICK / self.delta


class WeightedSir(WeightedEpidemic):
    model: Literal["sir"]

    description: ClassVar = "SIR on a weighted or directed network"
    immunises: ClassVar = True
    methods: ClassVar = {"transient": _RUNS, "outbreak": _RUNS}

    def outbreak(self, runs: Runs, bins: NDArray[np.int64]) -> Floats:
        return self._fates(runs, runs.graph.n, math.inf, bins)[..., 4:]

    def outbreak_effort(self, facts: Facts, tau: float, infected: int) -> float:
        return self.spread_effort(facts, tau, infected, facts.n_nodes)
