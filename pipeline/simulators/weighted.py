"""Markovian SIS and SIR on a network with weights or directions."""

from typing import ClassVar

import numpy as np

from episweep.kernels.common.runs import Limits
from episweep.kernels.markovian import weighted
from episweep.models.model import Model
from episweep.networks.facts import Facts
from episweep.networks.kind import NetworkKind
from episweep.networks.weighted import as_weighted
from episweep.simulators import effort
from episweep.simulators.base import R, Workload
from episweep.simulators.requests import TICK, Course, FinalSizes, GroupCourse, Lifespans, Moments, covering_nodes
from episweep.simulators.runs import Runs
from episweep.simulators.tuned import (
    Tuned,
    spans_of,
    unless_markovian,
    unless_sir,
    unless_sis,
    unless_sis_or_sir,
    watch_of,
)
from episweep.theory.network import Floats

# Typical seconds.
_EVENT = 1e-7


def _kernel_arguments(model: Model, runs: Runs) -> tuple[weighted.Arcs, weighted.Run]:
    arcs = as_weighted(runs.graph).outgoing
    return arcs, weighted.run_of(arcs, runs.tau, model.is_sir, runs.initial_nodes())


class _Weighted(Tuned[R]):
    revisions: ClassVar = (weighted.REVISION,)

    def runs_on(self, network: NetworkKind) -> bool:
        return network.weighted

    def scratch_bytes(self, facts: Facts) -> int:
        return 40 * facts.n_nodes + 60 * facts.links

    def running_cost(self, work: Workload, span: float, restarts: bool) -> float:
        scenario, facts, tau, infected = work
        if scenario.model.burns_out:
            return self.spreading_cost(work, facts.n_nodes)
        ill = effort.mean_infected(facts, tau, infected, span * scenario.delta, restarts)
        return (infected + ill * span * scenario.delta) * (1 + effort.reproduction(facts, tau)) * _EVENT

    def spreading_cost(self, work: Workload, most: float) -> float:
        _, facts, tau, infected = work
        return effort.mean_reached(facts, tau, infected, most) * (1 + effort.reproduction(facts, tau)) * _EVENT


class WeightedCourse(_Weighted[Course]):
    name: ClassVar = "weighted_course"
    requests: ClassVar = (Course, GroupCourse)

    def refusal(self, model: Model) -> str | None:
        return unless_sis_or_sir(model) or unless_markovian(model)

    def run(self, model: Model, request: Course, runs: Runs) -> Floats:
        watched = watch_of(request, request.times * model.delta)
        return weighted.transient(*_kernel_arguments(model, runs), watched, runs.batches)[:, np.newaxis]


class WeightedMoments(_Weighted[Moments]):
    name: ClassVar = "weighted_moments"
    requests: ClassVar = (Moments,)

    def refusal(self, model: Model) -> str | None:
        return unless_sis(model) or unless_markovian(model)

    def run(self, model: Model, request: Moments, runs: Runs) -> Floats:
        sums = weighted.quasistationary(*_kernel_arguments(model, runs), spans_of(request, model), runs.batches)
        return sums[:, np.newaxis] / model.delta


class WeightedLifespans(_Weighted[Lifespans]):
    name: ClassVar = "weighted_lifespans"
    requests: ClassVar = (Lifespans,)

    def refusal(self, model: Model) -> str | None:
        return unless_sis(model) or unless_markovian(model)

    def run(self, model: Model, request: Lifespans, runs: Runs) -> Floats:
        limits = Limits(covering_nodes(request.coverage, runs.graph.n), request.max_time * model.delta, TICK)
        return weighted.lifespans(*_kernel_arguments(model, runs), limits, runs.batches)[:, np.newaxis]


class WeightedSizes(_Weighted[FinalSizes]):
    name: ClassVar = "weighted_sizes"
    requests: ClassVar = (FinalSizes,)

    def refusal(self, model: Model) -> str | None:
        return unless_sir(model) or unless_markovian(model)

    def run(self, model: Model, request: FinalSizes, runs: Runs) -> Floats:
        bins = request.bins_in_nodes(runs.graph.n)
        return weighted.final_sizes(*_kernel_arguments(model, runs), bins, runs.batches)[:, np.newaxis]
