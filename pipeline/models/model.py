"""A model is data: states, transitions, and a law for each. All else about it is derived here."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

# The families of waiting times that take a shape.
SHAPED = ("weibull", "gamma", "lognormal")


@dataclass(frozen=True)
class Law:
    """The law of the wait for a transition. Its mean is one over the transition's rate.

    The family is "exponential", one of `SHAPED`, or one that follows a clock which all nodes share: a "burst" fires at
    every multiple of the mean, and a "pulse" does so with the chance `coverage`. A "hop" has no wait: in each step, it
    moves a walker along one of its node's contacts.
    """

    family: str = "exponential"
    shape: float = 1.0
    coverage: float = 1.0

    @property
    def is_exponential(self) -> bool:
        return self.family == "exponential"

    @property
    def is_periodic(self) -> bool:
        return self.family in ("burst", "pulse")

    @property
    def pulse_strength(self) -> float:
        """The rate of exponential waits, in pulses, that moves as many nodes in a period."""
        return -math.log1p(-self.coverage) if self.coverage < 1 else math.inf


@dataclass(frozen=True)
class Transition:
    """A node's move from the state `source` to the state `target`.

    With `by`, each link of a neighbour in that state attempts the move, and `rate` is in units of β. Otherwise the
    node moves by itself, and `rate` is in units of δ.
    """

    name: str
    source: str
    target: str
    law: Law = Law()
    by: str | None = None
    rate: float = 1.0


@dataclass(frozen=True)
class Model:
    """Nodes start in the first of the states. β is left open, since one run may serve many values of τ = β/δ."""

    name: str
    states: tuple[str, ...]
    infected_states: tuple[str, ...]
    transitions: tuple[Transition, ...]
    delta: float = 1.0

    @cached_property
    def infection(self) -> Law:
        """The law of the first transition by contact."""
        return next(move.law for move in self.transitions if move.by)

    @cached_property
    def curing(self) -> Law:
        """The law of the first transition that ends an infection."""
        infected = self.infected_states
        return next(move.law for move in self.transitions if move.source in infected and move.target not in infected)

    @cached_property
    def can_be_endemic(self) -> bool:
        """Whether a node that was infected can be infected again."""
        return any(move.source in self._reached_from(move.target) for move in self.transitions if move.by)

    @property
    def burns_out(self) -> bool:
        """Whether it is an epidemic that infects each node at most once, and so has a final size."""
        return bool(self.infected_states) and not self.can_be_endemic

    @cached_property
    def immune_states(self) -> tuple[str, ...]:
        """The states after an infection in which a node is neither infected nor open to a contact."""
        later = {state for infected in self.infected_states for state in self._reached_from(infected)}
        later -= {*self.infected_states, *(move.source for move in self.transitions if move.by)}
        return tuple(state for state in self.states if state in later)

    @cached_property
    def is_markovian(self) -> bool:
        return all(move.law.is_exponential for move in self.transitions)

    @cached_property
    def is_periodic(self) -> bool:
        return any(move.law.is_periodic for move in self.transitions)

    @cached_property
    def is_sis(self) -> bool:
        """Whether it has just the states and the rates of SIS, whatever their names and laws."""
        return len(self.states) == 2 and self._infects_and_cures(cured=self.states[0])

    @cached_property
    def is_sir(self) -> bool:
        """Whether it has just the states and the rates of SIR, whatever their names and laws."""
        return len(self.states) == 3 and self._infects_and_cures(cured=self.states[2])

    @property
    def is_walk(self) -> bool:
        return [move.law.family for move in self.transitions] == ["hop"]

    def period(self, tau: float) -> float | None:
        """Return the time between bursts or pulses, or None if the model has neither."""
        for move in self.transitions:
            if move.law.is_periodic:
                rate = move.rate * (tau if move.by else 1.0) * self.delta
                return 1 / rate if rate else math.inf
        return None

    def _infects_and_cures(self, cured: str) -> bool:
        healthy, infected = self.states[:2]
        arrows = [replace(move, name="", law=Law()) for move in self.transitions]
        expected = [Transition("", healthy, infected, by=infected), Transition("", infected, cured)]
        return self.infected_states == (infected,) and arrows in (expected, expected[::-1])

    def _reached_from(self, state: str) -> set[str]:
        reached = {state}
        for _ in self.states:
            reached |= {move.target for move in self.transitions if move.source in reached}
        return reached
