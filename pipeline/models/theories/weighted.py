"""The mean field of Markovian SIS and SIR on a network with weights or directions."""

import math

from episweep.models.model import Model
from episweep.models.theories.base import Problem
from episweep.models.theories.static import OnArcs
from episweep.networks.facts import Facts
from episweep.networks.kind import NetworkKind
from episweep.networks.weighted import as_weighted
from episweep.theory import weighted
from episweep.theory.network import Floats, initial_chances


class Weighted(OnArcs):
    @staticmethod
    def fits(model: Model, network: NetworkKind) -> bool:
        return network.weighted and model.is_markovian and (model.is_sis or model.is_sir)

    def title(self, facts: Facts) -> str:
        return "mean field, 1/λ1"

    def outcomes(self, facts: Facts) -> dict[str, float | str]:
        return {"theory": 1 / facts.lambda1 if facts.lambda1 > 0 else math.nan}

    def end(self, problem: Problem) -> dict[str, float]:
        if problem.name == "exact":
            return super().end(problem)
        graph = as_weighted(problem.graph)
        seeds = initial_chances(graph.n, problem.infected) if self.model.is_sir else None
        chances = weighted.final_state(graph.exposure, problem.tau, seeds)
        return {"outbreak_size" if self.model.is_sir else "prevalence": float(chances.mean())}

    def course(self, problem: Problem, times: Floats) -> dict[str, Floats]:
        if problem.name == "exact":
            return super().course(problem, times)
        graph = as_weighted(problem.graph)
        seeds = initial_chances(graph.n, problem.infected)
        return weighted.course(graph.exposure, problem.tau, times, seeds, self.model.is_sir)
