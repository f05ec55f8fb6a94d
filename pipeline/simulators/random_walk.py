"""Random walkers on a temporal network."""

from typing import ClassVar

import numpy as np

from episweep.kernels.stepped import random_walk
from episweep.models.model import Model
from episweep.networks.facts import Facts
from episweep.networks.kind import NetworkKind
from episweep.networks.temporal.graph import as_temporal
from episweep.simulators.base import Simulator, Workload
from episweep.simulators.requests import Walkers
from episweep.simulators.runs import Runs
from episweep.theory.network import Floats


class RandomWalk(Simulator[Walkers]):
    name: ClassVar = "random_walk"
    requests: ClassVar = (Walkers,)
    revisions: ClassVar = (random_walk.REVISION,)
    # The kernel makes one run for each batch.
    singles: ClassVar = 0

    def runs_on(self, network: NetworkKind) -> bool:
        return network.temporal

    def refusal(self, model: Model) -> str | None:
        return None if model.is_walk else "needs model = 'random_walk'"

    def run(self, model: Model, request: Walkers, runs: Runs) -> Floats:
        graph, nodes = as_temporal(runs.graph), runs.initial_nodes().given
        start = np.bincount(nodes, minlength=graph.n) * graph.n / len(nodes) if len(nodes) else np.ones(graph.n)
        source, classes = graph.source(runs.initial.start), graph.activity_classes(request.classes)
        sums = np.zeros((runs.batch_count, 1, len(request.times), request.classes))
        times = request.times.astype(np.int64)
        sums[:, 0, :, : classes.max() + 1] = random_walk.simulate(source, start, times, classes, runs.batches)
        return sums

    def cost(self, request: Walkers, work: Workload) -> float:
        return 1e-5 + 4e-8 * request.until * (1 + work.facts.contacts_per_step)

    def scratch_bytes(self, facts: Facts) -> int:
        return 32 * facts.n_nodes
