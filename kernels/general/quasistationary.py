"""The quasistationary state, for any engine: a run that dies out restarts from a snapshot of its own past."""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.channels import FIRST_MOMENT, MOMENT_CHANNELS, ONE_INFECTED, SECOND_MOMENT, TIME
from episweep.kernels.common.initial_nodes import InitialNodes
from episweep.kernels.common.restarts import MOST_SNAPSHOTS, pace, pick_snapshot
from episweep.kernels.common.rng import seeded, uniform
from episweep.kernels.common.runs import Batches
from episweep.kernels.general.census import (
    NOBODY,
    UNLIMITED,
    Census,
    Stop,
    age_of,
    clear,
    hold,
    move_node,
    place_initial,
    touch_the_rest,
)
from episweep.kernels.general.engines import Engine, advance, begin, remember, resume
from episweep.kernels.general.observer import Observer, end_run, next_pause, read_log
from episweep.kernels.general.past import Past, add_note, note_at
from episweep.kernels.general.tables import Record, Tables, is_active
from episweep.kernels.jit import Array, inline, uncounted_kernel, wide

REVISION = 1


class Schedule(NamedTuple):
    initial: InitialNodes
    initial_state: int  # an infected one
    ends: Array  # of the relaxation, and of each half of the duration
    shortest_gap: float  # between snapshots, in the mean
    in_steps: bool


def simulate(engine: Engine, past: Past, schedule: Schedule, batches: Batches, observer: Observer) -> Array:
    """Return the integrals with the shape (batch, half, channel). ONE_INFECTED has the number of extinctions."""
    sums = np.zeros((len(batches.bounds) - 1, 3, MOMENT_CHANNELS))
    _run_batches(engine, past, schedule, batches, observer, sums)
    return sums[:, 1:]


@uncounted_kernel
def _run_batches(
    engine: Engine, past: Past, schedule: Schedule, batches: Batches, observer: Observer, sums: Array
) -> None:
    stream, bounds = batches
    census, tables, ends, tally = engine.census, engine.tables, schedule.ends, engine.census.tally[0]
    notes = observer.notes[0]
    gap, short_memory = pace(ends[0], ends[2], MOST_SNAPSHOTS, schedule.shortest_gap)
    for batch in range(len(bounds) - 1):
        for run in range(bounds[batch], bounds[batch + 1]):
            tally.next_snapshot, taken, kept = 0.0, 0, 0
            rng = place_initial(seeded(stream, run), census, tables, schedule.initial, schedule.initial_state)
            rng = begin(engine, rng, stream, run)
            for part in range(3):
                tally.first_moment = tally.second_moment = 0.0
                while tally.now < ends[part] and not tally.out_of_room:
                    if tally.now >= tally.next_snapshot:
                        remember(engine, past, _note_nodes(census, tables, past, taken))
                        taken += 1
                        kept = _still_held(past, taken, min(kept + 1, MOST_SNAPSHOTS if part else short_memory))
                        # At random gaps, which cannot fall in with a fixed wait or the period of a recording.
                        rng, u = uniform(rng)
                        tally.next_snapshot = tally.now + (
                            np.floor(2 * u * gap) + 1 if schedule.in_steps else 2 * u * gap
                        )
                    until, goes_on = min(tally.next_snapshot, ends[part]), True
                    while goes_on:
                        pause = next_pause(notes, wide(UNLIMITED))
                        rng = advance(engine, rng, Stop(until, 1, UNLIMITED, pause))
                        if notes.asked:
                            read_log(census, tables, observer, wide(0))
                        goes_on = pause <= tally.changes and not tally.out_of_room
                    if tally.infected:
                        hold(tally, until)
                    else:
                        sums[batch, part, ONE_INFECTED] += 1
                        rng, number = pick_snapshot(rng, taken, kept)
                        _restore_nodes(census, tables, past, past.snapshots[number % MOST_SNAPSHOTS])
                        if notes.asked:
                            # The log has begun anew, with the restored nodes.
                            notes.read = 0
                        rng = resume(engine, rng, past, past.snapshots[number % MOST_SNAPSHOTS])
                sums[batch, part, TIME] += ends[part] - (ends[part - 1] if part else 0.0)
                sums[batch, part, FIRST_MOMENT] += tally.first_moment
                sums[batch, part, SECOND_MOMENT] += tally.second_moment
            if notes.asked:
                read_log(census, tables, observer, wide(0))
                end_run(census, observer)


@inline
def _note_nodes(census: Census, tables: Tables, past: Past, number: int) -> Record:
    """Begin a snapshot with the nodes that have left state 0, or whose age there matters."""
    snapshot = past.snapshots[number % MOST_SNAPSHOTS]
    snapshot.start = snapshot.stop = past.snapshots[(number - 1) % MOST_SNAPSHOTS].stop if number else 0
    all_age = len(census.entered) > 0 and is_active(tables.states[0])
    for index in range(census.tally[0].touched):
        node = wide(census.touched[index])
        if census.states[node] or all_age:
            add_note(past, snapshot, node, 0, wide(census.states[node]), age_of(census, node))
    snapshot.engine = snapshot.stop
    return snapshot


@inline
def _still_held(past: Past, taken: int, wanted: int) -> int:
    """Return how many of the `wanted` latest snapshots the ring has not overwritten."""
    stop = past.snapshots[(taken - 1) % MOST_SNAPSHOTS].stop
    while stop - past.snapshots[(taken - wanted) % MOST_SNAPSHOTS].start > len(past.notes):
        wanted -= 1
    return wanted


@inline
def _restore_nodes(census: Census, tables: Tables, past: Past, snapshot: Record) -> None:
    now = census.tally[0].now
    clear(census)
    for position in range(snapshot.start, snapshot.engine):
        note = note_at(past, position)
        move_node(census, tables, wide(note.node), note.number, now, NOBODY)
        if len(census.entered):
            census.entered[note.node] = now - note.age
    touch_the_rest(census, tables)
