"""Rates that differ from node to node, or change in the course of a run.

An engine has None for its pacing unless the model needs one, and is then compiled without any of this.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.general.tables import Record, record
from episweep.kernels.jit import Array, inline, routine

# A clock that an intervention stops runs this slowly, so that it keeps what is left of its wait.
STOPPED = 1e-200

NUMBER, OF_SOURCE, OF_TARGET, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER = range(8)
# One step of a formula in postfix order. It has a number, or the column of an attribute.
OPERATION = record(number=np.float64, column=np.uint32, code=np.uint8)
PACE = record(
    usual_rate=np.float64,  # the move's rate while no intervention scales it
    delay=np.float64,  # by how much the clock that all nodes share, as for bursts, is behind at the present rate
    first=np.uint32,  # the operations of its formula, of which the move's rate is a factor
    stop=np.uint32,
)


class Pacing(NamedTuple):
    paces: Array  # by move
    retimed: Array  # by state, whether one of its own clocks can change its speed
    operations: Array
    attributes: Array  # by node and column
    stack: Array
    awaited: Array  # one flag: an intervention is to come at a known time, so that the run cannot be over


@routine
def _evaluate(pacing: Pacing, pace: Record, source: int, target: int) -> float:
    stack, height = pacing.stack, 0
    for place in range(pace.first, pace.stop):
        operation = pacing.operations[place]
        if operation.code == NUMBER:
            value = operation.number
        elif operation.code < ADD:
            value = pacing.attributes[source if operation.code == OF_SOURCE else target, operation.column]
        else:
            height -= 2
            value = _apply(operation.code, stack[height], stack[height + 1])
        stack[height] = value
        height += 1
    if not 0 <= stack[0] < np.inf:
        raise ValueError("a rate that depends on attributes of the nodes is negative or not finite for some of them.")
    return float(stack[0])


@inline
def _apply(code: int, left: float, right: float) -> float:
    if code in (ADD, SUBTRACT):
        return left + right if code == ADD else left - right
    return left * right if code == MULTIPLY else left / right if code == DIVIDE else math.pow(left, right)


@inline
def goes_by_node(pacing: Pacing | None, number: int) -> bool:
    if pacing is None:
        return False
    return bool(pacing.paces[number].stop > pacing.paces[number].first)


@inline
def rate_of(pacing: Pacing | None, move: Record, number: int, source: int, target: int) -> float:
    """Return the rate of a move, with that number, for the node `target`. A node is the source of its own moves."""
    if pacing is None:
        return float(move.rate)
    factor = _evaluate(pacing, pacing.paces[number], source, target) if goes_by_node(pacing, number) else 1.0
    return float(move.rate * factor)


@inline
def shared_time(pacing: Pacing | None, number: int, now: float) -> float:
    """Return the time in which a move's shared clock would have come as far at its present rate."""
    if pacing is None:
        return now
    return float(now - pacing.paces[number].delay)


@inline
def set_rate(pacing: Pacing | None, move: Record, number: int, rate: float, now: float) -> float:
    """Change a move's rate, and return the factor by which the rest of each of its waits grows."""
    stretch = float(move.rate / rate)
    if pacing is not None:
        pacing.paces[number].delay = now - shared_time(pacing, number, now) * stretch
    move.rate = rate
    return stretch


@inline
def is_retimed(pacing: Pacing | None, state: int) -> bool:
    if pacing is None:
        return False
    return bool(pacing.retimed[state])


@inline
def is_awaited(pacing: Pacing | None) -> bool:
    if pacing is None:
        return False
    return bool(pacing.awaited[0])


@inline
def check_probability(pacing: Pacing | None, chance: float) -> None:
    """What does not go by node has been checked before."""
    if pacing is not None and chance > 1 + 1e-11:
        raise ValueError("in steps a rate is a probability, but with the attributes of some nodes it is above 1.")
