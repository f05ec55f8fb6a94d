"""A list of contacts as a network that repeats: binned into steps, or in real time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Routine, counted
from episweep.networks.temporal.real_time import RealTimeGraph
from episweep.networks.temporal.record_times import (
    check_period,
    missing_pause,
    own_step,
    steps_in,
    steps_of,
)
from episweep.networks.temporal.recorded import RecordedGraph
from episweep.networks.temporal.spells import covered_until
from episweep.theory.network import Floats

_MOST_CONTACTS = 5 * 10**7


class Contacts(NamedTuple):
    """Contact c is between the nodes pairs[c], from starts[c] to ends[c] in the file's unit, in the file's order."""

    pairs: NDArray[np.int64]
    starts: Floats
    ends: Floats | None  # NaN where one is not known
    weights: Floats | None

    def only(self, kept: NDArray[np.bool_]) -> "Contacts":
        ends, weights = (None if each is None else each[kept] for each in (self.ends, self.weights))
        return Contacts(self.pairs[kept], self.starts[kept], ends, weights)


class Record(NamedTuple):
    """All rows of a file. Those that are not `kept` still belong to its span and its grid, as their nodes do."""

    n: int
    labels: NDArray[Any] | None
    rows: Contacts
    kept: NDArray[np.bool_]


def in_steps(
    record: Record, resolution: float | None, period: float | None, remarks: list[str]
) -> tuple[RecordedGraph, float]:
    """Return the graph and the length of a step. A contact counts once in each step that it reaches into."""
    rows, count = record.rows, len(record.kept)
    times = rows.starts if rows.ends is None else np.append(rows.starts, _known_ends(rows, remarks))
    steps, beyond, step = steps_of(times, resolution, remarks)
    if resolution is not None and not np.isclose(resolution, own_step(times) or 0, rtol=1e-9, atol=0):
        meaning = (
            f"beta and delta are chances in one step of {resolution:.12g}, so another resolution is another disease"
        )
        remarks.append(f"{meaning} (with time_unit they are rates in real time)")
    starts = steps[:count]
    lengths = (
        np.ones(count, np.int64) if rows.ends is None else np.maximum((steps + (beyond > 1e-9))[count:] - starts, 1)
    )
    if period is None:
        length = int((starts + lengths).max())
        remarks += missing_pause(starts, starts + lengths, length, step)
    else:
        check_period(length := steps_in(period, step), starts, lengths, step)
    repeats = lengths * record.kept
    if (total := repeats.sum(dtype=float)) > max(_MOST_CONTACTS, count):
        advice = "Give a longer resolution, or time_unit for real time"
        raise InputError(f"in steps of {step:.12g}, the contacts count {total:,.0f} times. {advice}.")
    each = np.arange(count).repeat(repeats)
    steps = (starts[each] + np.arange(len(each)) - (np.cumsum(repeats) - repeats)[each]) % length
    weights = None if rows.weights is None else rows.weights[each]
    return RecordedGraph.of(record.n, record.labels, steps, rows.pairs[each], weights, length), step


def in_real_time(
    record: Record, resolution: float | None, period: float | None, unit: float, remarks: list[str]
) -> RealTimeGraph:
    """Return the graph. Without weights a link is in contact or not, so that a moment listed twice counts once."""
    rows, step = record.rows, resolution or own_step(record.rows.starts)
    starts = rows.starts - rows.starts.min()
    lengths = np.zeros(len(starts)) if rows.ends is None else _known_ends(rows, remarks) - rows.starts
    if instants := np.count_nonzero(lengths == 0):
        if step is None:
            raise InputError("the times lie on no common grid. Give the length of a contact as resolution.")
        remarks.append(Routine(f"{instants:,} contacts of no length last for {step:.12g} in the file's unit of time"))
        lengths[lengths == 0] = step
    if period is None:
        whole_steps = (int(steps_of(rows.starts, step, [])[0].max()) + 1) * step if step else 0.0
        period = max(whole_steps, float((starts + lengths).max()))
        remarks += missing_pause(starts, starts + lengths, period)
    check_period(period, starts, lengths)
    if not 1e-9 < period / unit < 1e12:
        raise InputError(f"the record repeats after {period / unit:g} times time_unit. Choose a unit nearer to that.")
    if lengths.min() < 1e-13 * period:
        raise InputError(f"a contact lasts for {lengths.min():g}, which is lost to rounding in a period of {period:g}.")
    remarks.append(Routine(f"the record repeats after {period / unit:.6g} units of time"))

    pairs, starts, lengths = rows.pairs[record.kept], starts[record.kept], np.minimum(lengths[record.kept], period)
    overlaps = np.clip(
        covered_until(np.sort(pairs) @ [record.n, 1], starts, starts + lengths, period) - starts, 0, lengths
    )
    # Less than this is the rounding of the times.
    count = int((overlaps > 1e-4 * lengths).sum())
    if rows.weights is not None:
        remarks += counted(count, len(pairs), "contacts overlap another of their pair, and their weights add up")
        return RealTimeGraph.of(
            record.n, record.labels, (starts, lengths), pairs, rows.weights[record.kept], period, unit
        )
    remarks += counted(count, len(pairs), "contacts overlap another of their pair, and that time counts once")
    left = overlaps < lengths * (1 - 1e-9)
    times = (starts + overlaps)[left] % period, (lengths - overlaps)[left]
    return RealTimeGraph.of(record.n, record.labels, times, pairs[left], np.ones(left.sum()), period, unit)


def _known_ends(rows: Contacts, remarks: list[str]) -> Floats:
    assert rows.ends is not None
    known = (rows.ends >= rows.starts) & (rows.ends < 1e300)
    remarks += [f"{np.count_nonzero(~known):,} contacts have no end from their start on, and so no length"] * (
        not known.all()
    )
    return np.where(known, rows.ends, rows.starts)
