"""What a cube says of itself: its provenance, and the warnings that belong with its numbers."""

import json
import math
import platform
from collections import defaultdict
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

import episweep
from episweep.cube.collect import declared_variables
from episweep.cube.layout import Layout
from episweep.engine.dispatch import Tally
from episweep.engine.plan import Plan
from episweep.report.words import where
from episweep.store.folder import FORMAT

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "zarr", "dask")


def attributes(plan: Plan, cube: xr.Dataset, tally: Tally) -> dict[str, Any]:
    catalog = plan.catalog
    versions = {"episweep": episweep.__version__, "python": platform.python_version()}
    failures = list(_failures(plan, cube, tally))
    warnings = [*_network_warnings(plan), *failures, *_run_warnings(plan, cube, tally)]
    # The curves of a sweep that stopped have gaps, and advice on them would mislead.
    for analysis in () if tally.stopped else catalog.analyses:
        warnings += analysis.warnings(cube)
    return {
        "episweep_format": FORMAT,
        "complete": not (tally.stopped or tally.failed),
        "title": catalog.title,
        "catalog": catalog.text,
        "overrides": json.dumps(catalog.overrides),
        "input_hashes": json.dumps({name: loaded.sha256 for (name, _), loaded in catalog.inputs.loaded.items()}),
        "versions": json.dumps(versions | {name: version(name) for name in _LIBRARIES}),
        "warnings": json.dumps(list(dict.fromkeys(warnings)), ensure_ascii=False),
        "failures": json.dumps(failures, ensure_ascii=False),
        "added_realizations": catalog.added_realizations,
    }


def _network_warnings(plan: Plan) -> Iterator[str]:
    for (name, _), loaded in plan.catalog.inputs.loaded.items():
        if loaded.remarks:
            yield f"{name}: {'; '.join(loaded.remarks)}."
    advice = plan.catalog.measurement.if_disconnected
    if advice and any(facts.components > 1 for facts in plan.facts.values()):
        yield f"A network is disconnected. {advice}"
    if not plan.catalog.temporal and any(math.isnan(facts.lambda1) for facts in plan.facts.values()):
        yield "lambda1 is NaN for a network on which the eigenvalue solvers did not converge."
    if plan.catalog.measurement.theory and "time" in plan.catalog.measurement.axes():
        yield from filter(None, (process.if_predicted_course for process in plan.catalog.laws))


def _failures(plan: Plan, cube: xr.Dataset, tally: Tally) -> Iterator[str]:
    catalog, cells = plan.catalog, defaultdict[str, list[int]](list)
    for row in plan.rows if tally.errors else ():
        if error := tally.errors.get((row.line.recipe.key, row.taus)):
            cells[error] += [cell for tau in row.served for cell in row.line.cells[tau]]
    for error, places in cells.items():
        failed = np.zeros(catalog.shape, bool)
        failed.flat[places] = True
        mask = cube.realizations.copy(data=Layout(catalog).spread(failed, failed.ndim, fill=False).values)
        yield f"{where(mask)}: failed with {error}"


def _run_warnings(plan: Plan, cube: xr.Dataset, tally: Tally) -> Iterator[str]:
    catalog = plan.catalog
    done = cube.realizations > 0
    for name in (name for name in map(str, cube.data_vars) if name.startswith("tau_c_")):
        if (mask := cube[name].isnull() & done).any():
            yield f"{where(mask)}: {name} is NaN: that theory has no threshold there, or its solver did not converge."
    if catalog.measurement.sampled and (cube.realizations == 1).any():
        yield f"{where(cube.realizations == 1)}: one realization gives no standard error."
    for name, variable in declared_variables(catalog).items():
        tests: dict[str, Any] = {
            variable.if_nan: np.isnan,
            variable.if_zero: np.logical_not,
            variable.if_positive: lambda x: x > 0,
        }
        for message, test in tests.items():
            # A prediction of a sweep that stopped may just not be computed yet.
            if message and not (tally.stopped and variable.independent_of):
                mask = (test(cube[name]).any(variable.dims) & done).compute()
                if mask.any():
                    yield f"{where(mask)}: {message}"
