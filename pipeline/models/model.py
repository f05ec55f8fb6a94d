"""A model is data: states, transitions, and a law for each. All else about it is derived here."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from episweep.models.formulas import Tree, attributes_in
from episweep.models.interventions import Intervention
from episweep.theory.rules import NOBODY, Move, Rules

# The families of waiting times that take a shape.
SHAPED = ("weibull", "gamma", "lognormal")
# The families in which each node or link has a clock of its own.
OWN_LAWS = ("exponential", *SHAPED, "fixed")


@dataclass(frozen=True)
class Law:
    """The law of the wait for a transition. Its mean is one over the transition's rate.

    The family is one of `OWN_LAWS`, or one that follows a clock which all nodes share: a "burst" fires at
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
    node moves by itself, and `rate` is in units of δ. A declared rate that depends on β in another way is NaN here, and
    `Model.at` has its value. A rate of 0 switches the transition off.
    """

    name: str
    source: str
    target: str
    law: Law = Law()
    by: str | None = None
    rate: float = 1.0
    # The targets with their probabilities, if one of several is chosen. `target` is then the first of them.
    branches: tuple[tuple[str, float], ...] = ()
    # The formula of a rate that depends on attributes of the nodes.
    by_node: "Tree | None" = None

    @property
    def choice(self) -> tuple[tuple[str, float], ...]:
        return self.branches or ((self.target, 1.0),)

    @property
    def attributes(self) -> list[str]:
        """The attributes of the nodes on which its rate depends."""
        return sorted({name.partition(".")[2] for name in attributes_in(self.by_node or 0.0)})

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(state for state, _ in self.choice)


@dataclass(frozen=True)
class Model:
    """Nodes start in the first of the states. β is left open, since one run may serve many values of τ = β/δ."""

    name: str
    states: tuple[str, ...]
    infected_states: tuple[str, ...]
    transitions: tuple[Transition, ...]
    delta: float = 1.0
    # For formulas: a function from τ to the same transitions, with their rates in the catalog's unit of time.
    evaluate: Callable[[float], Sequence[Transition]] | None = field(default=None, compare=False)
    interventions: tuple[Intervention, ...] = ()

    def transitions_at(self, tau: float) -> Sequence[Transition]:
        """Return the transitions with their rates in the catalog's unit of time. A formula may raise SettingError."""
        if self.evaluate:
            return self.evaluate(tau)
        # The rounding gives back a rate that was divided by δ.
        rates = (float(f"{move.rate * self.delta * (tau if move.by else 1):.15g}") for move in self.transitions)
        return [replace(move, rate=rate) for move, rate in zip(self.transitions, rates, strict=True)]

    def active_at(self, tau: float) -> list[Transition]:
        """Return the transitions that `at` has, with the factors that hold from time 0 on for good.

        The rate of a transition that goes by node is then the factor of its formula.
        """
        moves = []
        for move in self.transitions_at(tau):
            standing = (found for found in self.interventions if found.is_standing and move.name in found.scale)
            rate = 1.0 if move.by_node and move.rate else move.rate
            if rate := math.prod((found.factor or 0.0 for found in standing), start=rate):
                moves.append(replace(move, rate=rate))
        return moves

    def at(self, tau: float) -> Rules:
        """Return the model as plain numbers, which is all that a theory needs of it."""
        number, moves = self.states.index, []
        for move in self.active_at(tau):
            total, law = sum(chance for _, chance in move.choice), move.law
            choice = tuple(map(number, move.targets)), tuple(chance / total for _, chance in move.choice)
            by = NOBODY if move.by is None else number(move.by)
            moves.append(
                Move(number(move.source), *choice, move.rate, by, law.family, law.shape, law.coverage, move.name)
            )
        return Rules(tuple(state in self.infected_states for state in self.states), tuple(moves))

    def initial_state(self, named: str | None = None) -> str:
        """Return the state of the initial nodes. By default it is the one that makes the first contact transition."""
        contacts = (move.by for move in self.transitions if move.by)
        return named or next(contacts, None) or (*self.infected_states, *self.states)[0]

    @cached_property
    def active(self) -> tuple[Transition, ...]:
        """The transitions that are not switched off."""
        return tuple(move for move in self.transitions if move.rate)

    @cached_property
    def rate_attributes(self) -> tuple[str, ...]:
        """The attributes of the nodes on which rates depend."""
        return tuple(sorted({name for move in self.transitions for name in move.attributes}))

    @property
    def is_plain(self) -> bool:
        """Whether its states and transitions say all: it has no interventions, and all nodes have the same rates."""
        return not (self.interventions or self.rate_attributes)

    @cached_property
    def retimed(self) -> frozenset[str]:
        """The names of the transitions whose speed changes in the course of a run."""
        return frozenset(name for found in self.interventions if not found.is_standing for name in found.scale)

    def largest_factor(self, name: str) -> float:
        """Return the most by which the interventions can speed up the transitions of this name."""
        return math.prod(found.largest_factor for found in self.interventions if name in found.scale)

    def forced(self, test: Callable[[Intervention], object]) -> tuple[Transition, ...]:
        """Return as transitions the moves of those interventions that pass a test."""
        chosen = (found for found in self.interventions if test(found))
        return tuple(Transition(found.name, source, str(found.to)) for found in chosen for source in found.sources)

    @cached_property
    def _recurring(self) -> tuple[Transition, ...]:
        """All that can move nodes again and again."""
        return self.active + self.forced(lambda found: found.every)

    @cached_property
    def infection(self) -> Law:
        """The law of the first transition by contact."""
        return next((move.law for move in self.transitions if move.by), Law())

    @cached_property
    def curing(self) -> Law:
        """The law of the first transition that ends an infection."""
        infected = set(self.infected_states)
        cures = (move for move in self.transitions if move.source in infected and set(move.targets) - infected)
        return next((move.law for move in cures), Law())

    def infections(self, moves: Iterable[Transition]) -> list[tuple[Transition, str]]:
        """Return each way from a state that is not infected into one that is, with that target."""
        ways = ((move, target) for move in moves for target in move.targets)
        return [way for way in ways if way[0].source not in self.infected_states and way[1] in self.infected_states]

    @cached_property
    def can_be_endemic(self) -> bool:
        """Whether a node that was infected can be infected again."""
        return any(move.source in self._reached_from([target]) for move, target in self.infections(self._recurring))

    @cached_property
    def can_die_out(self) -> bool:
        """Whether every infection can end, and none begins once nobody is infected."""
        infected = set(self.infected_states)
        stopped = {name for found in self.interventions if found.stops_for_good for name in found.scale}
        lasting = [move for move in self._recurring if move.name not in stopped]
        ends = all(self._reached_from([state], lasting) - infected for state in infected)
        return bool(infected) and ends and not self.arises_anew

    @cached_property
    def arises_anew(self) -> bool:
        """Whether a node can become infected while no other is."""
        moves = self.active + self.forced(lambda found: not found.is_standing and found.at is not None)
        return any(move.by not in self.infected_states for move, _ in self.infections(moves))

    @cached_property
    def burns_out(self) -> bool:
        """Whether it infects each node at most once and comes to an end, and so has a final size."""
        returns = any(move.source in self._reached_from(move.targets) for move in self.active)
        # Unless the infection dies out, a run ends when nothing can happen any more, which these leave open.
        returns |= any(found.every or found.stops_for_good for found in self.interventions)
        return bool(self.infected_states) and not self.can_be_endemic and (self.can_die_out or not returns)

    @cached_property
    def immune_states(self) -> tuple[str, ...]:
        """The states after an infection in which a node is neither infected nor open to a contact."""
        later = self._reached_from(self.infected_states, self.transitions)
        later -= {*self.infected_states, *(move.source for move in self.transitions if move.by)}
        return tuple(state for state in self.states if state in later)

    @cached_property
    def is_markovian(self) -> bool:
        return all(move.law.is_exponential for move in self.transitions)

    @cached_property
    def is_periodic(self) -> bool:
        return any(move.law.is_periodic for move in self.transitions)

    @cached_property
    def keeps_its_beat(self) -> bool:
        """Whether it has bursts or pulses, and no intervention shifts them."""
        scaled = {name for found in self.interventions for name in found.scale}
        return self.is_periodic and not any(move.law.is_periodic and move.name in scaled for move in self.transitions)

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
        if not self.is_plain or any(math.isnan(move.law.shape) for move in self.transitions):
            return False
        healthy, infected = self.states[:2]
        arrows = [replace(move, name="", law=Law()) for move in self.transitions]
        expected = [Transition("", healthy, infected, by=infected), Transition("", infected, cured)]
        return self.infected_states == (infected,) and arrows in (expected, expected[::-1])

    def _reached_from(self, states: Iterable[str], moves: Sequence[Transition] | None = None) -> set[str]:
        reached, count, moves = set(states), 0, self._recurring if moves is None else moves
        while count < (count := len(reached)):
            reached |= {state for move in moves if move.source in reached for state in move.targets}
        return reached
