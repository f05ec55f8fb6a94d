"""A mean-field guess of how much happens in a run of any model. It sizes tasks, and never reaches a result."""

import math
from typing import NamedTuple

from episweep.simulators import effort
from episweep.simulators.base import Workload
from episweep.simulators.general.arrays import made_in
from episweep.simulators.requests import Request
from episweep.theory.rules import Move

_MOST_ATTEMPTS = 1e3


class Activity(NamedTuple):
    changes: float
    infections: float
    attempts: float  # along one link in one infection
    time: float  # for which the run lasts


def activity_of(request: Request, work: Workload, links: float = 1.0) -> Activity:
    """Guess a run's activity. On a temporal network, `links` is what its contacts amount to in the mean field."""
    model, facts, n = work.scenario.model, work.facts, work.facts.n_nodes
    rules = model.at(work.tau)
    own, contact = zip(*(map(_total, made_in(rules, state)) for state in range(len(model.states))), strict=True)
    attempts = min(sum(rate / (leaving or 1e-9) for rate, leaving in zip(contact, own, strict=True)), _MOST_ATTEMPTS)
    waits = [1 / rate for rate in own[1:] if rate]
    # Where nobody moves on by itself, the time from one infection to the next sets the pace.
    cycle, moves = sum(waits) or 1 / (links * sum(contact) * effort.mean_degree(facts) or model.delta), 1 + len(waits)
    spreading = links * (attempts if model.can_be_endemic else attempts / (1 + attempts))
    if model.can_be_endemic and request.until_coverage == math.inf:
        cycles = request.until / cycle
        infections = cycles * effort.mean_infected(facts, spreading, work.infected, cycles, request.restarts)
        time = request.until
    else:
        most = min(request.until_coverage, 1) * n
        infections = n if model.arises_anew else effort.mean_reached(facts, spreading, work.infected, most)
        time = min(request.until, cycle * (1 + 3 * math.log1p(infections)))
    unprompted = n * (1 + time / (1 / own[0] + cycle)) if own[0] else 0.0
    return Activity(moves * (work.infected + infections) + unprompted, work.infected + infections, attempts, time)


def _total(moves: list[Move]) -> float:
    return sum(move.rate for move in moves)
