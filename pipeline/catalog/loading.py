"""From the tables of a catalog, with its overrides and defaults, to a Catalog."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from episweep.analysis.base import Analysis, Searching
from episweep.analysis.table import ANALYSIS_REGISTRY
from episweep.base.errors import InputError
from episweep.base.settings import SettingError, located
from episweep.catalog import overrides as overriding
from episweep.catalog.inputs import Inputs
from episweep.catalog.interventions import as_process_keys
from episweep.catalog.kinds import measure_class, network_class
from episweep.catalog.pairings import (
    check_initial_states,
    check_pairing,
    checked_scenarios,
)
from episweep.catalog.sections import build_section
from episweep.catalog.source import CatalogLike, Source, plain, read
from episweep.catalog.study import AUTO, Catalog, Seed, networks_of, process_section, tables_in
from episweep.catalog.validation import choose, refuse_unknown, validate
from episweep.measurements import MEASUREMENT_REGISTRY
from episweep.measurements.base import Measurement
from episweep.models.initial import EACH, Initial
from episweep.models.process import RATE_KEYS, SELECTORS
from episweep.models.scenario import Scenario

MOST_CELLS = 10**7
# The precision of each kind of analysis beside tau = "auto".
_PRECISIONS = {"threshold": 0.01, "critical": 0.005}
_KEYS = ("title", "seed", "network", "process", "initial", "intervention", "measure", "analysis", "quick")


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
        names = [str(table.get("method")) for table in tables_in(data.get("measure"))]
        methods = [MEASUREMENT_REGISTRY.offered(name).get(name) for name in names]
        if any(method and method.of_the_network_alone for method in methods):
            data.setdefault("process", {})
        for name in ("network", "process", "measure"):
            if name not in data:
                raise SettingError(name, f"is missing. Add a [{name}] table.")
        if not isinstance(data.get("title", ""), str):
            raise SettingError("title", "must be text.")
    interventions = as_process_keys(origin, data.get("intervention", []))
    for table in tables_in(data["process"]):
        for key in sorted(table.keys() & {"interventions", *interventions}):
            raise InputError(f"{origin}: process.{key} is not a key. It belongs in a table headed [[intervention]].")
        table.update(SELECTORS | table | interventions)
    networks = build_section(origin, "network", data["network"], network_class, nameable=True, replicable=True)
    processes = process_section(origin, data["process"])
    scenarios = checked_scenarios(origin, networks, processes)
    measures = build_section(origin, "measure", data["measure"], measure_class)
    if added:
        if not measures.variants[0].settings.sampled:
            raise InputError(f"{origin}: this method samples nothing, so no realizations can be added.")
        more = {"realizations": measures.variants[0].settings.realizations + added}
        measures = build_section(origin, "measure", data["measure"] | more, measure_class)
    check_pairing(origin, scenarios, processes, measures.variants[0].settings)
    for table in tables_in(data.setdefault("initial", {})):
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
    tables = [table for table in tables_in(content) if table.get("nodes") == EACH]
    for table in tables:
        with located(catalog.origin, "initial"):
            table["source"] = catalog.rosters.sources(network for _, network in networks_of(catalog))
        del table["nodes"]
    if not tables:
        return catalog
    return replace(
        catalog, initials=build_section(catalog.origin, "initial", content, lambda _: Initial, nameable=True)
    )


def _check_search(catalog: Catalog) -> None:
    tables = tables_in(catalog.process_tables)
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


def _is_automatic(processes: Any) -> bool:
    return any(table.get("tau") == AUTO for table in tables_in(processes))


def _analyses(origin: str, content: Any, automatic: bool, measurement: Measurement) -> tuple[Analysis, ...]:
    tables = tables_in(content)
    if len(tables) != (len(content) if isinstance(content, list) else 1):
        raise InputError(f"{origin}: analysis must be tables, each headed [[analysis]].")
    for table in tables if automatic else ():
        if table.get("kind") == "threshold" or (table.get("kind") == "critical" and measurement.order):
            table.setdefault("precision", _PRECISIONS[table["kind"]])
    with located(origin, "analysis"):
        kinds = (choose("kind", table, ANALYSIS_REGISTRY.offered(table.get("kind"))) for table in tables)
        return tuple(map(validate, kinds, tables))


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
