"""The table of pairings, made from the list of simulators. `python tests/pairings.py` writes it into docs/models.md."""

import itertools
import re

from episweep.base.settings import SettingError
from episweep.catalog.pairings import methods_for
from episweep.measurements import MEASUREMENTS
from episweep.models.presets import MODELS
from episweep.models.process import LAW_NAMES
from episweep.models.scenario import Scenario
from episweep.networks.kind import NetworkKind
from episweep.simulators.table import choose_simulator

from support import ROOT

PAGE = ROOT / "docs" / "models.md"
TABLE = re.compile(r"^\| process \| `transient`.*?\n\n", re.M | re.S)
KINDS = NetworkKind(), NetworkKind(weighted=True), NetworkKind(temporal=True)


def scenarios():
    """Yield every model with every pair of laws on every kind of network, whether or not it can be simulated."""
    for network, model, infection, curing in itertools.product(KINDS, MODELS, *LAW_NAMES.values()):
        try:
            process = MODELS[model](model=model, infection=infection, curing=curing)
        except ValueError as error:
            assert isinstance(error.errors()[0]["ctx"]["error"], SettingError)
        else:
            yield Scenario(process, network)


def pairings():
    """Return the name of the simulator, by the description of the scenario and the method."""
    found = {}
    for scenario in scenarios():
        for method in methods_for(scenario):
            name = choose_simulator(scenario, MEASUREMENTS[method].asks).name
            assert found.setdefault((scenario.description, method), name) == name
    return found


def table():
    found = pairings()
    methods = [method for method in MEASUREMENTS if any(method == served for _, served in found)]
    rows = [["process", *(f"`{method}`" for method in methods)], ["---"] * (1 + len(methods))]
    for process in dict.fromkeys(process for process, _ in found):
        rows.append([process, *(found.get((process, method), "") for method in methods)])
    return "".join("|" + "".join(f" {cell} |" if cell else " |" for cell in row) + "\n" for row in rows) + "\n"


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(table(), PAGE.read_text()))
