"""What custom decides where a table has no header, and its content leaves a doubt.

Most files have their nodes in the first two columns, or beside a time that rises. Those stay the nodes, with a warning,
unless they have a flaw that links seldom have and another pair has none.
"""

from episweep.networks.formats.evidence import CLEAR, SHARED, Evidence, Pair


def unseats(evidence: Evidence, pair: Pair, first: Pair) -> bool:
    """Tell whether a pair is so much likelier than the first two columns that these must not be taken unasked."""
    own, other, beside = evidence.overlap(first), evidence.overlap(pair), pair[0] == first[1]
    if pair[1] > pair[0] + 1:
        return evidence.kind(pair[0]) == "text"
    if beside and _share_as_links(evidence, pair) > max(0.5, 3 * _share_as_links(evidence, first)):
        return True
    if evidence.lists_all_pairs(first) or evidence.distinct(first[0]) == 1:
        return False
    unrelated = own.loops > 2 and evidence.loops_by_chance(first) and not other.loops
    dated = evidence.time_kind(first[0]) == "dated" != evidence.time_kind(first[1])
    if dated or evidence.ticks(first[0]) or (unrelated and evidence.often_equal(first)):
        return True
    if any(evidence.rises(place) for place in pair if place > first[1]):
        return False
    lead = evidence.support(pair) - evidence.support(first)
    if evidence.is_sorted(first) and not own.loops:
        return lead > CLEAR and evidence.kind(pair[0]) == "text"
    if not evidence.rises(first[0]):
        return not evidence.loops_by_chance(pair) and evidence.support(pair) >= CLEAR and (unrelated or lead > 0)
    if evidence.support(pair) >= CLEAR:
        return lead > 0 or not evidence.loops_by_chance(pair)
    if beside and not own.share and not evidence.often_equal(pair):
        return other.share >= SHARED or evidence.distinct(first[0]) == evidence.rows
    flawed = own.loops != 1 and _is_flawed(evidence, first)
    return flawed and lead > 0 and other.share >= SHARED / 3 and not other.loops


def _share_as_links(evidence: Evidence, pair: Pair) -> float:
    """Return the share of labels that two columns have in common, or 0 if they are equal in a twentieth of the rows."""
    share, _, loops, _ = evidence.overlap(pair)
    return share * (loops <= evidence.rows / 20)


def _is_flawed(evidence: Evidence, pair: Pair) -> bool:
    """Tell whether two columns, of which the first rises, have what few sorted lists of links have."""
    repeats = evidence.arcs(pair) < evidence.rows
    return repeats or evidence.loops_by_chance(pair) or evidence.counts_rows(pair[0]) or evidence.ticks(pair[0])


def doubts(evidence: Evidence, nodes: Pair, alike: list[Pair]) -> list[Pair]:
    """Return the neighbouring columns that would be better links, if these nodes have a flaw."""
    share, _, loops, by_chance = evidence.overlap(nodes)
    sound = [
        pair
        for pair in alike
        if pair[1] == pair[0] + 1 <= nodes[1] + 2
        and pair != nodes
        and not evidence.loops_by_chance(pair)
        and not evidence.rises(pair[1])
        and not (pair[0] < nodes[0] and evidence.rises(pair[0]))
    ]
    if evidence.lists_all_pairs(nodes):
        return []
    if evidence.loops_by_chance(nodes):
        few = share < SHARED or (loops > 2 and evidence.often_equal(nodes))
        return [pair for pair in sound if few or evidence.share_labels(pair)]
    if not evidence.rises(nodes[0]):
        return []
    flawed = _is_flawed(evidence, nodes)
    if evidence.is_interval(nodes) and (later := [pair for pair in sound if pair[0] > nodes[1]]):
        return [pair for pair in later if flawed or evidence.overlap(pair).share]
    # Columns that would often be equal by chance, and never are, belong together.
    if not flawed or by_chance > 3 + 3 * loops:
        return []
    return [pair for pair in sound if pair[0] == nodes[1] and (share < 0.5 or evidence.overlap(pair).share)]


def only_neighbours(evidence: Evidence, alike: list[Pair]) -> Pair | None:
    """Return the one pair of neighbouring columns that share their labels and are seldom equal, if they never are."""
    found = [pair for pair in alike if pair[1] == pair[0] + 1 and _share_as_links(evidence, pair) >= SHARED]
    return found[0] if len(found) == 1 and not evidence.overlap(found[0]).loops else None


def oddity(evidence: Evidence, nodes: Pair) -> str:
    """Say what these two columns do that the nodes of links seldom do, if anything."""
    counts = evidence.rows > 5 and evidence.counts_rows(nodes[0]) and not evidence.is_interval(nodes)
    if counts or evidence.ticks(nodes[0]):
        return "the first rises in even steps, as times and the numbers of rows do"
    if evidence.often_equal(nodes) and evidence.loops_by_chance(nodes) and not evidence.lists_all_pairs(nodes):
        return "they are often equal"
    return ""
