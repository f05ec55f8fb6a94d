"""A simulator."""

import numpy as np

from episweep.extend import Model, Runs, Simulator
from episweep_example.kernel import count_offspring
from episweep_example.offspring import HISTOGRAM, DirectInfections, Floats


class FirstGeneration(Simulator[DirectInfections]):
    name = "first_generation"
    requests = (DirectInfections,)

    def refusal(self, model: Model) -> str | None:
        return None if (model.is_sis or model.is_sir) and model.is_markovian else "needs Markovian SIS or SIR"

    def run(self, model: Model, request: DirectInfections, runs: Runs) -> Floats:
        sums = np.zeros((runs.batch_count, 1, HISTOGRAM + request.most + 1))
        count_offspring(runs.graph.adjacency, runs.initial_nodes(), runs.tau, runs.stream, runs.batch_bounds, sums)
        return sums
