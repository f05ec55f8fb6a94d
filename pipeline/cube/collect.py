"""Merging each row's stored sums into estimates, and those into the cube."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep.catalog import Catalog
from episweep.cube.layout import Layout, only
from episweep.cube.network_variables import derived_tau, network_variables
from episweep.engine.batches import batch_start, edges
from episweep.engine.plan import Plan, Row
from episweep.measurements.base import Floats, Variable
from episweep.measurements.predictions import Prediction
from episweep.store.sums import SumStore, unpack


def collect(plan: Plan, store: SumStore) -> xr.Dataset:
    values, realizations = _unfilled(plan.catalog)
    for row in plan.rows:
        if (batches := _stored_batches(row, store)) is None:
            continue
        sums, sizes = batches
        estimates = row.recipe.measurement.estimate(sums, sizes, row.recipe.process, row.facts)
        positions = [position for position, _ in row.cells]
        cells = tuple(np.array([cell for _, cell in row.cells]).T)
        if not isinstance(row.recipe.measurement, Prediction):
            realizations[cells] = sizes.sum()
        for name in values.keys() & estimates.keys():
            values[name][cells] = estimates[name][positions]
    return _labelled(plan.catalog, plan, values, realizations)


def empty_cube(catalog: Catalog) -> xr.Dataset:
    """The cube's shape, with nothing computed."""
    return _labelled(catalog, None, *_unfilled(catalog))


def declared_variables(catalog: Catalog) -> dict[str, Variable]:
    """Those of the measurement and its predictions that this sweep has."""
    measurement, declared = catalog.measurement, {}
    few_infected = any(variant.settings.infected != "all" for variant in catalog.initials.variants)
    for source in (measurement, *catalog.predictions(measurement)):
        processes = [variant.settings for variant in catalog.processes.variants if source.support(variant.settings)]
        for name, variable in source.declared().items():
            needed = any(map(variable.needs, processes)) and (few_infected or not variable.needs_few_infected)
            if needed and set(variable.dims) <= measurement.axes().keys():
                declared[name] = variable
                if variable.has_error:
                    declared[f"{name}_se"] = Variable(
                        f"standard error of {name}", variable.dims, independent_of=variable.independent_of
                    )
    return declared


def _unfilled(catalog: Catalog) -> tuple[dict[str, Floats], NDArray[np.int64]]:
    axes = catalog.measurement.axes()
    values = {
        name: np.full((*catalog.shape, *(len(axes[dim]) for dim in variable.dims)), np.nan)
        for name, variable in declared_variables(catalog).items()
    }
    return values, np.zeros(catalog.shape, np.int64)


def _stored_batches(row: Row, store: SumStore) -> tuple[Floats, NDArray[np.int64]] | None:
    """The sums and sizes of the batches up to the first missing run."""
    measurement = row.recipe.measurement
    singles = row.recipe.singles
    pieces, starts, stop = [], [], 0
    for span in itertools.takewhile(lambda span: span.entry, row.spans(store)):
        assert span.entry is not None
        cuts = edges(span.entry.start, span.entry.stop, singles)[:-1]
        sums = unpack(span.entry.read()).reshape(len(cuts), len(row.taus), *measurement.sums_shape(row.recipe.process))
        used = (span.start <= cuts) & (cuts < span.stop)
        pieces.append(sums[used])
        starts += cuts[used].tolist()
        stop = span.stop
    if not pieces:
        return None
    # A batch that was left short and completed later is merged again.
    firsts = [index for index, start in enumerate(starts) if start == batch_start(start, singles)]
    return np.add.reduceat(np.concatenate(pieces), firsts), np.diff([*(starts[index] for index in firsts), stop])


def _labelled(
    catalog: Catalog, plan: Plan | None, values: dict[str, Floats], realizations: NDArray[np.int64]
) -> xr.Dataset:
    layout, depth = Layout(catalog), len(catalog.sections)
    variables: dict[str, Any] = {}
    for name, variable in declared_variables(catalog).items():
        variables[name] = layout.spread(values[name], depth, variable.dims)
        if variable.independent_of:
            kept = layout.network_dims() + [
                dim
                for section in catalog.sections[2:]
                if section.name not in variable.independent_of
                for dim in layout.dims(section)
            ]
            variables[name] = only(variables[name], [*kept, *variable.dims])
        variables[name].attrs["long_name"] = variable.long_name
        if variable.at_last_time:
            variables[name].attrs["time"] = catalog.measurement.axes()["time"][-1]
    variables["realizations"] = layout.spread(realizations, depth, fill=0)
    variables["realizations"].attrs["long_name"] = "number of runs done"
    variables |= network_variables(layout, plan)
    coordinates = layout.coordinates() | derived_tau(layout, plan)
    return xr.Dataset(variables, coordinates)
