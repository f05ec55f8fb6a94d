"""The reading of a table: the one that keys name, or the one that clearly wins. Otherwise the user is asked."""

import numpy as np

from episweep.base.errors import InputError, suggestion
from episweep.networks.formats.columns import Columns, named_columns
from episweep.networks.formats.ends import read_ends
from episweep.networks.formats.evidence import MOST_COLUMNS, Evidence
from episweep.networks.formats.listing import Options, Routine
from episweep.networks.formats.names import find_columns
from episweep.networks.formats.node_columns import node_columns
from episweep.networks.formats.table import Table
from episweep.networks.formats.time_columns import time_columns

_MOST_SHOWN = 5


class NoReading(InputError):
    """No reading of the columns clearly wins."""


class NoTimes(NoReading):
    """The links have no times, as far as one can tell."""


def choose_columns(table: Table, options: Options, timed: bool) -> tuple[Columns, list[str]]:
    """Return the reading and the remarks on it. Only if it is `timed` must it have a time."""
    remarks = list(table.remarks)
    if options.columns is not None:
        found = named_columns(options.columns, timed)
        if len(found.words()) > table.width:
            raise InputError(f"{table.origin}: columns names {len(found.words())} columns of {table.width}.")
        return _with_named_weight(table, found, options.weight, timed), remarks
    evidence = Evidence(table)
    readings = node_columns(table, evidence, timed, remarks)
    if len(readings) != 1:
        raise _question(table, [_with_likeliest_time(table, evidence, nodes, timed) for nodes in readings], timed)
    times = time_columns(table, evidence, readings[0], remarks if timed else [])
    if timed and len(times) > 1:
        raise _question(table, times, timed)
    if timed and not times:
        guess = _with_likeliest_time(table, evidence, readings[0], timed)
        raise NoTimes(_question(table, [guess] * bool(guess.t), timed))
    found = _with_named_weight(table, (times or readings)[0], options.weight, timed)
    if found.w is None:
        names = find_columns(table.names)["w"]
        found = found._replace(w=next((place for place in names if found.words(table.width)[place] == "-"), None))
    if found.w is None and not timed:
        found = _with_unnamed_weight(table, evidence, found, options.weighted, remarks)
    if table.width > 2:
        remarks.append(Routine(f'columns read as "{found}"'))
    return found, remarks


def _with_named_weight(table: Table, found: Columns, weight: str | None, timed: bool) -> Columns:
    if weight is None:
        return found
    places = [place for place, name in enumerate(table.names) if name == weight]
    places = places or [place for place, name in enumerate(table.names) if name.lower() == weight.lower()]
    if table.has_dicts:
        places = [table.width - 1]
    if len(places) != 1:
        advice = suggestion(weight, filter(None, table.names)) if any(table.names) else 'Set columns, such as "i j w".'
        raise InputError(f"{table.origin}: weight is {weight!r}, but no single column has that name. {advice}")
    if places[0] in (*found.i, *found.j) or found.w not in (None, places[0]):
        raise InputError(f'{table.origin}: weight is {weight!r}, which does not go with the columns "{found}".')
    if places[0] in found.t and not timed:
        return Columns(found.i, found.j, w=places[0])
    return found._replace(w=places[0])


def _with_unnamed_weight(
    table: Table, evidence: Evidence, found: Columns, weighted: bool, remarks: list[str]
) -> Columns:
    """Find a weight that the header does not name. A row is dropped for its 0 only where that can be no time."""
    pair, words = (found.i[0], found.j[0]), found.words(table.width)
    rest = [place for place, word in enumerate(words) if word not in "ij"]
    if table.has_dicts:
        return found._replace(w=table.width - 1)
    if table.header is None:
        after = [place for place in rest if place > max(pair)]
        if not after or (weighted and len(after) > 1 and min(pair) > 0):
            return found
        values, is_time = evidence.times(after[0]), after[0] in found.t
        if weighted or (set(values.tolist()) == {0, 1} and evidence.arcs(pair) == evidence.rows):
            if not weighted:
                remarks.append(_zeros_dropped(table, found, after[0]))
            return found._replace(w=after[0], t=() if is_time else found.t)
        if is_time or evidence.kind(after[0]) not in ("whole", "number"):
            return found
        if (table.numbers(after[0]) == 0).any() and not table.konect_kind:
            if not values.any() or min(pair) > 0 or len(after) > 1 or evidence.arcs(pair) < 0.9 * evidence.rows:
                remarks.append(_zeros_kept(table, found, after[0]))
                return found
            remarks.append(_zeros_dropped(table, found, after[0]))
        return found._replace(w=after[0])
    if weighted:
        times = find_columns(table.names, further=False)["t"]
        rest = [place for place in rest if table.names[place]]
        return Columns(found.i, found.j, w=rest[0]) if len(rest) == 1 and rest[0] not in times else found
    zeros = [place for place in rest if words[place] in ("-", "duration") and table.names[place]]
    zeros = [place for place in zeros if not evidence.counts_rows(place) and (table.numbers(place) == 0).any()]
    if zeros and not found.t and evidence.lists_all_pairs(pair):
        ties = [place for place in zeros if table.numbers(place).any()]
        if len(ties) > 1:
            raise _question(table, [found, *(found._replace(w=place) for place in ties)], False)
        if ties:
            remarks.append(_zeros_dropped(table, found, ties[0]))
            return found._replace(w=ties[0])
    if zeros and not found.t and (len(rest) == 1 or set(table.numbers(zeros[0]).tolist()) == {0, 1}):
        remarks.append(_zeros_kept(table, found, zeros[0]))
    return found


def _zeros_dropped(table: Table, found: Columns, column: int) -> str:
    setting = f'columns = "{found._replace(t=())}"'
    return f"{table.title(column)} read as the weight, so its rows of 0 are no links ({setting} keeps them)"


def _zeros_kept(table: Table, found: Columns, column: int) -> str:
    setting = f'columns = "{found._replace(w=column)}"'
    return f"{table.title(column)} ignored, so its rows of 0 are links ({setting} drops them)"


def _with_likeliest_time(table: Table, evidence: Evidence, nodes: Columns, timed: bool) -> Columns:
    if found := time_columns(table, evidence, nodes, []):
        return found[0]
    free = [place for place, word in enumerate(nodes.words(table.width)[:MOST_COLUMNS]) if word == "-"]
    times = sorted(filter(evidence.time_kind, free), key=lambda place: evidence.time_kind(place) != "rising")
    return nodes._replace(t=tuple(times[:1])) if timed else nodes


def _question(table: Table, readings: list[Columns], timed: bool) -> NoReading:
    if not readings:
        wanted, example = ("time and nodes", "t i j") if timed else ("nodes", "- i j")
        problem = f"it is not clear which columns are the {wanted}"
        return NoReading(f'{table.origin}: {problem}. Name them with columns, such as columns = "{example}".')
    shown = {f'"{" ".join(found.words(min(table.width, 12)))}"': found for found in readings[:_MOST_SHOWN]}
    outcomes = "; ".join(f"{words} gives {_outcome(table, found)}" for words, found in shown.items())
    return NoReading(f"{table.origin}: the columns could be {' or '.join(shown)}. Name them with columns: {outcomes}.")


def _outcome(table: Table, found: Columns) -> str:
    try:
        labels, pairs, rows, _ = read_ends(table, found)
    except InputError:
        return "rows that lack a node"
    kept = (pairs[:, 0] != pairs[:, 1]) & (True if found.w is None else table.numbers(found.w)[rows] != 0)
    links = len(np.unique(np.sort(pairs[kept], axis=1) @ [len(labels), 1]))
    times = f" at {len(set(table.columns[found.t[-1]].tolist())):,} times" if found.t else ""
    return f"{len(labels):,} nodes and {links:,} links{times}"
