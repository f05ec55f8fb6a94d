"""The figures of a network file, as `episweep network` prints them."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep import theory
from episweep.base.errors import InputError
from episweep.base.text_files import read_bytes
from episweep.networks.attributes import AttributeKeys, missing
from episweep.networks.formats import read_content
from episweep.networks.formats.columns import named_columns
from episweep.networks.formats.dates import written
from episweep.networks.formats.listing import Listing, Options, Routine
from episweep.networks.formats.node_table import load_attributes
from episweep.networks.formats.reading import NoReading, NoTimes, choose_columns
from episweep.networks.formats.table import Table
from episweep.networks.given import as_links
from episweep.networks.graph import Graph
from episweep.networks.simplify import ordered_attributes, simplified
from episweep.networks.temporal.contact_list import NoStep, as_contacts, binned, plain

_FIRST_ROWS = 5


def summarise(
    path: Path, options: Options, resolution: float | None, table: AttributeKeys | None = None
) -> dict[str, Any]:
    """Return the figures of the simple, undirected graph. Timed contacts give that of all pairs that ever meet."""
    listing = _listing(read_content(read_bytes(path), path, options), path, options, resolution is not None)
    graph, more, remarks = _graph(listing, path, options, resolution)
    attributes = ordered_attributes(listing)
    if table is not None and table.attributes is not None:
        loaded = load_attributes(Path(table.attributes), table, graph.n, graph.labels, ["degree", *attributes])
        attributes |= loaded.values
        remarks += [type(remark)(f"{table.attributes}: {remark}") for remark in loaded.remarks]
    largest = graph.largest_component()
    spectral = dict.fromkeys(("lambda1", "ipr", "a", "a_max", "a_min"), math.nan)
    with suppress(theory.NotConverged):
        spectral |= {"lambda1": theory.lambda1(largest.net)} | theory.localization(largest.net)._asdict()
    return {
        "nodes": graph.n,
        "links": graph.link_count,
        "largest_component_nodes": largest.n,
        "largest_component_links": largest.link_count,
        **{name: float(value) if math.isfinite(value) else None for name, value in spectral.items()},
        "columns": listing.columns,
        **more,
        "attributes": {name: _described(values) for name, values in attributes.items()},
        "remarks": remarks,
        "warnings": [remark for remark in remarks if not isinstance(remark, Routine)],
        "first_rows": _first_rows(listing),
    }


def _listing(content: Listing | Table, path: Path, options: Options, timed: bool) -> Listing:
    """Read contacts if the file has evident times, and links otherwise, with the nodes that a run of links takes."""
    if timed or (options.columns is not None and named_columns(options.columns).t):
        return as_contacts(content, path, options)
    if options.columns is not None or (isinstance(content, Table) and content.width < 3):
        return as_links(content, options)
    question, static = None, None
    if isinstance(content, Table):
        try:
            static = choose_columns(content, options, timed=False)[0]
        except NoReading as error:
            question = error
    if static is not None and not static.t:
        return as_links(content, options)
    try:
        contacts = as_contacts(content, path, options)
    except NoReading as error:
        if question is not None:
            raise question from None
        if not isinstance(error, NoTimes) and isinstance(content, Table) and content.header:
            raise
    else:
        if static is None or named_columns(contacts.columns or "")[:2] == static[:2]:
            return contacts
    return as_links(content, options)


def _graph(
    listing: Listing, path: Path, options: Options, resolution: float | None
) -> tuple[Graph, dict[str, Any], list[str]]:
    more, remarks = {}, []
    if listing.spells is not None:
        try:
            loaded = binned(as_contacts(listing, path, options), path, options, resolution, None)
            return loaded.graph, loaded.summary, list(loaded.remarks)
        except (NoStep, NoTimes) as error:
            remarks = [f"a run of these contacts is refused, as {str(error).removeprefix(f'{path}: ').rstrip('.')}"]
            more = {"contacts": int((np.diff(listing.pairs[listing.spells.links]) != 0).sum())}
    try:
        graph, simplifications = simplified(listing, options, False)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return graph, more, simplifications + remarks


def _described(values: NDArray[Any]) -> str:
    known = np.unique(values[~missing(values)])
    if not len(known):
        return "no values"
    if values.dtype == object:
        shown = ", ".join(repr(text[:20]) for text in known[:_FIRST_ROWS]) + ", …" * (len(known) > _FIRST_ROWS)
        words = f"text with {len(known):,} values ({shown})"
    else:
        words = f"numbers from {known[0]:.7g} to {known[-1]:.7g}"
    return words + f", missing for {missing(values).sum():,} nodes" * bool(missing(values).any())


def _first_rows(listing: Listing) -> list[dict[str, Any]]:
    """Return the first links or contacts as they were understood, before any is dropped or merged."""
    spells, rows = listing.spells, []
    links = range(len(listing.pairs)) if spells is None else spells.links
    for place, link in enumerate(links[:_FIRST_ROWS]):
        row = dict(zip("ij", listing.labels[listing.pairs[link]].tolist(), strict=True))
        if spells is not None:
            times = {"t": spells.starts} | ({} if spells.ends is None else {"end": spells.ends})
            row |= {role: _shown(values[place], spells.dated) for role, values in times.items()}
        if listing.weights is not None:
            row["w"] = _shown(listing.weights[link], False)
        rows.append(row)
    return rows


def _shown(value: float, dated: bool) -> float | str | None:
    return None if not math.isfinite(value) else written(value) if dated else plain(value)
