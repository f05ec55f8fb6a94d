"""A whole catalog, validated."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from episweep.analysis.base import Analysis, Searching
from episweep.analysis.criticality import Critical
from episweep.analysis.table import ANALYSIS_REGISTRY
from episweep.analysis.thresholds import Threshold
from episweep.base.errors import InputError
from episweep.base.settings import SettingError, Settings, Whole, located
from episweep.catalog import overrides as overriding
from episweep.catalog.inputs import Inputs
from episweep.catalog.interventions import as_process_keys
from episweep.catalog.kinds import measure_class, network_class, network_kind, process_class
from episweep.catalog.pairings import check_initial_states, check_method, check_scenario, check_theories
from episweep.catalog.rosters import Rosters
from episweep.catalog.sections import Section, build_section
from episweep.catalog.source import CatalogLike, Source, plain, read
from episweep.catalog.validation import choose, refuse_unknown, validate
from episweep.measurements import MEASUREMENT_REGISTRY
from episweep.measurements.base import STATE, Measurement
from episweep.models.initial import EACH, Initial
from episweep.models.interventions import Intervention
from episweep.models.process import RATE_KEYS, SELECTORS, Process
from episweep.models.scenario import Scenario
from episweep.networks.base import Network, NetworkModel
from episweep.networks.kind import NetworkKind

MOST_CELLS = 10**7
_AUTO = "auto"
# The precision of each kind of analysis beside tau = "auto".
_PRECISIONS = {"threshold": 0.01, "critical": 0.005}
_KEYS = ("title", "seed", "network", "process", "initial", "intervention", "measure", "analysis", "quick")
# The field of a Catalog that holds each section.
_SECTIONS = {"network": "networks", "process": "processes", "initial": "initials", "measure": "measures"}

# Each scenario, with the numbers of the process variants that it stands for.
Scenarios = dict[Scenario, list[int]]


class Seed(Settings):
    seed: Annotated[Whole, Field(ge=0)]


@dataclass(frozen=True)
class Catalog:
    origin: str
    text: str
    overrides: tuple[str, ...]
    title: str
    seeds: Section[Seed]
    networks: Section[Settings]  # as written
    processes: Section[Process]
    initials: Section[Initial]
    measures: Section[Measurement]
    analyses: tuple[Analysis, ...]
    inputs: Inputs
    process_tables: Any  # as written
    added_realizations: int
    rosters: Rosters = field(default_factory=Rosters)
    # The catalogs of `with_values`. `inputs` knows their networks by their identity, so they must stay alive.
    _with_values: "dict[tuple[float, ...], Catalog]" = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @property
    def sections(self) -> tuple[Section[Any], ...]:
        """A cell is one variant of each, in this order."""
        return self.seeds, self.networks, self.processes, self.initials, self.measures

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(section.variants) for section in self.sections)

    @property
    def measurement(self) -> Measurement:
        """One of the measurements. All have the same variables and axes."""
        return self.measures.variants[0].settings

    @property
    def temporal(self) -> bool:
        return self._network_kinds[0].temporal

    @property
    def interventions(self) -> tuple[Intervention, ...]:
        """Those of one cell. The others have the same, with other numbers."""
        return self.processes.variants[0].settings.interventions

    @cached_property
    def _network_kinds(self) -> list[NetworkKind]:
        return [network_kind(variant.settings) for variant in self.networks.variants]

    @cached_property
    def _scenarios_by_kind(self) -> dict[NetworkKind, Scenarios]:
        return _scenarios(self.processes, self._network_kinds)

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """One for each kind of network and each set of process variants that differ only in their rate."""
        return [scenario for scenarios in self._scenarios_by_kind.values() for scenario in scenarios]

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The dimensions within a cell. `state` has the states of all models, if any variable needs it."""
        axes, sources = self.measurement.axes(), (self.measurement, *self.predictions(self.measurement))
        with located(self.origin, "network"):
            axes |= self.rosters.axes((network for _, network in networks_of(self)), self.measurement)
        by_state = (found for source in sources for found in source.declared().values() if STATE in found.dims)
        if any(set(found.dims[:-1]) <= axes.keys() and any(map(found.needs, self.scenarios)) for found in by_state):
            states = (state for scenario in self.scenarios for state in scenario.model.states)
            return axes | {STATE: tuple(dict.fromkeys(states))}
        return axes

    def network_kind(self, network: int) -> NetworkKind:
        """Return the kind of the network variant with this number."""
        return self._network_kinds[network]

    def scenarios_on(self, network: int) -> Scenarios:
        """Return the scenarios on the network variant with this number."""
        return self._scenarios_by_kind[self._network_kinds[network]]

    @cached_property
    def threshold_goal(self) -> Threshold | None:
        """The threshold analysis, if it chooses rates."""
        return next((found for found in self._precise_thresholds() if found.is_over_a_rate), None)

    @cached_property
    def parameter_goal(self) -> Threshold | None:
        """The threshold analysis, if it chooses values of another parameter."""
        return next((found for found in self._precise_thresholds() if not found.is_over_a_rate), None)

    def _precise_thresholds(self) -> list[Threshold]:
        return [found for found in self.analyses if isinstance(found, Threshold) and found.precision]

    @property
    def searched_parameter(self) -> tuple[Section[Any], str]:
        """The section and the key of `parameter_goal`. The cube names a key after its section if it is taken."""
        over = self.parameter_goal and self.parameter_goal.over
        keys = ((section, key) for section in self.sections for key in section.dims)
        return next((section, key) for section, key in keys if over in (key, f"{section.name}_{key}"))

    @cached_property
    def critical_goal(self) -> Critical | None:
        """The critical analysis, if it chooses rates."""
        return next((found for found in self.analyses if isinstance(found, Critical) and found.precision), None)

    @property
    def searches(self) -> bool:
        """Whether a search chooses rates."""
        return bool(self.threshold_goal or self.critical_goal)

    @property
    def automatic(self) -> bool:
        """Whether the user has left all rates to a search."""
        return all(table.get("tau") == _AUTO for table in _tables(self.process_tables))

    @property
    def rate_key(self) -> str:
        """The key in which a search chooses rates."""
        return next(key for key in RATE_KEYS if key in _tables(self.process_tables)[0])

    def with_rates(self, rates: list[float]) -> "Catalog":
        tables = plain(self.process_tables)
        for table in _tables(tables):
            table[self.rate_key] = rates
        return replace(self, processes=_processes(self.origin, tables))

    def with_values(self, values: Sequence[float]) -> "Catalog":
        """Return the catalog with these values of the searched parameter. Raise InputError if one is not allowed."""
        if (wanted := tuple(values)) not in self._with_values:
            section, key = self.searched_parameter
            labels = [int(value) if isinstance(section.dims[key][0], int) else value for value in values]
            change: dict[str, Any] = {_SECTIONS[section.name]: section.with_lists({key: labels})}
            other = replace(self, **change)
            scenarios = _checked_scenarios(self.origin, other.networks, other.processes)
            _check_pairing(self.origin, scenarios, other.processes, other.measurement)
            check_initial_states(self.origin, scenarios, other.initials, other.measurement)
            self._with_values[wanted] = other
        return self._with_values[wanted]

    def predictions(self, measurement: Measurement) -> list[Measurement]:
        """Return the measurement's predictions that apply in any scenario. With no rate there are none."""
        process = self.processes.variants[0].settings
        rated = process.rate_key or not process.uses_rate
        return [found for found in measurement.predictions() if rated and any(map(found.simulator, self.scenarios))]

    def extra_facts(self) -> tuple[str, ...]:
        """Return the costly facts of the networks that this sweep uses."""
        theories = [scenario.theory for scenario in self.scenarios]
        extras = {name for theory in theories for name in theory.extra_facts()}
        wants_pair = "pair" in self.measurement.theory or not self.measurement.sampled
        if wants_pair and any("pair" in theory.threshold_meanings() for theory in theories):
            extras.add("pair_threshold")
        return tuple(sorted(extras))

    def network_models(self) -> list[NetworkModel]:
        """Return the model of each network variant. Files are read on the first call."""
        return [self.inputs.model(variant) for variant in self.networks.variants]


def networks_of(catalog: Catalog) -> Iterator[tuple[tuple[int, int], Network]]:
    """Yield the network of each pair of a seed and a network variant."""
    models = catalog.network_models()
    for seed_number, seed in enumerate(catalog.seeds.variants):
        for number, variant in enumerate(catalog.networks.variants):
            yield (seed_number, number), Network(models[number], seed.settings.seed, variant.replica)


def _scenarios(processes: Section[Process], kinds: Iterable[NetworkKind]) -> dict[NetworkKind, Scenarios]:
    """Group the process variants. Kinds with weights or directions come first, since they refuse the most."""
    numbers = defaultdict(list)
    for number, variant in enumerate(processes.variants):
        numbers[tuple(item for item in variant.settings if item[0] not in RATE_KEYS)].append(number)
    return {
        kind: {Scenario(processes.variants[found[0]].settings, kind): found for found in numbers.values()}
        for kind in sorted(set(kinds), reverse=True)
    }


def load(catalog: CatalogLike, overrides: Sequence[str] = (), quick: bool = False, added: int = 0) -> Catalog:
    """Read and validate a catalog. `added` realizations come on top of the catalog's own."""
    if added < 0:
        raise InputError(f"--add-realizations is {added}, but must be from 0.")
    source = read(catalog)
    changes = [overriding.parse_override(text) for text in overrides]
    quick_table = source.data.get("quick")
    if quick_table is None and quick:
        raise InputError(f"{source.origin}: --quick needs a [quick] table, and this catalog has none.")
    if not isinstance(quick_table, dict | None):
        raise InputError(f"{source.origin}: quick must be one table, headed [quick].")
    quick_changes = [*overriding.quick_overrides(quick_table or {}), *changes]
    if quick:
        return _validate(source, source.origin, quick_changes, ("--quick", *overrides), added)
    result = _validate(source, source.origin, changes, tuple(overrides), added)
    if quick_table and not changes:
        _validate(source, f"{source.origin}, with [quick]", quick_changes, (), 0)
    return result


def _validate(
    source: Source, origin: str, changes: list[overriding.Override], overrides: tuple[str, ...], added: int
) -> Catalog:
    data = plain(source.data)
    with located(origin, ""):
        for path, value in changes:
            overriding.apply(data, path, plain(value))
        refuse_unknown(data, _KEYS)
        names = [str(table.get("method")) for table in _tables(data.get("measure"))]
        methods = [MEASUREMENT_REGISTRY.offered(name).get(name) for name in names]
        if any(method and method.of_the_network_alone for method in methods):
            data.setdefault("process", {})
        for name in ("network", "process", "measure"):
            if name not in data:
                raise SettingError(name, f"is missing. Add a [{name}] table.")
        if not isinstance(data.get("title", ""), str):
            raise SettingError("title", "must be text.")
    interventions = as_process_keys(origin, data.get("intervention", []))
    for table in _tables(data["process"]):
        for key in sorted(table.keys() & {"interventions", *interventions}):
            raise InputError(f"{origin}: process.{key} is not a key. It belongs in a table headed [[intervention]].")
        table.update(SELECTORS | table | interventions)
    networks = build_section(origin, "network", data["network"], network_class, nameable=True, replicable=True)
    processes = _processes(origin, data["process"])
    scenarios = _checked_scenarios(origin, networks, processes)
    measures = build_section(origin, "measure", data["measure"], measure_class)
    if added:
        if not measures.variants[0].settings.sampled:
            raise InputError(f"{origin}: this method samples nothing, so no realizations can be added.")
        more = {"realizations": measures.variants[0].settings.realizations + added}
        measures = build_section(origin, "measure", data["measure"] | more, measure_class)
    _check_pairing(origin, scenarios, processes, measures.variants[0].settings)
    for table in _tables(data.setdefault("initial", {})):
        if not table.keys() & set(Initial.alternatives):
            table["infected"] = _infected_by_default(origin, scenarios, measures.variants[0].settings)
    catalog = Catalog(
        origin=origin,
        text=source.text,
        overrides=overrides,
        title=data.get("title", ""),
        seeds=build_section(origin, "", {"seed": data.get("seed", 0)}, lambda _: Seed),
        networks=networks,
        processes=processes,
        initials=build_section(origin, "initial", data["initial"], lambda _: Initial, nameable=True),
        measures=measures,
        analyses=_analyses(
            origin, data.get("analysis", []), _is_automatic(data["process"]), measures.variants[0].settings
        ),
        inputs=Inputs(origin, source.folder),
        process_tables=data["process"],
        added_realizations=added,
    )
    catalog = _with_sources(catalog, data["initial"])
    _check_search(catalog)
    check_initial_states(origin, scenarios, catalog.initials, catalog.measurement)
    cells = math.prod(section.index.size for section in catalog.sections)
    if cells > MOST_CELLS:
        raise InputError(f"{origin}: the grid has {cells:,} cells, and the limit is {MOST_CELLS:,}.")
    return catalog


def _with_sources(catalog: Catalog, content: Any) -> Catalog:
    """Sweep `source` over all nodes in the `[initial]` tables that have nodes = "each"."""
    tables = [table for table in _tables(content) if table.get("nodes") == EACH]
    for table in tables:
        with located(catalog.origin, "initial"):
            table["source"] = catalog.rosters.sources(network for _, network in networks_of(catalog))
        del table["nodes"]
    if not tables:
        return catalog
    return replace(
        catalog, initials=build_section(catalog.origin, "initial", content, lambda _: Initial, nameable=True)
    )


def _processes(origin: str, content: Any) -> Section[Process]:
    """Build the section. Until a search has chosen them, automatic rates stand as the one rate 0."""
    content = plain(content)
    for table in _tables(content):
        if table.get("tau") == _AUTO:
            table["tau"] = [0.0]
    return build_section(origin, "process", content, process_class, nameable=True)


def _checked_scenarios(origin: str, networks: Section[Settings], processes: Section[Process]) -> dict[Scenario, str]:
    """Return each scenario with the place of its process table."""
    kinds = {network_kind(variant.settings) for variant in networks.variants}
    if len({kind.temporal for kind in kinds}) > 1:
        mixed = (
            "ones in steps and in real time" if any(kind.real_time for kind in kinds) else "static and temporal ones"
        )
        raise InputError(f"{origin}: network has {mixed}, whose rates and times do not compare.")
    tables = {}
    for scenarios in _scenarios(processes, kinds).values():
        for scenario, numbers in scenarios.items():
            tables[scenario] = processes.variants[numbers[0]].table
            with located(origin, tables[scenario]):
                check_scenario(scenario)
    return tables


def _check_search(catalog: Catalog) -> None:
    tables = _tables(catalog.process_tables)
    if catalog.parameter_goal and (_is_automatic(tables) or catalog.searches):
        rates = 'process.tau = "auto"' if _is_automatic(tables) else "another analysis with a precision"
        problem = f"is {catalog.parameter_goal.over!r}, so the rates cannot be left to {rates}"
        raise InputError(f"{catalog.origin}: analysis.over {problem}. List the rates at which the threshold is wanted.")
    if not catalog.searches and _is_automatic(tables):
        needed = 'an [[analysis]] with kind = "threshold" or "critical" to choose the values'
        raise InputError(f'{catalog.origin}: process.tau is "auto", which needs {needed}.')
    if any(isinstance(found, Searching) and found.budget and not found.precision for found in catalog.analyses):
        raise InputError(f"{catalog.origin}: analysis.budget has a meaning only beside precision.")
    if catalog.searches and len({key for table in tables for key in RATE_KEYS if key in table}) != 1:
        raise InputError(f"{catalog.origin}: analysis.precision needs one rate key, the same in every process table.")
    if catalog.searches and not all(scenario.process.uses_rate for scenario in catalog.scenarios):
        raise InputError(f"{catalog.origin}: a search chooses values of tau, but no transition uses beta or tau.")
    if catalog.critical_goal and not catalog.measurement.order:
        needed = "measure.method = 'quasistationary', 'lifespan' or 'outbreak'"
        raise InputError(f"{catalog.origin}: analysis.precision of 'critical' needs {needed}.")


def _tables(content: Any) -> list[dict[str, Any]]:
    return [table for table in (content if isinstance(content, list) else [content]) if type(table) is dict]


def _is_automatic(processes: Any) -> bool:
    return any(table.get("tau") == _AUTO for table in _tables(processes))


def _analyses(origin: str, content: Any, automatic: bool, measurement: Measurement) -> tuple[Analysis, ...]:
    tables = _tables(content)
    if len(tables) != (len(content) if isinstance(content, list) else 1):
        raise InputError(f"{origin}: analysis must be tables, each headed [[analysis]].")
    for table in tables if automatic else ():
        if table.get("kind") == "threshold" or (table.get("kind") == "critical" and measurement.order):
            table.setdefault("precision", _PRECISIONS[table["kind"]])
    with located(origin, "analysis"):
        kinds = (choose("kind", table, ANALYSIS_REGISTRY.offered(table.get("kind"))) for table in tables)
        return tuple(map(validate, kinds, tables))


def _check_pairing(
    origin: str, scenarios: dict[Scenario, str], processes: Section[Process], measurement: Measurement
) -> None:
    for scenario, table in scenarios.items():
        check_method(origin, table, scenario, measurement)
    unrated = [variant for variant in processes.variants if variant.settings.rate_key is None]
    if not any(variant.settings.uses_rate for variant in processes.variants) and len(unrated) == len(
        processes.variants
    ):
        unrated = []
    predicts = not measurement.sampled and {"theory", "times"} & measurement.model_fields_set
    if unrated and (len(unrated) < len(processes.variants) or measurement.needs_rate or predicts):
        raise InputError(f"{origin}: {unrated[0].table}.tau is missing. Give tau, beta or tau_ratio.")
    check_theories(origin, scenarios, measurement)


def _infected_by_default(origin: str, scenarios: Iterable[Scenario], measurement: Measurement) -> int | str:
    names = {measurement.from_one_node or _burns_out(scenario): scenario.model.name for scenario in scenarios}
    if len(names) > 1:
        problem = f"{names[False]} and {names[True]} in one sweep have no common default"
        raise InputError(f"{origin}: initial.infected is missing. {problem}.")
    return 1 if True in names else "all"


def _burns_out(scenario: Scenario) -> bool:
    """A transition that is switched off counts, so that a sweep of its rate from 0 has one default."""
    model = scenario.model
    switched_on = tuple(replace(move, rate=1.0) for move in model.transitions)
    return bool(model.infected_states) and not replace(model, transitions=switched_on).can_be_endemic
