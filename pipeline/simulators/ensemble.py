"""The decay of the chance to survive, for any Markovian model on any static network, by a weighted ensemble."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from episweep.kernels.ensemble import decay, scores
from episweep.kernels.ensemble.copies import dynamics_of
from episweep.models.model import Model
from episweep.networks.kind import NetworkKind
from episweep.simulators import effort
from episweep.simulators.base import Simulator, Workload
from episweep.simulators.general.arrays import classes_of, links_of, tables_of
from episweep.simulators.requests import Request
from episweep.simulators.runs import Runs
from episweep.simulators.tuned import unless_markovian
from episweep.theory.network import Floats
from episweep.theory.rules import NOBODY, Rules

# Typical seconds.
_CANDIDATE = 7e-8
# An ensemble's memory counts as at least this share of the longest stay in an infected state.
_SHORTEST_MEMORY = 0.25
# It chooses no relaxation beyond so many times √N times the longest stay in any state.
_LONGEST_RELAXATION = 40


@dataclass(frozen=True)
class Decay(Request):
    """The weight that an ensemble loses to extinction, in the channels of `kernels.ensemble.decay`.

    The ensemble chooses a span that is None.
    """

    copies: int
    relaxation: float | None
    duration: float | None

    restarts: ClassVar = True


class WeightedEnsemble(Simulator[Decay]):
    name: ClassVar = "weighted_ensemble"
    requests: ClassVar = (Decay,)
    revisions: ClassVar = (decay.REVISION, scores.REVISION)

    def runs_on(self, network: NetworkKind) -> bool:
        return network.is_plain or network.weighted

    def refusal(self, model: Model) -> str | None:
        return unless_markovian(model)

    def run(self, model: Model, request: Decay, runs: Runs) -> Floats:
        rules, links = model.at(runs.tau), links_of(runs.graph)
        tables, stays = tables_of(model, rules), _mean_stays(rules)
        schedule = decay.Schedule(
            runs.initial_nodes(),
            runs.initial_state(model),
            math.nan if request.relaxation is None else request.relaxation,
            math.nan if request.duration is None else request.duration,
            _SHORTEST_MEMORY * max((stays[state] for state in stays if rules.infected[state]), default=1 / model.delta),
            _LONGEST_RELAXATION * math.sqrt(max(runs.graph.n, 100)) * max(stays.values(), default=1 / model.delta),
        )
        dynamics = dynamics_of(tables, links, classes_of(runs.graph), scores.scores_of(tables, links))
        return decay.simulate(dynamics, request.copies, schedule, runs.batches)[:, np.newaxis]

    def cost(self, request: Decay, work: Workload) -> float:
        scenario, facts, tau, _ = work
        growth = effort.reproduction(facts, tau)
        memory = max(1 / max(abs(growth - 1), 2 / math.sqrt(facts.n_nodes)), _SHORTEST_MEMORY) / scenario.delta
        relaxation = decay.RELAXING_MEMORIES * memory if request.relaxation is None else request.relaxation
        time = (relaxation + (request.duration or 2 * relaxation)) * scenario.delta
        infected = effort.mean_infected(facts, tau, facts.n_nodes, time, restarting=True) / 2
        return request.copies * time * infected * (1 + tau * max(facts.lambda1, 0)) * _CANDIDATE


def _mean_stays(rules: Rules) -> dict[int, float]:
    """Return the mean time after which a node leaves each state by itself, if it does."""
    rates = defaultdict[int, float](float)
    for move in (move for move in rules.moves if move.by == NOBODY):
        rates[move.source] += move.rate
    return {state: 1 / rate for state, rate in rates.items()}
