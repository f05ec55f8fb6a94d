"""Exact draws from the normal and Gamma laws, whole or beyond a bound."""

import math

from episweep.kernels.common.rng import Rng, exponential, uniform
from episweep.kernels.jit import routine


@routine
def normal(rng: Rng) -> tuple[Rng, float]:
    """Draw a standard normal variate by Leva's ratio of uniforms (1992), which rarely needs a logarithm."""
    while True:
        rng, u = uniform(rng)
        rng, v = uniform(rng)
        u, v = 1.0 - u, 1.7156 * (v - 0.5)
        x, y = u - 0.449871, abs(v) + 0.386595
        squeeze = x * x + y * (0.196 * y - 0.25472 * x)
        if squeeze < 0.27597 or (squeeze <= 0.27846 and v * v <= -4.0 * u * u * math.log(u)):
            return rng, v / u


@routine
def normal_beyond(rng: Rng, bound: float) -> tuple[Rng, float]:
    """Draw a normal variate above a bound: in the tail, by rejection from an exponential law (Robert, 1995)."""
    rate = (bound + math.sqrt(bound * bound + 4.0)) / 2.0
    while True:
        if bound < 0.3:
            rng, z = normal(rng)
            if z > bound:
                return rng, z
        else:
            rng, step = exponential(rng)
            rng, slack = exponential(rng)
            z = bound + step / rate
            if 2.0 * slack >= (z - rate) ** 2:
                return rng, z


@routine
def gamma(rng: Rng, shape: float) -> tuple[Rng, float]:
    """Draw a Gamma variate by the method of Marsaglia and Tsang (2000)."""
    d = (shape + 1.0 if shape < 1.0 else shape) - 1.0 / 3.0
    c = 1.0 / math.sqrt(9.0 * d)
    while True:
        rng, z = normal(rng)
        rng, u = uniform(rng)
        v = (1.0 + c * z) ** 3
        if v > 0.0 and (u < 1.0 - 0.0331 * z**4 or math.log(u) < z * z / 2.0 + d * (1.0 - v + math.log(v))):
            break
    if shape < 1.0:
        rng, shrink = exponential(rng)
        v *= math.exp(-shrink / shape)
    return rng, d * v


@routine
def gamma_beyond(rng: Rng, shape: float, bound: float) -> tuple[Rng, float]:
    """Draw a Gamma variate above a bound: in the tail, by rejection from the exponential law that touches it there."""
    in_tail = bound > (0.1 if shape < 1.0 else shape + math.sqrt(shape))
    tilt = max(shape - 1.0, 0.0) / bound if in_tail else 0.0
    while True:
        if in_tail:
            rng, step = exponential(rng)
            rng, slack = exponential(rng)
            x = bound + step / (1.0 - tilt)
            if slack >= tilt * (x - bound) - (shape - 1.0) * math.log(x / bound):
                return rng, x
        else:
            rng, x = gamma(rng, shape)
            if x >= bound:
                return rng, x
