"""SIR with any law of infection: a cured node stays immune."""

import math
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from episweep import theory
from episweep.base.settings import SettingError
from episweep.kernels.common.marks import LONGEST_ROW
from episweep.kernels.renewal import sir_outbreak, timed_transient
from episweep.networks.facts import Facts
from episweep.processes import effort
from episweep.processes.base import Process, Runs, Support
from episweep.processes.renewal import Shape
from episweep.processes.timed import TimedProcess
from episweep.theory.network import Floats, Infected, Net
from episweep.theory.sir import SIR_THEORIES


class Sir(TimedProcess):
    model: Literal["sir"]
    infection: Literal["exponential", "weibull", "gamma", "lognormal", "burst"]
    curing: Literal["poisson"]
    shape: Shape | None = None

    description: ClassVar = "SIR"
    immunises: ClassVar = True
    threshold_keys: ClassVar = ("shape",)
    threshold_names: ClassVar = ("theory", "percolation", "hmf", "nimfa")
    methods: ClassVar = {
        "transient": Support(timed_transient.REVISION),
        "outbreak": Support(sir_outbreak.REVISION, LONGEST_ROW),
    }

    @model_validator(mode="after")
    def _has_a_shape_if_needed(self) -> Self:
        shaped = self.infection not in ("exponential", "burst")
        if shaped != (self.shape is not None):
            raise SettingError("shape", "is missing." if shaped else f"has no meaning for {self.infection} infection.")
        return self

    def canonical(self) -> Process:
        return self.model_copy(update={"infection": "burst", "shape": None}) if self.shape == math.inf else self

    def infection_law(self) -> tuple[str, float]:
        return self.infection, self.shape or 1.0

    def extra_facts(self) -> tuple[str, ...]:
        return ("non_backtracking",)

    def thresholds(self, facts: Facts) -> dict[str, float]:
        found = {by: self.threshold_at(getattr(facts, name) - less) for by, (name, less) in SIR_THEORIES.items()}
        return {"theory": found.pop("non_backtracking")} | found

    def theory_name(self, facts: Facts) -> str:
        return "non-backtracking matrix"

    def predicted_end(self, name: str, net: Net, tau: float, infected: Infected) -> dict[str, float]:
        return {"outbreak_size": theory.sir_final_size(net, tau, infected, *self.infection_law())}

    def predicted_course(self, name: str, net: Net, tau: float, infected: Infected, times: Floats) -> dict[str, Floats]:
        if self.infection != "exponential":
            return {}
        return dict(zip(("prevalence", "recovered"), theory.sir_course(net, tau, times, infected), strict=True))

    def outbreak(self, runs: Runs, bins: NDArray[np.int64]) -> Floats:
        clock, start = self.clock(float(runs.taus[-1])), runs.initial.place(runs.graph)
        return sir_outbreak.outbreak(runs.graph.adjacency, clock, runs.taus, *start, bins, runs.stream, runs.edges)

    def attempts(self, tau: float) -> float:
        """Only the first can succeed."""
        every = super().attempts(tau)
        return every / (1 + every)

    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        return self.spread_effort(facts, tau, infected, facts.n_nodes)

    def outbreak_effort(self, facts: Facts, tau: float, infected: int) -> float:
        reached = effort.mean_reached(facts, self.attempts(tau), infected, facts.n_nodes)
        return 1e-7 + reached * (2e-8 + 1e-8 * self.attempts(tau) * effort.mean_degree(facts)) * effort.cache_misses(
            facts
        )
