"""Random numbers: Doty-Humphrey's SFC64, the generator that numpy ships under that name.

The state is a tuple that each function takes and returns, so that it lives in registers.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from episweep.kernels.jit import Array, inline, routine

Bits = np.uint64
Rng = tuple[Bits, Bits, Bits, Bits]


@inline
def next_bits(rng: Rng) -> tuple[Rng, Bits]:
    a, b, c, counter = rng
    bits = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + bits, counter + np.uint64(1)), bits


@inline
def _scramble(word: Bits) -> Bits:
    """The SplitMix64 finaliser: a bijection that spreads each bit over the word."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@routine
def seeded(stream: Array, run: int) -> Rng:
    """Return the generator of one run of a stream, within a kernel. It depends on nothing else.

    Parameters
    ----------
    stream
        Three 64-bit words, such as `Runs.stream`.
    run
        The number of the run.

    Returns
    -------
    tuple
        The state of the generator, which each draw takes and returns.

    Examples
    --------
    >>> import numpy as np
    >>> from episweep import extend
    >>> state = extend.kernel(lambda stream, run: extend.seeded(stream, run))
    >>> stream = np.ones(3, np.uint64)
    >>> state(stream, 0) == state(stream, 0) != state(stream, 1)
    True
    """
    number = np.uint64(run)
    a, b, c = _scramble(stream[0] + number), _scramble(stream[1] + number), _scramble(stream[2] + number)
    rng = (a, b, c, np.uint64(1))
    for _ in range(12):
        rng, _bits = next_bits(rng)
    return rng


@inline
def load(states: Array, row: int) -> Rng:
    at = np.uint64(row)
    return states[at, 0], states[at, 1], states[at, 2], states[at, 3]


@inline
def save(states: Array, row: int, rng: Rng) -> None:
    at = np.uint64(row)
    states[at, 0], states[at, 1], states[at, 2], states[at, 3] = rng


def _scale(_context: Any, _bits: Any, _bound: Any) -> Any:
    """Return floor(bits · bound / 2⁶⁴): uniform on [0, bound) to within bound / 2⁶⁴."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        high = builder.trunc(builder.lshr(product, wide(64)), word)
        # Spares every lookup with this index the test for a negative one.
        builder.assume(builder.icmp_signed(">=", high, word(0)))
        return high

    return types.int64(types.uint64, types.int64), generate


scale = intrinsic(_scale)


@inline
def below(rng: Rng, bound: int) -> tuple[Rng, int]:
    """Draw a whole number uniformly, within a kernel.

    Parameters
    ----------
    rng
        The state of the generator.
    bound
        How many numbers there are to choose from.

    Returns
    -------
    tuple
        The next state, which takes the place of `rng`.
    int
        A number from 0 to bound − 1.

    Examples
    --------
    >>> import numpy as np
    >>> from episweep import extend
    >>> @extend.kernel
    ... def mean(stream):
    ...     rng, total = extend.seeded(stream, 0), 0.0
    ...     for _ in range(100_000):
    ...         rng, x = extend.below(rng, 6)
    ...         total += x
    ...     return total / 100_000
    >>> round(mean(np.ones(3, np.uint64)), 1)
    2.5
    """
    rng, bits = next_bits(rng)
    return rng, scale(bits, bound)


@inline
def fraction(bits: Bits) -> float:
    """Return a number in [0, 1), from all but the lowest 11 bits."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def uniform(rng: Rng) -> tuple[Rng, float]:
    """Draw a uniform variate, within a kernel.

    Parameters
    ----------
    rng
        The state of the generator.

    Returns
    -------
    tuple
        The next state, which takes the place of `rng`.
    float
        A number in [0, 1).

    Examples
    --------
    >>> import numpy as np
    >>> from episweep import extend
    >>> @extend.kernel
    ... def mean(stream):
    ...     rng, total = extend.seeded(stream, 0), 0.0
    ...     for _ in range(100_000):
    ...         rng, x = extend.uniform(rng)
    ...         total += x
    ...     return total / 100_000
    >>> round(mean(np.ones(3, np.uint64)), 1)
    0.5
    """
    rng, bits = next_bits(rng)
    return rng, fraction(bits)


def _ziggurat() -> Array:
    """Return the right edges of 256 layers of equal area that cover exp(−x), from the widest up."""
    area = (_TAIL + 1) * math.exp(-_TAIL)
    edges = [_TAIL + 1, _TAIL]
    while len(edges) < 256:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_TAIL = 7.69711747013104972
_EDGES = _ziggurat()
_HEIGHTS = np.exp(-_EDGES)


@inline
def exponential(rng: Rng) -> tuple[Rng, float]:
    """Draw an exponential variate, within a kernel.

    The method is the ziggurat (Marsaglia and Tsang, 2000). 98 draws in 100 need one multiplication.

    Parameters
    ----------
    rng
        The state of the generator.

    Returns
    -------
    tuple
        The next state, which takes the place of `rng`.
    float
        A waiting time with the mean 1.

    Examples
    --------
    >>> import numpy as np
    >>> from episweep import extend
    >>> @extend.kernel
    ... def mean(stream):
    ...     rng, total = extend.seeded(stream, 0), 0.0
    ...     for _ in range(100_000):
    ...         rng, x = extend.exponential(rng)
    ...         total += x
    ...     return total / 100_000
    >>> round(mean(np.ones(3, np.uint64)), 1)
    1.0
    """
    passed = 0.0
    while True:
        rng, bits = next_bits(rng)
        layer = bits & np.uint64(255)
        x = fraction(bits) * _EDGES[layer]
        above = layer + np.uint64(1)
        if x < _EDGES[above]:
            return rng, passed + x
        if layer == 0:
            # The tail is the whole law again, shifted.
            passed += _TAIL
        else:
            rng, u = uniform(rng)
            if _HEIGHTS[layer] + u * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-x):
                return rng, passed + x


@routine
def poisson(rng: Rng, mean: float) -> tuple[Rng, int]:
    """Draw an exact Poisson variate: by products of uniforms, or Hörmann's transformed rejection (1993)."""
    if mean < 10.0:
        limit = math.exp(-mean)
        count = 0
        rng, product = uniform(rng)
        while product > limit:
            rng, u = uniform(rng)
            product *= u
            count += 1
        return rng, count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        rng, u = uniform(rng)
        rng, v = uniform(rng)
        u -= 0.5
        margin = 0.5 - abs(u)
        k = np.floor((2.0 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return rng, int(k)
        if k < 0 or (margin < 0.013 and v >= margin):
            continue
        envelope = (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b)
        if math.log(v * envelope) <= k * math.log(mean) - mean - math.lgamma(k + 1.0):
            return rng, int(k)
