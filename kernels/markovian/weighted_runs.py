"""Markovian SIS and SIR where each arc has its own rate, by Gillespie's method.

An infected node has the rate 1 + τ·(the weight of its arcs), in a binary tree of sums. An event is its cure, or
an attempt along an arc that is chosen by weight, so it costs the logarithms of the nodes and of a degree.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.course import ALIVE, GROUPS, INFECTED, RECOVERED, Watch, zero_sums
from episweep.kernels.common.initial_nodes import initial_node
from episweep.kernels.common.restarts import MOST_SNAPSHOTS, SNAPSHOT_BYTES, pace, pick_snapshot
from episweep.kernels.common.rng import Rng, exponential, seeded, uniform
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
    immunises: bool
    nodes: Array  # those infected at first, or none for a uniform choice of `seeds`
    seeds: int
    status: Array
    tree: Array
    reached: Array  # the nodes that have been infected
    counts: Array
    moments: Array  # over time: 1, n, n² and [n = 1]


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


def run_of(graph: Arcs, tau: float, immunises: bool, nodes: Array, count: int) -> Run:
    tree, counts = np.zeros(2 << (graph.n - 1).bit_length()), np.zeros(2, np.int64)
    return Run(
        tau,
        immunises,
        nodes,
        count,
        np.zeros(graph.n, np.uint8),
        tree,
        np.empty(graph.n, np.uint32),
        counts,
        np.zeros(4),
    )


def transient(graph: Arcs, run: Run, watched: Watch, stream: Array, edges: Array) -> Array:
    sums = zero_sums(watched, edges)
    _watch(graph, run, watched, stream, edges, sums)
    return sums


@kernel
def _watch(graph: Arcs, run: Run, watched: Watch, stream: Array, edges: Array, sums: Array) -> None:
    for batch in range(len(edges) - 1):
        for number in range(edges[batch], edges[batch + 1]):
            rng, now = _begin(seeded(stream, number), graph, run), 0.0
            for index, time in enumerate(watched.times):
                rng, now = _advance(rng, graph, run, now, time, 2 * graph.n)
                infected = run.counts[_INFECTED]
                sums[batch, index, INFECTED] += infected
                sums[batch, index, ALIVE] += infected > 0
                sums[batch, index, RECOVERED] += (run.counts[_REACHED] - infected) * run.immunises
                for group in range(len(watched.offsets) - 1):
                    for place in range(watched.offsets[group], watched.offsets[group + 1]):
                        sums[batch, index, GROUPS + group] += run.status[watched.nodes[place]] == _ILL


@kernel
def fates(
    graph: Arcs, run: Run, endemic: int, horizon: float, tick: float, bins: Array, stream: Array, edges: Array
) -> Array:
    """For each batch the four sums of `timed_lifespan`, and then those of `sir_outbreak`."""
    sums = np.zeros((len(edges) - 1, 6 + len(bins)))
    for batch in range(len(edges) - 1):
        for number in range(edges[batch], edges[batch + 1]):
            _, now = _advance(_begin(seeded(stream, number), graph, run), graph, run, 0.0, horizon, endemic)
            size = run.counts[_REACHED]
            fate = 1 if size >= endemic else 2 if run.counts[_INFECTED] else 0
            sums[batch, fate] += 1
            sums[batch, 3] += np.rint(now / tick) if fate == 0 else 0
            sums[batch, 4] += size
            sums[batch, 5] += size * size
            sums[batch, 6 + np.searchsorted(bins, size)] += 1
    return sums


def quasistationary(graph: Arcs, run: Run, relaxation: float, duration: float, stream: Array, edges: Array) -> Array:
    """As `sis_quasistationary`."""
    sums, ends = np.zeros((len(edges) - 1, 3, 4)), relaxation + duration * np.array([0.0, 0.5, 1.0])
    past = np.empty((min(MOST_SNAPSHOTS, max(64, SNAPSHOT_BYTES // graph.n)), graph.n), np.uint8)
    _restart(graph, run, ends, past, stream, edges, sums)
    return sums[:, 1:]


@kernel
def _restart(graph: Arcs, run: Run, ends: Array, past: Array, stream: Array, edges: Array, sums: Array) -> None:
    gap, short_memory = pace(ends[0], ends[-1], len(past), 0.1)
    for batch in range(len(edges) - 1):
        for number in range(edges[batch], edges[batch + 1]):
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
                for moment in range(4):
                    sums[batch, part, moment] += run.moments[moment]


@inline
def _set_rate(run: Run, node: int, rate: float) -> None:
    """Each sum is made anew from its two parts, so no rounding piles up."""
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
    for index in range(run.seeds):
        rng, node = initial_node(rng, run.nodes, run.seeds, index, run.status, _UNTOUCHED)
        _infect(graph, run, node)
    return rng


@routine
def _advance(rng: Rng, graph: Arcs, run: Run, now: float, until: float, endemic: int) -> tuple[Rng, float]:
    """To that time, or until the run dies or has reached so many nodes."""
    tree, leaves = run.tree, len(run.tree) // 2
    while run.counts[_INFECTED] and run.counts[_REACHED] < endemic:
        rng, wait = exponential(rng)
        later, infected = now + wait / tree[1], run.counts[_INFECTED]
        held = min(later, until) - now
        run.moments[0] += held
        run.moments[1] += held * infected
        run.moments[2] += held * infected * infected
        run.moments[3] += held * (infected == 1)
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
        if run.status[target] == _UNTOUCHED or (run.status[target] == _CURED and not run.immunises):
            _infect(graph, run, target)
    return rng, now
