"""Splitting and merging copies, so that rare states have as many as common ones (after Huber and Kim, 1996).

A copy should weigh a fixed share of all copies that are at least as far out as it is. That spreads them evenly over the
logarithm of the chance, with no bins to choose. A copy with twice that weight is split. Two with half of it are merged
into one of them, which is chosen by weight. Both keep the total weight, and the expected weight of every state. So the
rule decides the noise alone, and may be rough.

"Far out" means little infection. With immunity the way to extinction is a spiral, which leads through much infection
and then much immunity. So half of the copies are then spread by the lightest of the four quadrants around them.

All weights are logarithms, which no lifetime overflows.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, uniform
from episweep.kernels.ensemble.copies import Copies, Dynamics, duplicate
from episweep.kernels.jit import Array, inline, routine

# In place of the logarithm of 0. Differences of it are numbers.
NOTHING = -1e300
_WINDOW = math.log(2.0)
_STEPS, _REACH = 16, 12
_GAINS = np.append(np.log1p(np.exp(-(np.arange(_STEPS * _REACH) + 0.5) / _STEPS)), 0.0)
_LINE, _PLANE = (512, 1), (96, 24)
_NO_ROW = -1


class Population(NamedTuple):
    rows: Array  # those of the living copies first, and then the free ones
    wanted: int  # about so many copies are kept
    # By the cells of infection and of immunity.
    weights: Array
    targets: Array
    scratch: Array
    below: Array  # by the cell of infection, the weight there and below
    waiting: Array  # by its target, the row of a light copy that has no partner yet


def empty_population(wanted: int, n: int, with_immunity: bool) -> Population:
    height, width = _PLANE if with_immunity else _LINE
    shape = min(height, 4 * n), min(width, n)
    grids = np.empty(shape), np.empty(shape), np.empty(shape[1]), np.empty(shape[0])
    return Population(np.arange(2 * wanted), wanted, *grids, np.empty(wanted, np.int64))


@inline
def log_sum(one: float, other: float) -> float:
    return max(one, other) + math.log1p(math.exp(-abs(one - other)))


@inline
def _rough_sum(one: float, other: float) -> float:
    return float(max(one, other) + _GAINS[np.uint64(min(abs(one - other), _REACH) * _STEPS)])


@inline
def _scale(low: int, high: int, cells: int) -> tuple[float, float]:
    """Return the origin and the unit of a grid in the root of a coordinate, which is finest near extinction."""
    return math.sqrt(low), (cells - 0.5) / (math.sqrt(high) - math.sqrt(low) + 1e-9)


@routine
def _weigh_cells(copies: Copies, population: Population, count: int) -> None:
    least = least_immune = 2**62
    most = most_immune = 0
    for index in range(count):
        copy = copies.records[np.uint64(population.rows[index])]
        least, most = min(least, copy.infection), max(most, copy.infection)
        least_immune, most_immune = min(least_immune, copy.immunity), max(most_immune, copy.immunity)
    height, width = population.weights.shape
    (origin, unit), (immune_origin, immune_unit) = _scale(least, most, height), _scale(least_immune, most_immune, width)
    weights = population.weights
    weights[:] = NOTHING
    for index in range(count):
        copy = copies.records[np.uint64(population.rows[index])]
        copy.level = int((math.sqrt(copy.infection) - origin) * unit)
        copy.column = int((math.sqrt(copy.immunity) - immune_origin) * immune_unit) if width > 1 else 0
        weights[copy.level, copy.column] = _rough_sum(weights[copy.level, copy.column], copy.log_weight)


@routine
def _lightest_quadrants(population: Population) -> None:
    """Give each cell the weight of its lightest quadrant. What weighs less than the lowest level cannot matter."""
    weights, targets, above = population.weights, population.targets, population.scratch
    height, width = weights.shape
    targets[:] = -NOTHING
    for quadrant in range(4):
        above[:] = population.below[0]
        for down in range(height):
            level, beside = height - 1 - down if quadrant & 1 else down, NOTHING
            for across in range(width):
                column = width - 1 - across if quadrant & 2 else across
                beside = _rough_sum(beside, weights[level, column])
                above[column] = _rough_sum(above[column], beside)
                targets[level, column] = min(targets[level, column], above[column])


@routine
def _set_targets(population: Population) -> None:
    weights, targets, below = population.weights, population.targets, population.below
    height, width = weights.shape
    total = NOTHING
    for level in range(height):
        for column in range(width):
            if weights[level, column] > NOTHING:
                total = _rough_sum(total, weights[level, column])
        below[level] = targets[level, 0] = total
    if width > 1:
        _lightest_quadrants(population)
    # The copies that either rule would give if each weighed all that lies beyond it.
    by_level = by_quadrant = 0.0
    for level in range(height):
        for column in range(width):
            if weights[level, column] > NOTHING:
                by_level += math.exp(weights[level, column] - below[level])
                by_quadrant += math.exp(weights[level, column] - targets[level, column])
    of_level, of_quadrant = math.log(2 * by_level / population.wanted), math.log(2 * by_quadrant / population.wanted)
    for level in range(height):
        for column in range(width):
            if weights[level, column] > NOTHING:
                targets[level, column] = -_rough_sum(-below[level] - of_level, -targets[level, column] - of_quadrant)


@routine
def _merge(rng: Rng, copies: Copies, population: Population, count: int) -> Rng:
    """Merge light copies that have about the same target. One that is merged away is left with no infection."""
    waiting = population.waiting
    waiting[:] = _NO_ROW
    for index in range(count):
        row = population.rows[index]
        copy = copies.records[np.uint64(row)]
        target = population.targets[copy.level, copy.column]
        if copy.log_weight < target - _WINDOW:
            place = int(abs(target) / _WINDOW) % len(waiting)
            if waiting[place] != _NO_ROW:
                other = copies.records[waiting[place]]
                both = log_sum(copy.log_weight, other.log_weight)
                rng, u = uniform(rng)
                row, lost = (row, waiting[place]) if u < math.exp(copy.log_weight - both) else (waiting[place], row)
                copies.records[row].log_weight, copies.records[lost].infection = both, 0
            waiting[place] = row if copies.records[row].log_weight < target - _WINDOW else _NO_ROW
    return rng


@inline
def drop_extinct(copies: Copies, rows: Array, count: int) -> tuple[int, int]:
    """Move the copies with no infection behind the others. Return how many there are of each kind."""
    kept = 0
    for index in range(count):
        if copies.records[np.uint64(rows[index])].infection:
            rows[kept], rows[index] = rows[index], rows[kept]
            kept += 1
    return kept, count - kept


@routine
def _split(dynamics: Dynamics, copies: Copies, population: Population, count: int) -> int:
    rows = population.rows
    for index in range(count):
        copy = copies.records[np.uint64(rows[index])]
        excess = copy.log_weight - population.targets[copy.level, copy.column]
        if excess > _WINDOW:
            parts = int(min(math.exp(excess) + 0.5, len(rows) - count + 1))
            copy.log_weight -= math.log(parts)
            for _ in range(parts - 1):
                duplicate(dynamics, copies, rows[index], rows[count])
                count += 1
    return count


@routine
def resample(rng: Rng, dynamics: Dynamics, copies: Copies, population: Population, count: int) -> tuple[Rng, int, int]:
    """Return the new number of living copies, and how many were merged away."""
    _weigh_cells(copies, population, count)
    _set_targets(population)
    rng = _merge(rng, copies, population, count)
    count, merged = drop_extinct(copies, population.rows, count)
    return rng, _split(dynamics, copies, population, count), merged
