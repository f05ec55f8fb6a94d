"""The figures of a network file, as `episweep network` prints them."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from episweep import theory
from episweep.networks.given import Loaded, load_file
from episweep.networks.temporal.contact_list import LoadedContacts, NoReading, load_contacts


def summarise(path: Path, columns: str | None, resolution: float | None) -> dict[str, Any]:
    """Timed contacts are summarised with the network of all pairs that ever meet."""
    loaded = _load(path, columns, resolution)
    graph, largest = loaded.graph, loaded.graph.largest_component()
    spectral = {"lambda1": theory.lambda1(largest.net)} | theory.localization(largest.net)._asdict()
    return {
        "nodes": graph.n,
        "links": graph.link_count,
        "largest_component_nodes": largest.n,
        "largest_component_links": largest.link_count,
        **{name: float(value) if math.isfinite(value) else None for name, value in spectral.items()},
        **(loaded.summary if isinstance(loaded, LoadedContacts) else {}),
        "remarks": list(loaded.remarks),
    }


def _load(path: Path, columns: str | None, resolution: float | None) -> Loaded:
    with suppress(*(() if columns or resolution else (NoReading,))):
        return load_contacts(path, columns, resolution, None)
    return load_file(path)
