"""One reading of a table: the role of each column, as the key `columns` spells it."""

import re
from typing import NamedTuple

from episweep.base.errors import InputError
from episweep.networks.formats.names import find_columns

_DATE_ORDER = re.compile(r"(?<=\w):(dmy|mdy|ymd)\b")


class Columns(NamedTuple):
    """Several `j` beside one `i` are nominations. As many `j` as `i` are the parts of two labels."""

    i: tuple[int, ...]
    j: tuple[int, ...]
    t: tuple[int, ...] = ()  # the time, or the day and the time of day
    w: int | None = None
    end: int | None = None
    duration: int | None = None
    date_order: str | None = None

    def words(self, width: int = 0) -> list[str]:
        roles = {place: role for role in "ijt" for place in getattr(self, role)}
        roles |= {place: role for role in ("w", "end", "duration") if (place := getattr(self, role)) is not None}
        if self.date_order:
            roles[self.t[0]] = f"t:{self.date_order}"
        return [roles.get(place, "-") for place in range(max(max(roles) + 1, width))]

    def __str__(self) -> str:
        return " ".join(self.words())


def named_columns(columns: str, timed: bool = False) -> Columns:
    found = find_columns(re.split(r"[\s,;]+", _DATE_ORDER.sub("", columns).strip()), further=False)
    i, j, t = (tuple(found[role]) for role in "ijt")
    single = {role: found[role][0] for role in ("w", "end", "duration") if found[role]}
    repeated = any(len(found[role]) > 1 for role in single) or {"end", "duration"} <= single.keys()
    if not (i and j) or len(i) not in (1, len(j)) or repeated or (timed and len(t) not in (1, 2)):
        needed = "t, i and j" if timed else "i and j"
        raise InputError(
            f"columns is {columns!r}, but must name {needed} once each. It may name one w for the weight and one end "
            "or duration, and - is skipped."
        )
    order = _DATE_ORDER.search(columns)
    return Columns(
        i, j, t, single.get("w"), single.get("end"), single.get("duration"), order[1] if order and t else None
    )
