"""The table of pairings, made from the list of simulators. `python tests/pairings.py` writes it into docs/models.md."""

import itertools
import re

from episweep.base.settings import SettingError
from episweep.catalog.pairings import methods_for
from episweep.measurements import MEASUREMENTS
from episweep.models.presets import MODELS
from episweep.models.process import LAW_NAMES, SELECTORS
from episweep.models.scenario import Scenario
from episweep.networks.kind import NetworkKind
from episweep.simulators.table import choose_simulator

from support import ROOT

PAGE = ROOT / "docs" / "models.md"
TABLE = re.compile(r"^\| process \| `transient`.*?\n\n", re.M | re.S)
PLAIN, WEIGHTED, TEMPORAL = NetworkKind(), NetworkKind(weighted=True), NetworkKind(temporal=True)
REAL_TIME = NetworkKind(real_time=True)
KINDS = PLAIN, WEIGHTED, TEMPORAL, REAL_TIME
# Each row stands for its processes. Where they get different simulators, the table cannot be made.
OTHERS = [{"model": model} for model in ("si", "sirs", "seis", "seir", "seirs")]
SHAPED = [{"model": model, "curing": "gamma"} for model in ("sis", "sir", "sirs", "seir")]
ROWS = {
    "Markovian SIS": ([{}], [PLAIN]),
    "SIS with pulse curing": ([{"curing": "pulse"}], [PLAIN]),
    "renewal SIS": ([{"infection": law} for law in ("weibull", "gamma", "lognormal")], [PLAIN]),
    "bursty SIS": ([{"infection": "burst"}], [PLAIN]),
    "Markovian SIR": ([{"model": "sir"}], [PLAIN]),
    "renewal or bursty SIR": ([{"model": "sir", "infection": law} for law in ("gamma", "burst")], [PLAIN]),
    "Markovian SIS with weights or directions": ([{}], [WEIGHTED]),
    "Markovian SIR with weights or directions": ([{"model": "sir"}], [WEIGHTED]),
    "any other Markovian model": (OTHERS, [PLAIN, WEIGHTED]),
    "any other laws": (SHAPED, [PLAIN, WEIGHTED]),
    "SIS on a temporal network": ([{}], [TEMPORAL]),
    "SIR on a temporal network": ([{"model": "sir"}], [TEMPORAL]),
    "any other model on a temporal network": (OTHERS + SHAPED, [TEMPORAL]),
    "any model on contacts in real time": ([{}, {"model": "sir"}, *OTHERS, *SHAPED], [REAL_TIME]),
    "a random walk": ([{"model": "random_walk"}], [TEMPORAL]),
}


def scenario_of(keys, network):
    kind = MODELS[(keys := SELECTORS | keys)["model"]]
    return Scenario(kind(**keys, **{key: 1.0 for key in kind.model_fields if key.endswith("_rate")}), network)


def scenarios():
    """Yield every preset with every pair of laws on every kind of network, whether or not it can be simulated."""
    for network, *values in itertools.product(KINDS, MODELS.keys() - {"compartments"}, *LAW_NAMES.values()):
        try:
            yield scenario_of(dict(zip(SELECTORS, values, strict=True)), network)
        except ValueError as error:
            assert isinstance(error.errors()[0]["ctx"]["error"], SettingError)


def simulators_in(scenario):
    """Return the name of the simulator, by method."""
    requests = {method: MEASUREMENTS[method].asks_in(scenario) for method in methods_for(scenario)}
    return {method: choose_simulator(scenario, request).name for method, request in requests.items()}


def table():
    found = {}
    for row, (processes, networks) in ROWS.items():
        for keys, network in itertools.product(processes, networks):
            for method, name in simulators_in(scenario_of(keys, network)).items():
                assert found.setdefault((row, method), name) == name
    methods = [method for method in MEASUREMENTS if any(method == served for _, served in found)]
    rows = [["process", *(f"`{method}`" for method in methods)], ["---"] * (1 + len(methods))]
    rows += [[row, *(found.get((row, method), "") for method in methods)] for row in ROWS]
    return "".join("|" + "".join(f" {cell} |" if cell else " |" for cell in row) + "\n" for row in rows) + "\n"


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(table(), PAGE.read_text()))
