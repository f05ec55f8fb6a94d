"""The tests by which a variable says in which scenarios it exists."""

from episweep.models.scenario import Scenario


def has_immunity(scenario: Scenario) -> bool:
    return bool(scenario.model.immune_states)


def can_be_endemic(scenario: Scenario) -> bool:
    return scenario.model.can_be_endemic


def burns_out(scenario: Scenario) -> bool:
    return scenario.model.burns_out


def is_periodic(scenario: Scenario) -> bool:
    return scenario.model.is_periodic


def has_a_cycle(scenario: Scenario) -> bool:
    """Tell whether the steady state rises and falls with bursts or pulses."""
    return scenario.model.is_periodic and scenario.model.can_be_endemic


def is_plain_markovian_sis(scenario: Scenario) -> bool:
    """Tell whether the theories of early die-out and of autocorrelation apply."""
    return scenario.network.is_plain and scenario.model.is_sis and scenario.model.is_markovian
