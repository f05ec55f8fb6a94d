"""Which columns of a table are the time of a contact, and its end."""

import re

import numpy as np

from episweep.networks.formats.columns import Columns
from episweep.networks.formats.evidence import MOST_COLUMNS, Evidence
from episweep.networks.formats.names import find_columns, simple_name
from episweep.networks.formats.table import Table

_COARSE = ("day", "date", "week", "datum", "fecha")


def time_columns(table: Table, evidence: Evidence, nodes: Columns, remarks: list[str]) -> list[Columns]:
    """Return the nodes with each time that they may have: none, one that clearly wins, or the rivals."""
    names = {
        role: [place for place in places if place not in (*nodes.i, *nodes.j)]
        for role, places in find_columns(table.names).items()
    }
    taken = {*nodes.i, *nodes.j, *names["w"], *names["end"], *names["duration"]}
    others = [place for place in range(min(table.width - table.has_dicts, MOST_COLUMNS)) if place not in taken]
    if names["end"]:
        nodes = nodes._replace(end=names["end"][0])
    elif names["duration"]:
        nodes = nodes._replace(duration=names["duration"][0])
    plain = [place for place in find_columns(table.names, further=False)["t"] if place in names["t"]]
    named = [place for place in names["t"] if place in plain or evidence.time_kind(place)]
    starts = [place for place in named if re.search("start|onset|begin", table.names[place], re.I)]
    if names["end"] and len(starts) == 1 and not plain and not _day_and_clock(table, evidence, named):
        named = starts
    if len(named) == 1 and not plain and not names["end"] and _may_be_a_length(table, evidence, named[0]):
        named = []
    if named:
        return [nodes._replace(t=t) for t in _by_header(table, evidence, named, plain, others, remarks)]
    if table.konect_kind and table.width > 3 and evidence.time_kind(3):
        return [nodes._replace(t=(3,))]
    dated = [place for place in others if evidence.time_kind(place) == "dated"]
    if day_and_clock := _day_and_clock(table, evidence, [p for p in others if evidence.kind(p) in ("date", "clock")]):
        return [nodes._replace(t=day_and_clock)]
    rising = [place for place in others if table.header is None and evidence.time_kind(place) == "rising"]
    if len(found := dated or rising) == 2 and evidence.is_interval((found[0], found[1])):
        return [nodes._replace(t=(found[0],), end=found[1], duration=None)]
    if len(found) == 1 and found[0] + 1 in others and (evidence.times(found[0]) <= evidence.times(found[0] + 1)).all():
        remarks.append(f"{table.title(found[0] + 1)} ignored, though it may hold the ends of the contacts")
    return [nodes._replace(t=(place,)) for place in found]


def _may_be_a_length(table: Table, evidence: Evidence, column: int) -> bool:
    """Tell whether a column such as hours or contact_time may say how long, and not when."""
    instant = re.search("start|onset|begin|stamp|when|date", table.names[column], re.I)
    return not instant and evidence.time_kind(column) == "numbers"


def _by_header(
    table: Table, evidence: Evidence, named: list[int], plain: list[int], others: list[int], remarks: list[str]
) -> list[tuple[int, ...]]:
    """Choose the finest of the columns that are called times, if the others only group its values."""

    def is_coarse(place: int) -> bool:
        return simple_name(table.names[place]) in _COARSE

    def fineness(place: int) -> tuple[int, bool, bool]:
        return evidence.distinct(place), not is_coarse(place), evidence.kind(place) in ("whole", "number")

    finest, *rest = sorted(named, key=fineness, reverse=True)
    day_and_clock = _day_and_clock(table, evidence, named)
    if day_and_clock and (finest in day_and_clock or not all(_refines(evidence, finest, p) for p in day_and_clock[:1])):
        return [day_and_clock]
    if is_coarse(finest):
        unnamed = [place for place in others if place not in named and not evidence.counts_rows(place)]
        if day_and_clock := _day_and_clock(table, evidence, [finest, *unnamed]):
            return [day_and_clock]
        finer = [
            (place,)
            for place in unnamed
            if evidence.time_kind(place) in ("dated", "rising") and evidence.distinct(place) > evidence.distinct(finest)
        ]
        if finer:
            return [(finest,), *finer]
    timelike = finest in plain or not plain or evidence.time_kind(finest) in ("dated", "rising")
    if timelike and all(_refines(evidence, finest, place) and fineness(place) < fineness(finest) for place in rest):
        return [(finest,)]
    if len(plain) == 1 and not is_coarse(plain[0]):
        unused = ", ".join(table.title(place) for place in named if place not in plain)
        remarks.append(f"{table.title(plain[0])} read as the time, and not {unused}")
        return [(plain[0],)]
    return [(place,) for place in sorted(named)]


def _day_and_clock(table: Table, evidence: Evidence, places: list[int]) -> tuple[int, ...]:
    """Find a column of days beside one with the time of day."""
    clocks = [
        place
        for place in places
        if (evidence.kind(place) == "clock" or simple_name(table.names[place]) in ("hour", "hours"))
        and (evidence.times(place) <= (86_400 if evidence.kind(place) == "clock" else 24)).all()
    ]
    days = [
        place
        for place in places
        if (evidence.kind(place) == "date" and not (evidence.times(place) % 86_400 > 0).any())
        or (evidence.kind(place) == "whole" and simple_name(table.names[place]) in ("day", "date"))
    ]
    return (days[0], clocks[0]) if len(days) == 1 and len(clocks) == 1 else ()


def _refines(evidence: Evidence, fine: int, coarse: int) -> bool:
    """Tell whether each value of the coarse column is one unbroken stretch of the fine one."""
    order = np.lexsort((evidence.codes(coarse), evidence.times(fine)))
    changes = np.diff(evidence.codes(coarse)[order]) != 0
    at_once = changes & (evidence.times(fine)[order][1:] == evidence.times(fine)[order][:-1])
    return not at_once.any() and int(changes.sum()) < evidence.distinct(coarse)
