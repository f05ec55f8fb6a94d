"""From a row's stored sums to its estimates."""

from collections.abc import Iterable, Iterator
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from episweep.engine.batches import StoredRange, batch_bounds, batch_start
from episweep.engine.plan import Row
from episweep.measurements.base import Floats
from episweep.simulators.general.recorder import Totals
from episweep.store.sums import Entry, SumStore, unpack
from episweep.store.totals import batches_of, totals_of

# Small rows are estimated side by side, up to about this many sums at once.
_AT_ONCE = 2**20

Estimated = tuple[list[Row], int, dict[str, Floats]]


def estimates(rows: Iterable[Row], store: SumStore) -> Iterator[Estimated]:
    """Yield groups of rows, their runs up to the first missing one, and each variable over their values of τ."""
    groups: dict[object, tuple[NDArray[np.int64], list[Row], list[Floats]]] = {}
    held = 0
    for row in rows:
        if (batches := _stored_batches(row, store)) is None:
            continue
        (sums, sizes), setup = batches, row.scan.setup
        # All that `Measurement.estimate` may depend on.
        facts = row.scan.facts
        kind = id(setup.measurement), setup.scenario, facts.n_nodes, facts.is_regular
        _, members, parts = groups.setdefault((kind, sums.shape[2:], sizes.tobytes()), (sizes, [], []))
        members.append(row)
        parts.append(sums)
        held += sums.size + 32
        if held > _AT_ONCE:
            yield from (_estimated(*group) for group in groups.values())
            groups, held = {}, 0
    yield from (_estimated(*group) for group in groups.values())


def _estimated(sizes: NDArray[np.int64], rows: list[Row], parts: list[Floats]) -> Estimated:
    setup, facts = rows[0].scan.setup, rows[0].scan.facts
    found = setup.measurement.estimate(np.concatenate(parts, axis=1), sizes, setup.scenario, facts)
    return rows, int(sizes.sum()), found


def stored_totals(row: Row, store: SumStore) -> Totals:
    """Return the totals of the runs that `estimates` takes."""
    return totals_of(store.read(entry) for _, entry in _stored_from_the_start(row, store))


def _stored_from_the_start(row: Row, store: SumStore) -> list[tuple[StoredRange, Entry]]:
    return [(span, span.entry) for span in takewhile(lambda span: span.entry, row.stored_ranges(store)) if span.entry]


def _stored_batches(row: Row, store: SumStore) -> tuple[Floats, NDArray[np.int64]] | None:
    setup = row.scan.setup
    shape, pieces, starts, stop = (len(row.taus), *setup.measurement.sums_shape(setup.scenario)), [], [], 0
    for span, entry in _stored_from_the_start(row, store):
        if setup.measurement.has_totals:
            own_starts, sums = batches_of(store.read(entry))
            cuts = np.append(own_starts, entry.stop)
        else:
            sums = unpack(store.read(entry)).reshape(-1, *shape)
            cuts = batch_bounds(entry.start, entry.stop, setup.singles)
            if (entry.start, entry.stop) == (0, row.runs):
                return sums, cuts[1:] - cuts[:-1]
        used = (span.start <= cuts[:-1]) & (cuts[:-1] < span.stop)
        pieces.append(sums[used])
        starts += cuts[:-1][used].tolist()
        stop = span.stop
    if not pieces:
        return None
    # A batch that was left short and completed later is merged again.
    firsts = [index for index, start in enumerate(starts) if start == batch_start(start, setup.singles)]
    return np.add.reduceat(np.concatenate(pieces), firsts), np.diff([*(starts[index] for index in firsts), stop])
