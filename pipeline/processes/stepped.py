"""SIS and SIR on temporal networks: β and δ are the probabilities of one contact and of one step."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from episweep import theory
from episweep.base.settings import SettingError
from episweep.kernels.stepped import stepped_quasistationary, stepped_runs
from episweep.kernels.stepped.stepped_runs import LONGEST_ROW, NEVER
from episweep.networks.facts import Facts
from episweep.networks.temporal.graph import MeanField, TemporalGraph
from episweep.processes.base import RATE_KEYS, Process, Runs, Support
from episweep.theory.network import Floats, Infected

_RUNS = Support(stepped_runs.REVISION, LONGEST_ROW, singles=16)
# The runs that share their contacts keep a state of 16 bytes for each node.
_MOST_STATES = 2**24
# Typical seconds.
_CONTACT = 3e-8
_INFECTION = 2e-7


class TemporalProcess(Process):
    infection: Literal["exponential"]
    curing: Literal["poisson"]

    temporal: ClassVar = True


class SteppedEpidemic(TemporalProcess):
    delta: Annotated[float, Field(ge=1e-9, le=1)] = 1.0

    threshold_names: ClassVar = ("theory", "memoryless")

    def extra_facts(self) -> tuple[str, ...]:
        return (repr(self.delta),)

    def thresholds(self, facts: Facts) -> dict[str, float]:
        return {"theory": facts.step_thresholds[repr(self.delta)], "memoryless": facts.memoryless_threshold}

    def theory_name(self, facts: Facts) -> str:
        return "infection propagator" if facts.period else "activity-based mean field"

    def largest_tau(self, facts: Facts) -> float:
        return 1 / (self.delta * facts.heaviest_contact)

    def effective_rate(self, facts: Facts) -> float:
        tau = self.rate_in_tau(facts)
        if tau > self.largest_tau(facts) * (1 + 1e-11):
            key = next(key for key in RATE_KEYS if getattr(self, key) is not None)
            beta = f"beta = {tau * self.delta:g}"
            made = f"is {getattr(self, key):g}" + ("" if key == "beta" else f", which makes {beta}")
            weight = "" if facts.heaviest_contact == 1 else f" times the largest weight, {facts.heaviest_contact:g},"
            rule = f"On a temporal network beta{weight} is a probability"
            limit = f"at delta = {self.delta:g} tau can be at most {self.largest_tau(facts):.6g}"
            raise SettingError(key, f"{made}. {rule}, so {limit}.")
        return tau

    def theory_setting(self, name: str, runs: Runs) -> tuple[Any, float, Infected]:
        nodes, count = runs.initial.place(runs.graph)
        return _temporal(runs).mean_field(), float(runs.taus[0]), nodes if len(nodes) else count

    def predicted_end(self, name: str, net: Any, tau: float, infected: Infected) -> dict[str, float]:
        if net is None:
            return {}
        seeds = _seeds(net, infected) if self.immunises else None
        chances = theory.activity_steady_state(net.nodes, tau, net.memory, net.m, net.frozen, seeds)
        return {"outbreak_size" if self.immunises else "prevalence": float(chances.mean())}

    def predicted_course(self, name: str, net: Any, tau: float, infected: Infected, times: Floats) -> dict[str, Floats]:
        if net is None:
            return {}
        seeds = _seeds(net, infected)
        course = theory.activity_course(net.nodes, tau, times, seeds, net.memory, net.m, net.frozen, self.immunises)
        return dict(zip(("prevalence", "recovered"), course, strict=True))

    def transient(self, runs: Runs, times: Floats, groups: Sequence[NDArray[Any]] = ()) -> Floats:
        return self._simulate(runs, horizon=int(times[-1]), times=times.astype(np.int64)).course

    def lifespan(self, runs: Runs, endemic: int, max_time: float) -> Floats:
        return self._simulate(runs, endemic=endemic, horizon=int(min(max_time + 1e-6, NEVER))).lifespans

    def lifespan_tick(self) -> float:
        return 1.0

    def _simulate(self, runs: Runs, **limits: Any) -> stepped_runs.Sums:
        nodes, count = runs.initial.place(runs.graph)
        rates, nothing = stepped_runs.rates_of(self._betas(runs), self.delta), np.zeros(0, np.int64)
        rules = stepped_runs.Rules(rates, self.immunises, nodes, count, NEVER, NEVER, nothing, nothing)
        source, sharing = _temporal(runs).source(runs.initial.start), _sharing(runs.graph.n, count, len(nodes) > 0)
        return stepped_runs.simulate(source, rules._replace(**limits), runs.stream, runs.edges, runs.origin, sharing)

    def _betas(self, runs: Runs) -> Floats:
        return np.round(runs.taus * self.delta, 15)

    def scratch_bytes(self, facts: Facts) -> int:
        return 16 * _sharing(facts.n_nodes, 1, False) * facts.n_nodes

    def _growth(self, facts: Facts, tau: float) -> float:
        """A guess of the infections that one causes at first."""
        return tau / self.guessed_threshold(facts)

    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        ill = max(facts.n_nodes * (1 - 1 / max(self._growth(facts, tau), 1)), infected / (1 + span * self.delta))
        sharing = 1 if restarting else math.sqrt(_sharing(facts.n_nodes, infected, False))
        return 1e-6 + span * ((2 + facts.contacts_per_step) * _CONTACT / sharing + ill * self.delta * _INFECTION)

    def spread_effort(self, facts: Facts, tau: float, infected: int, most: float) -> float:
        takes_off = 1 - max(self._growth(facts, tau), 1.05) ** -infected
        steps, sharing = (3 + 30 * takes_off) / self.delta, math.sqrt(_sharing(facts.n_nodes, infected, False))
        return 1e-6 + steps * facts.contacts_per_step * _CONTACT / sharing + 2 * takes_off * most * _INFECTION


class SteppedSis(SteppedEpidemic):
    model: Literal["sis"]

    description: ClassVar = "SIS on a temporal network"
    methods: ClassVar = {
        "transient": _RUNS,
        "quasistationary": Support(stepped_quasistationary.REVISION, LONGEST_ROW),
        "lifespan": _RUNS,
    }

    def quasistationary(self, runs: Runs, relaxation: float, duration: float) -> Floats:
        source, start = _temporal(runs).source(runs.initial.start), runs.initial.place(runs.graph)
        ends = math.ceil(relaxation) + math.ceil(duration / 2) * np.arange(3)
        sums = stepped_quasistationary.quasistationary(
            source, self._betas(runs), self.delta, *start, ends, runs.stream, runs.edges
        )
        # Several nodes can recover in one step, so the extinctions are counted, and stand for δ·[n = 1].
        return sums / [1, 1, 1, self.delta]


class SteppedSir(SteppedEpidemic):
    model: Literal["sir"]

    description: ClassVar = "SIR on a temporal network"
    immunises: ClassVar = True
    methods: ClassVar = {"transient": _RUNS, "lifespan": _RUNS, "outbreak": _RUNS}

    def outbreak(self, runs: Runs, bins: NDArray[np.int64]) -> Floats:
        return self._simulate(runs, bins=bins).sizes

    def outbreak_effort(self, facts: Facts, tau: float, infected: int) -> float:
        return self.spread_effort(facts, tau, infected, facts.n_nodes / 4)


def _temporal(runs: Runs) -> TemporalGraph:
    return cast(TemporalGraph, runs.graph)


def _seeds(field: MeanField, infected: Infected) -> Floats | float:
    n = len(field.nodes.share)
    return infected / n if isinstance(infected, int) else np.isin(np.arange(n), infected).astype(float)


def _sharing(n: int, infected: int, same_nodes: bool) -> int:
    """How many runs share their contacts: as many as seldom meet the same ones, for then they tell as much."""
    most = min(64 if same_nodes else stepped_runs.MOST_SHARING, _MOST_STATES // n, n // (64 * infected))
    return 1 << max(most.bit_length() - 1, 0)
