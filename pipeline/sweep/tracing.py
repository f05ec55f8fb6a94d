"""One run of one cell of a catalog, event by event."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from episweep.base.errors import InputError, suggestion
from episweep.base.keys import stream_of
from episweep.base.settings import SettingError, located
from episweep.catalog import Catalog
from episweep.catalog.sections import Section
from episweep.engine.plan import TauScan
from episweep.engine.survey import check_nodes
from episweep.kernels.general.census import NOBODY
from episweep.kernels.jit import Array
from episweep.models.model import Model
from episweep.networks.graph import Graph
from episweep.simulators.general.base import General
from episweep.simulators.requests import StateCourse
from episweep.simulators.runs import Runs
from episweep.simulators.table import choose_simulator, why_unserved
from episweep.store.sums import SumStore
from episweep.sweep.analyses import check
from episweep.sweep.estimate import plan_here

MOST_EVENTS = 10**7


def trace_of(catalog: Catalog, run: int, until: float | None, labels: Mapping[str, Any]) -> pd.DataFrame:
    if not (isinstance(run, Integral) and 0 <= run < 2**62):
        raise InputError(f"run is {run!r}, but must be a whole number from 0.")
    if until is not None and not (isinstance(until, Real) and until >= 0):
        raise InputError(f"until is {until!r}, but must be a time from 0.")
    scan = _only_scan(_one_cell(catalog, dict(labels)))
    setup, graph, taus = scan.setup, scan.network.build(), tuple(scan.cells)
    model, simulator = setup.scenario.model, choose_simulator(setup.scenario, StateCourse)
    if not isinstance(simulator, General):
        reason = why_unserved(setup.scenario, StateCourse)
        raise InputError(f"{catalog.origin}: {setup.scenario.description} cannot be traced. {reason}")
    request = setup.measurement.request(setup.scenario) if until is None else StateCourse(np.array([until], float))
    stop = simulator.stop_of(model, request, graph.n)
    runs = Runs(graph, setup.initial, np.array(taus), stream_of(setup.key, taus), np.array([run, run + 1], np.int64), 0)
    if (events := simulator.events(model, runs, stop, MOST_EVENTS)) is None:
        raise InputError(f"{catalog.origin}: this run has more than {MOST_EVENTS:,} events. Give an earlier until.")
    return _table(events, model, graph)


def _only_scan(catalog: Catalog) -> TauScan:
    if catalog.measurement.of_the_network_alone:
        raise InputError(f"{catalog.origin}: measure.method is {catalog.measurement.method!r}, which has no epidemic.")
    check_nodes(catalog)
    # The measurement's own scan comes before those of its predictions.
    return plan_here(catalog, SumStore(None)).scans[0]


def _one_cell(catalog: Catalog, labels: dict[str, Any]) -> Catalog:
    """Narrow a catalog to the cell with these labels. Its key, and so its runs, are those that it has in the whole."""
    if catalog.searches and (rate := labels.pop(catalog.rate_key, None)) is not None:
        catalog = catalog.with_rates([rate])
    elif catalog.parameter_goal and isinstance(value := labels.get(catalog.parameter_goal.over or ""), Real):
        check(catalog)
        catalog = catalog.with_values([float(value)])
    elif catalog.automatic:
        raise InputError(f'{catalog.origin}: process.tau is "auto". Choose a value, as in tau=0.5.')
    dims = {dim: values for section in catalog.sections for dim, values in section.dims.items()}
    for dim in labels.keys() - dims.keys():
        advice = suggestion(dim, dims) if dims else "It has one cell."
        raise InputError(f"{catalog.origin}: {dim} is not swept. {advice}")
    if open_dims := [dim for dim, values in dims.items() if len(values) > 1 and dim not in labels]:
        example = ", ".join(f"{dim}={dims[dim][0]!r}" for dim in open_dims)
        raise InputError(f"{catalog.origin}: a trace is of one cell, but there are several. Choose, as in {example}.")
    seeds, networks, processes, initials, measures = (
        _one_variant(catalog.origin, section, labels) for section in catalog.sections
    )
    return replace(
        catalog, seeds=seeds, networks=networks, processes=processes, initials=initials, measures=measures, analyses=()
    )


def _one_variant(origin: str, section: Section[Any], labels: Mapping[str, Any]) -> Section[Any]:
    with located(origin, ""):
        places = tuple(_place(dim, values, labels.get(dim, values[0])) for dim, values in section.dims.items())
    if (number := section.index[places]) < 0:
        raise InputError(f"{origin}: no {section.name} table has these values of {', '.join(section.dims)} together.")
    return replace(section, variants=[section.variants[number]], dims={}, index=np.array(0))


def _place(dim: str, values: list[Any], label: Any) -> int:
    """Find a label. The values of a range have been rounded, so a number may miss its own by as much."""
    if label in values:
        return values.index(label)
    for place, value in enumerate(values):
        if isinstance(value, float) and isinstance(label, Real) and math.isclose(value, label):
            return place
    listed = ", ".join(map(repr, values[:10])) + ", …" * (len(values) > 10)
    raise SettingError(dim, f"is {label!r}, which is not among its values: {listed}.")


def _table(events: Array, model: Model, graph: Graph) -> pd.DataFrame:
    labels = np.arange(graph.n) if graph.labels is None else graph.labels
    caused = events["by"] != NOBODY
    return pd.DataFrame(
        {
            # Within an instant the order is the simulator's, whatever the last digits say.
            "time": np.maximum.accumulate(events["time"]),
            "node": labels[events["node"]],
            "from": pd.Categorical.from_codes(events["before"], model.states),
            "to": pd.Categorical.from_codes(events["after"], model.states),
            "by": pd.Series(labels[events["by"]], dtype="Int64" if labels.dtype.kind in "iu" else None).where(caused),
        }
    )
