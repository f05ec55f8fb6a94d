"""What a general simulator observes beside its request, as totals over all the runs of a call."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.kernels.common.exact_sums import DIGITS, MEAN_SUMS, OCCURRENCE, RATIO_SUMS, empty_occurrences
from episweep.kernels.general import observer
from episweep.kernels.general.census import NOBODY
from episweep.kernels.general.observer import AT_TIMES, EVER, IN_THE_MEAN, UNOBSERVED, Observer
from episweep.theory.network import Floats

# Sums of whole numbers by name, in the shapes of the fields of `Observer`, but with no differences over time.
Totals = dict[str, NDArray[Any]]

_NONE = np.zeros(0, np.int64)
_TOTALS = "node_counts", "group_counts", "node_means", "group_means", "peaks", "generations", "prevalences"


class Watched(NamedTuple):
    """What is to be observed."""

    asked: int = UNOBSERVED  # of the nodes and groups
    nodes: NDArray[np.int64] = _NONE
    group_of: NDArray[np.int64] = _NONE  # by node
    times: Floats = np.zeros(0)  # some of the request's
    peak: bool = False
    spread: bool = False
    generations: int = 0


def time_unit(delta: float) -> float:
    """Return the unit of the summed times. As a power of two it keeps whole steps exact."""
    return 2.0 ** -round(math.log2(delta))


def log_length(n: int, room: int) -> int:
    """Return how many changes the census logs for an observer. An instant with more asks for more room."""
    return room * (2 * n + observer.READ_AFTER)


class Recorder:
    """It hands the kernel an observer for each attempt at the runs, and keeps the last."""

    def __init__(self, watched: Watched, delta: float) -> None:
        self._watched, self._unit = watched, time_unit(delta)
        self._observer, self._times, self._n = NO_OBSERVER, watched.times, 0

    def observer(self, n: int, runs: int, times: Floats, most_changes: int) -> Observer:
        """Return a new observer. `times` are the watched ones, or the start and the end of a mean."""
        self._observer, self._times, self._n = _empty_observer(self._watched, n, runs, len(times)), times, n
        notes = self._observer.notes
        notes["unit"], notes["most_changes"] = self._unit, most_changes
        if self._watched.asked == IN_THE_MEAN:
            notes["start"], notes["end"] = times
        return self._observer

    def totals(self) -> Totals:
        if self._observer.notes["too_long"]:
            raise ValueError("a run lasted too long to be observed, so some nodes seem to stay infected for ever.")
        totals = {name: found for name in _TOTALS if (found := getattr(self._observer, name)).size}
        if self._watched.asked != AT_TIMES:
            return totals
        # A request may watch more times than the observations do.
        wanted = np.isin(self._times, self._watched.times)
        for name in totals.keys() & {"node_counts", "group_counts"}:
            totals[name] = np.cumsum(totals[name], axis=0, out=totals[name])[slice(None) if wanted.all() else wanted]
        if (table := totals.get("prevalences")) is not None:
            table = table[(table["count"] > 0) & wanted[table["value"] // (self._n + 1)]]
            table["value"] -= np.cumsum(~wanted)[table["value"] // (self._n + 1)] * (self._n + 1)
            totals["prevalences"] = table[np.argsort(table["value"])]
        return totals


def _empty_observer(watched: Watched, n: int, runs: int, times: int) -> Observer:
    asked, nodes, groups = watched.asked, len(watched.nodes), int(watched.group_of.max(initial=-1)) + 1
    notes, place_of = np.zeros(1, observer.NOTES), np.full(n * bool(nodes), NOBODY, np.int32)
    notes["asked"], place_of[watched.nodes] = asked, np.arange(nodes)
    moments, in_the_mean = {AT_TIMES: times, EVER: 1}.get(asked, 0), asked == IN_THE_MEAN

    def sums(*shape: int) -> NDArray[np.int64]:
        return np.zeros(shape, np.int64)

    return Observer(
        notes=notes,
        place_of=place_of,
        group_of=watched.group_of.astype(np.int32),
        cases=np.zeros(n * (asked == EVER and bool(nodes or groups or watched.generations)), observer.CASE),
        lineage=np.zeros(watched.generations, observer.GENERATION),
        by_node=np.zeros(nodes * in_the_mean),
        by_group=np.zeros(groups),
        node_counts=sums(moments, nodes),
        group_counts=sums(moments, groups, MEAN_SUMS),
        node_means=sums(nodes * (asked != AT_TIMES), MEAN_SUMS, DIGITS),
        group_means=sums(groups * in_the_mean, MEAN_SUMS, DIGITS),
        peaks=sums(observer.PEAK_ROWS * watched.peak, MEAN_SUMS, DIGITS),
        generations=sums(observer.GENERATION_ROWS * watched.generations, RATIO_SUMS, DIGITS),
        prevalences=empty_occurrences(times * min(runs, n + 1)) if watched.spread else np.zeros(0, OCCURRENCE),
    )


# No kernel writes to it, so all runs that are not observed share it.
NO_OBSERVER = _empty_observer(Watched(), 0, 0, 0)
