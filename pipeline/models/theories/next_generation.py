"""The thresholds of any model, where its next-generation operator has the spectral radius 1."""

import math
from dataclasses import replace
from functools import cached_property

from episweep.base.settings import SettingError
from episweep.models.model import Model
from episweep.models.theories.base import Theory
from episweep.networks.facts import Facts
from episweep.theory.crossing import first_crossing
from episweep.theory.generations import Growth, NoThreshold, growth
from episweep.theory.renewal_field import has_one_entry
from episweep.theory.rules import Rules
from episweep.theory.solvers import NotConverged
from episweep.theory.states import contacts


def outline_of(model: Model) -> Rules:
    """Return the rules at τ = 1, with NaN for each number that does not follow τ as β or δ does."""
    return replace(model, evaluate=None).at(1.0)


class NextGeneration(Theory):
    """A subclass says which eigenvalue of the network enters each threshold."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._crossings: dict[tuple[float, bool], float | str] = {}

    @cached_property
    def outline(self) -> Rules:
        return outline_of(self.model)

    @cached_property
    def is_proportional(self) -> bool:
        """Whether τ is a factor of all contact rates, and changes nothing else."""
        return not any(math.isnan(move.rate + move.shape + sum(move.chances)) for move in self.outline.moves)

    def outcomes(self, facts: Facts) -> dict[str, float | str]:
        """Return each threshold, or the clause that says why there is none."""
        raise NotImplementedError

    def thresholds(self, facts: Facts) -> dict[str, float]:
        return {name: math.nan if isinstance(found, str) else found for name, found in self.outcomes(facts).items()}

    def why_no_threshold(self, facts: Facts) -> str:
        return found if isinstance(found := self.outcomes(facts)["theory"], str) else ""

    def crossing(self, eigenvalue: float, once: bool = False) -> float | str:
        """Return the threshold on a network with this eigenvalue. `once` counts only a link's first success."""
        if math.isnan(eigenvalue):
            return math.nan
        if (eigenvalue, once) not in self._crossings:
            try:
                self._crossings[eigenvalue, once] = self._search(max(eigenvalue, 0.0), once)
            except (NoThreshold, NotConverged) as error:
                self._crossings[eigenvalue, once] = str(error).rstrip(".")
        return self._crossings[eigenvalue, once]

    def _search(self, eigenvalue: float, once: bool) -> float:
        if not contacts(self.outline):
            raise NoThreshold("nothing spreads by contact")

        def growth_at(tau: float) -> Growth | None:
            return None if (rules := self._allowed(tau)) is None else growth(self.as_timed(rules), eigenvalue, once)

        # Where first successes of several kinds compete, a higher rate may favour a harmless one.
        rising = self.is_proportional and (not once or has_one_entry(self.outline))
        return first_crossing(growth_at, rising, 1 / max(eigenvalue, 1e-6))

    def as_timed(self, rules: Rules) -> Rules:
        """Return the rules in continuous time that stand for these on the network."""
        return rules

    def _allowed(self, tau: float) -> Rules | None:
        try:
            return self.model.at(tau)
        except SettingError:
            return None
