"""Markovian SIS: an infected node is cured at rate δ, and infects each healthy neighbour at rate β."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from episweep.kernels import sis_quasistationary, sis_transient
from episweep.kernels.sis_state import LONGEST_ROW
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Runs, Support

# Typical seconds for an event of the kernels' two methods, on a network that fits in the cache.
_LISTED_EVENT = 2e-8
_BLIND_EVENT = 5e-9


class MarkovianSis(Process):
    methods: ClassVar = {
        "transient": Support(sis_transient.REVISION, LONGEST_ROW),
        "quasistationary": Support(sis_quasistationary.REVISION),
    }

    def threshold(self, facts: Facts) -> float:
        """That of the individual mean field, a lower bound of the true one."""
        return 1 / facts.lambda1 if facts.lambda1 > 0 else math.nan

    def transient(self, runs: Runs, times: NDArray[np.float64]) -> NDArray[np.float64]:
        nodes, count = runs.initial.place(runs.graph)
        return sis_transient.transient(
            runs.graph.adjacency, runs.taus, nodes, count, times * self.delta, runs.stream, runs.edges
        )

    def quasistationary(self, runs: Runs, relaxation: float, duration: float) -> NDArray[np.float64]:
        nodes, count = runs.initial.place(runs.graph)
        spans = relaxation * self.delta, duration * self.delta
        sums = sis_quasistationary.quasistationary(
            runs.graph.adjacency, float(runs.taus[0]), nodes, count, *spans, runs.stream, runs.edges
        )
        return sums[:, np.newaxis] / self.delta

    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        n, time = facts.n_nodes, span * self.delta
        degree = 2 * facts.links / n
        reach = facts.lambda1 if facts.lambda1 > 0 else 1.0
        growth = tau * max(reach - 1, 0.3 * reach)
        endemic = n * max(0.0, 1 - 1 / max(growth, 1e-9)) * degree / reach
        decay = max(abs(1 - growth), 1 / math.sqrt(n))
        if restarting:
            endemic += 1 / decay
        elif growth > 1:
            endemic *= 1 - growth**-infected
        mean_infected = min(n, endemic + infected / (1 + time * decay))
        listed = mean_infected * (1 + tau * reach) * _LISTED_EVENT
        blind = n * (1 + tau * degree) * _BLIND_EVENT
        cache_misses = 1 + min(6.0, facts.links / 5e5) * (facts.links < n * (n - 1) // 2)
        return 1e-7 + infected * 2e-9 + time * min(listed, blind) * cache_misses
