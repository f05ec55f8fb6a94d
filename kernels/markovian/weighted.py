"""Markovian SIS and SIR where each arc has its own rate, by Gillespie's method.

An infected node has the rate 1 + τ·(the weight of its arcs), in a binary tree of sums. An event is its cure, or
an attempt along an arc that is chosen by weight, so it costs the logarithms of the nodes and of a degree.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.channels import (
    ALIVE,
    CENSORED,
    DIED,
    ENDEMIC,
    FIRST_MOMENT,
    GROUPS,
    HISTOGRAM,
    INFECTED,
    LIFESPAN_CHANNELS,
    MOMENT_CHANNELS,
    ONE_INFECTED,
    RECOVERED,
    SECOND_MOMENT,
    SIZE,
    SQUARED_SIZE,
    TICKS,
    TIME,
)
from episweep.kernels.common.course import Watch, zero_sums
from episweep.kernels.common.initial_nodes import InitialNodes, initial_node
from episweep.kernels.common.restarts import MOST_SNAPSHOTS, SNAPSHOT_BYTES, pace, pick_snapshot
from episweep.kernels.common.rng import Rng, exponential, seeded, uniform
from episweep.kernels.common.runs import Batches, Limits, Spans
from episweep.kernels.jit import Array, inline, kernel, routine, wide

REVISION = 1

_UNTOUCHED, _ILL, _CURED = range(3)
_INFECTED, _REACHED = range(2)


class Arcs(NamedTuple):
    n: int
    offsets: Array
    targets: Array
    cumulative: Array  # the weights of a node's arcs, added up to each
    strengths: Array  # by node, the weight of all its arcs


class Run(NamedTuple):
    tau: float
    immune: bool  # whether a cured node stays so
    initial: InitialNodes
    status: Array
    tree: Array
    reached: Array  # the nodes that have been infected
    counts: Array
    moments: Array  # their integrals over time


def arcs_of(n: int, arcs: Array, weights: Array) -> Arcs:
    offsets = np.searchsorted(arcs[:, 0], np.arange(n + 1))
    cumulative = _running_sums(offsets, weights.copy())
    strengths = np.where(np.diff(offsets) > 0, np.append(cumulative, 0)[offsets[1:] - 1], 0)
    return Arcs(n, offsets, arcs[:, 1].copy(), cumulative, strengths)


@kernel
def _running_sums(offsets: Array, weights: Array) -> Array:
    for node in range(len(offsets) - 1):
        for arc in range(offsets[node] + 1, offsets[node + 1]):
            weights[arc] += weights[arc - 1]
    return weights


def run_of(graph: Arcs, tau: float, immune: bool, initial: InitialNodes) -> Run:
    status, reached = np.zeros(graph.n, np.uint8), np.empty(graph.n, np.uint32)
    tree, counts = np.zeros(2 << (graph.n - 1).bit_length()), np.zeros(2, np.int64)
    return Run(tau, immune, initial, status, tree, reached, counts, np.zeros(MOMENT_CHANNELS))


def transient(graph: Arcs, run: Run, watched: Watch, batches: Batches) -> Array:
    """Return sums with the shape (batch, time, channel)."""
    sums = zero_sums(watched, batches)
    _watch(graph, run, watched, batches, sums)
    return sums


@kernel
def _watch(graph: Arcs, run: Run, watched: Watch, batches: Batches, sums: Array) -> None:
    stream, bounds = batches
    for batch in range(len(bounds) - 1):
        for number in range(bounds[batch], bounds[batch + 1]):
            rng, now = _begin(seeded(stream, number), graph, run), 0.0
            for index, time in enumerate(watched.times):
                rng, now = _advance(rng, graph, run, now, time, 2 * graph.n)
                infected = run.counts[_INFECTED]
                sums[batch, index, INFECTED] += infected
                sums[batch, index, ALIVE] += infected > 0
                sums[batch, index, RECOVERED] += (run.counts[_REACHED] - infected) * run.immune
                for group in range(len(watched.offsets) - 1):
                    for place in range(watched.offsets[group], watched.offsets[group + 1]):
                        sums[batch, index, GROUPS + group] += run.status[watched.nodes[place]] == _ILL


def lifespans(graph: Arcs, run: Run, limits: Limits, batches: Batches) -> Array:
    """Return the sums of lifespans, with the shape (batch, channel)."""
    return _run_to_the_end(graph, run, limits, np.array([graph.n]), batches)[0]


def final_sizes(graph: Arcs, run: Run, bins: Array, batches: Batches) -> Array:
    """Return the sums of final sizes, with the shape (batch, channel). `bins` are the histogram's upper limits."""
    return _run_to_the_end(graph, run, Limits(graph.n, np.inf, 1.0), bins, batches)[1]


@kernel
def _run_to_the_end(graph: Arcs, run: Run, limits: Limits, bins: Array, batches: Batches) -> tuple[Array, Array]:
    stream, bounds = batches
    endemic, horizon, tick = limits
    fates, sizes = (
        np.zeros((len(bounds) - 1, LIFESPAN_CHANNELS)),
        np.zeros((len(bounds) - 1, HISTOGRAM + len(bins))),
    )
    for batch in range(len(bounds) - 1):
        for number in range(bounds[batch], bounds[batch + 1]):
            _, now = _advance(_begin(seeded(stream, number), graph, run), graph, run, 0.0, horizon, endemic)
            size = run.counts[_REACHED]
            fate = ENDEMIC if size >= endemic else CENSORED if run.counts[_INFECTED] else DIED
            fates[batch, fate] += 1
            fates[batch, TICKS] += np.rint(now / tick) if fate == DIED else 0
            sizes[batch, SIZE] += size
            sizes[batch, SQUARED_SIZE] += size * size
            sizes[batch, HISTOGRAM + np.searchsorted(bins, size)] += 1
    return fates, sizes


def quasistationary(graph: Arcs, run: Run, spans: Spans, batches: Batches) -> Array:
    """Return the time integrals of the moments, with the shape (batch, half of the duration, channel)."""
    sums = np.zeros((len(batches.bounds) - 1, 3, MOMENT_CHANNELS))
    ends = spans.relaxation + spans.duration * np.array([0.0, 0.5, 1.0])
    past = np.empty((min(MOST_SNAPSHOTS, max(64, SNAPSHOT_BYTES // graph.n)), graph.n), np.uint8)
    _restart(graph, run, ends, past, batches, sums)
    return sums[:, 1:]


@kernel
def _restart(graph: Arcs, run: Run, ends: Array, past: Array, batches: Batches, sums: Array) -> None:
    stream, bounds = batches
    gap, short_memory = pace(ends[0], ends[-1], len(past), 0.1)
    for batch in range(len(bounds) - 1):
        for number in range(bounds[batch], bounds[batch + 1]):
            rng, now, taken, kept = _begin(seeded(stream, number), graph, run), 0.0, 0, 0
            for part in range(3):
                run.moments[:] = 0
                while now < ends[part]:
                    if now >= taken * gap:
                        for node in range(graph.n):
                            past[taken % len(past), node] = run.status[node]
                        taken, kept = taken + 1, min(kept + 1, len(past) if part else short_memory)
                    rng, now = _advance(rng, graph, run, now, min(taken * gap, ends[part]), 2 * graph.n)
                    if run.counts[_INFECTED] == 0:
                        rng, snapshot = pick_snapshot(rng, taken, kept)
                        states = past[snapshot % len(past)]
                        for node in range(graph.n):
                            if states[node] == _ILL:
                                _infect(graph, run, node)
                for moment in range(MOMENT_CHANNELS):
                    sums[batch, part, moment] += run.moments[moment]


@inline
def _set_rate(run: Run, node: int, rate: float) -> None:
    """Set a node's rate. Each sum above it is made anew from its two parts, so no rounding piles up."""
    place = np.uint64(len(run.tree) // 2 + node)
    run.tree[place] = rate
    while place > 1:
        rate += run.tree[place ^ np.uint64(1)]
        place >>= np.uint64(1)
        run.tree[place] = rate


@inline
def _infect(graph: Arcs, run: Run, node: int) -> None:
    if run.status[node] == _UNTOUCHED:
        run.reached[run.counts[_REACHED]] = node
        run.counts[_REACHED] += 1
    run.status[node] = _ILL
    run.counts[_INFECTED] += 1
    _set_rate(run, node, 1 + run.tau * graph.strengths[node])


@routine
def _begin(rng: Rng, graph: Arcs, run: Run) -> Rng:
    for index in range(run.counts[_REACHED]):
        node = wide(run.reached[index])
        if run.status[node] == _ILL:
            _set_rate(run, node, 0.0)
        run.status[node] = _UNTOUCHED
    run.counts[_INFECTED] = run.counts[_REACHED] = 0
    for index in range(run.initial.size):
        rng, node = initial_node(rng, run.initial, index, run.status, _UNTOUCHED)
        _infect(graph, run, node)
    return rng


@routine
def _advance(rng: Rng, graph: Arcs, run: Run, now: float, until: float, endemic: int) -> tuple[Rng, float]:
    """Run up to the time `until`, or until the run dies or has reached `endemic` nodes."""
    tree, leaves = run.tree, len(run.tree) // 2
    while run.counts[_INFECTED] and run.counts[_REACHED] < endemic:
        rng, wait = exponential(rng)
        later, infected = now + wait / tree[1], run.counts[_INFECTED]
        held = min(later, until) - now
        run.moments[TIME] += held
        run.moments[FIRST_MOMENT] += held * infected
        run.moments[SECOND_MOMENT] += held * infected * infected
        run.moments[ONE_INFECTED] += held * (infected == 1)
        if later >= until:
            return rng, until
        now = later
        rng, u = uniform(rng)
        place, rest = 1, u * tree[1]
        while place < leaves:
            left = tree[np.uint64(2 * place)]
            right = (rest >= left) & (tree[np.uint64(2 * place + 1)] > 0)
            place, rest = 2 * place + right, rest - left * right
        node = place - leaves
        rng, u = uniform(rng)
        if u * tree[place] < 1:
            run.status[node] = _CURED
            run.counts[_INFECTED] -= 1
            _set_rate(run, node, 0.0)
            continue
        rng, u = uniform(rng)
        low, high, sought = graph.offsets[node], graph.offsets[node + 1] - 1, u * graph.strengths[node]
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if graph.cumulative[middle] <= sought else (low, middle)
        target = wide(graph.targets[low])
        if run.status[target] == _UNTOUCHED or (run.status[target] == _CURED and not run.immune):
            _infect(graph, run, target)
    return rng, now
