"""Sums of real numbers that are the same in any order, and a count of how often each whole number occurs.

A number is cut into four digits of 32 bits, from 2^−64 up. Each digit is summed in 64 bits, so nothing is rounded or
carried when the sums of other runs are added.
"""

import numpy as np

from episweep.kernels.jit import Array, inline, routine, wide

DIGITS = 4
_BASE = 2.0**32
# Up to this value, 2^23 squares fit in the highest digit.
LARGEST = 2.0**36
# The sums of a mean of x, and those that a ratio of x over y has beside them. COUNT has the runs in which y is not 0.
X, XX, Y, YY, XY, COUNT, RATIO_SUMS = range(7)
MEAN_SUMS = XX + 1
# A table of these is empty where the count is 0. Its length is a power of two.
OCCURRENCE = np.dtype([("value", "<i8"), ("count", "<i8")])


def value_of(digits: Array) -> Array:
    """Return the numbers whose digits lie along the last axis."""
    return np.asarray(sum(digits[..., place] * _BASE ** (place - 2) for place in range(DIGITS)))


def empty_occurrences(most: int) -> Array:
    """Return a table for so many different values."""
    return np.zeros(1 << (most + most // 2).bit_length(), OCCURRENCE)


@routine
def _add(sums: Array, row: int, channel: int, number: float) -> None:
    rest = number / _BASE
    for place in range(DIGITS - 1, -1, -1):
        digit = np.int64(rest)
        sums[row, channel, place] += digit
        rest = (rest - digit) * _BASE


@inline
def add_to_mean(sums: Array, row: int, x: float) -> None:
    """Add a number from 0 to sums of the shape (row, MEAN_SUMS, DIGITS)."""
    _add(sums, row, wide(X), x)
    _add(sums, row, wide(XX), x * x)


@inline
def add_to_ratio(sums: Array, row: int, x: float, y: float) -> None:
    """Add two numbers from 0 to sums of the shape (row, RATIO_SUMS, DIGITS)."""
    for channel, term in enumerate((x, x * x, y, y * y, x * y, 1.0 * (y > 0))):
        _add(sums, row, channel, term)


@inline
def count_occurrence(table: Array, value: int) -> None:
    last = len(table) - 1
    place = np.int64(np.uint64(value) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & last
    while table[place].count and table[place].value != value:
        place = (place + 1) & last
    table[place].value = value
    table[place].count += 1
