"""How the values of τ that can share their runs are cut into rows.

A row's stream follows from its values, so this rule decides results. It is frozen: every number here is part of the
stored format, and none follows the cost guesses, which may be corrected at will.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from episweep.engine.tasks import CellSetup
from episweep.networks.facts import Facts
from episweep.store.sums import Taus
from episweep.theory.infection import attempts_per_infection

# Serving a row slows a run by up to a fifth. So a τ with this many times the weight of the next lower one runs alone.
_ALONE = 5
_WEIGHED = ("transient", "quasistationary", "lifespan", "outbreak")


def cut_rows(setup: CellSetup, facts: Facts, wanted: Iterable[float]) -> Iterator[Taus]:
    """Cut rows from the top, so that the other values fall into the same rows after an interruption."""
    new, longest, weigh = sorted(wanted), setup.simulator.longest_row, _weight_for(setup)
    while new:
        alone = weigh and len(new) > 1 and weigh(setup, facts, new[-1]) > _ALONE * weigh(setup, facts, new[-2])
        length = 1 if alone else longest
        yield tuple(new[-length:])
        del new[-length:]


def _weight_for(setup: CellSetup) -> Callable[[CellSetup, Facts, float], float] | None:
    """Return the function that weighs a run. Rows that the rule does not know are cut by length alone."""
    model = setup.scenario.model
    if setup.simulator.longest_row > 1 and setup.measurement.method in _WEIGHED and (model.is_sis or model.is_sir):
        return _stepped_weight if setup.scenario.network.temporal else _static_weight
    return None


def _static_weight(setup: CellSetup, facts: Facts, tau: float) -> float:
    """Weigh a run of Markovian SIS or of an SIR outbreak. The weight grows with its events in the mean field."""
    model = setup.scenario.model
    keys, n, infected = dict(setup.measurement), facts.n_nodes, setup.initial.count(facts.n_nodes)
    degree, lambda1 = 2 * facts.links / n, facts.lambda1 if facts.lambda1 > 0 else 0.0
    size = 1.0 if facts.is_complete else 1 + min(6.0, facts.links / 5e5)
    every = attempts_per_infection(tau, model.infection.family, model.infection.shape)
    attempts, reach = every / (1 + every) if model.is_sir else every, lambda1 or 1.0
    growth = max(attempts * max(reach - 1, 0.3 * reach), 1e-9)
    takes_off, distance = 1 - max(growth, 1) ** -infected, max(abs(1 - growth), 1 / math.sqrt(n))

    def reached(most: float) -> float:
        return float(min(max(most, infected), infected / distance + takes_off * most * min(1.0, 2 * (growth - 1))))

    if keys["method"] == "outbreak":
        return float(1e-7 + reached(n) * (2e-8 + 1e-8 * attempts * degree) * size)
    if keys.get("coverage", math.inf) < math.inf:
        return float(reached(keys["coverage"] * n) * (1 + min(attempts, 10.0) * degree))
    time = _span(keys) * model.delta
    endemic = n * max(0.0, 1 - 1 / growth) * (degree / lambda1 if lambda1 else 0) * takes_off
    ill = min(n, endemic + infected / (1 + time * distance))
    events = min(ill * (1 + tau * lambda1) * 2e-8, n * (1 + tau * degree) * 5e-9)
    return float(1e-7 + infected * 2e-9 + time * events * size + 3e-8 * len(keys.get("times", ())))


def _stepped_weight(setup: CellSetup, facts: Facts, tau: float) -> float:
    """Weigh a run on a temporal network."""
    keys, n, infected = dict(setup.measurement), facts.n_nodes, setup.initial.count(facts.n_nodes)
    delta, thresholds = setup.scenario.delta, setup.scenario.theory.thresholds(facts).values()
    growth = tau / next((threshold for threshold in thresholds if 0 < threshold < math.inf), 1.0)
    sharing = math.sqrt(1 << max(min(256, 2**24 // n, n // (64 * infected)).bit_length() - 1, 0))
    most = n / 4 if keys["method"] == "outbreak" else keys.get("coverage", math.inf) * n
    if most < math.inf:
        takes_off = 1 - max(growth, 1.05) ** -infected
        steps = (3 + 30 * takes_off) / delta
        return float(1e-6 + steps * facts.contacts_per_step * 3e-8 / sharing + takes_off * most * 4e-7)
    span, sharing = _span(keys), 1 if keys["method"] == "quasistationary" else sharing
    ill = max(n * (1 - 1 / max(growth, 1)), infected / (1 + span * delta))
    step = (2 + facts.contacts_per_step) * 3e-8 / sharing + ill * delta * 2e-7
    return float(1e-6 + span * step + 3e-8 * len(keys.get("times", ())))


def _span(keys: dict[str, Any]) -> float:
    """Return the time at which a run ends at the latest."""
    if keys["method"] == "quasistationary":
        return float(keys["relaxation"] + keys["duration"])
    return float(keys["times"][-1] if "times" in keys else keys["max_time"])
