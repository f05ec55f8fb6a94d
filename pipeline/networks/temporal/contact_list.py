"""Lists of timed contacts, from a table or from the spells of a dynamic graph."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from episweep.base.errors import InputError
from episweep.base.text_files import read_bytes
from episweep.networks.formats import read_content
from episweep.networks.formats.columns import named_columns
from episweep.networks.formats.edge_list import from_table
from episweep.networks.formats.listing import Listing, Options, counted
from episweep.networks.formats.reading import NoTimes
from episweep.networks.formats.table import NoRows, Table
from episweep.networks.given import Loaded, read_object
from episweep.networks.simplify import in_label_order, ordered_attributes, pair_codes
from episweep.networks.structure.gaps import burstiness, gaps_of
from episweep.networks.temporal.real_time import RealTimeGraph
from episweep.networks.temporal.record_times import Clock, unit_length
from episweep.networks.temporal.record_times import NoStep as NoStep
from episweep.networks.temporal.recorded import RecordedGraph
from episweep.networks.temporal.timed import Contacts, Record, in_real_time, in_steps
from episweep.theory.network import Floats

_IN_STEPS = Clock()


@dataclass(frozen=True)
class LoadedContacts(Loaded):
    graph: RecordedGraph | RealTimeGraph
    contacts: Contacts
    summary: dict[str, Any]


def load_contacts(
    path: Path, options: Options, resolution: float | None, weighted: bool | None, clock: Clock = _IN_STEPS
) -> LoadedContacts:
    """Load a file of contacts. Weights count if `weighted` is true, or by default if a key names them."""
    content = read_bytes(path)
    options = options.model_copy(update={"weighted": _counts_weights(options, weighted)})
    try:
        listing = as_contacts(read_content(content, path, options), path, options)
    except NoRows:
        raise InputError(f"{path}: the file holds no contacts.") from None
    return binned(listing, path, options, resolution, weighted, hashlib.sha256(content).hexdigest(), clock)


def load_contact_object(
    source: Any, options: Options, resolution: float | None, weighted: bool | None, clock: Clock = _IN_STEPS
) -> LoadedContacts:
    options, origin = (
        options.model_copy(update={"weighted": _counts_weights(options, weighted)}),
        f"the {type(source).__name__}",
    )
    listing = as_contacts(read_object(source, options), origin, options)
    return binned(listing, origin, options, resolution, weighted, clock=clock)


def as_contacts(content: Listing | Table, origin: Path | str, options: Options) -> Listing:
    listing = from_table(content, options, timed=True) if isinstance(content, Table) else content
    if listing.spells is None:
        advice = 'If it is such a table, name its columns, as in columns = "t i j"'
        raise NoTimes(f"{origin}: contacts must be a table with one on each line, or a dynamic GEXF. {advice}.")
    timed = np.zeros(len(listing.pairs), bool)
    timed[listing.spells.links] = True
    timed[listing.spells.links[~(abs(listing.spells.starts) < 1e300)]] = False
    if not timed.all():
        one, other = listing.labels[listing.pairs[timed.argmin()]]
        raise NoTimes(f"{origin}: the link of {one!r} and {other!r} has no start that is a number or an ISO date.")
    return listing


def binned(
    listing: Listing,
    origin: Path | str,
    options: Options,
    resolution: float | None,
    weighted: bool | None,
    sha256: str | None = None,
    clock: Clock = _IN_STEPS,
) -> LoadedContacts:
    assert listing.spells is not None
    links, times, ends = listing.spells[:3]
    remarks, pairs = list(listing.remarks), listing.pairs[links]
    weights = None if listing.weights is None else listing.weights[links]
    kept = pairs[:, 0] != pairs[:, 1]
    remarks += counted(int((~kept).sum()), len(kept), "contacts of a node with itself dropped")
    if weights is not None:
        remarks += counted(int((kept & (weights == 0)).sum()), len(kept), "contacts of weight 0 dropped")
        kept &= weights != 0
    if not kept.any():
        raise InputError(f"{origin}: it holds no contact between two nodes.")
    weights = _used_weights(weights, origin, options, weighted, remarks)
    labels, pairs = in_label_order(listing.labels, pairs)
    record = Record(len(listing.labels), labels, Contacts(pairs, times, ends, weights), kept)
    contacts = record.rows.only(kept)
    graph: RecordedGraph | RealTimeGraph
    try:
        if clock.time_unit is None:
            graph, step = in_steps(_with_named_ends(record, options, remarks), resolution, clock.period, remarks)
            steps = {
                "resolution": plain(step),
                "steps": graph.period,
                "steps_with_contacts": len(np.unique(graph.steps)),
            }
        else:
            unit = unit_length(clock.time_unit, times, 1.0 if listing.spells.dated else listing.spells.seconds, remarks)
            graph, steps = in_real_time(record, resolution, clock.period, unit, remarks), {}
    except InputError as error:
        raise type(error)(f"{origin}: {error}") from None
    graph = replace(graph, attributes=ordered_attributes(listing))
    summary = {
        "contacts": int(kept.sum()),
        "columns": listing.columns,
        "first_time": plain(times.min()),
        "last_time": plain(times.max()),
        **steps,
        "burstiness": burstiness(gaps_of(pair_codes(graph.n, contacts.pairs), contacts.starts)[1]),
        "node_burstiness": burstiness(gaps_of(contacts.pairs.ravel(), np.repeat(contacts.starts, 2))[1]),
    }
    return LoadedContacts(graph, sha256 or graph.fingerprint(), tuple(remarks), contacts, summary)


def _with_named_ends(record: Record, options: Options, remarks: list[str]) -> Record:
    """In steps, the ends count only if `columns` names them, as the weights do."""
    named = None if options.columns is None else named_columns(options.columns, timed=True)
    if record.rows.ends is None or (named is not None and (named.end, named.duration) != (None, None)):
        return record
    advice = "time_unit follows them, and so do steps if columns names them"
    remarks.append(f"the ends of the contacts ignored, so each counts once, in the step of its start ({advice})")
    return record._replace(rows=record.rows._replace(ends=None))


def _used_weights(
    weights: Floats | None, origin: Path | str, options: Options, weighted: bool | None, remarks: list[str]
) -> Floats | None:
    if weights is None and (weighted or options.weight):
        advice = 'Name one with weight, or with columns, as in "i j t w"'
        raise InputError(f"{origin}: weighted is true, but no column is the weight. {advice}.")
    if weights is None or not _counts_weights(options, weighted):
        remarks += ["weights ignored"] * bool(weights is not None and weighted is None and (weights != 1).any())
        return None
    if not (good := np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(f"{origin}: a weight is {weights[good.argmin()]:g}, but must be a number from 0.")
    return weights


def _counts_weights(options: Options, weighted: bool | None) -> bool:
    named = None if options.columns is None else named_columns(options.columns, timed=True).w
    return options.weight is not None or named is not None if weighted is None else weighted


def plain(value: float) -> float:
    return int(value) if value % 1 == 0 else float(value)
