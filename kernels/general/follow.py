"""Runs from the initial nodes, for any engine: their time course, how they end, and how many they infect."""

from typing import NamedTuple

import numpy as np

from episweep.kernels.common.channels import (
    ALIVE,
    CENSORED,
    DIED,
    ENDEMIC,
    EVER_INFECTED,
    GROUPS,
    HISTOGRAM,
    INFECTED,
    LIFESPAN_CHANNELS,
    RECOVERED,
    SIZE,
    SQUARED_SIZE,
    STATES,
    TICKS,
)
from episweep.kernels.common.course import Watch
from episweep.kernels.common.initial_nodes import InitialNodes
from episweep.kernels.common.rng import seeded
from episweep.kernels.common.runs import Batches
from episweep.kernels.contacts.contact_steps import count_below
from episweep.kernels.general.census import LATEST, UNLIMITED, Census, Stop, place_initial
from episweep.kernels.general.engines import Engine, advance, begin
from episweep.kernels.general.observer import Observer, awaits_offspring, end_run, next_pause, note_prevalence, read_log
from episweep.kernels.general.tables import Record, Tables
from episweep.kernels.jit import Array, inline, uncounted_kernel, wide

REVISION = 1


class Plan(NamedTuple):
    """A run is observed at the watched times. If there are none, it goes on to its stop."""

    initial: InitialNodes
    initial_state: int
    stop: Stop
    watched: Watch
    by_state: bool = False  # whether the course has the channels of the states, in place of those of the groups
    tick: float = 1.0  # lifespans are summed in whole multiples of this, so that batches merge exactly
    bins: Array = np.zeros(0, np.int64)


class Sums(NamedTuple):
    """The first axis of each array is the batch, and the last is the channel."""

    course: Array  # by time
    lifespans: Array
    sizes: Array


def simulate(engine: Engine, plan: Plan, batches: Batches, observer: Observer) -> Sums:
    """Return the sums. If a run meets the limit on its changes, no later one is made, and the census shows it."""
    count, watched = len(batches.bounds) - 1, plan.watched
    channels = STATES + len(engine.tables.states) if plan.by_state else GROUPS + len(watched.offsets) - 1
    shapes = (len(watched.times), channels), (LIFESPAN_CHANNELS,), (HISTOGRAM + len(plan.bins),)
    sums = Sums(*(np.zeros((count, *shape)) for shape in shapes))
    _run_batches(engine, plan, batches, observer, sums)
    return sums


@uncounted_kernel
def _run_batches(engine: Engine, plan: Plan, batches: Batches, observer: Observer, sums: Sums) -> None:
    stream, bounds = batches
    census, tables, stop, times = engine.census, engine.tables, plan.stop, plan.watched.times
    tally, notes = census.tally[0], observer.notes[0]
    for batch in range(len(bounds) - 1):
        for run in range(bounds[batch], bounds[batch + 1]):
            rng = place_initial(seeded(stream, run), census, tables, plan.initial, plan.initial_state)
            rng = begin(engine, rng, stream, run)
            for index in range(max(len(times), 1)):
                until, goes_on = times[index] if len(times) else stop.until, True
                while goes_on:
                    pause = next_pause(notes, stop.changes)
                    rng = advance(engine, rng, Stop(until, stop.fewest_infected, stop.reached, pause))
                    if notes.asked:
                        read_log(census, tables, observer, index)
                    goes_on = pause <= tally.changes < stop.changes and not tally.out_of_room
                if len(times):
                    _observe(census, tables, plan, sums.course, batch, index)
                    note_prevalence(census, observer, index)
            if tally.out_of_room or tally.changes >= stop.changes:
                return
            _add_ending(tally, plan, sums, batch)
            if notes.asked:
                while awaits_offspring(notes, tally):
                    rng = advance(engine, rng, Stop(LATEST, 1, UNLIMITED, notes.pause))
                    read_log(census, tables, observer, wide(0))
                end_run(census, observer)
                if tally.out_of_room or notes.too_long:
                    return


@inline
def _observe(census: Census, tables: Tables, plan: Plan, course: Array, batch: int, index: int) -> None:
    sums, tally, watched = course[batch, index], census.tally[0], plan.watched
    sums[INFECTED] += tally.infected
    sums[ALIVE] += tally.infected > 0
    for state in range(len(tables.states)):
        sums[RECOVERED] += census.counts[state] * tables.states[state].immune
        if plan.by_state:
            sums[STATES + state] += census.counts[state]
    if plan.by_state:
        sums[EVER_INFECTED] += tally.reached
    for group in range(len(watched.offsets) - 1):
        for place in range(watched.offsets[group], watched.offsets[group + 1]):
            sums[GROUPS + group] += tables.states[census.states[watched.nodes[place]]].infected


@inline
def _add_ending(tally: Record, plan: Plan, sums: Sums, batch: int) -> None:
    size = tally.reached
    fate = ENDEMIC if size >= plan.stop.reached else CENSORED if tally.infected else DIED
    sums.lifespans[batch, fate] += 1
    sums.lifespans[batch, TICKS] += np.rint(tally.now / plan.tick) if fate == DIED else 0.0
    sums.sizes[batch, SIZE] += size
    sums.sizes[batch, SQUARED_SIZE] += size * size
    if len(plan.bins):
        sums.sizes[batch, HISTOGRAM + count_below(plan.bins, size)] += 1
