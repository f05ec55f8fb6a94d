"""The tests by which a variable says in which scenarios it exists."""

from episweep.models.scenario import Scenario
from episweep.simulators.requests import Course
from episweep.simulators.table import choose_simulator


def has_immunity(scenario: Scenario) -> bool:
    return bool(scenario.model.immune_states)


def can_be_endemic(scenario: Scenario) -> bool:
    return scenario.model.can_be_endemic


def burns_out(scenario: Scenario) -> bool:
    return scenario.model.burns_out


def is_periodic(scenario: Scenario) -> bool:
    return scenario.model.keeps_its_beat


def has_a_cycle(scenario: Scenario) -> bool:
    """Tell whether the steady state rises and falls with bursts or pulses."""
    return scenario.model.is_periodic and scenario.model.can_be_endemic


def is_plain_markovian_sis(scenario: Scenario) -> bool:
    """Tell whether the theories of early die-out and of autocorrelation apply."""
    return scenario.network.is_plain and scenario.model.is_sis and scenario.model.is_markovian


def has_states(scenario: Scenario) -> bool:
    """Tell whether its time course is told by state. The tuned simulators of SIS and SIR count only the infected."""
    tuned = not scenario.process.lists_states and choose_simulator(scenario, Course) is not None
    return bool(scenario.model.infected_states) and not tuned


def why_it_never_ends(scenario: Scenario) -> str | None:
    """Return None if the infection can die out, or else the sentence that says why not."""
    model = scenario.model
    if model.can_die_out or not model.infected_states:
        return None
    reason = "nodes become infected while no other is" if model.arises_anew else "some infected nodes stay so for ever"
    return f"The method needs a model that can die out, and here {reason}."


def why_it_never_settles(scenario: Scenario) -> str | None:
    """Return None if the rules of a run are the same at all times, or else the sentence that says why not."""
    for found in (found for found in scenario.model.interventions if not found.is_standing):
        rule = "A steady state takes only interventions with at = 0 that neither end nor repeat"
        return f"{rule}, which {found.name} is not."
    return None
