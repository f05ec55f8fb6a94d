"""What every process has: its rates, and the methods that it can be measured by."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from episweep.base.keys import Stream
from episweep.base.settings import NonNegative, Positive, SettingError, Settings
from episweep.networks.facts import Facts
from episweep.networks.graph import Graph
from episweep.processes.initial import Initial
from episweep.theory.network import Floats, Infected, Net, annealed

RATE_KEYS = ("tau", "beta", "tau_ratio")
# Runs at higher rates would never end, and their counts of events would overflow.
_LARGEST_TAU = 1e6
# The keys that pick a process, with their defaults. Each process narrows their types to its own values.
SELECTORS = {"model": "sis", "infection": "exponential", "curing": "poisson"}


@dataclass(frozen=True)
class Runs:
    """What a simulator is asked for: batch b holds the runs from edges[b] up to edges[b + 1]."""

    graph: Graph
    initial: Initial
    taus: NDArray[np.float64]
    stream: Stream
    edges: NDArray[np.int64]
    origin: int  # where the first batch began, if it is only completed here


@dataclass(frozen=True)
class Support:
    """How a process serves one method."""

    revision: int  # raised when the same stream gives other sums
    longest_row: int = 1  # how many values of τ one run serves
    lanes: int = 1  # how many runs are simulated at once, so that fewer cost as much
    singles: int = 64  # see `engine.batches`. Fewer make larger batches, whose runs can share more


class Process(Settings):
    """A `[process]` table. For each entry of `methods` it has the simulator that the measurement calls."""

    model: str
    infection: str
    curing: str
    tau: NonNegative | None = None
    beta: NonNegative | None = None
    tau_ratio: NonNegative | None = None
    delta: Positive = 1.0

    alternatives: ClassVar = RATE_KEYS
    description: ClassVar[str]
    methods: ClassVar[dict[str, Support]]
    # Whether it serves sweeps in which a network has weights or directions.
    by_arcs: ClassVar[bool] = False
    # Whether a cured node stays immune.
    immunises: ClassVar[bool] = False
    # Whether the theory of early die-out and of autocorrelation applies.
    is_markovian_sis: ClassVar[bool] = False
    # Told to the user if a mean field is asked for over time.
    if_predicted_course: ClassVar[str] = ""
    theories: ClassVar[tuple[str, ...]] = ("nimfa", "hmf")
    threshold_names: ClassVar[tuple[str, ...]] = ("theory", "hmf")
    # The keys, beside the selectors, that its thresholds depend on.
    threshold_keys: ClassVar[tuple[str, ...]] = ()

    @property
    def has_rate(self) -> bool:
        return any(getattr(self, key) is not None for key in RATE_KEYS)

    def extra_facts(self) -> tuple[str, ...]:
        """The costly facts that its thresholds need."""
        return ()

    @abstractmethod
    def thresholds(self, facts: Facts) -> dict[str, float]:
        """The theoretical thresholds in τ, by the name after `tau_c_`. `threshold_names` lists them."""

    def theory_name(self, facts: Facts) -> str:
        """What a figure calls `tau_c_theory`."""
        return "mean field"

    def theory_setting(self, name: str, runs: Runs) -> tuple[Any, float, Infected]:
        """The network, the rate and the initial condition, as one of `theories` takes them."""
        nodes, count = runs.initial.place(runs.graph)
        net = annealed(runs.graph.net) if name == "hmf" else runs.graph.net
        return net, float(runs.taus[0]), nodes if len(nodes) else count

    def predicted_end(self, name: str, net: Net, tau: float, infected: Infected) -> dict[str, float]:
        """The steady or final state by one of `theories`, under the names of the simulated variables."""
        return {}

    def predicted_course(self, name: str, net: Net, tau: float, infected: Infected, times: Floats) -> dict[str, Floats]:
        """The same over times in units of 1/δ."""
        return {}

    @abstractmethod
    def effort(self, facts: Facts, tau: float, infected: int, span: float, restarting: bool) -> float:
        """A rough guess of the seconds that one run over the time `span` takes. It only sizes tasks."""

    @abstractmethod
    def scratch_bytes(self, facts: Facts) -> int:
        """The memory that a run needs beside the network and the measurement's own."""

    def period(self, tau: float) -> float | None:
        """The time between bursts or pulses, if the process has them."""
        return None

    def with_rate(self, key: str, rate: float) -> Self:
        return self.model_copy(update=dict.fromkeys(RATE_KEYS) | {key: rate})

    def guessed_threshold(self, facts: Facts) -> float:
        """Where a search begins."""
        return next((guess for guess in self.thresholds(facts).values() if 0 < guess < math.inf), 1.0)

    def largest_tau(self, facts: Facts) -> float:
        return _LARGEST_TAU

    def effective_rate(self, facts: Facts) -> float:
        """τ, however it was given. A derived value has 12 digits, so that 0.3/3 is the cell τ = 0.1."""
        tau = self.rate_in_tau(facts)
        if tau > _LARGEST_TAU:
            key = next(key for key in RATE_KEYS if getattr(self, key) is not None)
            raise SettingError(key, f"makes τ = {tau:g}, and the limit is {_LARGEST_TAU:g}.")
        return tau

    def rate_in_tau(self, facts: Facts) -> float:
        if self.tau is not None:
            return self.tau + 0.0
        if self.beta is not None:
            return float(f"{self.beta / self.delta:.12g}")
        if self.tau_ratio is None:
            return math.nan
        threshold = self.thresholds(facts)["theory"]
        if math.isnan(threshold):
            raise SettingError("tau_ratio", "needs a theoretical threshold, and this network has none.")
        return float(f"{self.tau_ratio * threshold:.12g}")

    def law(self) -> dict[str, Any]:
        """The identity of everything but the infection rate."""
        return self.identity(*RATE_KEYS)
