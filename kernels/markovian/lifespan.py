"""How long outbreaks of Markovian SIS last, for a row of τ in each run.

The lowest τ dies first, and the highest is the first to become endemic. So the row shrinks from both ends, and
the run goes on at the highest τ that is still open.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.adjacency import Adjacency
from episweep.kernels.common.channels import (
    CENSORED,
    DIED,
    ENDEMIC,
    LIFESPAN_CHANNELS,
    TICKS,
)
from episweep.kernels.common.initial_nodes import InitialNodes
from episweep.kernels.common.marks import HEALTHY, Marks, mark_of, marks_for
from episweep.kernels.common.rng import Rng, exponential, seeded, uniform
from episweep.kernels.common.runs import Batches, Limits
from episweep.kernels.jit import Array, kernel, routine, wide
from episweep.kernels.markovian.events import cure_random, random_attempt
from episweep.kernels.markovian.state import State, cure_all, enlist, healthy_state, infect_initial, listed_totals

REVISION = 1


class Record(NamedTuple):
    lowest: Array  # by node: the lowest level that it ever had
    reached: Array  # the nodes that ever had one
    ill: Array  # by level: how many nodes have it now,
    ever: Array  # and how many have it as their lowest


def simulate(graph: Adjacency, taus: Array, initial: InitialNodes, limits: Limits, batches: Batches) -> Array:
    """Return the sums of lifespans with the shape (batch, τ, channel), for ascending `taus`."""
    sums = np.zeros((len(batches.bounds) - 1, len(taus), LIFESPAN_CHANNELS))
    record = Record(
        np.full(graph.n, HEALTHY, np.uint8), np.empty(graph.n + 1, np.uint32), *np.zeros((2, HEALTHY + 1), np.int64)
    )
    _run_batches(graph, healthy_state(graph), record, taus, marks_for(taus), initial, limits, batches, sums)
    return sums


@kernel
def _run_batches(
    graph: Adjacency,
    state: State,
    record: Record,
    taus: Array,
    marks: Marks,
    initial: InitialNodes,
    limits: Limits,
    batches: Batches,
    sums: Array,
) -> None:
    stream, bounds = batches
    for batch in range(len(bounds) - 1):
        for run in range(bounds[batch], bounds[batch + 1]):
            rng = infect_initial(seeded(stream, run), graph, state, initial)
            _begin(graph, state, record, len(taus))
            for index in range(_run(rng, graph, state, record, taus, marks, limits, sums[batch])):
                record.lowest[record.reached[index]] = HEALTHY
            cure_all(graph, state, True)


@routine
def _begin(graph: Adjacency, state: State, record: Record, row: int) -> None:
    count = 0
    for group in range(len(state.counts)):
        for position in range(state.counts[group]):
            node = state.members[graph.class_start[group] + position]
            record.lowest[node], record.reached[count] = 0, node
            count += 1
    for level in range(row):
        record.ill[level] = record.ever[level] = 0 if level else count


@routine
def _run(
    rng: Rng, graph: Adjacency, state: State, record: Record, taus: Array, marks: Marks, limits: Limits, sums: Array
) -> int:
    """Make one run, and return the number of nodes that it reached at any τ."""
    endemic, horizon, tick = limits
    infected, slots = listed_totals(graph, state)
    now, low, top = 0.0, 0, len(taus) - 1
    reached = covered = infected
    while low <= top:
        if covered >= endemic:
            sums[top, ENDEMIC] += 1
            covered -= record.ever[top]
            if record.ill[top]:
                _cure_level(graph, state, top)
                infected, slots = listed_totals(graph, state)
            top -= 1
            continue
        if record.ill[low] == 0:
            sums[low, DIED] += 1
            sums[low, TICKS] += np.rint(now / tick)
            low += 1
            continue
        tau, part = taus[top], taus[top] / marks.tau
        while covered < endemic and record.ill[np.uint64(low)]:
            rate = infected + tau * slots
            rng, wait = exponential(rng)
            now += wait / rate
            if now > horizon:
                for level in range(low, top + 1):
                    sums[level, CENSORED] += 1
                return reached
            rng, u = uniform(rng)
            if u * rate < infected:
                rng, had, freed = cure_random(rng, graph, state, infected)
                record.ill[had] -= 1
                infected, slots = infected - 1, slots - freed
                continue
            rng, source, target = random_attempt(rng, graph, state, slots)
            level = wide(state.level[source])
            if level < top:
                rng, u = uniform(rng)
                level = min(max(level, mark_of(marks, u * part)), top)
            before = state.level[target]
            if level < before:
                state.level[target] = level
                record.ill[before] -= 1
                record.ill[np.uint64(level)] += 1
                if before == HEALTHY:
                    infected, slots = infected + 1, slots + enlist(graph, state, target)
                lowest = record.lowest[target]
                record.lowest[target] = min(lowest, level)
                record.ever[lowest] -= 1
                record.ever[record.lowest[target]] += 1
                record.reached[np.uint64(reached)] = target
                reached += lowest == HEALTHY
                covered += lowest > top
    return reached


@routine
def _cure_level(graph: Adjacency, state: State, level: int) -> None:
    for group in range(len(state.counts)):
        members, kept = state.members[graph.class_start[group] :], 0
        for position in range(state.counts[group]):
            node = members[position]
            stays = state.level[node] != level
            state.level[node] = state.level[node] if stays else HEALTHY
            members[kept] = node
            kept += stays
        state.counts[group] = kept
