"""A walker on a node with contacts in this step moves along one of them, chosen uniformly."""

from typing import ClassVar, Literal, Self, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from episweep.base.settings import SettingError
from episweep.kernels.stepped import random_walk
from episweep.networks.facts import Facts
from episweep.networks.temporal.graph import TemporalGraph
from episweep.processes.base import RATE_KEYS, Runs, Support
from episweep.processes.stepped import TemporalProcess
from episweep.theory.network import Floats


class RandomWalk(TemporalProcess):
    model: Literal["random_walk"]

    description: ClassVar = "a random walk"
    methods: ClassVar = {"occupation": Support(random_walk.REVISION)}
    theories: ClassVar = ()
    threshold_names: ClassVar = ()

    @model_validator(mode="after")
    def _has_no_rate(self) -> Self:
        for key in sorted(self.model_fields_set & {*RATE_KEYS, "delta"}):
            raise SettingError(key, "has no meaning for a random walk.")
        return self

    def thresholds(self, facts: Facts) -> dict[str, float]:
        return {}

    def occupation(self, runs: Runs, times: NDArray[np.int64], classes: NDArray[np.int64]) -> Floats:
        graph, (nodes, _) = cast(TemporalGraph, runs.graph), runs.initial.place(runs.graph)
        start = np.bincount(nodes, minlength=graph.n) * graph.n / len(nodes) if len(nodes) else np.ones(graph.n)
        source = graph.source(runs.initial.start)
        return random_walk.occupation(source, start, times, classes, runs.stream, runs.edges[:-1])

    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        return 1e-5 + 4e-8 * span * (1 + facts.contacts_per_step)

    def scratch_bytes(self, facts: Facts) -> int:
        return 32 * facts.n_nodes
