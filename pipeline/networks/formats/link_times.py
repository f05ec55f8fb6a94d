"""Times among the attributes of links, in the formats that have no place of their own for them."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Listing, Options, Routine, Spells
from episweep.networks.formats.names import find_columns, simple_name
from episweep.networks.formats.reading import choose_columns
from episweep.networks.formats.table import Table
from episweep.networks.formats.timing import read_timing

# Any other name, such as hours or travel_time, may say how long and not when.
_INSTANT = re.compile(r"t|ts|times?|days?|step|spells|.*(start|onset|begin|stamp|when|date).*")


class LinkTimes:
    """Collects the attributes whose names speak of time, and reads them as the columns of a table would be."""

    def __init__(self, options: Options) -> None:
        self._weight = (options.weight or "").lower()
        self._cells: dict[str, dict[int, str]] = defaultdict(dict)

    def add(self, link: int, record: Mapping[Any, Any]) -> None:
        for name, value in record.items():
            if isinstance(name, str) and _is_timing(name) and name.lower() != self._weight:
                self._cells[name][link] = str(value)

    def attach(self, listing: Listing) -> Listing:
        """Give the links their spells, or else remark that they have times."""
        if not self._cells or listing.spells is not None:
            return listing
        links, remarks = range(len(listing.pairs)), list[str]()
        columns = [np.array([cells.get(link, "") for link in links], object) for cells in self._cells.values()]
        table = Table("", ["source", "target", *self._cells], [*listing.pairs.T, *columns], str)
        if not listing.mirrored:
            with suppress(InputError):
                found, remarks = choose_columns(table, Options(), timed=True)
                listing.spells = Spells(np.array(links), *read_timing(table, found, False, remarks))
        if listing.spells is None:
            instants = [name for name in self._cells if _INSTANT.fullmatch(simple_name(name))]
            remarks = [
                f"times in the links' {name[:40]!r} ignored (contacts need one for each)" for name in instants[:1]
            ]
        listing.remarks += [remark for remark in remarks if not isinstance(remark, Routine)]
        return listing


@lru_cache(1000)
def _is_timing(name: str) -> bool:
    roles = find_columns([name])
    return bool(roles["t"] or roles["end"] or roles["duration"] or _INSTANT.fullmatch(simple_name(name)))
