"""The theory on contacts in real time."""

import math
from functools import cached_property

from episweep.models.model import Model
from episweep.models.theories.next_generation import NextGeneration
from episweep.models.theories.static import OnArcs
from episweep.models.theories.stepped import plain_curing
from episweep.networks.facts import Facts
from episweep.networks.kind import NetworkKind
from episweep.networks.temporal.real_time import CURED_AT
from episweep.theory.states import contacts


class InRealTime(NextGeneration):
    """The propagator's threshold, for models that spread as SIS does, and for any that of the averaged network."""

    @staticmethod
    def fits(model: Model, network: NetworkKind) -> bool:
        return network.real_time and bool(model.infected_states)

    def title(self, facts: Facts) -> str:
        return "infection propagator"

    def threshold_meanings(self) -> dict[str, str]:
        return super().threshold_meanings() | {"averaged": "time-averaged mean-field"}

    @cached_property
    def _averaged(self) -> OnArcs:
        return OnArcs(self.model)

    @cached_property
    def _propagated(self) -> tuple[str, ...]:
        """The name of the propagator's threshold among the facts, if the model has one."""
        memoryless = all(move.family == "exponential" for move in contacts(self.outline))
        return (f"{CURED_AT}{rate!r}",) if memoryless and (rate := plain_curing(self.outline)) else ()

    def extra_facts(self) -> tuple[str, ...]:
        return *self._propagated, *self._averaged.extra_facts()

    def outcomes(self, facts: Facts) -> dict[str, float | str]:
        found: float | str
        if not self._propagated:
            found = "the propagator needs exponential infection, and one state that infects at once and ends at a rate"
        elif math.isnan(threshold := facts.step_thresholds[self._propagated[0]]):
            found = "the propagator did not converge, or the record has too many contacts at once for it"
        else:
            found = self.crossing(1 / threshold)
        return {"theory": found, "averaged": self._averaged.outcomes(facts)["theory"]}
