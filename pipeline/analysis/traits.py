"""What the keys of a study say about its network and its process, as far as an analysis needs to know."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from episweep.base import plugins


class NetworkTraits(NamedTuple):
    """What finite-size scaling assumes of a network model. The defaults are the cautious ones of a random graph.

    Parameters
    ----------
    disorder
        A network's own threshold typically lies this far from that of others of its model and size, in ln τ and
        times √N. It is 0 for a model that is not random.
    lattice
        Whether it is a lattice, whose theory may move with N, but settles.
    open_dimensions
        A function of the network's keys that returns the dimension of a lattice with open edges, and else 0.
    """

    disorder: float = 1.2
    lattice: bool = False
    open_dimensions: Callable[[Mapping[str, Any]], int] = lambda _keys: 0


# By the name of the model, which is all that a stored cube has. A model that is not listed has the defaults.
NETWORK_TRAITS: dict[str, NetworkTraits] = {
    "activity_driven": NetworkTraits(disorder=0.15),
    "complete": NetworkTraits(disorder=0.0),
    "cycle": NetworkTraits(disorder=0.0),
    "lattice": NetworkTraits(0.0, True, lambda keys: 0 if keys.get("periodic") else int(keys.get("dimensions", 2))),
    "path": NetworkTraits(0.0, True, lambda _keys: 1),
    "random_regular": NetworkTraits(disorder=0.15),
    "star": NetworkTraits(disorder=0.0),
    "two_hierarchy": NetworkTraits(disorder=0.0),
}
# The models in which every epidemic ends, for a cube without the coordinate `can_be_endemic`.
_NEVER_ENDEMIC = {"si", "sir", "seir"}


class Traits(NamedTuple):
    """What the keys of a study say about its scaling."""

    never_endemic: bool = False
    one_random_node: bool = True
    lattice: bool = False
    open_dimensions: int = 0  # of a lattice with open edges
    disorder: float = 0.0


def traits_of(keys: Mapping[str, Any]) -> Traits:
    """Return the traits of keys that are named as the coordinates of a cube. A cube made by hand may lack any."""
    model = keys.get("network_model", keys.get("model", "" if "process_model" in keys else "complete"))
    added = {name: traits for _, name, traits in plugins.added("network traits")}
    network = (added | NETWORK_TRAITS).get("" if keys.get("rewire") == 1 else model, NetworkTraits())
    nodes = keys.get("nodes")
    random = keys.get("choose", "random") == "random" and nodes is None and not (keys.get("fraction") or 0) > 0
    return Traits(
        never_endemic=not keys.get(
            "can_be_endemic", keys.get("process_model", keys.get("model")) not in _NEVER_ENDEMIC
        ),
        one_random_node=random and str(keys.get("infected", 1)) in ("1", "1.0"),
        lattice=network.lattice,
        open_dimensions=network.open_dimensions(keys),
        disorder=network.disorder,
    )


def traits_in(cube: xr.Dataset) -> Traits:
    """Return the traits of a cube. Keys that differ between its cells are left at their defaults."""
    keys: dict[str, Any] = {str(key): value.item() for key, value in cube.coords.items() if not value.ndim}
    if "process_model" in keys and "infected" not in cube.coords:
        keys["infected"] = None
    return traits_of(keys)


def open_edges(cube: xr.Dataset, families: xr.DataArray) -> xr.DataArray:
    """Return, for each place in the dimensions of `families`, whether the network is a lattice with open edges."""
    keys, found = cube.coords.to_dataset(), xr.zeros_like(families, bool)
    for place in np.ndindex(found.shape):
        part = keys.isel(dict(zip(found.dims, place, strict=True)), missing_dims="ignore")
        found[place] = traits_in(part).open_dimensions > 0
    return found


def has_a_model_that_burns_out(cube: xr.Dataset) -> bool:
    if "can_be_endemic" in cube.coords:
        return bool((cube.can_be_endemic == 0).any())
    return bool(_process_models(cube) & _NEVER_ENDEMIC)


def _process_models(cube: xr.Dataset) -> set[str]:
    """Return the models of the process in a cube. The coordinate is `model` where the process alone sweeps that key."""
    for key in ("process_model", "model"):
        if key in cube.coords and cube[key].attrs.get("long_name") != "network model":
            return set(cube[key].values.ravel().tolist())
    return _catalogued_models(cube.attrs)


def _catalogued_models(attributes: Mapping[str, Any]) -> set[str]:
    """Return the models that a cube's catalog or its overrides name. A selection can have dropped the coordinate."""
    tables = tomllib.loads(attributes.get("catalog", "")).get("process", [])
    written = [str(table.get("model", "")) for table in (tables if isinstance(tables, list) else [tables])]
    overrides = [text for text in json.loads(attributes.get("overrides", "[]")) if re.match(r"process\b.*model", text)]
    return set(re.findall(r"\w+", " ".join([*written, *(text.partition("=")[2] for text in overrides)])))
