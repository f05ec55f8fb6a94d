"""What a cube says of itself: its provenance, and the warnings that belong with its numbers."""

import json
import math
import platform
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from episweep.analysis.curves import rate_dimension
from episweep.base.version import VERSION
from episweep.base.words import where
from episweep.catalog import Catalog
from episweep.catalog.foreign_code import all_origins
from episweep.catalog.steering import idle_interventions
from episweep.catalog.study import networks_of
from episweep.cube.collect import declared_variables
from episweep.cube.layout import Layout
from episweep.cube.models import described_interventions, described_models
from episweep.cube.small_networks import described_networks
from episweep.engine.dispatch import Tally
from episweep.engine.plan import Plan
from episweep.measurements.base import Variable
from episweep.networks.formats.listing import Routine
from episweep.store.folder import FORMAT

_LIBRARIES = ("numpy", "scipy", "numba", "networkx", "xarray", "zarr", "dask")


class Remarks(NamedTuple):
    """A warning tells the user what to do. A note only gives a reason, and is not printed."""

    warnings: list[str]
    notes: list[str]
    failures: list[str]


@cache
def _versions() -> dict[str, str]:
    return {"episweep": VERSION, "python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def attributes(plan: Plan, tally: Tally, cube: xr.Dataset, analysed: Remarks) -> dict[str, Any]:
    catalog = plan.catalog
    versions = _versions() | {origin.name: origin.release for origin in all_origins(catalog)}
    failures = list(_failures(plan, cube, tally))
    # The curves of a sweep that stopped have gaps, and advice on them would mislead.
    analysed = Remarks([], [], analysed.failures) if tally.stopped else analysed
    failures += analysed.failures
    warnings, notes = _of_the_cells(plan, cube, tally)
    warnings = [*_network_warnings(plan), *idle_interventions(catalog), *failures, *warnings, *analysed.warnings]
    notes = [*_file_remarks(plan, routine=True), *_theory_notes(plan, cube), *notes, *analysed.notes]
    return {
        "episweep_format": FORMAT,
        "complete": not (tally.stopped or tally.failed or tally.broken_searches),
        "title": catalog.title,
        "catalog": catalog.text,
        "models": described_models(catalog),
        "overrides": json.dumps(catalog.overrides),
        "input_hashes": json.dumps({name: loaded.sha256 for (name, _), loaded in catalog.inputs.loaded.items()}),
        "versions": json.dumps(versions),
        "warnings": json.dumps(list(dict.fromkeys(warnings)), ensure_ascii=False),
        "notes": json.dumps(list(dict.fromkeys(notes)), ensure_ascii=False),
        "failures": json.dumps(failures, ensure_ascii=False),
        "added_realizations": catalog.added_realizations,
        **described_networks(catalog),
        **described_interventions(catalog),
    }


def _file_remarks(plan: Plan, routine: bool) -> Iterator[str]:
    for (name, _), loaded in plan.catalog.inputs.loaded.items():
        if remarks := [remark for remark in loaded.remarks if isinstance(remark, Routine) == routine]:
            yield f"{name}: {'; '.join(remarks)}."


def _network_warnings(plan: Plan) -> Iterator[str]:
    yield from _file_remarks(plan, routine=False)
    advice = plan.catalog.measurement.if_disconnected
    if advice and any(not facts.is_connected for facts in plan.facts.values()):
        yield f"A network is disconnected. {advice}"


def _theory_notes(plan: Plan, cube: xr.Dataset) -> Iterator[str]:
    for name in (name for name in map(str, cube.data_vars) if name.startswith("tau_c_")):
        if (mask := cube[name].isnull() & (cube.realizations > 0)).any():
            yield f"{where(mask)}: {name} is NaN: that theory has no threshold there, or its solver did not converge."
    for place, network in networks_of(plan.catalog) if plan.catalog.has_process else ():
        for scenario in plan.catalog.scenarios_on(place[1]):
            if reason := scenario.theory.why_no_threshold(plan.facts[network.key]):
                yield f"Where tau_c_theory is NaN for {scenario.description}, {reason}."
    if plan.catalog.interventions and "tau_c_theory" in cube:
        yield "tau_c_theory, and with it tau_ratio, is that of the model without the interventions."
    if not plan.catalog.temporal and any(math.isnan(facts.lambda1) for facts in plan.facts.values()):
        yield "lambda1 is NaN for a network on which the eigenvalue solvers did not converge."
    if plan.catalog.measurement.theory and "time" in plan.catalog.measurement.axes():
        yield from filter(None, (scenario.theory.course_note for scenario in plan.catalog.scenarios))


def _failures(plan: Plan, cube: xr.Dataset, tally: Tally) -> Iterator[str]:
    catalog, cells = plan.catalog, defaultdict[str, list[int]](list)
    for row in plan.rows if tally.errors else ():
        if error := tally.errors.get((row.scan.setup.key, row.taus)):
            cells[error] += [cell for tau in row.served for cell in row.scan.cells[tau]]
    for error, places in cells.items():
        failed = np.zeros(catalog.shape, bool)
        failed.flat[places] = True
        mask = cube.realizations.copy(data=Layout(catalog).spread(failed, failed.ndim, fill=False).values)
        yield f"{where(mask)}: failed with {error}"
    for error in dict.fromkeys(tally.broken_searches):
        yield f"A search ended early, with {error}"


def _of_the_cells(plan: Plan, cube: xr.Dataset, tally: Tally) -> tuple[list[str], list[str]]:
    """The warnings and the notes on the measured values."""
    catalog, done, warnings, notes = plan.catalog, cube.realizations > 0, [], []
    if catalog.measurement.sampled and (cube.realizations == 1).any():
        warnings.append(f"{where(cube.realizations == 1)}: one realization gives no standard error. Add realizations.")
    counts = _cells_that_count(plan, cube)
    for name, variable in declared_variables(catalog).items():
        # A prediction of a sweep that stopped may just not be computed yet.
        if tally.stopped and variable.independent_of:
            continue
        tests: dict[str, Any] = {
            variable.why_nan: np.isnan,
            variable.if_nan: np.isnan,
            variable.if_zero: np.logical_not,
            variable.if_positive: lambda x: x > 0,
        }
        for message, test in ((message, test) for message, test in tests.items() if message):
            mask = (test(cube[name]).any(variable.dims) & done).compute()
            if message == variable.if_nan and not all(map(variable.needs, catalog.scenarios)):
                mask &= _cells_with(variable, catalog)
            urgent = mask & counts & (message != variable.why_nan)
            warnings += [f"{where(urgent)}: {message}"] if urgent.any() else []
            aside = (
                ""
                if message == variable.why_nan
                else " These cells only served the survey, and no result rests on them."
            )
            notes += [f"{where(mask & ~urgent)}: {message}{aside}"] if (mask & ~urgent).any() else []
    return warnings, notes


def _cells_with(variable: Variable, catalog: Catalog) -> xr.Variable:
    """The cells whose scenario has the variable. In the others it is NaN, and nothing is wrong."""
    has = np.zeros(catalog.shape[:3], bool)
    for network in range(catalog.shape[1]):
        for scenario, processes in catalog.scenarios_on(network).items():
            has[:, network, processes] = variable.needs(scenario)
    return Layout(catalog).spread(has, has.ndim, fill=False)


def _cells_that_count(plan: Plan, cube: xr.Dataset) -> xr.DataArray | bool:
    """All cells that the user asked for. Of those that a search chose, the ones near a peak or in a fit."""
    name = plan.catalog.measurement.response
    if not (plan.catalog.automatic and name and {"peak_height", "collapse_x"} & set(cube)):
        return True
    along = rate_dimension(cube, name, "threshold")
    counts = cube.get(f"collapse_{plan.catalog.measurement.order}_fit", xr.DataArray(math.nan)).notnull()
    if "peak_height" not in cube:
        return counts | ~counts.any([along])
    # A peak that is missing may be so because of any cell.
    lowest = cube["peak_height_second"].fillna(cube["peak_height"])
    return xr.DataArray(counts | lowest.isnull() | (cube[name] > lowest / 2))
