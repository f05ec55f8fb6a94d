"""SIS and SIR on a temporal network: many runs, and a row of β, on one sequence of contacts.

A node's state in a run is a word with one bit for each β. An attempt draws one uniform number, and passes
the bits whose β lies above it. A node's next recovery is drawn once, and clears the bits that it held at
the start of that step. Each β so has its exact law, though the process is not monotone in β. Nothing
happens at a recovery: a state is simply out of date from then on.

The runs of a group share the contacts, and nothing else. A table marks the runs in which a node may be
infected, so a step costs its contacts plus the attempts of the infected.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.channels import (
    ALIVE,
    CENSORED,
    DIED,
    ENDEMIC,
    GROUPS,
    HISTOGRAM,
    INFECTED,
    LIFESPAN_CHANNELS,
    RECOVERED,
    SIZE,
    SQUARED_SIZE,
    TICKS,
)
from episweep.kernels.common.initial_nodes import InitialNodes, initial_node
from episweep.kernels.common.rng import Rng, exponential, load, save, seeded, uniform
from episweep.kernels.common.runs import Batches
from episweep.kernels.contacts.acquaintances import FULL, with_room
from episweep.kernels.contacts.contact_steps import (
    Source,
    Steps,
    count_below,
    next_contacts,
    rewind,
    steps_of,
    upcoming,
)
from episweep.kernels.jit import Array, inline, kernel, lowest_bit, prefetch, routine, wide

REVISION = 2
LONGEST_ROW = 32
MOST_SHARING = 256
NEVER = 2**62

# A state is two words: the present bits with those ever infected above them, and the time of the recovery.
_ROW = 2**LONGEST_ROW - 1
# An attempt is its run, its end of a contact or later its target, and its bits.
_LANE, _WHERE, _BITS = range(3)
_GUIDE = 1024


class Rates(NamedTuple):
    length: int
    row: int  # a bit for each β
    limits: Array  # the ascending values of β, and then infinity
    guide: Array  # how many of them lie below each multiple of 1/_GUIDE
    infectious: float  # −1/ln(1 − δ)


def rates_of(betas: Array, delta: float) -> Rates:
    guide = np.searchsorted(betas, np.arange(_GUIDE + 1) / _GUIDE).astype(np.uint8)
    infectious = -1 / math.log1p(-delta) if delta < 1 else 0.0
    return Rates(len(betas), 2 ** len(betas) - 1, np.append(betas, np.inf), guide, infectious)


class Rules(NamedTuple):
    rates: Rates
    immune: bool  # whether a cured node stays so
    initial: InitialNodes
    endemic: int = NEVER  # a run ends when this many have been infected
    horizon: int = NEVER
    times: Array = np.zeros(0, np.int64)
    bins: Array = np.zeros(0, np.int64)


class Sharing(NamedTuple):
    """Each batch is cut into groups of runs that share their contacts."""

    runs: int  # in a whole group
    origin: int  # where the first batch began, if it is only completed here


class Sums(NamedTuple):
    """The first two axes of each array are the batch and β, and the last is the channel."""

    course: Array  # by time
    lifespans: Array  # a tick is a step
    sizes: Array


class Lanes(NamedTuple):
    states: Array  # by node and run
    marked: Array  # by node, a bit for each run
    rngs: Array
    open: Array  # by run, the bits that are not endemic yet
    ends: Array  # by run and β, the latest recovery
    reached: Array  # by run and β, the number ever infected
    busy: Array  # the words of `marked` that a step touches and that are not zero
    attempts: Array


def simulate(source: Source, rules: Rules, batches: Batches, sharing: Sharing) -> Sums:
    """Return the sums of the time course, the lifespans and the final sizes of the same runs."""

    def attempt(room: int) -> Sums | None:
        shape, width = (
            (len(batches.bounds) - 1, rules.rates.length),
            int(min(sharing.runs, np.diff(batches.bounds).max(initial=1))),
        )
        sums = Sums(
            np.zeros((*shape, len(rules.times) + 1, GROUPS)),
            np.zeros((*shape, LIFESPAN_CHANNELS)),
            np.zeros((*shape, HISTOGRAM + len(rules.bins))),
        )
        steps = steps_of(source, room)
        lanes = Lanes(
            states=np.empty((source.n * width, 2), np.int64),
            marked=np.empty(source.n * ((width + 63) // 64), np.int64),
            rngs=np.empty((width, 4), np.uint64),
            open=np.empty(width, np.int64),
            ends=np.empty((width, shape[1]), np.int64),
            reached=np.empty((width, shape[1]), np.int64),
            busy=np.empty(4 * len(steps.ends) + 1, np.uint32),
            attempts=np.empty((min(len(steps.ends) * width, room**2 * max(len(steps.ends), 2**22)) + 64, 3), np.uint32),
        )
        _run_batches(source, steps, rules, lanes, batches, sharing, sums)
        return None if steps.known.counters[FULL] else sums

    sums = with_room(attempt)
    return sums._replace(course=sums.course.cumsum(axis=2)[:, :, :-1])


@kernel
def _run_batches(
    source: Source, steps: Steps, rules: Rules, lanes: Lanes, batches: Batches, sharing: Sharing, sums: Sums
) -> None:
    stream, bounds = batches
    for batch in range(len(bounds) - 1):
        first = bounds[batch]
        while first < bounds[batch + 1] and not steps.known.counters[FULL]:
            group = first - (first - (bounds[batch] if batch else sharing.origin)) % sharing.runs
            width = min(group + sharing.runs, bounds[batch + 1]) - first
            rewind(source, steps, stream, group)
            _run_group(source, steps, rules, lanes, stream, first, width, sums.course[batch])
            _tally(rules, lanes, width, sums, batch)
            first += width


@routine
def _run_group(
    source: Source, steps: Steps, rules: Rules, lanes: Lanes, stream: Array, first: int, width: int, course: Array
) -> None:
    _begin(source.n, rules, lanes, stream, first, width, course)
    deadline = _deadline(rules, lanes, width)
    while not steps.known.counters[FULL]:
        step = upcoming(source, steps)
        if step >= deadline:
            deadline = _deadline(rules, lanes, width)
        if step >= deadline:
            break
        found = _gather(steps, next_contacts(source, steps), lanes, width)
        if found:
            found = _sift(steps, rules, lanes, width, step, found)
            for index in range(found):
                lane, node = wide(lanes.attempts[index, _LANE]), wide(lanes.attempts[index, _WHERE])
                if _infect(rules, lanes, width, lane, node, wide(lanes.attempts[index, _BITS]), step + 1, course):
                    deadline = 0


@inline
def _begin(n: int, rules: Rules, lanes: Lanes, stream: Array, first: int, width: int, course: Array) -> None:
    for index in range(n * width):
        lanes.states[np.uint64(index), 0] = lanes.states[np.uint64(index), 1] = 0
    for index in range(n * ((width + 63) >> 6)):
        lanes.marked[np.uint64(index)] = 0
    row = rules.rates.row
    for lane in range(width):
        save(lanes.rngs, lane, seeded(stream, first + lane))
        lanes.open[lane] = row
        for bit in range(rules.rates.length):
            lanes.ends[lane, bit] = lanes.reached[lane, bit] = 0
        own = lanes.states[lane : n * width : width, 0]
        for index in range(rules.initial.size):
            rng, node = initial_node(load(lanes.rngs, lane), rules.initial, index, own, 0)
            save(lanes.rngs, lane, rng)
            _infect(rules, lanes, width, lane, node, row, 0, course)


@inline
def _deadline(rules: Rules, lanes: Lanes, width: int) -> int:
    """Return the step before which some run certainly goes on."""
    latest = 0
    for lane in range(width):
        for bit in range(rules.rates.length):
            latest = max(latest, lanes.ends[lane, bit] * ((lanes.open[lane] >> bit) & 1))
    return min(latest, rules.horizon)


@inline
def draw_passing(rng: Rng, rates: Rates, weight: float) -> tuple[Rng, int]:
    """Draw the bits of the row at which an attempt transmits."""
    rng, u = uniform(rng)
    u = min(u / weight, 1e300) if weight != 1 else u
    failing = wide(rates.guide[np.uint64(int(min(u, 1.0) * _GUIDE))])
    while rates.limits[np.uint64(failing)] <= u:
        failing += 1
    return rng, (_ROW >> failing << failing) & rates.row


@inline
def _gather(steps: Steps, contacts: int, lanes: Lanes, width: int) -> int:
    """List the ends of contacts at nodes that may be infected, with each such run."""
    words, found, attempts = (width + 63) >> 6, 0, lanes.attempts
    busy = 0
    for end in range(2 * contacts):
        first = wide(steps.ends[np.uint64(end)]) * words
        for word in range(words):
            lanes.busy[np.uint64(busy)] = 4 * end + word
            busy += lanes.marked[np.uint64(first + word)] != 0
    for index in range(busy):
        end, word = wide(lanes.busy[np.uint64(index)] >> 2), wide(lanes.busy[np.uint64(index)] & 3)
        node = wide(steps.ends[np.uint64(end)])
        runs = lanes.marked[np.uint64(node * words + word)]
        if found + 64 > len(attempts):
            steps.known.counters[FULL] = 1
            return 0
        while runs:
            lane = 64 * word + lowest_bit(runs)
            runs &= runs - 1
            attempts[np.uint64(found), _LANE], attempts[np.uint64(found), _WHERE] = lane, end
            prefetch(lanes.states, 2 * (node * width + lane))
            found += 1
    return found


@inline
def _sift(steps: Steps, rules: Rules, lanes: Lanes, width: int, step: int, found: int) -> int:
    """Keep the bits that pass from an infected source to a susceptible target, in the state at the step's start."""
    attempts, states, kept = lanes.attempts, lanes.states, np.uint64(0)
    for index in range(found):
        lane, end = wide(attempts[np.uint64(index), _LANE]), wide(attempts[np.uint64(index), _WHERE])
        node, target = wide(steps.ends[np.uint64(end)]), wide(steps.ends[np.uint64(end ^ 1)])
        place = np.uint64(node * width + lane)
        held = states[place, 0] & lanes.open[np.uint64(lane)] & -wide(states[place, 1] > step)
        lanes.marked[np.uint64(node * ((width + 63) >> 6) + (lane >> 6))] &= ~(wide(held == 0) << (lane & 63))
        weight = steps.weights[end >> 1] if len(steps.weights) else 1.0
        rng, bits = draw_passing(load(lanes.rngs, lane), rules.rates, weight)
        save(lanes.rngs, lane, rng)
        bits &= held
        attempts[kept, _LANE], attempts[kept, _WHERE], attempts[kept, _BITS] = lane, target, bits
        prefetch(states, 2 * (target * width + lane) * (bits != 0))
        kept += np.uint64(bits != 0)
    found, kept = wide(kept), np.uint64(0)
    for index in range(found):
        lane, node = wide(attempts[np.uint64(index), _LANE]), wide(attempts[np.uint64(index), _WHERE])
        place = np.uint64(node * width + lane)
        state = states[place, 0]
        closed = state >> LONGEST_ROW if rules.immune else state & -wide(states[place, 1] > step)
        bits = wide(attempts[np.uint64(index), _BITS]) & ~closed
        attempts[kept, _LANE], attempts[kept, _WHERE], attempts[kept, _BITS] = lane, node, bits
        kept += np.uint64(bits != 0)
    return wide(kept)


@inline
def _infect(rules: Rules, lanes: Lanes, width: int, lane: int, node: int, bits: int, time: int, course: Array) -> bool:
    """Infect a node at these bits, and return whether the run became endemic at some β."""
    place = np.uint64(node * width + lane)
    state, recovery = lanes.states[place, 0], lanes.states[place, 1]
    if recovery <= time:
        rng, wait = exponential(load(lanes.rngs, lane))
        save(lanes.rngs, lane, rng)
        state &= ~_ROW
        recovery = lanes.states[place, 1] = time + 1 + int(wait * rules.rates.infectious)
    bits &= ~state
    first_time = bits & ~(state >> LONGEST_ROW)
    lanes.states[place, 0] = state | bits | (bits << LONGEST_ROW)
    lanes.marked[np.uint64(node * ((width + 63) >> 6) + (lane >> 6))] |= 1 << (lane & 63)

    since, until, was_open = count_below(rules.times, time), count_below(rules.times, recovery), lanes.open[lane]
    while bits:
        bit = lowest_bit(bits)
        bits &= bits - 1
        lanes.ends[lane, bit] = max(lanes.ends[lane, bit], recovery)
        lanes.reached[lane, bit] += (first_time >> bit) & 1
        if lanes.reached[lane, bit] >= rules.endemic:
            lanes.open[lane] &= ~(1 << bit)
        if len(rules.times):
            course[bit, since, INFECTED] += 1
            course[bit, until, INFECTED] -= 1
            course[bit, until, RECOVERED] += 1
    return bool(lanes.open[lane] != was_open)


@routine
def _tally(rules: Rules, lanes: Lanes, width: int, sums: Sums, batch: int) -> None:
    for lane in range(width):
        for bit in range(rules.rates.length):
            end, size = lanes.ends[lane, bit], lanes.reached[lane, bit]
            sums.course[batch, bit, 0, ALIVE] += 1
            sums.course[batch, bit, count_below(rules.times, end), ALIVE] -= 1
            fate = ENDEMIC if size >= rules.endemic else CENSORED if end > rules.horizon else DIED
            sums.lifespans[batch, bit, fate] += 1
            sums.lifespans[batch, bit, TICKS] += end * (fate == DIED)
            sums.sizes[batch, bit, SIZE] += size
            sums.sizes[batch, bit, SQUARED_SIZE] += size * size
            if len(rules.bins):
                sums.sizes[batch, bit, HISTOGRAM + count_below(rules.bins, size)] += 1
