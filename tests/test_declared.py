"""What a declared model means, how its numbers become dimensions, and what is refused."""

import copy
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import episweep
from episweep.catalog import load
from episweep.models.formulas import FormulaError, Term, parse, term_of, value_of
from episweep.store.sums import SumStore
from episweep.sweep.analyses import check
from episweep.sweep.estimate import plan_here

from support import assert_close, last_run, small

SILENT = {
    "model": "compartments",
    "states": ["S", "E", "I", "A", "R"],
    "infected_states": ["E", "I", "A"],
    "tau": [0.5, 2.0],
    "parameters": {"silent": 0.3},
    "transitions": [
        {"from": "S", "to": "E", "by": "I", "rate": "beta"},
        {"from": "S", "to": "E", "by": "A", "rate": "beta / 2"},
        {"from": "E", "to": {"I": "1 - silent", "A": "silent"}, "rate": 2},
        {"from": "I", "to": "R", "rate": "delta", "name": "recovery"},
        {"from": "A", "to": "R", "rate": "delta"},
    ],
}
TEMPORAL = {"model": "activity_driven", "n": 20, "activity": 0.2}


def changed(number, **keys):
    process = copy.deepcopy(SILENT)
    process["transitions"][number - 1] |= keys
    return process


def planned(**changes):
    check(catalog := load(small(**changes)))
    return plan_here(catalog, SumStore(None))


@pytest.mark.parametrize(
    ("process", "message"),
    [
        (changed(4, to="r"), "transitions 4 (recovery: I → r): to has 'r', which is no state. Did you mean R?"),
        (changed(2, by=["A", "Z"]), "transitions 2 (S → E by A or Z): by has 'Z', which is no state."),
        (
            changed(2, rate="beta * silnt"),
            "2 (S → E by A): rate = 'beta * silnt' has silnt, which is no parameter. Did you mean silent?",
        ),
        (changed(2, rate="1 - beta"), "transitions 2 (S → E by A): at tau = 2, rate = '1 - beta' is negative."),
        (changed(5, rate="1 / (2 - tau)"), "5 (A → R): at tau = 2, rate = '1 / (2 - tau)' is infinite"),
        (changed(5, rate=math.inf), "5 (A → R): rate = inf is not finite."),
        (changed(5, rate=-1), "5 (A → R): rate = -1.0 is negative."),
        (changed(5, rate="9**9**9"), "has the power 3.8742e+08, and the limit is 100."),
        (changed(5, rate="(0 - 2) ** 0.5"), "has a power that is no finite real number."),
        (changed(5, rate="2^3"), "Write ** for a power."),
        (
            changed(5, rate="__import__('os').getpid()"),
            "5 (A → R): rate = \"__import__('os').getpid()\" is not arithmetic.",
        ),
        (changed(5, rate="delta(2)"), "is not arithmetic."),
        (changed(5, rate="1" + "+1" * 200), "has more than 200 characters."),
        (changed(5, rate="-" * 40 + "1"), "has more than 24 operations within each other."),
        (changed(5, rate=True), "5 (A → R): rate must be a number, or arithmetic in quotes."),
        (changed(3, to={"I": 0.5, "A": "silent"}), "3 (E → I or A): the probabilities under to are 0.5 and 0.3, but"),
        (SILENT | {"parameters": {"silent": [0.5, 1.5]}}, "the probabilities under to are -0.5 and 1.5"),
        (changed(3, to="I"), "transitions 2 (S → E by A): no transition leads to A from where the nodes start"),
        (SILENT | {"states": [*"SEIARV"]}, "states has 'V', but no transition leads to V"),
        (changed(3, law="gama"), "law is 'gama', which is not known. Did you mean gamma?"),
        (changed(3, law="gamma"), "3 (E → I or A): shape is missing."),
        (changed(3, shape=2), "shape has no meaning for the exponential law."),
        (changed(3, law="weibull", shape="silent - 1"), "shape is -0.7, but must be from 0.05"),
        (changed(3, rat=2), "transitions 3: rat is not a key. Did you mean rate?"),
        (changed(5, to="A"), "it leads to the state that it comes from."),
        (SILENT | {"infected_states": ["e"]}, "infected_states has 'e', which is no state. Did you mean E?"),
        (SILENT | {"parameters": {"silent": 0.3, "time": 1}}, "parameters.time has a name that means something else"),
        (SILENT | {"parameters": {"silent": 0.3, "prevalence": 1}}, "prevalence"),
        (SILENT | {"parameters": {"silent": "half"}}, "parameters.silent is 'half', but should be a finite number."),
        (SILENT | {"silent": 0.3}, "silent is not a key."),
        (SILENT | {"curing": "fixed"}, "curing has no meaning for a declared model."),
        ({"model": "seir", "tau": 1}, "incubation_rate is missing."),
        ({"model": "sirs", "tau": 1, "waning_rate": 1, "waning": "gamma"}, "waning_shape is missing."),
        ({"model": "sir", "tau": 1, "curing_shape": 2}, "curing_shape has no meaning"),
        ({"model": "sir", "tau": 1, "waning_rate": 2}, "waning_rate has no meaning for model = 'sir'."),
    ],
)
def test_a_bad_model_gets_one_message_that_names_the_transition(process, message):
    with pytest.raises(episweep.InputError, match=f"^catalog: process.*{re.escape(message)}"):
        planned(process=process)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"process": SILENT, "initial": {"state": "e"}}, "initial.state is 'e', .* Did you mean E?"),
        ({"process": SILENT, "initial": {"state": "R"}, "measure": {"method": "outbreak"}}, "start in R, so nobody"),
        ({"process": SILENT, "measure": {"method": "quasistationary"}}, "needs a model that can be endemic"),
        (
            {"process": changed(5, to="S", name="") | {"states": [*"SEIAR"]}, "measure": {"method": "outbreak"}},
            "cannot be endemic",
        ),
        ({"process": {"model": "si", "tau": 1}, "measure": {"method": "lifespan"}}, "stay so for ever"),
        (
            {"process": {"model": "sirs", "tau": 1, "waning_rate": [0, 1]}, "measure": {"method": "quasistationary"}},
            "can be endemic",
        ),
        ({"process": SILENT | {"tau": 0.5}, "network": TEMPORAL}, r"3 \(E → I or A\): the rates out of E add up to 2"),
        ({"process": changed(3, rate=0.5), "network": TEMPORAL}, r"1 \(S → E by I\): at tau = 2, the rate is 2, but"),
        (
            {"process": {"model": "seir", "tau": 1, "incubation_rate": 2}, "network": TEMPORAL},
            "in its incubation the rates",
        ),
    ],
)
def test_a_pairing_with_no_meaning_is_refused_with_the_reason(changes, message):
    with pytest.raises(episweep.InputError, match=message):
        planned(**changes)


def test_spontaneous_infection_never_dies_out():
    moves = [("S", "I", 0.1), ("I", "S", 1.0)]
    process = {"model": "compartments", "states": ["S", "I"], "infected_states": ["I"]}
    process["transitions"] = [dict(zip(("from", "to", "rate"), move, strict=True)) for move in moves]
    assert planned(process=process).missing
    with pytest.raises(episweep.InputError, match="nodes become infected while no other is"):
        planned(process=process, measure={"method": "quasistationary"})


NAMES = {"a": 0.5, "lambda": 3.0, "e1": 2.0}
TREES = st.recursive(
    st.sampled_from([*NAMES, "2", "0.25", "1e-2", "3.", ".5", "0"]).map(
        lambda text: (text, NAMES.get(text) or float(text))
    ),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(
        lambda parts: (
            f"({parts[0][0]} {parts[1]}{parts[2][0]})",
            {"+": np.add, "-": np.subtract, "*": np.multiply}[parts[1]](parts[0][1], parts[2][1]),
        )
    ),
    max_leaves=12,
)


@given(TREES)
def test_a_formula_has_the_value_of_its_tree(tree):
    assert value_of(parse(tree[0]), NAMES) == tree[1]


@given(st.text("0123456789.eE+-*/() a_[],'\"\\\n\0:=<%@jx√", max_size=30) | st.text(max_size=300))
def test_any_text_is_a_finite_number_or_is_refused(text):
    try:
        value = value_of(parse(text), NAMES)
    except FormulaError:
        return
    assert type(value) is float and math.isfinite(value) and not set(text) & set("[],'\"\\\0:=<%@jx√")


@pytest.mark.parametrize(
    ("formula", "value"),
    [("-2 ** 2", -4), ("2 ** 3 ** 2", 512), ("1 / 2 / 4", 0.125), ("1 - 2 - 3", -4), ("2 * -a", -1)],
)
def test_operators_bind_as_in_mathematics(formula, value):
    assert value_of(parse(formula), NAMES) == value


@pytest.mark.parametrize(
    ("formula", "term"),
    [("b / 2 + b", (3, 1)), ("b * b / (4 * b)", (0.5, 1)), ("0 * b + 1", (1, 0)), ("b + 1", None), ("2 ** b", None)],
)
def test_only_a_rate_in_proportion_to_beta_is_taken_for_one(formula, term):
    found = term_of(parse(formula), {"b": Term(2.0, 1)})
    assert found == term if term else math.isnan(found.factor)


def test_parameters_and_lists_within_transitions_are_dimensions(sweep, tmp_path):
    """With no infection, the one exposed node takes its two steps alone."""
    process = changed(4, rate={"start": 1, "stop": 3, "num": 2}) | {"tau": 0, "parameters": {"silent": [0.2, 0.6]}}
    study = small(process=process, initial={"infected": "all", "state": "E"})
    study["measure"]["realizations"] = 30_000
    cube = sweep(study, out := tmp_path / "out")
    assert cube.state_fraction.dims == ("silent", "recovery_rate", "time", "state") and cube.initial_state == "E"
    infectious = (1 - cube.silent) * 2 * (np.exp(-cube.recovery_rate) - math.exp(-2)) / (2 - cube.recovery_rate)
    assert_close(cube.sel(state="I"), {"state_fraction": infectious.values})
    process["parameters"] |= {"silent": 0.6, "unused": 1}
    sweep(study, out)
    assert last_run(out)["computed"] == 0


def test_models_in_one_sweep_share_the_states_and_get_their_diagrams(sweep, figures, tmp_path):
    tables = [
        {"name": "plain", "model": "sir", "tau": 1},
        {"name": "latent", "model": "seir", "tau": 1, "incubation_rate": 1e4},
        changed(3, to={"I": 0.5, "A": 0.3, "E": 0.2}) | {"name": "<b>mine</b>", "tau": 1},
    ]
    measure = {"method": "transient", "times": [0.5, 1], "realizations": 40_000}
    cube = sweep(small(process=tables, measure=measure), tmp_path / "out")
    assert cube.state.values.tolist() == [*"SIREA"] and np.allclose(cube.state_fraction.sum("state"), 1)
    for name in ("state_fraction", "ever_infected"):
        one, other = (cube.sel(process=process) for process in ("plain", "latent"))
        assert (abs(one[name] - other[name]) < 4 * np.hypot(one[f"{name}_se"], other[f"{name}_se"]) + 1e-4).all()
    assert [len(model["arrows"]) for model in json.loads(cube.attrs["models"])] == [2, 3, 7]
    page = (tmp_path / "out" / "report.html").read_text()
    assert "transitions of &lt;b&gt;mine" in page and "Every state over time" in page and "not be drawn" not in page


def test_the_cube_of_sis_or_sir_alone_has_no_states(sweep):
    cube = sweep(small(process={"model": ["sis", "sir"], "tau": 1}, initial={"infected": 1}))
    assert set(cube.dims) == {"model", "time"} and "can_be_endemic" not in cube.coords


@pytest.mark.parametrize(("process", "highest"), [({"model": "sirs", "waning_rate": 0.25}, 0.2), ({"model": "sis"}, 1)])
def test_a_search_knows_how_high_immunity_lets_the_density_rise(process, highest):
    (scan,) = planned(process=process | {"tau": 1}, measure={"method": "quasistationary"}).scans
    assert scan.setup.measurement.endemic_order(scan.setup.scenario, scan.facts) == pytest.approx(highest / 2, rel=1e-3)
