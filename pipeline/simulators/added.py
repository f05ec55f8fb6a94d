"""The simulators of plug-ins. They stand before episweep's own, in the order of the plug-ins' names."""

from collections.abc import Iterable
from typing import Any

from episweep.base import plugins
from episweep.models.scenario import Scenario
from episweep.simulators.base import Simulator
from episweep.simulators.requests import Request


def added_candidates(scenario: Scenario, request: type[Request]) -> list[Simulator[Any]]:
    """Return those that take the request and the network."""
    return [added.value for added in _candidates(scenario, request)]


def check_choice(scenario: Scenario, request: type[Request], own: Iterable[Simulator[Any]]) -> None:
    """Refuse the simulator of a catalog's cells if its name is taken, and warn if it displaces another plug-in's."""
    serving = [added for added in _candidates(scenario, request) if added.value.refusal(scenario.model) is None]
    plugins.refuse_taken("simulator", (simulator.name for simulator in own), serving[0].name if serving else None)
    for plugin, name, _ in (added for added in serving if added.plugin != serving[0].plugin):
        first = f"{serving[0].name} of {serving[0].plugin}"
        plugins.warn(plugin, f"The simulator {name} of the plug-in {plugin} is not used where {first} serves too.")


def _candidates(scenario: Scenario, request: type[Request]) -> list[plugins.Added]:
    found = []
    for added in plugins.added("simulator"):
        try:
            # One that asks only whether time moves in steps would take contacts in real time for lasting links.
            if not scenario.network.real_time and added.value.takes(scenario, request):
                added.value.refusal(scenario.model)
                found.append(added)
        except Exception as error:
            problem = f"cannot say what it serves, and is left out. {type(error).__name__}: {error}"
            plugins.warn(added.plugin, f"The simulator {added.name} of the plug-in {added.plugin} {problem}")
    return found
