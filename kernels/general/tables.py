"""A model as arrays, so that a new one needs no new compilation."""

from typing import Any, NamedTuple

import numpy as np

from episweep.kernels.common.rng import Rng, uniform
from episweep.kernels.jit import Array, inline, wide

# One element of a structured array. It is a view, so setting a field changes the array.
Record = Any

EXPONENTIAL, WEIBULL, GAMMA, LOGNORMAL, FIXED, BURST, PULSE = range(7)
# When a node in one state can be in another: at any moment, not before its own clock fires, or never.
ANY_TIME, AFTER_ITS_WAIT, NEVER = range(3)


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# A node in a state makes its own moves from `own` up to `contacts`, and attempts those from there up to `stop`.
STATE = record(own=np.uint32, contacts=np.uint32, stop=np.uint32, infected=np.uint8, immune=np.uint8)
MOVE = record(
    rate=np.float64,
    shape=np.float64,  # of a pulse, −ln(1 − coverage)
    log_scale=np.float64,  # of the law with the mean 1
    scale=np.float64,
    first_choice=np.uint32,
    last_choice=np.uint32,
    family=np.uint8,
    source=np.uint8,
)
CHOICE = record(cumulative=np.float64, target=np.uint8)


class Tables(NamedTuple):
    states: Array
    moves: Array
    choices: Array
    access: Array  # by the state that a node is in, and the state that it may come to


@inline
def is_active(state: Record) -> bool:
    """Tell whether a node in this state has any clock."""
    return bool(state.stop > state.own)


@inline
def choose_target(rng: Rng, tables: Tables, move: Record) -> tuple[Rng, int]:
    choice = wide(move.first_choice)
    if choice < move.last_choice:
        rng, u = uniform(rng)
        while choice < move.last_choice and u >= tables.choices[choice].cumulative:
            choice += 1
    return rng, wide(tables.choices[np.uint64(choice)].target)
