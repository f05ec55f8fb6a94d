"""The theory of SIS and SIR on a temporal network."""

from typing import ClassVar

import numpy as np

from episweep import theory
from episweep.models.model import Model
from episweep.models.theories.base import Problem, Theory
from episweep.networks.facts import Facts
from episweep.networks.kind import NetworkKind
from episweep.networks.temporal.graph import MeanField, as_temporal
from episweep.theory.network import Floats, Infected


class Stepped(Theory):
    predictions: ClassVar = ("nimfa", "hmf")

    @staticmethod
    def fits(model: Model, network: NetworkKind) -> bool:
        return network.temporal and model.is_markovian and (model.is_sis or model.is_sir)

    def title(self, facts: Facts) -> str:
        return "infection propagator" if facts.period else "activity-based mean field"

    def threshold_meanings(self) -> dict[str, str]:
        return super().threshold_meanings() | {"memoryless": "memoryless"}

    def extra_facts(self) -> tuple[str, ...]:
        return (repr(self.model.delta),)

    def thresholds(self, facts: Facts) -> dict[str, float]:
        return {"theory": facts.step_thresholds[repr(self.model.delta)], "memoryless": facts.memoryless_threshold}

    def end(self, problem: Problem) -> dict[str, float]:
        if (field := as_temporal(problem.graph).mean_field()) is None:
            return {}
        seeds = _seeds(field, problem.infected) if self.model.is_sir else None
        chances = theory.activity_steady_state(field.nodes, problem.tau, field.memory, field.m, field.frozen, seeds)
        return {"outbreak_size" if self.model.is_sir else "prevalence": float(chances.mean())}

    def course(self, problem: Problem, times: Floats) -> dict[str, Floats]:
        if (field := as_temporal(problem.graph).mean_field()) is None:
            return {}
        seeds = _seeds(field, problem.infected)
        prevalence, recovered = theory.activity_course(
            field.nodes, problem.tau, times, seeds, field.memory, field.m, field.frozen, self.model.is_sir
        )
        return {"prevalence": prevalence, "recovered": recovered}


def _seeds(field: MeanField, infected: Infected) -> Floats | float:
    n = len(field.nodes.share)
    return infected / n if isinstance(infected, int) else np.isin(np.arange(n), infected).astype(float)
