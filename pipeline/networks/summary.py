"""The figures of a network file, as `episweep network` prints them."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from episweep import theory
from episweep.networks.formats.listing import Options
from episweep.networks.formats.table import find_columns
from episweep.networks.given import Loaded, load_file
from episweep.networks.temporal.contact_list import LoadedContacts, NoReading, load_contacts


def summarise(path: Path, options: Options, resolution: float | None) -> dict[str, Any]:
    """Summarise a file as a simple, undirected graph. Timed contacts give the network of all pairs that ever meet."""
    loaded = _load(path, options, resolution)
    graph, largest = loaded.graph, loaded.graph.largest_component()
    spectral = dict.fromkeys(("lambda1", "ipr", "a", "a_max", "a_min"), math.nan)
    with suppress(theory.NotConverged):
        spectral |= {"lambda1": theory.lambda1(largest.net)} | theory.localization(largest.net)._asdict()
    return {
        "nodes": graph.n,
        "links": graph.link_count,
        "largest_component_nodes": largest.n,
        "largest_component_links": largest.link_count,
        **{name: float(value) if math.isfinite(value) else None for name, value in spectral.items()},
        **(loaded.summary if isinstance(loaded, LoadedContacts) else {}),
        "remarks": list(loaded.remarks),
    }


def _load(path: Path, options: Options, resolution: float | None) -> Loaded:
    if resolution or find_columns((options.columns or "").replace(",", " ").split())["t"]:
        return load_contacts(path, options, resolution, None)
    if options.format is None and options.columns is None:
        with suppress(NoReading):
            return load_contacts(path, options, None, None, only_if_evident=True)
    return load_file(path, options)
