"""Logarithms and exponentials of whole arrays, in arithmetic that the compiler vectorises.

The system's functions take one number at a time, and three times as long. These are as exact, to a few last bits.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from episweep.kernels.jit import Array, inline, routine


def _reinterpreted(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda _context, _value: (target(source), generate))


_bits = _reinterpreted(types.float64, types.uint64)
_number = _reinterpreted(types.uint64, types.float64)

_FRACTION = np.uint64(52)
_ONE, _ROOT_HALF, _WHOLE = np.array([1.0, math.sqrt(0.5), 2.0**52]).view(np.uint64)
# ln 2 in two parts, of which the first has so few bits that its multiples are exact.
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_LARGEST = 700.0
# Series, each as its even and odd terms from the highest down, so that the two halves are summed side by side.
_ARTANH = tuple((1 / (4 * k + 1), 1 / (4 * k + 3)) for k in reversed(range(5)))
_EXP = tuple((1 / math.factorial(2 * k), 1 / math.factorial(2 * k + 1)) for k in reversed(range(7)))


@inline
def _series(terms: Any, x: float) -> float:
    (even, odd), square = terms[0], x * x
    for index in range(1, len(terms)):
        even, odd = even * square + terms[index][0], odd * square + terms[index][1]
    return float(even + x * odd)


@routine
def take_logs(values: Array) -> None:
    """Replace positive numbers by their logarithms. Zero gives about −709."""
    for index in range(len(values)):
        bits = _bits(values[index])
        biased = (bits + (_ONE - _ROOT_HALF)) >> _FRACTION
        near_one = _number(bits + _ONE - (biased << _FRACTION))
        octaves = _number(biased | _WHOLE) - (2.0**52 + 1023)
        ratio = (near_one - 1.0) / (near_one + 1.0)
        values[index] = octaves * math.log(2.0) + 2.0 * ratio * _series(_ARTANH, ratio * ratio)


@routine
def take_exponentials(values: Array, factor: float, offset: float) -> None:
    """Replace each value by exp(factor·value + offset), with that exponent held within ±700."""
    for index in range(len(values)):
        exponent = factor * values[index] + offset
        exponent = exponent if exponent < _LARGEST else _LARGEST
        exponent = exponent if exponent > -_LARGEST else -_LARGEST
        rounded = exponent * (1 / math.log(2.0)) + 1.5 * 2.0**52
        octaves = rounded - 1.5 * 2.0**52
        rest = exponent - octaves * _LN2_HIGH - octaves * _LN2_LOW
        values[index] = _series(_EXP, rest) * _number((_bits(rounded) << _FRACTION) + _ONE)
