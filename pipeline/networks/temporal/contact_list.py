"""Lists of timed contacts, from a table or from the spells of a dynamic graph, binned into steps."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.base.text_files import read_bytes
from episweep.networks.formats import read_content
from episweep.networks.formats.columns import named_columns
from episweep.networks.formats.dates import DAY
from episweep.networks.formats.edge_list import from_table
from episweep.networks.formats.listing import Listing, Options, Routine, counted
from episweep.networks.formats.reading import NoTimes
from episweep.networks.formats.table import NoRows, Table
from episweep.networks.given import Loaded, read_object
from episweep.networks.simplify import in_label_order, ordered_attributes
from episweep.networks.temporal.recorded import RecordedGraph
from episweep.theory.network import Floats

_MOST_STEPS = 2**40
# The years 1954 to 2119, as a spreadsheet counts their days.
_SPREADSHEET_DAYS = 20_000, 80_000


class NoStep(InputError):
    """The times suggest no length of a step."""


class Contacts(NamedTuple):
    """Contact c is between the nodes pairs[c], from starts[c] to ends[c] in the file's unit, in the file's order."""

    pairs: NDArray[np.int64]
    starts: Floats
    ends: Floats | None  # NaN where one is not known
    weights: Floats | None


@dataclass(frozen=True)
class LoadedContacts(Loaded):
    graph: RecordedGraph
    contacts: Contacts
    summary: dict[str, Any]


def load_contacts(path: Path, options: Options, resolution: float | None, weighted: bool | None) -> LoadedContacts:
    """Load a file of contacts. Weights count if `weighted` is true, or by default if a key names them."""
    content = read_bytes(path)
    options = options.model_copy(update={"weighted": _counts_weights(options, weighted)})
    try:
        listing = as_contacts(read_content(content, path, options), path, options)
    except NoRows:
        raise InputError(f"{path}: the file holds no contacts.") from None
    return binned(listing, path, options, resolution, weighted, hashlib.sha256(content).hexdigest())


def load_contact_object(
    source: Any, options: Options, resolution: float | None, weighted: bool | None
) -> LoadedContacts:
    options, origin = (
        options.model_copy(update={"weighted": _counts_weights(options, weighted)}),
        f"the {type(source).__name__}",
    )
    return binned(as_contacts(read_object(source, options), origin, options), origin, options, resolution, weighted)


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
) -> LoadedContacts:
    assert listing.spells is not None
    links, times, ends, _ = listing.spells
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
    if ends is not None:
        remarks.append("the ends of the contacts ignored, so each counts once, in the step of its start")
    steps, resolution = _steps(times, resolution, origin, remarks)

    labels, pairs = in_label_order(listing.labels, pairs)
    contacts = Contacts(pairs[kept], times[kept], *(None if each is None else each[kept] for each in (ends, weights)))
    graph = RecordedGraph.of(
        len(listing.labels), labels, steps[kept], contacts.pairs, contacts.weights, int(steps.max()) + 1
    )
    graph = replace(graph, attributes=ordered_attributes(listing))
    summary = {
        "contacts": int(kept.sum()),
        "columns": listing.columns,
        "first_time": plain(times.min()),
        "last_time": plain(times.max()),
        "resolution": plain(resolution),
        "steps": graph.period,
        "steps_with_contacts": len(np.unique(graph.steps)),
        "burstiness": _burstiness(np.sort(contacts.pairs, axis=1) @ [graph.n, 1], contacts.starts),
        "node_burstiness": _burstiness(contacts.pairs.ravel(), np.repeat(contacts.starts, 2)),
    }
    return LoadedContacts(graph, sha256 or graph.fingerprint(), tuple(remarks), contacts, summary)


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


def _steps(
    times: Floats, resolution: float | None, origin: Path | str, remarks: list[str]
) -> tuple[NDArray[np.int64], float]:
    """Return the step of each time, and the length of a step."""
    given = resolution is not None
    if resolution is None:
        resolution = _common_step(times)
        if resolution is None and (seconds := _spreadsheet_seconds(times)) is not None:
            step = int(np.gcd.reduce(seconds)) or 1
            remarks.append(Routine(f"times read as a spreadsheet's days, and a step is {step:,} seconds"))
            return seconds // step, step / DAY
        if resolution is None:
            raise NoStep(f"{origin}: the times lie on no common grid. Give the length of a step as resolution.")
        remarks += [Routine(f"a step is {resolution:.12g} in the file's unit of time")] * (resolution != 1)
    if np.ptp(times) / resolution > _MOST_STEPS:
        problem = f"{origin}: a resolution of {resolution:g} makes more than {_MOST_STEPS:.0e} steps."
        raise (InputError if given else NoStep)(problem)
    # The allowance is the rounding of the times themselves.
    slack = 4 * np.spacing(abs(times).max()) * bool((times % 1).any() or resolution % 1)
    return np.floor((times - times.min() + slack) / resolution).astype(np.int64), resolution


def _common_step(times: Floats) -> float | None:
    """Return the longest step on whose grid all times lie."""
    for digits in range(7):
        scaled = times * 10**digits
        if abs(scaled).max() < 2**53 and (abs(scaled - scaled.round()) <= 2 * np.spacing(abs(scaled))).all():
            whole = scaled.round().astype(np.int64)
            return float(np.gcd.reduce(whole - whole.min()) / 10**digits) or 1.0
    return None


def _spreadsheet_seconds(times: Floats) -> NDArray[np.int64] | None:
    """Return the seconds from the first time on, if the times are a spreadsheet's dates in whole seconds."""
    if not _SPREADSHEET_DAYS[0] < times.min() <= times.max() < _SPREADSHEET_DAYS[1]:
        return None
    seconds = (times * DAY).round()
    return np.asarray(seconds - seconds.min(), np.int64) if (abs(times * DAY - seconds) < 0.01).all() else None


def _burstiness(owners: NDArray[Any], times: Floats) -> float | None:
    """Return (σ − μ)/(σ + μ) of the gaps between successive times of one owner, pooled over all."""
    order = np.lexsort((times, owners))
    gaps = np.diff(times[order])[np.diff(owners[order]) == 0]
    gaps = gaps[gaps > 0]
    return float((gaps.std() - gaps.mean()) / (gaps.std() + gaps.mean())) if len(gaps) > 1 else None


def plain(value: float) -> float:
    return int(value) if value % 1 == 0 else float(value)
