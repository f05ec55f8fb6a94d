"""The JSON Schema of a catalog agrees with `load`."""

import json
import re
import tomllib

import pytest
from jsonschema import Draft7Validator

from episweep import InputError
from episweep.catalog import load
from episweep.flows import commands

from support import ROOT, small

DECLARED = {"model": "compartments", "tau": 1, "states": ["S", "I"], "infected_states": "I"}
INFECTION = {"from": "S", "to": "I", "by": "I", "rate": "beta"}
TRANSIENT = small()["measure"]
VACCINE = {"at": 0, "from": "S", "to": "R", "fraction": 0.5}
SIR = {"model": "sir", "tau": 1}
SPAN = {"start": 1, "stop": 3, "num": 3}


@pytest.fixture(scope="module")
def validator():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(commands, "print", (printed := []).append, raising=False)
        commands.schema()
    Draft7Validator.check_schema(schema := json.loads(printed[0], parse_constant=pytest.fail))
    return Draft7Validator(schema)


def test_every_shipped_catalog_and_those_of_the_docs_are_valid(validator):
    texts = [path.read_text() for path in ROOT.glob("catalogs/*.toml")]
    for page in {ROOT / "README.md", *ROOT.glob("docs/*.md")} - {ROOT / "docs/extending.md"}:
        blocks = re.findall("```toml\n(.*?)```", page.read_text(), re.DOTALL)
        texts += [block for block in blocks if "[measure]" in block and "network]" in block]
    assert len(texts) > 40
    assert [(text[:80], error.message) for text in texts for error in validator.iter_errors(tomllib.loads(text))] == []


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": [1, 2], "network": {"model": ["cycle", "star"], "n": {"start": 10, "stop": 1e3, "num": 3}}},
        {"network": [{"name": "a", "model": "cycle", "n": 1e2, "replicas": 2}]},
        {"process": {"model": ["sir", "si"], "beta": SPAN, "infection": "gamma", "shape": [2, float("inf")]}},
        {"initial": {"infected": [1, "all"]}, "measure": TRANSIENT | {"times": SPAN, "theory": "nimfa"}},
        {"initial": {"nodes": 3}, "measure": TRANSIENT | {"times": 2, "nodes": "all"}},
        {"process": DECLARED | {"transitions": [INFECTION, {"from": "I", "to": "S", "rate": SPAN}]}},
        {"process": SIR, "intervention": [VACCINE | {"at": SPAN, "fraction": [0, 1], "choose": ["hub", "random"]}]},
    ],
)
def test_what_loads_is_valid(validator, changes):
    load(small(**changes))
    validator.validate(small(**changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"titel": "x"},
        {"seed": -1},
        {"network": {"model": "cylce", "n": 10}},
        {"network": {"model": "cycle"}},
        {"network": {"n": 10}},
        {"network": {"model": "cycle", "n": 10.5}},
        {"network": {"model": "cycle", "n": [10, 0]}},
        {"network": {"model": "cycle", "n": 10, "degree": 4}},
        {"network": {"model": "cycle", "n": 10, "replicas": [1, 2]}},
        {"network": {"model": "cycle", "n": 10, "name": "a"}},
        {"network": [{"model": "cycle", "n": 10}]},
        {"network": {"file": "a.csv", "format": "cvs"}},
        {"process": {"tau": "0.2"}},
        {"process": {"tau": []}},
        {"process": {"tau": [1, 1]}},
        {"process": {"tau": 1, "beta": 1}},
        {"process": {"tau": {"start": 1, "stop": 2}}},
        {"process": {"tau": {"start": 1, "end": 2, "num": 2}}},
        {"process": {"tau": 1, "infection": "weibul"}},
        {"process": {"tau": 1, "states": ["S"]}},
        {"process": DECLARED | {"transitions": [INFECTION | {"rat": 1}]}},
        {"initial": {"fraction": 2}},
        {"initial": {"infected": "some"}},
        {"measure": TRANSIENT | {"realizations": [10, 20]}},
        {"measure": TRANSIENT | {"theory": ["nimfaa"]}},
        {"measure": TRANSIENT | {"method": "outbreak"}},
        {"analysis": [{"kind": "treshold"}]},
        {"analysis": [{"kind": "scaling"}]},
        {"process": SIR, "intervention": [VACCINE | {"fraction": [0.5, 2]}]},
        {"process": SIR, "intervention": [VACCINE | {"when": 3}]},
    ],
)
def test_a_mistake_is_invalid_as_it_is_refused(validator, changes):
    with pytest.raises(InputError):
        load(small(**changes))
    assert not validator.is_valid(small(**changes))
