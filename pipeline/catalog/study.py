"""A whole catalog, validated."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any

from pydantic import Field

from episweep.analysis.base import Analysis, Searching
from episweep.analysis.criticality import Critical
from episweep.analysis.table import ANALYSES
from episweep.analysis.thresholds import Threshold
from episweep.base.errors import InputError
from episweep.base.settings import SettingError, Settings, Whole, located
from episweep.catalog import overrides as overriding
from episweep.catalog.inputs import Inputs
from episweep.catalog.kinds import Family, measure_kind, network_families, network_family, network_kind, process_kind
from episweep.catalog.sections import Section, Variant, build_section
from episweep.catalog.source import CatalogLike, Source, plain, read
from episweep.catalog.validation import choose, refuse_unknown, validate
from episweep.measurements import MEASUREMENTS
from episweep.measurements.base import Measurement
from episweep.networks.base import NetworkModel
from episweep.processes.base import RATE_KEYS, SELECTORS, Process
from episweep.processes.initial import Initial

MOST_CELLS = 10**7
_AUTO = "auto"
# The precision of each kind of analysis beside tau = "auto".
_PRECISIONS = {"threshold": 0.01, "critical": 0.005}
_KEYS = ("title", "seed", "network", "process", "initial", "measure", "analysis", "quick")

Laws = dict[Process, list[int]]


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
    # The same process tables, as the classes that simulate them on each family of networks in the catalog.
    families: dict[Family, Section[Process]]
    initials: Section[Initial]
    measures: Section[Measurement]
    analyses: tuple[Analysis, ...]
    inputs: Inputs
    process_tables: Any  # as written
    added_realizations: int

    @property
    def processes(self) -> Section[Process]:
        """The processes of one family. All families have the same keys and values."""
        return next(iter(self.families.values()))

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
        return self.networks.variants[0].settings.temporal

    @cached_property
    def _laws_by_family(self) -> dict[Family, Laws]:
        return {family: _laws(section) for family, section in self.families.items()}

    @cached_property
    def laws(self) -> list[Process]:
        """One process for each set of variants that differ only in their rate, on any of the networks."""
        return [process for laws in self._laws_by_family.values() for process in laws]

    def family(self, network: int) -> Family:
        """The family of the network variant with this number."""
        return network_family(self.networks.variants[network].settings)

    def laws_on(self, network: int) -> Laws:
        """The laws that run on the network variant with this number, each with the numbers of its variants."""
        return self._laws_by_family[self.family(network)]

    @cached_property
    def threshold_goal(self) -> Threshold | None:
        """The threshold analysis, if it chooses rates."""
        return next((found for found in self.analyses if isinstance(found, Threshold) and found.precision), None)

    @cached_property
    def critical_goal(self) -> Critical | None:
        """The critical analysis, if it chooses rates."""
        return next((found for found in self.analyses if isinstance(found, Critical) and found.precision), None)

    @property
    def searches(self) -> bool:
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
        return replace(self, families=_families(self.origin, tables, self.networks))

    def predictions(self, measurement: Measurement) -> list[Measurement]:
        """Those that go with any of the processes. With no rate there are none."""
        rated = self.processes.variants[0].settings.has_rate
        return [found for found in measurement.predictions() if rated and any(map(found.support, self.laws))]

    def extra_facts(self) -> tuple[str, ...]:
        """The costly facts of the networks that this sweep uses."""
        processes = self.laws
        extras = {name for process in processes for name in process.extra_facts()}
        wants_pair = "pair" in self.measurement.theory or not self.measurement.sampled
        if wants_pair and any("pair" in process.threshold_names for process in processes):
            extras.add("pair_threshold")
        return tuple(sorted(extras))

    def network_models(self) -> list[NetworkModel]:
        """The model of each network variant. Files are read on the first call."""
        return [self.inputs.model(variant) for variant in self.networks.variants]


def _laws(processes: Section[Process]) -> Laws:
    numbers = defaultdict(list)
    for number, variant in enumerate(processes.variants):
        others = (item for item in variant.settings if item[0] not in RATE_KEYS)
        numbers[type(variant.settings), *others].append(number)
    return {processes.variants[found[0]].settings: found for found in numbers.values()}


def load(catalog: CatalogLike, overrides: Sequence[str] = (), quick: bool = False, added: int = 0) -> Catalog:
    """`added` realizations come on top of the catalog's own."""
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
        methods = [MEASUREMENTS.get(str(table.get("method"))) for table in _tables(data.get("measure"))]
        if any(method and method.of_the_network_alone for method in methods):
            data.setdefault("process", {})
        for name in ("network", "process", "measure"):
            if name not in data:
                raise SettingError(name, f"is missing. Add a [{name}] table.")
        if not isinstance(data.get("title", ""), str):
            raise SettingError("title", "must be text.")
    for table in _tables(data["process"]):
        table.update(SELECTORS | table)
    networks = build_section(origin, "network", data["network"], network_kind, nameable=True, replicable=True)
    families = _families(origin, data["process"], networks)
    processes = [variant for section in families.values() for variant in section.variants]
    measures = build_section(origin, "measure", data["measure"], measure_kind)
    if added:
        if not measures.variants[0].settings.sampled:
            raise InputError(f"{origin}: this method samples nothing, so no realizations can be added.")
        more = {"realizations": measures.variants[0].settings.realizations + added}
        measures = build_section(origin, "measure", data["measure"] | more, measure_kind)
    _check_pairing(origin, processes, measures.variants[0].settings)
    for table in _tables(data.setdefault("initial", {})):
        if not table.keys() & set(Initial.alternatives):
            table["infected"] = _infected_by_default(origin, processes, measures.variants[0].settings)
    catalog = Catalog(
        origin=origin,
        text=source.text,
        overrides=overrides,
        title=data.get("title", ""),
        seeds=build_section(origin, "", {"seed": data.get("seed", 0)}, lambda _: Seed),
        networks=networks,
        families=families,
        initials=build_section(origin, "initial", data["initial"], lambda _: Initial, nameable=True),
        measures=measures,
        analyses=_analyses(
            origin, data.get("analysis", []), _is_automatic(data["process"]), measures.variants[0].settings
        ),
        inputs=Inputs(origin, source.folder),
        process_tables=data["process"],
        added_realizations=added,
    )
    _check_search(catalog)
    cells = math.prod(section.index.size for section in catalog.sections)
    if cells > MOST_CELLS:
        raise InputError(f"{origin}: the grid has {cells:,} cells, and the limit is {MOST_CELLS:,}.")
    return catalog


def _families(origin: str, content: Any, networks: Section[Settings]) -> dict[Family, Section[Process]]:
    """Until a search has chosen them, automatic rates stand as the one rate 0."""
    content = plain(content)
    for table in _tables(content):
        if table.get("tau") == _AUTO:
            table["tau"] = [0.0]
    return {
        family: build_section(origin, "process", content, partial(process_kind, family), nameable=True)
        for family in network_families(origin, [variant.settings for variant in networks.variants])
    }


def _check_search(catalog: Catalog) -> None:
    tables = _tables(catalog.process_tables)
    if not catalog.searches and _is_automatic(tables):
        needed = 'an [[analysis]] with kind = "threshold" or "critical" to choose the values'
        raise InputError(f'{catalog.origin}: process.tau is "auto", which needs {needed}.')
    if any(isinstance(found, Searching) and found.budget and not found.precision for found in catalog.analyses):
        raise InputError(f"{catalog.origin}: analysis.budget has a meaning only beside precision.")
    if catalog.searches and len({key for table in tables for key in RATE_KEYS if key in table}) != 1:
        raise InputError(f"{catalog.origin}: analysis.precision needs one rate key, the same in every process table.")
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
        return tuple(validate(choose("kind", table, ANALYSES), table) for table in tables)


def _check_pairing(origin: str, processes: list[Variant[Process]], measurement: Measurement) -> None:
    rates = {variant.settings.has_rate for variant in processes}
    predicts = not measurement.sampled and {"theory", "times"} & measurement.model_fields_set
    rate_needed = True in rates or measurement.needs_rate or predicts
    for variant in processes:
        process = variant.settings
        if measurement.support(process) is None:
            raise InputError(
                f"{origin}: measure.method is {measurement.method!r}, but {variant.table} is {process.description}, "
                f"which goes with: {', '.join(process.methods)}."
            )
        if rate_needed and not process.has_rate:
            raise InputError(f"{origin}: {variant.table}.tau is missing. Give tau, beta or tau_ratio.")
    predictions = [found for found in measurement.predictions() if _applies(found, processes)]
    for name in measurement.theory:
        if name not in {dict(found)["name"] for found in predictions}:
            raise InputError(
                f"{origin}: measure.theory has {name!r}, which predicts nothing of this process and method."
            )


def _applies(prediction: Measurement, processes: list[Variant[Process]]) -> bool:
    return any(prediction.support(variant.settings) for variant in processes)


def _infected_by_default(origin: str, processes: list[Variant[Process]], measurement: Measurement) -> int | str:
    from_one = {measurement.from_one_node or variant.settings.immunises for variant in processes}
    if len(from_one) > 1:
        raise InputError(f"{origin}: initial.infected is missing. SIS and SIR in one sweep have no common default.")
    return 1 if from_one.pop() else "all"
