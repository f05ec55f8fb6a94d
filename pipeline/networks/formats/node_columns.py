"""Which columns of a table are the nodes. Each function returns one reading if it clearly wins, or else the rivals."""

import itertools

from episweep.base.errors import InputError
from episweep.networks.formats import custom
from episweep.networks.formats.columns import Columns
from episweep.networks.formats.evidence import CLEAR, MOST_COLUMNS, SHARED, Evidence, Pair
from episweep.networks.formats.names import NOMINEE, are_twins, find_columns, numbered_groups
from episweep.networks.formats.table import Table

_MOST_RIVALS = 5


def node_columns(table: Table, evidence: Evidence, timed: bool, remarks: list[str]) -> list[Columns]:
    if table.width == 2 or table.konect_kind or (table.has_dicts and table.width == 3):
        names = find_columns(table.names)
        if (evidence.kind(0) == "date") != (evidence.kind(1) == "date") or (names["w"] and table.width == 2):
            remarks.append("both columns read as the nodes, though one seems to hold times or weights")
        return [_reading((1, 0) if names["i"] == [1] and names["j"] == [0] else (0, 1))]
    if nominations := _nominations(table, evidence):
        return nominations
    if table.has_dicts and table.width == 5:
        return [_reading((0, 1)), Columns((0, 1), (2, 3))]
    named, readings, before = _by_header(table, evidence), [], len(remarks)
    for pair in (named or _by_content(table, evidence, timed, remarks))[:_MOST_RIVALS]:
        readings.append(_reading(pair))
        for others in _other_parts(table, evidence, pair):
            if named and not evidence.parts_loops(others, pair):
                remarks.append(f"{table.title(others[0])} varies for one node, so it may be a part of its label")
            else:
                sources, targets = (tuple(sorted(side)) for side in zip(pair, others, strict=True))
                readings.append(Columns(sources, targets))
    if not named and len(readings) == 1:
        pair = readings[0].i[0], readings[0].j[0]
        if all(set(evidence.times(place).tolist()) == {0, 1} for place in pair) and evidence.often_equal(pair):
            advice = 'If it is a list of links, name its columns, as in columns = "i j"'
            raise InputError(f"{table.origin}: this looks like a matrix, but it is not square. {advice}.")
        if table.header is None and len(remarks) == before and (odd := custom.oddity(evidence, pair)):
            remarks.append(f"{_titles(table, pair)} read as the nodes, though {odd} (columns names others)")
        readings += map(_reading, _other_names(table, evidence, pair))
        if len(readings) > 1 and table.width > 3 and not table.header and evidence.kind(3) == "text":
            readings.insert(1, Columns((0, 1), (2, 3)))
    if table.header is None and table.width == 5 and _has_an_arrow(table, evidence):
        readings.append(Columns((0, 1), (3, 4)))
    if not named and _lists_neighbours(table, evidence):
        readings.insert(1, Columns((0,), tuple(range(1, table.width))))
    return list(dict.fromkeys(readings))


def _reading(pair: Pair) -> Columns:
    return Columns(pair[:1], pair[1:])


def _nominations(table: Table, evidence: Evidence) -> list[Columns]:
    """Find a column of respondents beside columns such as friend1, friend2 and friend3."""
    readings, names = [], find_columns(table.names)
    for stem, places in numbered_groups(table.names).items():
        worded = bool(NOMINEE.fullmatch(stem))
        gaps = bool((evidence.codes(places[-1]) < 0).any())
        if (names["i"] and names["j"]) and not (len(places) > 2 and names["j"][0] in places):
            continue
        shares = {
            ego: evidence.overlap((ego, places[0])).share
            for ego in range(min(table.width, MOST_COLUMNS))
            if table.names[ego] and ego not in (*places, *names["t"], *names["w"])
            if ego < min(places) or (len(places) > 2 and evidence.distinct(ego) == evidence.rows)
        }
        ego = max(shares, key=lambda ego: (ego in names["i"], shares[ego]), default=None)
        if ego is None or not (shares[ego] >= SHARED or (worded and (shares[ego] or gaps))):
            continue
        if worded or (evidence.distinct(ego) == evidence.rows and (gaps or len(places) > 2)):
            readings.append(Columns((ego,), tuple(sorted(places))))
            # An id before two columns may as well number the links between them.
            if len(places) == 2 and not gaps and evidence.kind(ego) != "text":
                readings.append(_reading((places[0], places[1])))
            elif not worded and not gaps and evidence.kind(ego) != "text":
                readings.append(_reading((0, 1)))
    return readings


def _by_header(table: Table, evidence: Evidence) -> list[Pair]:
    names = find_columns(table.names)
    pairs = list(itertools.product(names["i"][:4], names["j"][:4]))
    if len(pairs) < 2:
        return pairs
    pairs = [pair for pair in pairs if evidence.kind(pair[0]) not in ("date", "clock", "number")] or pairs
    sharing = [pair for pair in pairs if evidence.overlap(pair).share]
    if not sharing or (pairs[0] not in sharing and all(map(evidence.often_equal, sharing))):
        return pairs[:1]
    best = max(evidence.overlap(pair).share for pair in sharing)
    pairs = _without_attributes(evidence, [pair for pair in sharing if evidence.overlap(pair).share >= best / 2])
    return _leaders({pair: evidence.support(pair) for pair in pairs})


def _by_content(table: Table, evidence: Evidence, timed: bool, remarks: list[str]) -> list[Pair]:
    free = _free_columns(table, evidence)
    if len(free) < 3:
        return [(free[0], free[1])] if len(free) == 2 else []
    twins = [pair for pair in itertools.combinations(free, 2) if are_twins(*(table.names[place] for place in pair))]
    first = next((pair for pair in twins if pair[0] == free[0]), (free[0], free[1]))
    paired = set(itertools.chain(*twins))
    alike = [
        (one, other)
        for one, other in itertools.combinations(free, 2)
        if ((one, other) in twins or not {one, other} <= paired)
        and evidence.kind(one) == evidence.kind(other) not in ("date", "clock")
        and (not timed or _leaves_time(table, evidence, (one, other)))
    ]
    support = _supports(table, evidence, alike, first)
    apart = {pair: value for pair, value in support.items() if not evidence.often_equal(pair)}
    if timed and (found := _beside_a_time(evidence, apart, first)):
        nodes = found[0] if len(found) == 1 else custom.only_neighbours(evidence, alike)
        if table.header is not None or nodes is None:
            return found
        return _in_spite_of(table, nodes, found + custom.doubts(evidence, nodes, alike), remarks)
    by_chance = evidence.kind(first[0]) == "number" and evidence.overlap(first).share < SHARED
    if first not in alike and (by_chance or not evidence.overlap(first).share):
        return _leaders(apart) if apart else _unshared(evidence, alike, first)
    if twins == _leaders(apart) and len(twins) == 1 and evidence.counts_rows(first[0]):
        return twins
    if evidence.often_equal(first) and any(evidence.describes(first, pair) for pair in apart if pair[0] > first[1]):
        return _leaders(apart)
    support.pop(first, None)
    rivals = _against_the_first(evidence, first, support, table.header is not None)
    unshared = not evidence.overlap(first).share and len(alike) > 1
    if not rivals and unshared and evidence.rises(first[0]):
        others = [pair for pair in alike if pair[0] > first[0] and evidence.interleave(pair)]
        others = [pair for pair in others if not evidence.often_equal(pair) and _varied(evidence, pair)]
        rivals = [first, *others] * bool(others)
    if table.header is None and (doubts := custom.doubts(evidence, first, alike)):
        rivals = rivals or [first, *doubts]
    if rivals and (table.header or any(custom.unseats(evidence, pair, first) for pair in rivals if pair != first)):
        return rivals
    if unshared and not rivals:
        remarks.append(f"{_titles(table, first)} read as the nodes, though they share no label")
        return [first]
    close = [pair for pair in support if support[pair] >= max(CLEAR, evidence.support(first) - 2)]
    return _in_spite_of(table, first, rivals + close, remarks)


def _titles(table: Table, pair: Pair) -> str:
    return f"{table.title(pair[0])} and {table.title(pair[1])}"


def _in_spite_of(table: Table, nodes: Pair, others: list[Pair], remarks: list[str]) -> list[Pair]:
    """Take these nodes, with a warning if any other pair fits too."""
    if other := next((pair for pair in others if pair != nodes), None):
        doubt = f'"{_reading(other)}" fits too (columns says which)'
        remarks.append(f"{_titles(table, nodes)} read as the nodes, though {doubt}")
    return [nodes]


def _supports(table: Table, evidence: Evidence, pairs: list[Pair], first: Pair) -> dict[Pair, float]:
    """Return the pairs that draw on one set of labels, each with its support from its content and its names."""
    pairs = [pair for pair in pairs if evidence.share_labels(pair) and (pair == first or _varied(evidence, pair))]
    pairs = [pair for pair in pairs if evidence.kind(pair[0]) != "number"] or pairs
    if evidence.overlap(first).share:
        pairs = [pair for pair in pairs if set(pair) & set(first) or not evidence.is_interval(pair)]
    return {
        pair: evidence.support(pair) + 2 * are_twins(*(table.names[place] for place in pair)) - (pair[1] > pair[0] + 1)
        for pair in _without_attributes(evidence, pairs)
    }


def _beside_a_time(evidence: Evidence, support: dict[Pair, float], first: Pair) -> list[Pair]:
    """Choose the nodes of contacts, for which no order of the columns is the custom."""
    best = max((value for pair, value in support.items() if pair[1] == pair[0] + 1), default=1)
    support = {pair: value for pair, value in support.items() if pair[1] == pair[0] + 1 or value > best}
    leaders = _leaders(support)
    plain = [
        pair
        for pair in leaders
        if evidence.overlap(pair).share >= SHARED and evidence.overlap(pair).loops <= 0.05 * evidence.rows
    ]
    if len(plain) == 1 and plain[0][1] == plain[0][0] + 1 and support[plain[0]] >= max(support.values()) - 1:
        return plain
    # With so little support, only the first two columns or a pair that stands alone will do.
    doubtful = leaders and first not in leaders and max(support.values()) < CLEAR and evidence.overlap(first).share
    return [first, *leaders] if doubtful and not evidence.often_equal(first) else leaders


def _varied(evidence: Evidence, pair: Pair) -> bool:
    return evidence.kind(pair[0]) == "text" or min(map(evidence.distinct, pair)) > 1


def _free_columns(table: Table, evidence: Evidence) -> list[int]:
    """Return the columns that have no other role by their name, and that hold anything."""
    names = find_columns(table.names)
    taken = {place for role in ("t", "w", "end", "duration") for place in names[role]}
    columns = list(range(min(table.width - table.has_dicts, MOST_COLUMNS)))
    if table.header is not None and table.names[0] in ("", "Unnamed: 0"):
        columns = columns[1:]
    free = [place for place in columns if place not in taken and evidence.kind(place) != "empty"]
    # Start and end are also what the two nodes of a link are called.
    if names["end"] and (span := (names["end"][0] - 1, names["end"][0]))[0] in names["t"]:
        elsewhere = any(evidence.overlap(pair).share for pair in itertools.combinations(free, 2))
        in_order = (evidence.times(span[0]) <= evidence.times(span[1])).mean() > 0.9
        bare = "time" not in table.names[span[0]].lower() and evidence.kind(span[0]) in ("whole", "text")
        if bare and not (elsewhere and in_order):
            return sorted({*free, *span})
    return free


def _leaves_time(table: Table, evidence: Evidence, pair: Pair) -> bool:
    names = find_columns(table.names)
    others = set(range(min(table.width, MOST_COLUMNS))) - {*pair, *names["w"]}
    return any(place in names["t"] or evidence.time_kind(place) for place in others)


def _without_attributes(evidence: Evidence, pairs: list[Pair]) -> list[Pair]:
    """Drop the pairs that only describe the nodes of another. Of ids and names for the same nodes the first stay."""
    kept: list[Pair] = []
    for pair in sorted(pairs, key=lambda pair: -evidence.overlap(pair).labels):
        if not any(not set(pair) & set(nodes) and evidence.describes(pair, nodes) for nodes in kept[:20]):
            kept.append(pair)
    return sorted(kept)


def _leaders(support: dict[Pair, float]) -> list[Pair]:
    return [pair for pair, value in support.items() if value > max(support.values()) - CLEAR]


def _unshared(evidence: Evidence, pairs: list[Pair], first: Pair) -> list[Pair]:
    """Decide where the first two columns are of different kinds, and no others have many labels in common."""
    if len(pairs) == 1 and evidence.kind(first[0]) in ("date", "clock", "number"):
        return pairs
    sharing = [pair for pair in pairs if evidence.overlap(pair).share and not evidence.often_equal(pair)]
    return sharing if sharing else [first, *pairs[:3]] if pairs else [first]


def _against_the_first(evidence: Evidence, first: Pair, support: dict[Pair, float], headed: bool) -> list[Pair]:
    """Return the pairs that beat or rival the first two columns, which custom favours. There may be none."""
    own, overlap, rises = evidence.support(first), evidence.overlap(first), evidence.rises(first[0])
    numbered, complete = evidence.counts_rows(first[0]), evidence.lists_all_pairs(first)
    sound = overlap.share >= SHARED / 3 and not overlap.loops and evidence.arcs(first) > 0.9 * evidence.rows

    def is_rival(pair: Pair) -> bool:
        other, beside, text = evidence.overlap(pair), pair[0] == first[1], evidence.kind(pair[0]) == "text"
        if complete:
            return support[pair] >= CLEAR and not other.loops
        if support[pair] >= max(CLEAR, own + 1.5 if sound and not numbered else own - 2):
            return True
        if evidence.often_equal(pair):
            return False
        if not overlap.share:
            return text or headed or pair[0] > first[1] or (beside and (rises or other.share > 0.5) and other.loops < 2)
        if beside and rises and support[pair] > own + (1 if sound and not numbered else 0):
            return not sound or numbered or (overlap.share < SHARED and not other.loops)
        return other.share > max(0.5, 3 * overlap.share) and (beside or text) and not other.loops

    if not (rivals := {pair: value for pair, value in support.items() if is_rival(pair)}):
        return []
    leaders = _leaders(rivals)
    by_chance = overlap.loops > max(1, overlap.loops_by_chance / 3)
    beaten = max(rivals.values()) > own + CLEAR and (by_chance or overlap.share < SHARED / 3)
    if not overlap.share and evidence.overlap(leaders[0]).share >= SHARED:
        # A time before the nodes, or the kind of link between them.
        beaten |= rises and leaders[0][0] == first[1] and not evidence.often_equal(leaders[0])
        beaten |= leaders[0] == (first[0], first[1] + 1) and evidence.kind(first[0]) == "text"
    # The first two may be a hub and its leaves, or two sorts of node with figures of both beside them.
    beaten &= evidence.distinct(first[0]) > 1 and not complete
    beaten &= bool(set(leaders[0]) & set(first)) or evidence.is_interval(first) or rises
    return leaders if beaten else [first, *leaders]


def _other_parts(table: Table, evidence: Evidence, pair: Pair) -> list[Pair]:
    """Return the pairs of columns that may belong to the labels, as a household does to the number of its member."""
    found = []
    for others in itertools.combinations(sorted(set(range(min(table.width, MOST_COLUMNS))) - set(pair)), 2):
        twins = are_twins(*(table.names[place] for place in others))
        parallel = pair[1] - pair[0] > 1 and others[0] - pair[0] == others[1] - pair[1] in (-1, 1)
        if not (twins or parallel) or not evidence.kind(others[0]) == evidence.kind(others[1]) in ("whole", "text"):
            continue
        if others[1] in find_columns(table.names)["end"] or evidence.overlap(others).share < SHARED:
            continue
        words = table.header is None and evidence.kind(pair[0]) == evidence.kind(others[0]) == "text"
        varies = not evidence.describes(others, pair)
        if words or (varies and (parallel or others[0] < pair[0] or evidence.parts_loops(others, pair))):
            found.append(others)
    return found


def _other_names(table: Table, evidence: Evidence, pair: Pair) -> list[Pair]:
    """Return a pair with each further column of text that holds some of the same labels."""
    if evidence.kind(pair[0]) != "text":
        return []
    return [
        (min(pair[0], place), max(pair[0], place))
        for place in range(min(table.width, MOST_COLUMNS))
        if place not in pair
        and evidence.kind(place) == "text"
        and any(evidence.overlap((node, place)).share > 0.1 for node in pair)
        and not any(evidence.often_equal((node, place)) for node in pair)
    ]


def _has_an_arrow(table: Table, evidence: Evidence) -> bool:
    """Tell whether a sign such as -> stands between two names of two words each."""
    kinds = set(map(evidence.kind, (0, 1, 3, 4)))
    return kinds == {"text"} and evidence.distinct(2) == 1 and not any(map(str.isalnum, str(table.columns[2][0])))


def _lists_neighbours(table: Table, evidence: Evidence) -> bool:
    """Tell whether each row may be a node with its neighbours."""
    if table.has_dicts or evidence.distinct(0) < evidence.rows or table.width > MOST_COLUMNS:
        return False
    overlaps = [evidence.overlap((0, place)) for place in range(1, table.width)]
    enough = table.width > 3 or evidence.kind(0) == "text" or evidence.rows > 9
    pairs = itertools.combinations(range(table.width), 2)
    return (
        enough
        and all(overlap.share >= SHARED for overlap in overlaps)
        and not any(evidence.overlap(pair).loops for pair in pairs)
    )
