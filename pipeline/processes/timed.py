"""What the processes on the event-driven kernels share."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.kernels.common import course
from episweep.kernels.renewal import clocks, timed_lifespan, timed_transient
from episweep.networks.facts import Facts
from episweep.processes import effort
from episweep.processes.base import Process, Runs
from episweep.theory.infection import attempts_per_infection, log_scale, renewal_threshold
from episweep.theory.network import Floats
from episweep.theory.periodic import ON_THE_BEAT

_LAWS = {
    "exponential": clocks.EXPONENTIAL,
    "weibull": clocks.WEIBULL,
    "gamma": clocks.GAMMA,
    "lognormal": clocks.LOGNORMAL,
}
# Lifespans are summed in whole ticks of this share of 1/δ, so that batches merge exactly.
_TICK = 2.0**-20


class TimedProcess(Process):
    @abstractmethod
    def infection_law(self) -> tuple[str, float]:
        """The family of the gaps between attempts, and its shape."""

    def thresholds(self, facts: Facts) -> dict[str, float]:
        return {"theory": self.threshold_at(facts.lambda1), "hmf": self.threshold_at(facts.annealed_lambda1)}

    def threshold_at(self, lambda1: float) -> float:
        """The mean-field threshold in τ on a network with this eigenvalue, or NaN if there is none."""
        return renewal_threshold(lambda1, *self.infection_law())

    def clock(self, tau: float) -> clocks.Clocks:
        family, shape = self.infection_law()
        if tau == 0:
            return clocks.clocks(clocks.NEVER, 1, 0.0, 1, False, self.immunises)
        if family == "burst":
            return clocks.clocks(clocks.BURST, 1, 0.0, 1 / tau, False, self.immunises)
        return clocks.clocks(_LAWS[family], shape, min(log_scale(family, shape, tau), 700.0), 1, False, self.immunises)

    def period(self, tau: float) -> float | None:
        if self.infection_law()[0] != "burst":
            return None
        return 1 / (tau * self.delta) if tau else math.inf

    def time_unit(self, tau: float) -> float:
        """That of the kernels."""
        period = self.period(tau)
        return 1 / self.delta if period is None or period == math.inf else period

    def kernel_times(self, tau: float, times: Floats) -> Floats:
        scaled = times / self.time_unit(tau)
        if self.period(tau) is None:
            return scaled
        return np.where(abs(scaled - scaled.round()) <= ON_THE_BEAT * scaled, scaled.round(), scaled)

    def transient(self, runs: Runs, times: Floats, groups: Sequence[NDArray[Any]] = ()) -> Floats:
        (tau,), start = runs.taus.tolist(), runs.initial.place(runs.graph)
        watched = course.watch(self.kernel_times(tau, times), groups)
        sums = timed_transient.transient(
            runs.graph.adjacency, self.clock(tau), *start, watched, runs.stream, runs.edges
        )
        return sums[:, np.newaxis]

    def lifespan(self, runs: Runs, endemic: int, max_time: float) -> Floats:
        (tau,), start = runs.taus.tolist(), runs.initial.place(runs.graph)
        horizon, tick = self.kernel_times(tau, np.array([max_time])).item(), _TICK / self.delta / self.time_unit(tau)
        sums = timed_lifespan.lifespan(
            runs.graph.adjacency, self.clock(tau), *start, endemic, horizon, tick, runs.stream, runs.edges
        )
        return sums[:, np.newaxis]

    def lifespan_tick(self) -> float:
        return _TICK / self.delta

    def scratch_bytes(self, facts: Facts) -> int:
        return 12 * facts.n_nodes + 48 * facts.links

    def attempts(self, tau: float) -> float:
        """Along one link, in one infection."""
        return attempts_per_infection(tau, *self.infection_law())

    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        attempts, time = self.attempts(tau), span * self.delta
        ill = effort.mean_infected(facts, attempts, infected, time, restarting)
        return (infected + time * ill) * self.infection_effort(facts, attempts)

    def spread_effort(self, facts: Facts, tau: float, infected: int, most: float) -> float:
        """The guessed seconds of a run that ends when `most` nodes have been infected."""
        attempts = self.attempts(tau)
        return effort.mean_reached(facts, attempts, infected, most) * self.infection_effort(facts, attempts)

    def infection_effort(self, facts: Facts, attempts: float) -> float:
        per_link = 1e-8 + 5e-8 * min(attempts, 1) + 2e-8 * min(attempts, 1000)
        return (1e-7 + effort.mean_degree(facts) * per_link) * effort.cache_misses(facts)
