"""A process on a kind of network: its model, the theory that fits there, and what its rates mean."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import dropwhile, takewhile
from typing import Any

from episweep.base.settings import SettingError
from episweep.kernels.general import steered
from episweep.models.model import Model
from episweep.models.process import RATE_KEYS, Process
from episweep.models.theories import theory_for
from episweep.models.theories.base import Theory
from episweep.networks.facts import Facts
from episweep.networks.kind import NetworkKind

# Runs at higher rates would never end, and their counts of events would overflow.
_LARGEST_TAU = 1e6
_LARGEST_RATE = 1e12
CERTAIN = 1 + 1e-11
_SMALLEST_STEP_DELTA = 1e-9


@dataclass(frozen=True, eq=False)
class Scenario:
    """It stands for all cells whose process differs from `process` only in the infection rate."""

    process: Process
    network: NetworkKind

    @cached_property
    def model(self) -> Model:
        return replace(self.process.as_model(), interventions=self.process.interventions)

    @cached_property
    def theory(self) -> Theory:
        return theory_for(self.model, self.network)

    @property
    def delta(self) -> float:
        return self.process.delta

    @property
    def description(self) -> str:
        """The words by which messages name it."""
        model, families = self.model, {move.law.family for move in self.model.transitions}
        if model.interventions:
            return f"{model.name} with interventions"
        if not model.infected_states or model.evaluate:
            return model.name
        if not self.network.is_plain:
            return f"{model.name} on {self.network}"
        if "pulse" in families:
            return f"{model.name} with pulse curing"
        if not model.curing.is_exponential:
            return f"{model.name} with {model.curing.family} curing"
        if "burst" in families:
            return f"bursty {model.name} (also shape = inf)"
        return f"{'Markovian' if model.is_markovian else 'renewal'} {model.name}"

    @property
    def node_attributes(self) -> tuple[str, ...]:
        """The attributes of the nodes on which its runs depend."""
        conditions = (name for found in self.model.interventions for name, _ in found.among)
        return (*self.model.rate_attributes, *conditions)

    def identity(self) -> dict[str, Any]:
        """Return what enters the key of a cell: all of the process but its infection rate."""
        # Stored results of networks with weights or directions have this word in their keys.
        own = self.process.identity(*RATE_KEYS) | ({"by_arcs": True} if self.network.weighted else {})
        return own if self.model.is_plain else own | {"steering": steered.REVISION}

    def check_keys(self) -> None:
        """Raise SettingError for a key of the process that does not fit its laws or the network."""
        self.process.check_keys(self.description)
        names = {move.name for move in self.model.transitions} - {""}
        for intervention in self.model.interventions:
            intervention.check(self.model.name, self.model.states, names, in_steps=self.network.temporal)
        if self.network.temporal and not _SMALLEST_STEP_DELTA <= self.delta <= 1:
            bound = "less than or equal to 1" if self.delta > 1 else f"at least {_SMALLEST_STEP_DELTA:g}"
            reason = "On a temporal network it is the probability of a cure in one step"
            if self.delta < 1 or (self.model.curing.is_exponential and not self.model.evaluate):
                raise SettingError("delta", f"is {self.delta:g}, but should be {bound}. {reason}.")

    def guessed_threshold(self, facts: Facts) -> float:
        """Return the τ at which a search begins."""
        return next((guess for guess in self.theory.thresholds(facts).values() if 0 < guess < math.inf), 1.0)

    def largest_tau(self, facts: Facts) -> float:
        """Return the τ up to which all rates are allowed. Formulas are tried upward, from a τ that they allow."""
        limit = _LARGEST_TAU
        if self.network.real_time and facts.lambda1 < 1:
            # The rates act only during the contacts.
            limit = min(limit / facts.lambda1, _LARGEST_RATE)
        if not self.model.evaluate and self.model.is_plain:
            return 1 / (self.delta * facts.heaviest_contact) if self.network.temporal else limit
        taus = (limit * 2.0**power for power in range(-60, 1))
        allowed = list(
            takewhile(partial(self._allows, facts), dropwhile(lambda tau: not self._allows(facts, tau), taus))
        )
        low, high = (allowed[-1], min(2 * allowed[-1], limit)) if allowed else (0.0, 0.0)
        while high - low > 1e-12 * high:
            low, high = (middle, high) if self._allows(facts, middle := (low + high) / 2) else (low, middle)
        return low

    def _allows(self, facts: Facts, tau: float) -> bool:
        try:
            self.check_rates(tau, facts.heaviest_contact)
        except SettingError:
            return False
        return True

    def check_rates(self, tau: float, heaviest_contact: float = 1.0) -> None:
        """Raise SettingError for a transition whose numbers no run can have at this τ."""
        leaving = defaultdict[str, float](float)
        for number, move in enumerate(self.model.transitions_at(tau)):
            where = f"at tau = {tau:g}, " if math.isnan(self.model.transitions[number].rate) or move.by else ""
            problem, factor = "", self.model.largest_factor(move.name)
            if factor > 1:
                move, where = replace(move, rate=move.rate * factor), f"{where}with the factor {factor:g}, "
            if move.rate > _LARGEST_RATE * self.delta:
                problem = f"the rate is {move.rate:g}, and the limit is {_LARGEST_RATE:g} times delta."
            elif self.network.temporal and move.by and not move.law.is_exponential:
                problem = "the law has no meaning on a temporal network, whose contacts say when the attempts are."
            elif self.network.temporal and move.by and move.rate * heaviest_contact > CERTAIN:
                weight = "" if heaviest_contact == 1 else f" times the largest weight, {heaviest_contact:g},"
                problem = f"the rate is {move.rate:g}, but on a temporal network it{weight} is a probability."
            elif self.network.temporal and not move.by and move.law.is_exponential:
                leaving[move.source] += move.rate
                if (total := leaving[move.source]) > CERTAIN:
                    rule = "but on a temporal network they are the probabilities of one step, and at most 1 together"
                    problem = f"the rates out of {move.source} add up to {total:g}, {rule}."
            if problem:
                raise self.process.blame(number, where + problem)

    def tau_of(self, process: Process, facts: Facts) -> float:
        """Return the τ of one of its processes, or NaN if that has no rate.

        A derived value has 12 digits, so that 0.3/3 is the cell τ = 0.1.
        """
        if process.tau is not None:
            return process.tau + 0.0
        if process.beta is not None:
            return float(f"{process.beta / self.delta:.12g}")
        if process.tau_ratio is None:
            return math.nan
        threshold = self.theory.thresholds(facts)["theory"]
        if math.isnan(threshold):
            reason = self.theory.why_no_threshold(facts)
            lacks = f"there is none: {reason}" if reason else "this network has none"
            raise SettingError("tau_ratio", f"needs a theoretical threshold, and {lacks}.")
        return float(f"{process.tau_ratio * threshold:.12g}")

    def checked_tau_of(self, process: Process, facts: Facts) -> float:
        """Return the τ of one of its processes, or raise SettingError if no run can have it."""
        tau = self.tau_of(process, facts)
        by_transition = self.model.evaluate or not self.model.is_plain
        largest = math.inf if by_transition else self.largest_tau(facts)
        if not tau > largest * (1 + 1e-11 * self.network.temporal):
            checked = (self.process.lists_states or by_transition) and self.model.infected_states
            if checked and not (math.isnan(tau) and process.uses_rate):
                self.check_rates(0.0 if math.isnan(tau) else tau, facts.heaviest_contact)
            return tau
        key = str(process.rate_key)
        if not self.network.temporal:
            raise SettingError(key, f"makes τ = {tau:g}, and the limit is {largest:g}.")
        made = f"is {getattr(process, key):g}" + ("" if key == "beta" else f", which makes beta = {tau * self.delta:g}")
        weight = "" if facts.heaviest_contact == 1 else f" times the largest weight, {facts.heaviest_contact:g},"
        rule = f"On a temporal network beta{weight} is a probability"
        raise SettingError(key, f"{made}. {rule}, so at delta = {self.delta:g} tau can be at most {largest:.6g}.")
