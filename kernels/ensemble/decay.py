"""The rate at which the chance to survive decays, from the weight that an ensemble loses to extinction.

The copies run side by side, and are resampled after each short step. Their weights are then the law of the process
given that it has survived, and that tends to the quasistationary law.

No formula gives the time that this takes for every model and network. So the ensemble measures its own memory: the
time after which the coordinates of its copies have forgotten those of their ancestors.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.initial_nodes import InitialNodes, initial_node
from episweep.kernels.common.rng import Rng, seeded
from episweep.kernels.common.runs import Batches
from episweep.kernels.ensemble.copies import Copies, Dynamics, advance, empty_copies, enter
from episweep.kernels.ensemble.resampling import NOTHING, Population, drop_extinct, empty_population, log_sum, resample
from episweep.kernels.jit import Array, inline, kernel, routine

REVISION = 1

# For each half of the duration, the logarithm of the fall of ln(survival). Then the duration, and how many of its
# memories the ensemble relaxed for.
EARLY_LOSS, LATE_LOSS, DURATION, MEMORIES, DECAY_CHANNELS = range(5)
# Left to itself, an ensemble relaxes for so many of its memories, and is then observed for so many times as long.
RELAXING_MEMORIES = 16
_DURATION = 2.0
# The step follows the share of the copies that end in it, by merging or by dying out.
_TURNOVER = 0.15
_ADJUSTMENT = 1.05
_FORGOTTEN = math.exp(-1)
# In a sum of weights up to 1, smaller logarithms are lost in the rounding.
_NEGLIGIBLE = -45.0


class Schedule(NamedTuple):
    initial: InitialNodes
    initial_state: int
    relaxation: float  # NaN leaves it to the ensemble,
    duration: float  # and so here
    shortest_memory: float
    longest_relaxation: float  # that the ensemble may choose


class Ensemble(NamedTuple):
    dynamics: Dynamics
    copies: Copies
    population: Population
    moments: Array  # scratch: the means of the products of 1 and the four coordinates


def simulate(dynamics: Dynamics, wanted: int, schedule: Schedule, batches: Batches) -> Array:
    """Return the channels of each run, which is one ensemble. They are NaN if all its copies died out at once."""
    population = empty_population(wanted, dynamics.links.n, bool((dynamics.scores < 0).any()))
    ensemble = Ensemble(dynamics, empty_copies(dynamics, len(population.rows)), population, np.empty((5, 5)))
    sums = np.full((len(batches.bounds) - 1, DECAY_CHANNELS), np.nan)
    _run_batches(ensemble, schedule, batches, sums)
    return sums


@kernel
def _run_batches(ensemble: Ensemble, schedule: Schedule, batches: Batches, sums: Array) -> None:
    for batch in range(len(sums)):
        _run(seeded(batches.stream, batches.bounds[batch]), ensemble, schedule, sums[batch])


@routine
def _run(rng: Rng, ensemble: Ensemble, schedule: Schedule, sums: Array) -> None:
    rng, count = _begin(rng, ensemble, schedule), ensemble.population.wanted
    memory = longest = schedule.shortest_memory
    now, marked, step = 0.0, 0.0, memory / 1024
    end = memory if math.isnan(schedule.relaxation) else schedule.relaxation
    while now < end and count:
        span = min(step, end - now)
        rng, count, _loss, step = _step(rng, ensemble, count, span, step)
        now, step = now + span, min(step, memory / 2)
        if now - marked >= schedule.shortest_memory and _has_forgotten(ensemble, count):
            memory, marked = memory + (now - marked - memory) / 3, now
            _mark(ensemble, count)
        # One long wait is chance, and a longer one a slow part of the process.
        longest = max(memory, (now - marked) / 3)
        if math.isnan(schedule.relaxation):
            end = min(RELAXING_MEMORIES * longest, schedule.longest_relaxation)
    duration = schedule.duration
    if math.isnan(duration):
        duration = _DURATION * max(now, RELAXING_MEMORIES * schedule.shortest_memory)
    for half in (EARLY_LOSS, LATE_LOSS):
        left, sums[half] = duration / 2, NOTHING
        while left > 0 and count:
            span = min(step, left)
            rng, count, loss, step = _step(rng, ensemble, count, span, step)
            left, step, sums[half] = left - span, min(step, memory / 2), log_sum(sums[half], loss)
    if count:
        sums[DURATION], sums[MEMORIES] = duration, now / longest


@routine
def _begin(rng: Rng, ensemble: Ensemble, schedule: Schedule) -> Rng:
    dynamics, copies, population, _ = ensemble
    for row in range(len(population.rows)):
        population.rows[row] = row
    for row in range(population.wanted):
        copy, states = copies.records[row], copies.states[row]
        copy.log_weight, copy.infection, copy.immunity = -math.log(population.wanted), 0, 0
        states[:] = 0
        copies.sizes[row, :] = 0
        for index in range(schedule.initial.size):
            rng, node = initial_node(rng, schedule.initial, index, states, 0)
            states[node] = schedule.initial_state
        for node in range(len(states)):
            enter(dynamics, copies, row, node, states[node])
    _mark(ensemble, population.wanted)
    return rng


@routine
def _step(rng: Rng, ensemble: Ensemble, count: int, span: float, step: float) -> tuple[Rng, int, float, float]:
    """Run for `span`. Return the living copies, the logarithm of the fall of ln(survival), and the next `step`."""
    dynamics, copies, population, _ = ensemble
    for index in range(count):
        rng = advance(rng, dynamics, copies, population.rows[index], span)
    living, dead = drop_extinct(copies, population.rows, count)
    if not living:
        return rng, 0, NOTHING, step
    loss = NOTHING
    for index in range(living, count):
        loss = log_sum(loss, copies.records[population.rows[index]].log_weight)
    if loss > _NEGLIGIBLE:
        loss = math.log(math.log1p(math.exp(loss - _normalise(copies, population.rows[:living]))))
    rng, living, merged = resample(rng, dynamics, copies, population, living)
    return rng, living, loss, step / _ADJUSTMENT if dead + merged > _TURNOVER * count else step * _ADJUSTMENT


@inline
def _normalise(copies: Copies, rows: Array) -> float:
    """Make the weights add up to 1, and return the logarithm of what they did add up to."""
    top, total = NOTHING, 0.0
    for row in rows:
        top = max(top, copies.records[row].log_weight)
    for row in rows:
        if copies.records[row].log_weight - top > _NEGLIGIBLE:
            total += math.exp(copies.records[row].log_weight - top)
    log_total = top + math.log(total)
    for row in rows:
        copies.records[row].log_weight -= log_total
    return log_total


@routine
def _mark(ensemble: Ensemble, count: int) -> None:
    for row in ensemble.population.rows[:count]:
        copy = ensemble.copies.records[row]
        copy.earlier_infection, copy.earlier_immunity = copy.infection, copy.immunity


@routine
def _has_forgotten(ensemble: Ensemble, count: int) -> bool:
    """Tell whether neither coordinate is still correlated with either one at the latest mark."""
    records, rows, moments = ensemble.copies.records, ensemble.population.rows, ensemble.moments
    moments[:] = 0.0
    for row in rows[:count]:
        copy = records[row]
        if copy.log_weight > _NEGLIGIBLE / 3:
            weight = math.exp(copy.log_weight)
            values = 1, copy.infection, copy.immunity, copy.earlier_infection, copy.earlier_immunity
            for one in range(5):
                for other in range(one, 5):
                    moments[one, other] += weight * values[one] * values[other]
    for now in (1, 2):
        for then in (3, 4):
            variances = _covariance(moments, now, now) * _covariance(moments, then, then)
            if _covariance(moments, now, then) ** 2 > _FORGOTTEN**2 * variances > 0:
                return False
    return True


@inline
def _covariance(moments: Array, one: int, other: int) -> float:
    """Return a covariance, or 0 if it is mere rounding."""
    found = moments[one, other] - moments[0, one] * moments[0, other] / moments[0, 0]
    return float(found) if abs(found) > 1e-11 * moments[one, other] else 0.0
