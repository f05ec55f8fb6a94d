"""Markovian SIS on a plain network: a node is cured at rate δ, and infects each healthy neighbour at rate β."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from episweep.kernels.common.marks import LONGEST_ROW
from episweep.kernels.common.runs import Limits
from episweep.kernels.ensemble import scores
from episweep.kernels.markovian import drifts, lifespan, past, quasistationary, transient
from episweep.models.model import Model
from episweep.networks.facts import Facts
from episweep.networks.graph import Graph
from episweep.simulators import effort
from episweep.simulators.base import R, Workload
from episweep.simulators.general.arrays import links_of, tables_of
from episweep.simulators.renewal import RenewalLifespans
from episweep.simulators.requests import TICK, Course, GroupCourse, Lifespans, Moments, covering_nodes
from episweep.simulators.runs import Runs
from episweep.simulators.tuned import Tuned, spans_of, unless_markovian, unless_sis, watch_of
from episweep.theory.network import Floats

# Typical seconds for an event of the kernels' two methods, on a network that fits in the cache.
_LISTED_EVENT = 2e-8
_BLIND_EVENT = 5e-9
# The samples of a projection make a run so many times as long.
_SAMPLING = 1.3
# Above this τ most attempts are lost, and the event-driven kernel, which skips those, is the faster for lifespans.
_FASTEST_LISTED = 10.0


class _Markovian(Tuned[R]):
    def refusal(self, model: Model) -> str | None:
        return unless_sis(model) or unless_markovian(model)

    def scratch_bytes(self, facts: Facts) -> int:
        return 10 * facts.n_nodes

    def running_cost(self, work: Workload, span: float, restarts: bool) -> float:
        scenario, facts, tau, infected = work
        time = span * scenario.delta
        ill = effort.mean_infected(facts, tau, infected, time, restarts)
        listed = ill * (1 + tau * (facts.lambda1 if facts.lambda1 > 0 else 0)) * _LISTED_EVENT
        blind = facts.n_nodes * (1 + tau * effort.mean_degree(facts)) * _BLIND_EVENT
        return 1e-7 + infected * 2e-9 + time * min(listed, blind) * effort.cache_misses(facts)

    def spreading_cost(self, work: Workload, most: float) -> float:
        _, facts, tau, infected = work
        events = 3 * (1 + min(tau, _FASTEST_LISTED) * effort.mean_degree(facts))
        return effort.mean_reached(facts, tau, infected, most) * events * _LISTED_EVENT * effort.cache_misses(facts)


class MarkovianCourse(_Markovian[Course]):
    name: ClassVar[str] = "markovian_course"
    requests: ClassVar[tuple[type[Course], ...]] = (Course,)
    revisions: ClassVar = (transient.REVISION,)
    longest_row: ClassVar[int] = LONGEST_ROW

    def run(self, model: Model, request: Course, runs: Runs) -> Floats:
        watched = watch_of(request, request.times * model.delta)
        return transient.simulate(runs.graph.adjacency, runs.taus, runs.initial_nodes(), watched, runs.batches)


class MarkovianGroups(MarkovianCourse):
    """The kernel counts groups only at the largest τ of a row, so here each τ runs alone."""

    name: ClassVar = "markovian_groups"
    requests: ClassVar = (GroupCourse,)
    longest_row: ClassVar = 1


class MarkovianMoments(_Markovian[Moments]):
    name: ClassVar = "markovian_moments"
    requests: ClassVar = (Moments,)
    revisions: ClassVar = (quasistationary.REVISION,)

    def run(self, model: Model, request: Moments, runs: Runs) -> Floats:
        graph, spans = runs.graph.adjacency, spans_of(request, model)
        sums = quasistationary.simulate(graph, runs.tau, runs.initial_nodes(), spans, runs.batches)
        return sums[:, np.newaxis] / model.delta


@dataclass(frozen=True)
class Drifts(Moments):
    """The moments in blocks of the duration, as (block, channel), with the channels of `kernels.markovian.drifts`."""


class _Prepared(NamedTuple):
    model: Model
    tau: float
    worth: NDArray[np.int32]
    sampler: drifts.Sampler
    fresh: Floats


# The scores take seconds on a million nodes. So the latest are kept, for as long as the worker keeps their graph.
_latest: WeakKeyDictionary[Graph, _Prepared] = WeakKeyDictionary()


def _prepared(graph: Graph, model: Model, tau: float) -> _Prepared:
    if (found := _latest.get(graph)) is None or (found.model, found.tau) != (model, tau):
        _latest.clear()
        degrees = graph.degrees()
        # On a regular graph all nodes have the typical score, at any rate.
        if found is not None and not np.ptp(degrees):
            worth, sampler = found.worth, found.sampler
        else:
            worth = scores.scores_of(tables_of(model, model.at(tau)), links_of(graph))[:, 1]
            sampler = drifts.sampler_of(graph.adjacency, worth)
        _latest[graph] = found = _Prepared(model, tau, worth, sampler, past.fresh_weights(worth, degrees, tau))
    return found


class MarkovianDrifts(_Markovian[Drifts]):
    name: ClassVar = "markovian_drifts"
    requests: ClassVar = (Drifts,)
    revisions: ClassVar = (drifts.REVISION, quasistationary.REVISION, scores.REVISION)

    def run(self, model: Model, request: Drifts, runs: Runs) -> Floats:
        graph, spans, initial = runs.graph, spans_of(request, model), runs.initial_nodes()
        *_, sampler, fresh = _prepared(graph, model, runs.tau)
        # A fresh restart must not reach a component that the epidemic itself cannot.
        if initial.size < graph.n and graph.components().any():
            fresh = past.NO_FRESH_RESTARTS
        sums = quasistationary.simulate(graph.adjacency, runs.tau, initial, spans, runs.batches, sampler, fresh)
        return sums[:, np.newaxis] / model.delta

    def cost(self, request: Drifts, work: Workload) -> float:
        # On a large graph its events are drawn in blocks, so that their cache misses overlap.
        return _SAMPLING * super().cost(request, work) / math.sqrt(effort.cache_misses(work.facts))

    def scratch_bytes(self, facts: Facts) -> int:
        return 120 * facts.n_nodes


class MarkovianLifespans(_Markovian[Lifespans]):
    name: ClassVar = "markovian_lifespans"
    requests: ClassVar = (Lifespans,)
    revisions: ClassVar = (lifespan.REVISION, *RenewalLifespans.revisions)
    longest_row: ClassVar = LONGEST_ROW

    def run(self, model: Model, request: Lifespans, runs: Runs) -> Floats:
        row, parts, delta = runs.taus[runs.taus <= _FASTEST_LISTED], [], model.delta
        if len(row):
            endemic = covering_nodes(request.coverage, runs.graph.n)
            # The tick is taken from the catalog's unit, as the horizon is. Stored sums have its last bit.
            limits = Limits(endemic, request.max_time * delta, TICK / delta * delta)
            parts.append(lifespan.simulate(runs.graph.adjacency, row, runs.initial_nodes(), limits, runs.batches))
        for index in range(len(row), len(runs.taus)):
            parts.append(RenewalLifespans().run(model, request, replace(runs, taus=runs.taus[[index]])))
        return np.concatenate(parts, axis=1)
