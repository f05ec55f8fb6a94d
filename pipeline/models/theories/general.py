"""The predictions for any model on a static network."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from episweep import theory
from episweep.base.settings import SettingError
from episweep.models.theories.base import Problem
from episweep.models.theories.next_generation import NextGeneration
from episweep.networks.facts import Facts
from episweep.networks.weighted import as_weighted
from episweep.theory import chain, mean_field, renewal_field, weighted
from episweep.theory.generations import NoThreshold
from episweep.theory.network import Floats
from episweep.theory.population import Population, by_node, population_of
from episweep.theory.rules import Rules
from episweep.theory.states import carriers, contacts, remembering


class General(NextGeneration):
    """A Markovian model has the mean fields and the exact chain. Other laws have the renewal mean field."""

    # Whether the network has weights or directions.
    on_arcs: ClassVar[bool] = False

    @property
    def predictions(self) -> tuple[str, ...]:
        model, fields = self.model, ("nimfa",) if self.on_arcs else ("nimfa", "hmf")
        if model.is_markovian:
            return (*fields, "exact")
        ends = self._is_one_loop or (model.burns_out and renewal_field.has_one_entry(self.outline))
        return fields if ends and not model.is_periodic else ()

    @property
    def course_note(self) -> str:
        if self.model.is_markovian or not (self.predictions and self._is_one_loop):
            return ""
        return "The renewal mean field has no time course, so its steady state stands at every time."

    @cached_property
    def _is_one_loop(self) -> bool:
        return self.model.can_be_endemic and renewal_field.is_one_loop(self.outline)

    def remembers_start(self, state: int) -> bool:
        return self.model.can_be_endemic and not (self._is_one_loop and state in carriers(self.outline))

    def check(self, name: str, facts: Facts, over_time: bool) -> None:
        model, complete = self.model, facts.is_complete and not self.on_arcs
        rules = self.outline
        if model.burns_out and not over_time:
            rules = remembering(rules, model.states.index(model.initial_state()))
        if name == "exact" and not chain.is_small(facts.n_nodes, states := len(rules.infected), complete):
            most = next(n for n in range(facts.n_nodes) if not chain.is_small(n + 1, states, complete))
            limit = f"at most {most:,} nodes{' of a complete graph' * complete} for the {states} states of {model.name}"
            raise SettingError("theory", f"has 'exact', which takes {limit}, and a network has {facts.n_nodes:,}.")

    def end(self, problem: Problem) -> dict[str, float]:
        rules = self.model.at(problem.tau)
        try:
            if self.model.can_be_endemic:
                return {"prevalence": self._steady_prevalence(rules, problem)}
            return {"outbreak_size": self._final_size(rules, problem)} if self.model.burns_out else {}
        except NoThreshold:
            return {}

    def course(self, problem: Problem, times: Floats) -> dict[str, Floats]:
        model, rules, found = self.model, self.model.at(problem.tau), {}
        if problem.name == "exact":
            fractions, found["survival"] = chain.course(
                self._chain(rules, problem), rules.infected, times / model.delta
            )
        elif model.is_markovian:
            fractions = mean_field.course(rules, self._population(problem), problem.state, times / model.delta)
        elif self._is_one_loop:
            try:
                fractions = np.tile(self._steady_fractions(rules, problem), (len(times), 1))
            except NoThreshold:
                return {}
        else:
            return {}
        immune = np.isin(model.states, model.immune_states)
        shares = {"prevalence": fractions @ rules.infected, "recovered": fractions @ immune}
        return found | shares | {"state_fraction": fractions}

    def _steady_prevalence(self, rules: Rules, problem: Problem) -> float:
        if not self.remembers_start(problem.state):
            # One start stands for all, also where the network is not connected.
            problem = replace(problem, infected="all", state=contacts(self.outline)[0].by)
        if problem.name == "exact":
            return chain.late_density(self._chain(rules, problem), rules.infected, self.model.can_die_out)
        return float(self._steady_fractions(rules, problem) @ rules.infected)

    def _steady_fractions(self, rules: Rules, problem: Problem) -> Floats:
        healthy = np.eye(len(rules.infected))[0]
        if self._is_one_loop and renewal_field.is_one_loop(rules):
            if not contacts(rules) or problem.state not in carriers(self.outline):
                return np.asarray(healthy)
            if self.on_arcs:
                attempts = renewal_field.attempts_by_arc(rules, as_weighted(problem.graph).exposure)
                away = weighted.final_state(attempts, 1.0, None).mean()
            else:
                away = theory.sis_steady_state(problem.net, renewal_field.attempts_by_link(rules)).mean()
            return np.asarray((1 - away) * healthy + away * renewal_field.shares_away(rules))
        if not self.model.is_markovian:
            return np.asarray(np.nan * healthy)
        return mean_field.end(rules, self._population(problem), problem.state)

    def _final_size(self, rules: Rules, problem: Problem) -> float:
        marked = remembering(rules, problem.state)
        if problem.name == "exact":
            return chain.final_size(self._chain(marked, problem), marked.infected)
        if renewal_field.has_final_size(rules, problem.state):
            return renewal_field.final_size(rules, self._population(problem), problem.state, self.on_arcs)
        if not self.model.is_markovian:
            return np.nan
        return float(mean_field.end(marked, self._population(problem), problem.state) @ marked.infected)

    def _population(self, problem: Problem) -> Population:
        if self.on_arcs:
            return by_node(as_weighted(problem.graph).exposure, problem.infected)
        return population_of(problem.net, problem.infected)

    def _chain(self, rules: Rules, problem: Problem) -> chain.Chain:
        complete = not self.on_arcs and problem.net.is_complete
        exposure = None if complete else self._population(problem).exposure
        return chain.chain_of(rules, problem.graph.n, exposure, problem.infected, problem.state)
