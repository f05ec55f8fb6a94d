"""What the words of a header say about its columns."""

import re
from collections import defaultdict

# The words that the key `columns` takes. A header may use them too.
ROLES = {
    "t": r"t|ts|time|time(stamp|step|s)|step|date|datetime|unix(ts|time)|day",
    "i": r"[iu]|(source|src|from|sender|ego|origin)(node|vertex)?(id)?"
    r"|(node|vertex|id|v|n|person|user|actor)[1ai]|head",
    "j": r"[jv]|(target|dst|to|receiver|alter|destination)(node|vertex)?(id)?"
    r"|(node|vertex|id|v|n|person|user|actor)[2bj]|tail",
    "w": r"w|weights?|value|strength",
    "end": r"end",
    "duration": r"duration",
}
_WHO = (
    r"(node|vertex|person|user|actor|ind|individual|participant|student|animal|tag|name|protein|gene|interactor)(id)?"
)
_OF = r"(node|vertex|user|person)?(id|name|label|col)?"
_WHEN = r"(t|ts|time|timestamp|date|datetime|day|step|at)"
_FURTHER = {
    "t": rf"{_WHEN}?(start|started|begin|onset){_WHEN}?|(?!.*(end|stop|total|duration|birth)).*(time|timestamp|date)"
    r"(s|sec|seconds|ms|utc|local)?|when|hours?|seconds?|secs?|minutes?|week|created(at)?|datum|zeit|fecha|hora|heure",
    "i": rf"(source|from|send|sender|caller|ego|respondent|nominator|infector|reporter|who){_OF}|{_WHO}[1ai]"
    r"|start(node|vertex|id)",
    "j": rf"(target|to|dest|receive|receiver|recipient|callee|alter|nominee|infectee|whom){_OF}|{_WHO}[2bj]"
    r"|end(node|vertex|id)",
    "w": r"(edge|link|tie)(weight|strength|value)|ties?|counts?|freq(uency)?|n(um)?contacts",
    "end": rf"{_WHEN}?(end|ended|stop|finish|terminus){_WHEN}?",
    "duration": r"(contact|call)?dur(ation)?(s|sec|seconds|min|minutes|h|hours)?|dauer|dur[ée]e|duraci[óo]n",
}
_SIDES = [
    *(("1", "2"), ("a", "b"), ("i", "j"), ("x", "y"), ("from", "to"), ("source", "target"), ("src", "dst")),
    *(("start", "end"), ("origin", "destination"), ("sender", "receiver"), ("ego", "alter"), ("first", "second")),
]
NOMINEE = re.compile(r"(best)?friend|nom(inee|ination)?|alter|choice|contact|partner|peer|neighbou?r|target")
_LISTED = re.compile(rf"(name|id|node|student|pupil|respondent|ego) ({NOMINEE.pattern})s")
# How programs and people write that a cell has no value.
MISSING = frozenset({"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "none", "-", "?", "."})


def simple_name(field: str) -> str:
    """Return a name in lower case, without marks or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", field[:100].lower())


def find_columns(fields: list[str], further: bool = True) -> dict[str, list[int]]:
    """Return the places of each role, first those with a word of `ROLES` and then those with a further one."""
    names = list(map(simple_name, fields))
    return {
        role: list(
            dict.fromkeys(
                place
                for words in (ROLES, _FURTHER)[: 1 + further]
                for place, name in enumerate(names)
                if re.fullmatch(words[role], name)
            )
        )
        for role in ROLES
    }


def names_nodes(fields: list[str]) -> bool:
    found = find_columns(fields[:100])
    listed = len(fields) == 2 and _LISTED.fullmatch(" ".join(map(simple_name, fields)))
    return bool((found["i"] and found["j"]) or listed) or any(map(NOMINEE.fullmatch, numbered_groups(fields[:100])))


def is_header(fields: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row names the nodes in words that are no labels themselves, as geneA is above geneC."""
    words = set(fields) - {""}
    if not names_nodes(fields) or any(words & set(row) and not names_nodes(row) for row in below):
        return False
    plain, further = find_columns(fields, further=False), find_columns(fields)
    numbered = [places[0] for places in numbered_groups(fields).values()]
    stems = tuple(fields[place][:-1] for place in (*further["i"], *numbered) if fields[place][-1] in "aA1")
    return bool(plain["i"] and plain["j"]) or not any(cell.startswith(stems) for row in below for cell in row)


def are_twins(one: str, other: str) -> bool:
    """Tell whether two names differ only in a word for the side, as bird_a and bird_b do."""
    one, other = simple_name(one), simple_name(other)
    return any(
        (one.endswith(left) and other == one.removesuffix(left) + right)
        or (len(left) > 1 and one.startswith(left) and other == right + one.removeprefix(left))
        for left, right in _SIDES
    )


def numbered_groups(fields: list[str]) -> dict[str, list[int]]:
    """Return the places of names such as friend1, friend2 and friend3, by their stem and in that order."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    for place, name in enumerate(map(simple_name, fields)):
        if (stem := name.rstrip("0123456789")) and stem != name:
            groups[stem][int(name[len(stem) :])] = place
    return {
        stem: [places[rank] for rank in sorted(places)]
        for stem, places in groups.items()
        if len(places) > 1 and sorted(places) == list(range(1, len(places) + 1))
    }
