"""What is observed of nodes, groups, peaks and generations, by reading the changes that the census has logged.

A change costs the same whatever the numbers of nodes and of watched times: it is added to the next watched time alone,
and the sums over time are made once for all runs. No run is changed by being observed. All sums are whole numbers.
"""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.exact_sums import LARGEST, XX, X, add_to_mean, add_to_ratio, count_occurrence
from episweep.kernels.general.census import NOBODY, Census
from episweep.kernels.general.tables import Record, Tables, record
from episweep.kernels.general.waits import INSTANT
from episweep.kernels.jit import Array, inline, routine, wide

REVISION = 1

# What is asked of a node: whether it is infected at the watched times, whether and when it is first, or for how long.
UNOBSERVED, AT_TIMES, EVER, IN_THE_MEAN = range(4)
# The rows of `Observer.peaks`. UNENDED is 1 for a run in which some nodes stay infected.
PEAK, PEAK_TIME, DURATION, UNENDED, PEAK_ROWS = range(5)
# Each generation has these two rows of `Observer.generations`.
REPRODUCTION, INTERVAL, GENERATION_ROWS = range(3)
# The log is read after so many changes, and must hold those of one more instant too.
READ_AFTER = 4096

NOTES = record(
    asked=np.int64,
    unit=np.float64,  # of the summed times, a power of two
    most_changes=np.int64,  # of a run that goes on beyond its stop
    start=np.float64,  # of the time over which a mean is taken,
    end=np.float64,  # and its end
    read=np.int64,  # the changes that have been read
    infected=np.int64,
    instant=np.float64,  # the time of the latest change
    peak=np.int64,
    peak_time=np.float64,
    last_cure=np.float64,
    open_cases=np.int64,  # the infected nodes of the watched generations
    stopped=np.bool_,  # the run goes on for those alone,
    stopped_at=np.int64,  # since so many changes,
    pause=np.int64,  # and for now up to so many
    too_long=np.bool_,  # a run outlasted `most_changes` or the range of the sums, and all results are void
)
# A node's latest infection, and that of the neighbour that moved it since. Generations count from 1, and 0 is none.
CASE = record(time=np.float64, cause_time=np.float64, generation=np.int32, cause_generation=np.int32, reached=np.bool_)
# The cases of one generation in one run, those that they caused, and the sum of the times between the two.
GENERATION = record(cases=np.int64, offspring=np.int64, intervals=np.float64)


class Observer(NamedTuple):
    """An array that nothing asks for is empty."""

    notes: Array  # one record
    place_of: Array  # by node, its place among the watched nodes, or NOBODY
    group_of: Array  # by node
    # Of the present run.
    cases: Array  # by node
    lineage: Array  # by generation
    by_node: Array  # the time for which each watched node is infected
    by_group: Array  # that of all the nodes of a group, or else how many of them count at present
    # Of all runs.
    node_counts: Array  # (time, watched node): by how much the runs in which it counts differ from the time before
    group_counts: Array  # (time, group, MEAN_SUMS), also as differences
    node_means: Array  # exact sums of the time of its first infection, or of its share of the time
    group_means: Array
    peaks: Array
    generations: Array
    prevalences: Array  # the occurrences of time × (n + 1) + the number infected


@inline
def _count(observer: Observer, node: int, moment: int, change: int) -> None:
    if len(observer.place_of) and observer.place_of[node] != NOBODY:
        observer.node_counts[moment, observer.place_of[node]] += change
    if len(observer.group_of):
        group = observer.group_of[node]
        observer.group_counts[moment, group, X] += change
        observer.group_counts[moment, group, XX] += 2 * change * wide(observer.by_group[group]) + 1
        observer.by_group[group] += change


@inline
def _note_first_infection(observer: Observer, node: int, time: float) -> None:
    observer.cases[node].reached = True
    _count(observer, node, wide(0), wide(1))
    if len(observer.place_of) and observer.place_of[node] != NOBODY:
        add_to_mean(observer.node_means, wide(observer.place_of[node]), time / observer.notes[0].unit)


@inline
def _add_time_infected(observer: Observer, node: int, time: float, change: int) -> None:
    """Take an infection to last to the end. Its cure takes back the rest."""
    notes = observer.notes[0]
    rest = change * (notes.end - min(max(time, notes.start), notes.end))
    if len(observer.place_of) and observer.place_of[node] != NOBODY:
        observer.by_node[observer.place_of[node]] += rest
    if len(observer.group_of):
        observer.by_group[observer.group_of[node]] += rest


@inline
def _trace_lineage(observer: Observer, event: Record, was_infected: int, change: int) -> None:
    """A case descends from the last case that moved its node by a contact since it was in state 0, if any did."""
    notes, case, watched = observer.notes[0], observer.cases[event.node], len(observer.lineage)
    if was_infected or event.after == 0:
        case.cause_generation = 0
    elif event.by != NOBODY:
        case.cause_generation, case.cause_time = observer.cases[event.by].generation, observer.cases[event.by].time
    if change > 0:
        cause = watched + 1 if notes.stopped and not case.cause_generation else wide(case.cause_generation)
        case.generation, case.time = min(cause, watched) + 1, event.time
        if 0 < cause <= watched:
            observer.lineage[cause - 1].offspring += 1
            observer.lineage[cause - 1].intervals += max(event.time - case.cause_time, 0.0) / notes.unit
        if cause < watched:
            observer.lineage[cause].cases += 1
    if case.generation <= watched:
        notes.open_cases += change


@inline
def _end_instant(notes: Record) -> None:
    """The changes of one instant count as one."""
    if notes.infected > notes.peak:
        notes.peak, notes.peak_time = notes.infected, notes.instant


@routine
def read_log(census: Census, tables: Tables, observer: Observer, moment: int) -> None:
    """Take in the changes since the last reading, which all come before the watched time with this number."""
    notes, tally = observer.notes[0], census.tally[0]
    tally.out_of_room |= tally.changes - notes.read > len(census.log)
    for position in range(notes.read, 0 if tally.out_of_room else tally.changes):
        event = census.log[position & (len(census.log) - 1)]
        node, was_infected = wide(event.node), wide(tables.states[event.before].infected)
        change = wide(tables.states[event.after].infected) - was_infected
        if len(observer.lineage):
            _trace_lineage(observer, event, was_infected, change)
        if not change:
            continue
        if event.time > notes.instant * (1 + INSTANT):
            _end_instant(notes)
            notes.instant = event.time
        notes.infected += change
        if change < 0:
            notes.last_cure = notes.instant
        if notes.asked == AT_TIMES:
            _count(observer, node, moment, change)
        elif notes.asked == IN_THE_MEAN:
            _add_time_infected(observer, node, event.time, change)
        elif change > 0 and len(observer.cases) and not (notes.stopped or observer.cases[node].reached):
            _note_first_infection(observer, node, event.time)
    notes.read = tally.changes


@inline
def next_pause(notes: Record, most_changes: int) -> int:
    """Return the number of changes at which an engine must stop, so that the log can be read."""
    return min(most_changes, wide(notes.read) + READ_AFTER) if notes.asked else most_changes


@inline
def note_prevalence(census: Census, observer: Observer, moment: int) -> None:
    if len(observer.prevalences):
        count_occurrence(observer.prevalences, moment * (len(census.states) + 1) + census.tally[0].infected)


@inline
def awaits_offspring(notes: Record, tally: Record) -> bool:
    """Tell whether a run that has stopped must go on up to `notes.pause`, for the cases of the watched generations."""
    if not notes.stopped:
        notes.stopped, notes.stopped_at, notes.pause = True, tally.changes, tally.changes
    notes.too_long |= tally.changes > notes.stopped_at + notes.most_changes
    is_over = tally.changes < notes.pause or tally.out_of_room or notes.too_long
    notes.pause = tally.changes + min(notes.open_cases + 16, READ_AFTER)
    return bool(notes.open_cases > 0 and not is_over)


@inline
def _add_shares(times: Array, sums: Array, span: float) -> None:
    for place in range(len(times)):
        add_to_mean(sums, place, max(times[place], 0.0) / span)
        times[place] = 0.0


@inline
def _add_generations(observer: Observer) -> None:
    for number in range(len(observer.lineage)):
        found, row = observer.lineage[number], GENERATION_ROWS * number
        if not found.cases:
            break
        observer.notes[0].too_long |= found.intervals > LARGEST
        add_to_ratio(observer.generations, row + REPRODUCTION, float(found.offspring), float(found.cases))
        add_to_ratio(observer.generations, row + INTERVAL, found.intervals, float(found.offspring))
        found.cases, found.offspring, found.intervals = 0, 0, 0.0


@routine
def end_run(census: Census, observer: Observer) -> None:
    """Add a run to the sums, and forget it, at the cost of the nodes that it touched."""
    notes = observer.notes[0]
    if len(observer.peaks):
        _end_instant(notes)
        times = notes.peak_time / notes.unit, notes.last_cure / notes.unit
        for row, value in enumerate((float(notes.peak), times[0], times[1], 1.0 * (notes.infected > 0))):
            add_to_mean(observer.peaks, row, value)
    if len(observer.peaks) or (notes.asked == EVER and len(observer.place_of)):
        notes.too_long |= notes.instant > LARGEST * notes.unit
    _add_generations(observer)
    if notes.asked == IN_THE_MEAN:
        _add_shares(observer.by_node, observer.node_means, notes.end - notes.start)
        _add_shares(observer.by_group, observer.group_means, notes.end - notes.start)
    for index in range(census.tally[0].touched):
        node = census.touched[index]
        if len(observer.group_of):
            observer.by_group[observer.group_of[node]] = 0.0
        if len(observer.cases):
            case = observer.cases[node]
            case.generation, case.cause_generation, case.reached = 0, 0, False
    notes.read = notes.infected = notes.peak = notes.open_cases = 0
    notes.instant = notes.peak_time = notes.last_cure = 0.0
    notes.stopped = False
