"""The keys by which a measurement observes nodes, groups, peaks, the spread between runs, and generations."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from episweep.base.errors import suggestion
from episweep.base.settings import Count, SettingError
from episweep.kernels.common.exact_sums import DIGITS, MEAN_SUMS, value_of
from episweep.kernels.general import observer
from episweep.kernels.general.observer import AT_TIMES, EVER, IN_THE_MEAN
from episweep.measurements import observations
from episweep.measurements.base import Axis, Floats, Measurement, Variable
from episweep.measurements.observations import GENERATION, NODE, QUANTILE, Estimates
from episweep.models.initial import Labels, distinct_labels, find_nodes
from episweep.models.scenario import Scenario
from episweep.networks.graph import Graph
from episweep.simulators.base import Simulator, Workload
from episweep.simulators.general.recorder import Recorder, Totals, Watched, time_unit
from episweep.simulators.requests import Observed
from episweep.simulators.runs import Runs
from episweep.simulators.table import choose_simulator, why_unserved

ALL = "all"
# What `observe` can hold, and the methods that give it.
_METHODS = {"peak": "outbreak or transient", "spread": "transient", "generations": "outbreak or lifespan"}
# The seconds that one of the totals costs a task.
_TOTAL_SECONDS = 3e-8


def all_or_labels(value: Any) -> Any:
    """Validate the key `nodes` of a measurement that can take all of them."""
    return value if isinstance(value, str) and value == ALL else distinct_labels(value)


class Observing(Measurement):
    """A measurement whose runs can be observed. It then takes a general simulator, and is otherwise unchanged."""

    nodes: tuple[int | str, ...] | Literal["all"] | None = None
    """The labels of the nodes whose own risk is measured, or `"all"`."""
    group_by: str | None = None
    """An attribute of the nodes. The nodes with one value of it are measured as a group."""
    observe: tuple[str, ...] = ()
    """What else is observed: each run's `"peak"`, the `"spread"` between runs, or the `"generations"` of cases, as far
    as the method has them.
    """
    quantiles: Axis = (0.05, 0.25, 0.5, 0.75, 0.95)
    """The levels of the quantiles that `"spread"` gives."""
    generations: Annotated[Count, Field(le=10_000)] = 10
    """How many generations `"generations"` follows."""

    unswept: ClassVar[tuple[str, ...]] = (
        *Measurement.unswept,
        *("nodes", "group_by", "observe", "quantiles", "generations"),
    )
    # What it asks of each node, as `kernels.general.observer` names it.
    of_nodes: ClassVar[int] = IN_THE_MEAN
    # What `observe` may hold, each with its variables.
    observable: ClassVar[dict[str, dict[str, Variable]]] = {}

    @field_validator("nodes", mode="before")
    @classmethod
    def _all_or_labels(cls, value: Any) -> Any:
        return all_or_labels(value)

    @field_validator("observe", mode="before")
    @classmethod
    def _offered(cls, value: Any) -> tuple[str, ...]:
        for name in (names := value if isinstance(value, list) else [value]):
            if not isinstance(name, str) or name not in _METHODS:
                raise SettingError("observe", f"has {name!r}, which is not known. {suggestion(name, _METHODS)}")
            if name not in cls.observable:
                raise SettingError("observe", f"has {name!r}, which needs the method {_METHODS[name]}.")
        return tuple(sorted(set(names)))

    @model_validator(mode="after")
    def _has_no_idle_key(self) -> Self:
        for key, name in (("quantiles", "spread"), ("generations", "generations")):
            if key in self.model_fields_set and name not in self.observe:
                raise SettingError(key, f'has a meaning only beside observe = ["{name}"].')
        for level in (level for level in self.quantiles if not 0 < level < 1):
            raise SettingError("quantiles", f"holds {level:g}, but they must lie between 0 and 1.")
        return self

    @property
    def has_totals(self) -> bool:
        return bool(self.nodes or self.group_by is not None or self.observe)

    @property
    def leading_key(self) -> str:
        """The key that a message about all its observations names."""
        return "nodes" if self.nodes else "observe" if self.observe else "group_by"

    @property
    def node_attributes(self) -> tuple[str, ...]:
        return () if self.group_by is None else (self.group_by,)

    @property
    def of_all_nodes(self) -> bool:
        return self.nodes == ALL

    def labelled_nodes(self) -> Labels | None:
        return self.nodes if isinstance(self.nodes, tuple) else None

    def labels(self) -> Iterator[tuple[str, Any]]:
        yield from super().labels()
        yield from (("group_by", name) for name in self.node_attributes)

    def identity(self, *without: str) -> dict[str, Any]:
        """Leave out the quantiles, which all follow from the same totals."""
        return super().identity("quantiles", *without) | ({"observer": observer.REVISION} if self.has_totals else {})

    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Return the axes that its keys decide. Those of all nodes and of the groups come from the networks."""
        axes: dict[str, tuple[Any, ...]] = {NODE: self.labelled_nodes() or ()}
        axes[QUANTILE] = self.quantiles * ("spread" in self.observe)
        axes[GENERATION] = tuple(range(self._generations))
        return {dim: labels for dim, labels in axes.items() if labels}

    @classmethod
    def observed_variables(cls) -> tuple[dict[str, Variable], ...]:
        """Return the variables of `nodes`, those of `group_by`, and those of all that `observe` may hold."""
        over_time = ("time",) * (cls.of_nodes == AT_TIMES)
        by_node = observations.ATTACK_RATES if cls.of_nodes == EVER else observations.prevalences(*over_time)
        return *by_node, *cls.observable.values()

    def declared(self) -> dict[str, Variable]:
        asked = self.nodes, self.node_attributes, *(name in self.observe for name in self.observable)
        parts = (part for part, wanted in zip(self.observed_variables(), asked, strict=True) if wanted)
        return super().declared() | {name: variable for part in parts for name, variable in part.items()}

    def simulator(self, scenario: Scenario) -> Simulator[Any] | None:
        plain = super().simulator(scenario)
        return choose_simulator(scenario, Observed) if plain and self.has_totals else plain

    def check_scenario(self, scenario: Scenario) -> None:
        if self.has_totals and not choose_simulator(scenario, Observed):
            reason = why_unserved(scenario, Observed)
            raise SettingError(self.leading_key, f"does not go with {scenario.description}. {reason}")

    def totals_size(self, n: int, groups: int = 0) -> int:
        """Count the totals. Those of peaks and generations are too few to matter."""
        if not self.has_totals:
            return 0
        nodes, times = n if self.nodes == ALL else len(self.nodes or ()), len(self._times)
        if self.of_nodes != AT_TIMES:
            return (nodes + groups) * (1 + MEAN_SUMS * DIGITS)
        return times * (nodes + MEAN_SUMS * groups + 4 * min(self.realizations, n + 1) * ("spread" in self.observe))

    def cost(self, simulator: Simulator[Any], work: Workload) -> float:
        return super().cost(simulator, work) + _TOTAL_SECONDS * self.totals_size(work.facts.n_nodes) / self.realizations

    @property
    def _times(self) -> tuple[float, ...]:
        return self.axes().get("time", ())

    @property
    def _generations(self) -> int:
        return self.generations * ("generations" in self.observe)

    def simulate_with_totals(self, simulator: Simulator[Any], scenario: Scenario, runs: Runs) -> tuple[Floats, Totals]:
        if not (self.has_totals and runs.batch_count):
            return super().simulate_with_totals(simulator, scenario, runs)
        graph = runs.graph
        watched = Watched(
            asked=self.of_nodes,
            nodes=np.arange(graph.n) if self.nodes == ALL else np.array(find_nodes(graph, self.nodes or ()), np.int64),
            group_of=np.zeros(0, np.int64) if self.group_by is None else groups_of(graph, self.group_by)[0],
            times=np.array(self._times),
            peak="peak" in self.observe,
            spread="spread" in self.observe,
            generations=self._generations,
        )
        recorder = Recorder(watched, scenario.delta)
        return self.simulate(simulator, scenario, replace(runs, recorder=recorder)), recorder.totals()

    def estimate_totals(
        self, totals: Totals, runs: int, scenario: Scenario, n: int, group_sizes: NDArray[np.int64]
    ) -> dict[str, Floats]:
        """Return each observed variable and its `_se`, over the nodes and the groups of one network."""
        unit, found = time_unit(scenario.delta), Estimates()
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.nodes:
                found |= self._by_node(totals, runs, unit)
            if self.group_by is not None:
                found |= self._by_group(totals, runs, group_sizes)
            if "peak" in self.observe:
                found |= observations.peaks(totals["peaks"], runs, n, unit)
            if "spread" in self.observe:
                found |= observations.spread(totals["prevalences"], runs, n, self.quantiles)
            if "generations" in self.observe:
                found |= observations.generations(totals["generations"], unit)
        return {name + end: part for name, pair in found.items() for end, part in zip(("", "_se"), pair, strict=True)}

    def _by_node(self, totals: Totals, runs: int, unit: float) -> Estimates:
        if self.of_nodes == AT_TIMES:
            return {"node_prevalence": observations.share(totals["node_counts"], runs)}
        sums = value_of(totals["node_means"])
        if self.of_nodes == IN_THE_MEAN:
            return {"node_prevalence": observations.mean(sums, runs)}
        (infected,) = totals["node_counts"]
        return {
            "node_attack_rate": observations.share(infected, runs),
            "node_infection_time": observations.mean(sums, infected, unit),
        }

    def _by_group(self, totals: Totals, runs: int, sizes: NDArray[np.int64]) -> Estimates:
        if self.of_nodes == AT_TIMES:
            return {"group_prevalence": observations.group_share(totals["group_counts"], runs, sizes)}
        if self.of_nodes == IN_THE_MEAN:
            return {"group_prevalence": observations.mean(value_of(totals["group_means"]), runs, 1 / sizes)}
        return {"group_attack_rate": observations.group_share(totals["group_counts"][0], runs, sizes)}


def groups_of(graph: Graph, attribute: str) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Return the number of each node's group, and the groups' labels in ascending order."""
    numbers, labels = pd.factorize(graph.attribute(attribute), sort=True, use_na_sentinel=False)
    return numbers, labels
