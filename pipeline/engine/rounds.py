"""The order of the missing runs: every cell gets a rough value early, and is then refined in rounds."""

import math
from collections import defaultdict
from collections.abc import Iterator

from episweep.engine.plan import RunRange
from episweep.engine.tasks import building_seconds, stay_built

# The share of each row's runs that is done at the end of each round.
_SHARES = 1 / 64, 1 / 16, 1 / 4, 1
ROUNDS = len(_SHARES)
# In guessed seconds: less work than this is over before anyone looks, and a smaller piece is not worth its record.
_SHORTEST_SWEEP = 5.0
_SMALLEST_PIECE = 0.005
# The share of a network's work that may go into building it again.
_REBUILDING = 0.05
_TASK_SECONDS = 4.0


def in_rounds(missing: list[RunRange], workers: int, rough_first: bool) -> list[list[RunRange]]:
    """Within a round, networks come one after another, so that a worker builds each once. Long runs come first."""
    by_network = defaultdict(list)
    for piece in missing:
        by_network[piece.row.scan.network.key].append(piece)
    groups = [sorted(pieces, key=lambda piece: -piece.effort) for pieces in by_network.values()]
    groups.sort(key=lambda pieces: -pieces[0].effort)
    rounds: list[list[RunRange]] = [[] for _ in _SHARES]
    if not rough_first or sum(piece.total_effort for pieces in groups for piece in pieces) < _SHORTEST_SWEEP:
        return [*rounds[1:], [piece for pieces in groups for piece in pieces]]
    kept = stay_built([pieces[0].row.scan.network for pieces in groups])
    for pieces in groups:
        parts = sorted((part for piece in pieces for part in _cut(piece)), key=lambda part: part[0])
        revisited = kept or _is_cheap_to_rebuild(pieces, workers)
        for number, piece in parts:
            # A costly network gets one visit, after the others have their first values.
            rounds[number if revisited else 1].append(piece)
    return rounds


def _is_cheap_to_rebuild(pieces: list[RunRange], workers: int) -> bool:
    work = sum(piece.total_effort for piece in pieces)
    builders = workers if work > _TASK_SECONDS * workers else 1
    return (ROUNDS - 1) * builders * building_seconds(pieces[0].row.scan.network) < _REBUILDING * work


def _cut(piece: RunRange) -> Iterator[tuple[int, RunRange]]:
    """Its parts, each with its round. The first has two batches, and so a standard error."""
    least = max(2, math.ceil(_SMALLEST_PIECE / piece.effort))
    for number, share in enumerate(_SHARES):
        stop = max(math.ceil(share * piece.row.runs), least)
        if stop < piece.stop:
            stop += -stop % piece.grain(stop)
        if stop >= piece.stop:
            yield number, piece
            return
        if stop > piece.start:
            first, piece = piece.split(stop)
            yield number, first
