"""Reachability, distances, latency, closeness and betweenness, on paths whose contacts follow each other in time."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from episweep.kernels.structure.timed_paths import (
    ARRIVAL,
    HOPS,
    LAST_AGE,
    SUMMED_AGE,
    TRAVEL,
    Timeline,
    journeys,
    timed_dependencies,
)
from episweep.networks.simplify import pair_codes
from episweep.networks.structure import Measures
from episweep.networks.structure.sampling import Nodes, OverOthers, betweenness_of, ratio
from episweep.networks.structure.window import Window, require_room
from episweep.theory.network import Floats

# A default step is so long that all contacts together last for no more steps than this. It decides results.
_MOST_STEPS_IN_CONTACT = 10**7
_DISTANCES = {"hops": "fewest_hops", "arrival": "arrival_time", "travel": "travel_time"}


class Stepped(NamedTuple):
    timeline: Timeline
    step: float  # in the catalog's unit


def in_steps(window: Window, hop_time: float | None) -> Stepped:
    """Return the contacts with each pair once in a step.

    In real time a step is by default as long as the shortest contact. A longer contact lasts for several.
    """
    finest = max(window.lengths.min(initial=window.duration), window.lengths.sum() / _MOST_STEPS_IN_CONTACT)
    step = hop_time * window.unit if hop_time else float(finest) if window.is_in_real_time else 1.0
    length, repeats = math.ceil(window.duration / step - 1e-9), np.maximum(np.rint(window.lengths / step), 1)
    require_room("hop_time", repeats.sum(), f"Give one that is longer than {step / window.unit:g}")
    rows = np.arange(len(repeats)).repeat(repeats.astype(np.int64))
    firsts = np.minimum(np.floor(window.starts / step + 1e-9), length - 1)
    steps = (firsts - repeats.cumsum() + repeats).astype(np.int64)[rows] + np.arange(len(rows))
    codes = pair_codes(window.n, window.pairs)[rows]
    order = np.lexsort((codes, steps))
    steps, codes = steps[order], codes[order]
    kept = ((np.diff(steps, prepend=-1) != 0) | (np.diff(codes, prepend=-1) != 0)) & (steps >= 0) & (steps < length)
    busy, counts = np.unique(steps[kept], return_counts=True)
    pairs = window.pairs[rows[order[kept]]].astype(np.uint32)
    bounds = np.append(0, counts.cumsum())
    return Stepped(Timeline(window.n, length, busy, bounds, pairs, int(counts.max(initial=0))), step / window.unit)


def _backward(timeline: Timeline) -> Timeline:
    return timeline._replace(
        steps=timeline.length - 1 - timeline.steps[::-1],
        bounds=timeline.bounds[-1] - timeline.bounds[::-1],
        pairs=timeline.pairs[::-1].copy(),
    )


def _nearness(found: Floats, arrival: int, step: float) -> Floats:
    """Return by node whether a path joins it to the source, and then 1 over each of the three distances, or 0."""
    joined, lengths = found[HOPS] > 0, found[[HOPS, arrival, TRAVEL]] * [[1], [step], [step]]
    return np.vstack([joined, np.divide(1, lengths, where=joined, out=np.zeros_like(lengths))])


def timed_distances(timeline: Timeline, step: float, sources: Nodes) -> Measures:
    n, rows = timeline.n, []
    for source in sources.tolist():
        found = journeys(timeline, source)
        rows.append(np.append(found.sum(axis=1), _nearness(found, ARRIVAL, step).sum(axis=1)))
    sums, (joined, *inverses) = np.split(np.transpose(rows), [SUMMED_AGE + 1])
    lengths = sums[HOPS], step * sums[ARRIVAL], step * sums[TRAVEL]
    measures: Measures = {"step_length": step, **ratio("reachability", joined, n - 1, n)}
    for (kind, name), length, inverse in zip(_DISTANCES.items(), lengths, inverses, strict=True):
        measures |= ratio(name, length, joined, n) | ratio(f"{kind}_efficiency", inverse, n - 1, n)
    informed_steps = joined * (timeline.length + 1) - sums[ARRIVAL]
    measures |= ratio("latency", step * sums[SUMMED_AGE], informed_steps, n)
    return measures | ratio("final_latency", step * sums[LAST_AGE], joined, n)


def timed_closeness(timeline: Timeline, step: float, sources: Nodes, nodes: Nodes) -> Measures:
    """Search from the wanted nodes if they are no more than the sources, and otherwise backward from the sources.

    Backward in time, the path that leaves last is the one that arrives first.
    """
    n, (sums, squares) = timeline.n, np.zeros((2, 4, timeline.n))
    if exact := len(nodes) <= len(sources):
        for node in nodes.tolist():
            sums[:, node] = _nearness(journeys(timeline, node), ARRIVAL, step).sum(axis=1)
    else:
        backward = _backward(timeline)
        for source in sources.tolist():
            nearness = _nearness(journeys(backward, source), LAST_AGE, step)
            sums += nearness
            squares += nearness**2
    others, measures = OverOthers(n, np.arange(n) if exact else sources), Measures()
    for row, name in enumerate(("node_reachability", *(f"node_{kind}_closeness" for kind in _DISTANCES))):
        measures |= others.estimate(name, sums[row], squares[row])
    return measures


def timed_betweenness(timeline: Timeline, sources: Nodes) -> Measures:
    return betweenness_of("node_temporal_betweenness", timeline.n, sources, partial(timed_dependencies, timeline))
