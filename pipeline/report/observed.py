"""The figures and tables of what was observed by node, by source, by group and by quantile."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from episweep import plot
from episweep.analysis.curves import CHANCE
from episweep.base.words import label
from episweep.plot.labels import title
from episweep.plot.nodes import at_a_telling_time, highest, networks_in
from episweep.report.subject import Subject
from episweep.report.tables import Table, with_error
from episweep.report.variables import drawn, sampled, tabulated

# The first of these that a cube has ranks its nodes, or its sources.
_RISKS = "node_attack_rate", "node_prevalence"
_REACHES = "outbreak_size", "endemic_probability", "ever_infected", "prevalence", "density"
_TOP, _MOST_CELLS, _MOST_NETWORKS = 10, 6, 2


def ranked_by(cube: xr.Dataset, dim: str) -> str | None:
    """Return the variable by which the labels of a dimension are ranked, if they are nodes or sources."""
    names = {"node": _RISKS, "source": (*_REACHES, *drawn(cube))}.get(dim, ())
    return next((name for name in names if name in cube and dim in cube[name].dims), None)


def top_places(cube: xr.Dataset, dim: str, count: int) -> np.ndarray:
    """Return the places of the nodes or sources that rank highest in the mean, or none for another dimension."""
    if (name := ranked_by(cube, dim)) is None:
        return np.zeros(0, int)
    return highest(cube[name].mean([other for other in cube[name].dims if other != dim]).values, count)


def observed_subjects(cube: xr.Dataset) -> Iterator[Subject]:
    yield from _node_subjects(cube)
    if "prevalence_quantile" in cube:
        yield Subject("The spread between runs", plot.spread, "prevalence_quantile", ("time", "quantile"), 0)
    for name in (name for name in ("group_prevalence", "group_attack_rate") if name in cube):
        over_time = cube[name].sizes.get("time", 0) > 1
        axes, colours = (("time",), "group") if over_time else (("group", "time"), "")
        yield Subject(title(name).capitalize(), partial(plot.groups, of=name), name, axes, colours=colours)


def _node_subjects(cube: xr.Dataset) -> Iterator[Subject]:
    # A node of one replica is not that of another.
    first = {dim: cube[dim].values.tolist()[0] for dim in CHANCE if cube.sizes.get(dim, 0) > 1}
    for dim, name in _rankings(cube):
        draw, caption = partial(plot.ranking, of=name), f"The {dim}s with the highest {title(name)}"
        yield Subject(caption, draw, name, (dim, "time"), 0, at=first)
        if dim == "node" and cube[name].sizes.get("time", 0) > 1:
            draw = partial(plot.time_course, of=name)
            yield Subject("Node prevalence over time", draw, name, ("time",), at=first, colours=dim)
        networks = (
            found for found in networks_in(cube) if all(found["at"].get(key, at) == at for key, at in first.items())
        )
        for found in list(networks)[:_MOST_NETWORKS]:
            at = {key: value for key, value in found["at"].items() if cube.sizes.get(key, 0) > 1}
            caption = f"The network, coloured by {title(name)}" + " from each source" * (dim == "source")
            yield Subject(caption, partial(plot.network, of=name), name, (dim, "time"), 0, at=at)


def _rankings(cube: xr.Dataset) -> list[tuple[str, str]]:
    """The nodes of an autocorrelation are few, and have its ordinary tables."""
    dims = ("source",) if "node_autocorrelation" in cube else ("source", "node")
    return [(dim, name) for dim in dims if (name := ranked_by(cube, dim))]


def ranking_tables(cube: xr.Dataset) -> list[Table]:
    """Return a table of the top sources and one of the top nodes, as far as the cube has them."""
    return [_top_table(cube, dim, name) for dim, name in _rankings(cube)]


def ranked_columns(cube: xr.Dataset, dim: str) -> list[str]:
    """Return the variables that the table of the top nodes or sources shows."""
    if (name := ranked_by(cube, dim)) is None:
        return []
    names = tabulated(cube) if dim == "source" else sampled(cube)
    return [name, *(other for other in names if other != name and dim in cube[other].dims and _fits(cube, other, name))]


def _fits(cube: xr.Dataset, other: str, name: str) -> bool:
    return set(cube[other].dims) <= set(cube[name].dims)


def _top_table(cube: xr.Dataset, dim: str, name: str) -> Table:
    """Rank in a few cells, which lie evenly over those that were computed."""
    names, done = ranked_columns(cube, dim), (cube.realizations > 0).compute()
    done = done.any([dim]) if dim in done.dims else done
    cells = np.argwhere(done.values)
    shown = cells[np.linspace(0, len(cells) - 1, min(len(cells), _MOST_CELLS)).round().astype(int)]
    where, rows = [*map(str, done.dims), *["time"] * ("time" in cube[name].dims)], list[Any]()
    for place in shown:
        cell = at_a_telling_time(cube.isel(dict(zip(done.dims, place, strict=True))), name)
        cell = cell[[column + end for column in names for end in ("", "_se") if column + end in cell]].compute()
        for rank, index in enumerate(highest(cell[name].values, _TOP), 1):
            node = cell.isel({dim: index})
            values = (with_error(float(node[key]), float(node.get(f"{key}_se", math.nan))) for key in names)
            rows.append(
                [*(label(node[key].values.item()) for key in where), str(rank), label(node[dim].item()), *values]
            )
    heading = f"The top {dim}s by {name}" + f", in {len(shown)} of {len(cells):,} cells" * (len(shown) < len(cells))
    return Table(heading, [*where, "rank", dim, *names], rows, len(cells) * cube.sizes[dim] - len(rows))
