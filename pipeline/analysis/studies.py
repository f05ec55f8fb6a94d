"""The studies of a combined cube, each of which is analysed as it would be alone."""

import json
from collections.abc import Callable, Hashable, Iterator
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from episweep.analysis.joining import ALONG, LAYOUTS, joined
from episweep.base.errors import InputError

F = TypeVar("F", bound=Callable[..., xr.Dataset])


def for_each_study(analysis: F) -> F:
    """Return the analysis so that it reads each study by its own method, model, labels and last time."""

    @wraps(analysis)
    def analyse(cube: xr.Dataset, *args: Any, **keys: Any) -> xr.Dataset:
        if (dim := _dimension(cube)) is None:
            return analysis(cube, *args, **keys)
        studies, refused = dict(_studies(cube, dim)), 0
        if dim not in cube.dims:
            return analyse(*studies.values(), *args, **keys).assign_coords({dim: cube[dim].values})
        for name, study in studies.items():
            try:
                studies[name] = analyse(study, *args, **keys)
            except InputError as error:
                refused += 1
                notes = json.loads(study.attrs.get("notes", "[]"))
                note = f"The analysis {analysis.__name__!r} left this study out: {error}"
                studies[name] = study.assign_attrs(notes=json.dumps([*notes, note], ensure_ascii=False))
        # What no study has by itself may lie along the studies, as their sizes can.
        return analysis(cube, *args, **keys) if refused == len(studies) else joined(studies, dim)

    return cast(F, analyse)


def alike_in(cube: xr.Dataset, name: str) -> Iterator[xr.Dataset]:
    """Yield the cube for each way in which its studies got a variable, with its attributes, and without the others."""
    if (dim := _dimension(cube)) is None:
        yield cube
        return
    layouts, ways = json.loads(cube[dim].attrs[LAYOUTS]), dict[str, list[Any]]()
    for label in np.atleast_1d(cube[dim].values).tolist():
        if name in (variables := layouts[str(label)]["variables"]):
            ways.setdefault(json.dumps(variables[name][2]), []).append(label)
    if not ways:
        yield cube
    for attributes, labels in ways.items():
        own = cube[dim].variable.copy(data=np.isin(cube[dim].values, labels)).to_base_variable()
        numbers = {key: found for key, found in cube.items() if found.dtype.kind == "f"}
        part = cube.assign({key: found.where(own).assign_attrs(found.attrs) for key, found in numbers.items()})
        yield part.assign({name: part[name].assign_attrs(json.loads(attributes))})


def _dimension(cube: xr.Dataset) -> str | None:
    dim = cube.attrs.get(ALONG)
    return str(dim) if dim in cube.coords and LAYOUTS in cube[dim].attrs and "studies" in cube.attrs else None


def _studies(cube: xr.Dataset, dim: str) -> Iterator[tuple[Any, xr.Dataset]]:
    layouts, provenance = json.loads(cube[dim].attrs[LAYOUTS]), json.loads(cube.attrs["studies"])
    known = {name for layout in layouts.values() for name in (*layout["variables"], *layout["dims"])}
    for place, name in enumerate(np.atleast_1d(cube[dim].values).tolist()):
        if str(name) not in layouts:
            raise InputError(f"{dim} has the label {name!r}, which is none of the studies. Name them in `combine`.")
        layout, part = layouts[str(name)], cube.isel({dim: place}, missing_dims="ignore").drop_vars(dim)
        if (study := _on_its_own_labels(part, layout, known)) is None:
            yield name, xr.Dataset(attrs=provenance[str(name)])
            continue
        study = study.drop_vars(known - layout["variables"].keys(), errors="ignore")
        restored = {
            key: _as_it_was(study.variables[key], known.difference(dims), kind, attributes)
            for key, (dims, kind, attributes) in layout["variables"].items()
            if key in study
        }
        yield name, study.assign(restored).drop_attrs(deep=False).assign_attrs(provenance[str(name)])


def _on_its_own_labels(part: xr.Dataset, layout: dict[str, Any], known: set[str]) -> xr.Dataset | None:
    """Return None if a selection has left none of the study's cells."""
    places: dict[Hashable, Any] = {}
    for dim in part.dims:
        own = layout["labels"].get(dim)
        found = np.arange(part.sizes[dim]) if own is None else pd.Index(part[dim].values).get_indexer(own)
        if not len(found := found[found >= 0]):
            return None
        if dim in layout["dims"]:
            places[dim] = found
        elif dim in known:
            places[dim] = found[0]
    return part.isel(places)


def _as_it_was(variable: xr.Variable, foreign: set[str], kind: str, attributes: dict[str, Any]) -> xr.Variable:
    """Undo the repeats along dimensions that the variable has in other studies, and the type that gaps gave it."""
    variable = variable.to_base_variable().isel({dim: 0 for dim in variable.dims if dim in foreign})
    if kind in "ib" and variable.dtype.kind == "f" and bool((variable == variable.round()).all()):
        variable = variable.astype(int if kind == "i" else bool)
    return xr.Variable(variable.dims, variable.data, attributes)
