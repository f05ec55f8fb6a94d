"""Measurements of temporal networks by class of activity: their growth, and random walkers on them."""

import itertools
import math
from typing import Annotated, Any, ClassVar, Protocol, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from episweep.base.settings import Count
from episweep.kernels.contacts import growth
from episweep.measurements.base import Axis, Floats, Measurement, Variable, jackknife, require_steps
from episweep.networks.base import NetworkModel
from episweep.networks.facts import Facts
from episweep.networks.graph import Start
from episweep.networks.temporal.graph import TemporalGraph
from episweep.processes.base import Process, Runs, Support

_BY_CLASS = "time", "activity_class"
_NO_MEMBERS = "class_activity is NaN for a class with no node, and so is all that belongs to that class."
_NO_LAW = "mean_degree_theory and class_degree_theory are NaN: they are for activity_driven, if it is not bursty."
_OF_THE_NETWORK = "process", "initial", "measure"


class ByActivity(Measurement):
    times: Axis
    classes: Annotated[Count, Field(le=1000)] = 10
    realizations: Count = 16

    unswept: ClassVar = (*Measurement.unswept, "times", "classes")
    grouped_runs: ClassVar = False
    needs_rate: ClassVar = False

    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {"time": self.times, "activity_class": tuple(range(self.classes))}

    def predictions(self) -> list[Measurement]:
        return []

    def check_network(self, model: NetworkModel) -> None:
        require_steps(self.times, model)

    def _class_means(self, classes: NDArray[np.int64], values: NDArray[Any]) -> Floats:
        """NaN for a class with no node."""
        sizes = np.bincount(classes, minlength=self.classes)
        return np.asarray(np.bincount(classes, values, self.classes) / np.where(sizes, sizes, np.nan))


class Growth(ByActivity):
    """The network of all contacts so far. The runs are histories of the same nodes."""

    bins: Axis = (*range(16), *(round(2 ** (quarter / 4)) for quarter in range(16, 69)))
    realizations: Count = 8

    unswept: ClassVar = (*ByActivity.unswept, "bins")
    of_the_network_alone: ClassVar = True
    variables: ClassVar = {
        name: Variable(meaning, dims, simulated, _OF_THE_NETWORK, why_nan=why_nan)
        for name, meaning, dims, simulated, why_nan in (
            ("mean_degree", "mean number of others that a node has met", ("time",), True, ""),
            ("class_degree", "mean degree of the nodes of an activity class", _BY_CLASS, True, ""),
            ("degree_distribution", "share of nodes above the previous bin and up to this", ("time", "bin"), True, ""),
            ("mean_degree_theory", "late mean degree in theory", ("time",), False, _NO_LAW),
            ("class_degree_theory", "late degree of an activity class in theory", _BY_CLASS, False, ""),
            ("class_activity", "mean activity of a class", ("activity_class",), False, _NO_MEMBERS),
        )
    }

    def axes(self) -> dict[str, tuple[Any, ...]]:
        return super().axes() | {"bin": (*self.bins, math.inf)}

    def support(self, process: Process) -> Support | None:
        return Support(growth.REVISION) if process.temporal else None

    def check_network(self, model: NetworkModel) -> None:
        super().check_network(model)
        model.check_growth("times", Start(time=int(self.times[-1])))

    def sums_shape(self, process: Process) -> tuple[int, ...]:
        return len(self.times), 3 + 3 * self.classes + len(self.bins)

    def effort(self, process: Process, facts: Facts, tau: float, infected: int) -> float:
        links = min(self.times[-1] * facts.contacts_per_step, 50 * facts.n_nodes)
        return 3e-7 * links + len(self.times) * (1e-4 + 5e-8 * facts.n_nodes)

    def simulate(self, process: Process, runs: Runs) -> Floats:
        graph, times = cast(TemporalGraph, runs.graph), [int(time) for time in self.times]
        classes = graph.activity_classes(self.classes)
        activity = self._class_means(classes, graph.activities)
        late = itertools.chain(graph.late_degrees(np.array(self.times)), itertools.repeat(np.full(graph.n, np.nan)))
        fixed = [
            [degrees.mean(), *self._class_means(classes, degrees)] for degrees, _ in zip(late, times, strict=False)
        ]
        sums = np.empty((len(runs.edges) - 1, 1, *self.sums_shape(process)))
        for batch, run in enumerate(runs.edges[:-1].tolist()):
            for index, degrees in enumerate(graph.integrated_degrees(times, runs.stream, run)):
                shares = np.bincount(np.searchsorted(self.bins, degrees), minlength=len(self.bins) + 1) / graph.n
                measured = [degrees.mean(), *self._class_means(classes, degrees)]
                sums[batch, 0, index] = [*measured, *fixed[index], *activity, *shares]
        return sums

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], process: Process, facts: Facts) -> dict[str, Floats]:
        def statistics(means: Floats) -> dict[str, Floats]:
            cuts = np.cumsum([1, self.classes, 1, self.classes, self.classes])
            mean, by_class, late_mean, late_by_class, activity, shares = np.split(means, cuts, axis=-1)
            return {
                "mean_degree": mean[..., 0],
                "class_degree": by_class,
                "degree_distribution": shares,
                "mean_degree_theory": late_mean[..., 0],
                "class_degree_theory": late_by_class,
                "class_activity": activity[:, :, 0],
            }

        return jackknife(statistics, sums, sizes)


class Walker(Protocol):
    def occupation(self, runs: Runs, times: NDArray[np.int64], classes: NDArray[np.int64]) -> Floats:
        """The walkers on the nodes of each class, with one to a node in all: (run, time, class)."""


class Occupation(ByActivity):
    variables: ClassVar = {
        "occupation": Variable("mean walkers on a node of an activity class, with one to a node in all", _BY_CLASS),
        "occupation_theory": Variable(
            "steady occupation in theory",
            ("activity_class",),
            has_error=False,
            independent_of=_OF_THE_NETWORK,
            why_nan="occupation_theory is NaN for an empty class, and with memory, attractiveness or bursts.",
        ),
        "class_activity": Growth.variables["class_activity"],
    }

    def sums_shape(self, process: Process) -> tuple[int, ...]:
        return len(self.times) + 2, self.classes

    def effort(self, process: Process, facts: Facts, tau: float, infected: int) -> float:
        return process.effort(facts, tau, infected, self.times[-1], restarting=False)

    def simulate(self, process: Process, runs: Runs) -> Floats:
        graph = cast(TemporalGraph, runs.graph)
        classes, sums = graph.activity_classes(self.classes), np.zeros((len(runs.edges) - 1, *self.sums_shape(process)))
        sums[:, :-2, : classes.max() + 1] = cast(Walker, process).occupation(runs, np.array(self.times, int), classes)
        sizes = np.bincount(classes, minlength=self.classes)
        sums[:, :-2] /= np.where(sizes, sizes, np.nan)
        sums[:, -2:] = [self._class_means(classes, values) for values in (graph.walk_occupation(), graph.activities)]
        return sums[:, np.newaxis]

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], process: Process, facts: Facts) -> dict[str, Floats]:
        def statistics(means: Floats) -> dict[str, Floats]:
            walkers, steady, activity = means[:, :, :-2], means[:, :, -2], means[:, :, -1]
            return {"occupation": walkers, "occupation_theory": steady, "class_activity": activity}

        return jackknife(statistics, sums, sizes)
