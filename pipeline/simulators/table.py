"""The one list of simulators, and the choice from it."""

from collections import Counter
from typing import Any

from episweep.base.errors import InputError
from episweep.models.scenario import Scenario
from episweep.simulators import markovian, renewal, stepped, weighted
from episweep.simulators.added import added_candidates, check_choice
from episweep.simulators.base import Simulator
from episweep.simulators.bursts import BurstCourse
from episweep.simulators.calculator import Calculator
from episweep.simulators.ensemble import WeightedEnsemble
from episweep.simulators.general.continuous import GeneralMarkovian, GeneralQueued
from episweep.simulators.general.real_time import GeneralRealTime
from episweep.simulators.general.stepped import GeneralStepped
from episweep.simulators.network_growth import NetworkGrowth
from episweep.simulators.random_walk import RandomWalk
from episweep.simulators.requests import Request

# By priority: a cell gets the first that serves it. Tuned simulators therefore stand before general ones.
SIMULATORS: list[Simulator[Any]] = [
    markovian.MarkovianCourse(),
    markovian.MarkovianGroups(),
    markovian.MarkovianMoments(),
    markovian.MarkovianDrifts(),
    markovian.MarkovianLifespans(),
    BurstCourse(),
    renewal.RenewalCourse(),
    renewal.RenewalMoments(),
    renewal.RenewalLifespans(),
    renewal.Percolation(),
    weighted.WeightedCourse(),
    weighted.WeightedMoments(),
    weighted.WeightedLifespans(),
    weighted.WeightedSizes(),
    stepped.SteppedCourse(),
    stepped.SteppedMoments(),
    stepped.SteppedLifespans(),
    stepped.SteppedSizes(),
    RandomWalk(),
    NetworkGrowth(),
    Calculator(),
    WeightedEnsemble(),
    GeneralMarkovian(),
    GeneralQueued(),
    GeneralRealTime(),
    GeneralStepped(),
]


def choose_simulator(scenario: Scenario, request: type[Request]) -> Simulator[Any] | None:
    """Return the first simulator that serves such a request in the scenario, or None."""
    return next((found for found in _candidates(scenario, request) if found.refusal(scenario.model) is None), None)


def check_simulator(scenario: Scenario, request: type[Request]) -> None:
    """Raise InputError if a plug-in's simulator would serve the request under a name that is taken."""
    check_choice(scenario, request, SIMULATORS)


def why_unserved(scenario: Scenario, request: type[Request]) -> str:
    """Say why no simulator serves a request. Of those that come near, the last is the most general."""
    candidates = _candidates(scenario, request)
    if not candidates:
        steered = "" if scenario.model.is_plain else " with interventions or rates by node"
        return f"No simulator does that on {scenario.network}{steered}."
    return f"The simulator {candidates[-1].name} {candidates[-1].refusal(scenario.model)}."


def _candidates(scenario: Scenario, request: type[Request]) -> list[Simulator[Any]]:
    """Return the simulators that take the request and the network."""
    if len({found.name for found in SIMULATORS}) < len(SIMULATORS):
        ((name, _),) = Counter(found.name for found in SIMULATORS).most_common(1)
        classes = (f"{type(found).__module__}.{type(found).__qualname__}" for found in SIMULATORS if found.name == name)
        raise InputError(f"The simulators {' and '.join(classes)} are both named {name!r}. Give each its own name.")
    return added_candidates(scenario, request) + [found for found in SIMULATORS if found.takes(scenario, request)]
