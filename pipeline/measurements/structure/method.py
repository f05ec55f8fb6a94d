"""The keys of `method = "structure"`, and its cells."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from episweep.base.errors import suggestion
from episweep.base.settings import NonNegative, Positive, SettingError, Whole
from episweep.measurements.base import Axis, Measurement, Variable, require_steps
from episweep.measurements.calculation import Calculation
from episweep.measurements.observations import NODE
from episweep.measurements.observing import ALL, all_or_labels
from episweep.measurements.structure.parts import CHEAP, OBSERVABLE, PARTS, Given, Part
from episweep.measurements.structure.variables import BIN
from episweep.models.initial import Labels, find_nodes
from episweep.models.scenario import Scenario
from episweep.networks.base import NetworkModel
from episweep.networks.facts import Facts
from episweep.networks.graph import Start
from episweep.networks.structure.sampling import drawn
from episweep.networks.structure.window import require_room, window_of
from episweep.simulators.base import Simulator, Workload
from episweep.simulators.runs import Runs

_GENERATED_STEPS = 1000.0
_MOST_GENERATED_STEPS = 1e9
# With fewer, a node that is itself a source would have no error.
_FEWEST_SOURCES = 3


class Structure(Calculation):
    """Measures of the network alone, such as its degrees, its clustering and its distances. It needs no process."""

    observe: tuple[str, ...] = ()
    """The costly measures that are wanted beside the cheap ones: `"clustering"`, `"cores"`, `"eigenvector"`,
    `"distances"`, `"closeness"` and `"betweenness"`, and on a temporal network also `"temporal_distances"`,
    `"temporal_closeness"`, `"temporal_betweenness"` and `"memory"`.
    """
    nodes: tuple[int | str, ...] | Literal["all"] | None = None
    """The labels of the nodes whose own values are wanted, or `"all"`. The default is all if `observe` has the
    eigenvector, a closeness or a betweenness, and otherwise none.
    """
    sources: Annotated[Whole, Field(ge=_FEWEST_SOURCES)] | Literal["all"] | None = None
    """The number of randomly chosen nodes from which paths are followed. The results are exact if the network has no
    more nodes than this, or with `"all"`. The default is 1000, and from 10⁵ nodes on it falls as 10⁸/N down to 100.
    """
    bins: Axis = (*range(100), *(round(10 ** (twentieth / 20)) for twentieth in range(40, 141)))
    """The upper limits of the bins of degrees. By default each degree up to 100 has its own, and twenty bins then make
    a factor of ten.
    """
    since: NonNegative = 0.0
    """On a temporal network, the time from which its contacts are taken."""
    duration: Positive | None = None
    """For how long they are taken. The default is one period of a record, or 1000 steps of a generated network."""
    hop_time: Positive | None = None
    """For contacts in real time, how long one hop of a time-respecting path takes. The default is the length of the
    shortest contact, but at least 10⁻⁷ of the length of all contacts together.
    """
    realizations: Literal[1] = 1
    """Each network is measured once. `replicas` under `[network]` draws further ones."""
    theory: tuple[()] = ()
    """It stays empty, since nothing is predicted."""

    # A copy stands for one part, on networks of so many nodes.
    _part: str = CHEAP
    _n: int = 0

    unswept: ClassVar = (*Measurement.unswept, "observe", "nodes", "bins")
    of_the_network_alone: ClassVar = True
    needs_rate: ClassVar = False
    needs_thresholds: ClassVar = False
    variables: ClassVar = {name: found for part in PARTS.values() for name, found in part.variables.items()}

    @field_validator("observe", mode="before")
    @classmethod
    def _offered(cls, value: Any) -> tuple[str, ...]:
        for name in (names := value if isinstance(value, list) else [value]):
            if name not in OBSERVABLE:
                raise SettingError("observe", f"has {name!r}, {_instead_of(name)}")
        return tuple(sorted(set(names)))

    @field_validator("nodes", mode="before")
    @classmethod
    def _all_or_labels(cls, value: Any) -> Any:
        return all_or_labels(value)

    @field_validator("sources", mode="plain")
    @classmethod
    def _all_or_a_count(cls, value: Any) -> int | str:
        if type(value) in (int, float) and _FEWEST_SOURCES <= value < 2**63 and value == int(value):
            return int(value)
        if isinstance(value, str) and value == ALL:
            return value
        raise SettingError("sources", f'must be "all" or a whole number from {_FEWEST_SOURCES}, not {value!r}.')

    @field_validator("theory", mode="before")
    @classmethod
    def _none(cls, value: Any) -> Any:
        if value:
            raise SettingError(
                "theory", 'has no meaning for method = "structure". Predictions are for method = "theory".'
            )
        return ()

    @model_validator(mode="after")
    def _has_no_idle_key(self) -> Self:
        for key in self.model_fields_set & {"sources", "hop_time"}:
            if not any(key in PARTS[name].keys for name in self.observe):
                users = ", ".join(name for name in OBSERVABLE if key in PARTS[name].keys)
                raise SettingError(key, f"has a meaning only if observe has one of: {users}.")
        return self

    @property
    def _own(self) -> Part:
        return PARTS[self._part]

    @property
    def _source_count(self) -> int:
        """The sources of a settled measurement, or 0 if its part has none."""
        return int(self.sources or 0) * ("sources" in self._own.keys)

    @property
    def of_all_nodes(self) -> bool:
        return self.nodes == ALL or (self.nodes is None and any(PARTS[name].is_by_node for name in self.observe))

    def labelled_nodes(self) -> Labels | None:
        return self.nodes if isinstance(self.nodes, tuple) else None

    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Return the axes that its keys decide. That of all nodes comes from the networks."""
        return {BIN: (*self.bins, math.inf)} | ({NODE: labels} if (labels := self.labelled_nodes()) else {})

    def declared(self) -> dict[str, Variable]:
        has_nodes = self.of_all_nodes or self.nodes
        return {name: found for name, found in self._own.variables.items() if has_nodes or NODE not in found.dims}

    def parts(self) -> list[Measurement]:
        return [self._copy(name, self._n) for name in self.observe]

    def _copy(self, part: str, n: int, **changes: Any) -> Self:
        copy = self.model_copy(update=changes)
        copy._part, copy._n = part, n
        return copy

    def settled(self, scenario: Scenario, facts: Facts) -> Self:
        n, duration = facts.n_nodes, self.duration
        if not scenario.network.is_static:
            duration = duration or float(facts.period or facts.real_period or _GENERATED_STEPS)
        sources = n if self.sources == ALL else min(int(self.sources or np.clip(10**8 // n, 100, 1000)), n)
        return self._copy(CHEAP, n, sources=sources, duration=duration, nodes=ALL if self.of_all_nodes else self.nodes)

    def identity(self, *without: str) -> dict[str, Any]:
        """Leave out the keys on which its part does not depend, so that a change in those keeps what is stored."""
        dims = {dim for found in self._own.variables.values() for dim in found.dims}
        used = {"since", "duration", *self._own.keys, *["bins"] * (BIN in dims), *["nodes"] * (NODE in dims)}
        keys = {key: value for key, value in self if key in used and value != Structure.model_fields[key].default}
        return keys | {"method": "structure", "part": self._part, "revision": self._own.revision}

    def check_scenario(self, scenario: Scenario) -> None:
        network = scenario.network
        if self.hop_time is not None and not network.real_time:
            raise SettingError("hop_time", "has a meaning only for contacts in real time.")
        for key in sorted(self.model_fields_set & {"since", "duration"}) if network.is_static else ():
            raise SettingError(key, "has a meaning only for a temporal network.")
        for name in (name for name in self.observe if PARTS[name].is_temporal and network.is_static):
            raise SettingError("observe", f"has {name!r}, which needs a temporal network.")

    def check_network(self, model: NetworkModel) -> None:
        require_steps((self.since,), model, "since")
        require_steps((self.duration or 0,), model, "duration")
        if model.ages and self.since:
            model.check_growth("since", Start(time=int(self.since)))

    def check(self, scenario: Scenario, facts: Facts) -> None:
        if scenario.network.temporal and self.duration:
            require_room("duration", self.duration * facts.contacts_per_step, "Give a shorter one")
            if not facts.period and self.duration > _MOST_GENERATED_STEPS:
                raise SettingError(
                    "duration", f"is {self.duration:g}, and the limit is {_MOST_GENERATED_STEPS:g} steps."
                )

    def _shapes(self, scenario: Scenario) -> dict[str, tuple[int, ...]]:
        sizes = {NODE: self._n} | {dim: len(labels) for dim, labels in self.axes().items()}
        return {
            name + ending: tuple(sizes[dim] for dim in found.dims)
            for name, found in self.declared().items()
            if found.needs(scenario)
            for ending in ("", "_se")[: 1 + found.has_error]
        }

    def _size(self, facts: Facts) -> float:
        """Return about how many nodes, and links or contacts, there are to go through."""
        if facts.contacts_per_step > 0:
            return facts.n_nodes + facts.contacts_per_step * (self.duration or 0)
        return facts.n_nodes + (30 * facts.links if facts.real_period else facts.links * (not facts.is_complete))

    def cost(self, simulator: Simulator[Any], work: Workload) -> float:
        passes = max(self._source_count, 1)
        return 0.002 + self._size(work.facts) * (self._own.pace * passes + 5e-7 * (self.duration is not None))

    def scratch_bytes(self, facts: Facts) -> int:
        return int(self._size(facts) * (40 if self.duration is None else 200)) + 150 * facts.n_nodes

    def calculate(self, scenario: Scenario, runs: Runs) -> Mapping[str, Any]:
        graph = runs.graph
        labels = self.labelled_nodes()
        nodes = np.arange(graph.n) if labels is None else np.array(find_nodes(graph, labels))
        given = Given(
            graph,
            None if self.duration is None else window_of(graph, self.since, self.duration),
            np.array(self.axes()[BIN]),
            nodes,
            drawn(graph.n, self._source_count, runs.stream) if self._source_count else nodes[:0],
            self.hop_time,
        )
        # What has no value, such as the mean of no numbers, is NaN.
        with np.errstate(divide="ignore", invalid="ignore"):
            found = self._own.compute(given)
        return {name: values[nodes] if name.startswith("node_") else values for name, values in found.items()}


def _instead_of(name: Any) -> str:
    """Say how the variable of this name is had, or else what may have been meant."""
    for part, found in PARTS.items():
        if isinstance(name, str) and {name, f"node_{name}"} & found.variables.keys():
            return "which is always measured." if part == CHEAP else f"which comes with {part!r}. Name that instead."
    return f"which is not known. {suggestion(name, OBSERVABLE)}"
