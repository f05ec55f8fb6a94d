"""The time until a clock fires, for every law and at any age of the clock."""

import math

import numpy as np

from episweep.kernels.common.laws import gamma, gamma_beyond, normal, normal_beyond
from episweep.kernels.common.rng import Rng, exponential
from episweep.kernels.general.tables import EXPONENTIAL, FIXED, GAMMA, PULSE, WEIBULL, Record
from episweep.kernels.jit import inline, routine

# Times that differ by less than this share of themselves are one instant, as 3 × 0.1 and 0.3 are.
INSTANT = 1e-10
# Up to this whole shape, a Gamma variate is drawn faster as a sum of exponential ones.
_MOST_STAGES = 8


@routine
def draw_shaped(rng: Rng, move: Record, age: float) -> tuple[Rng, float]:
    """Draw from a Weibull, Gamma or lognormal law with the mean 1, given that the result exceeds `age`."""
    if move.family == WEIBULL:
        rng, hazard = exponential(rng)
        if age > 0:
            hazard += math.exp((math.log(age) - move.log_scale) * move.shape)
        return rng, math.exp(move.log_scale + math.log(hazard) / move.shape)
    if move.family == GAMMA and age == 0 and move.shape <= _MOST_STAGES and move.shape == int(move.shape):
        total = 0.0
        for _ in range(int(move.shape)):
            rng, stage = exponential(rng)
            total += stage
        return rng, move.scale * total
    if move.family == GAMMA:
        rng, x = gamma_beyond(rng, move.shape, age / move.scale) if age > 0 else gamma(rng, move.shape)
        return rng, move.scale * x
    rng, z = normal_beyond(rng, (math.log(age) - move.log_scale) * move.shape) if age > 0 else normal(rng)
    return rng, math.exp(move.log_scale + z / move.shape)


@inline
def draw_wait(rng: Rng, move: Record, speed: float, now: float, age: float) -> tuple[Rng, float]:
    """Draw the rest of a wait with the mean 1/speed. A burst or pulse of this very instant is over."""
    if move.family == EXPONENTIAL:
        rng, wait = exponential(rng)
        return rng, wait / speed
    if move.family < FIXED:
        rng, wait = draw_shaped(rng, move, age * speed)
        return rng, max(wait / speed - age, 0.0)
    if move.family == FIXED:
        return rng, max(1 / speed - age, 0.0)
    beat = np.floor(now * speed * (1 + INSTANT)) + 1.0
    if move.family == PULSE:
        rng, hazard = exponential(rng)
        beat += np.floor(hazard / move.shape)
    return rng, beat / speed - now


@inline
def is_sooner(wait: float, other: float) -> bool:
    """Tell whether a clock beats one that is listed before it, which wins a tie."""
    return wait < other * (1 - INSTANT)
