"""The search for the τ at which a generation begins to grow."""

import math
from collections.abc import Callable
from itertools import pairwise

from scipy.optimize import brentq

from episweep.theory.generations import Growth, NoThreshold

# The growth at one τ, or None where the model does not allow that τ.
GrowthAt = Callable[[float], Growth | None]

_SCANNED = [math.log(2) * half / 2 for half in range(-80, 41)]
_LOWEST, _HIGHEST = -600.0, math.log(1e9)
# A growth that only tends to 1 reaches it by rounding, and so it must pass 1 by this much.
_CLEARLY = 1e-9
_ALWAYS = "the infection grows at every τ"
_NEVER = "the infection grows at no τ that is allowed"


def first_crossing(growth: GrowthAt, rising: bool, guess: float = 1.0) -> float:
    """Return the lowest τ at which the growth rises through 1. `rising` promises that it never falls with τ."""

    def excess(log_tau: float) -> float:
        found = growth(math.exp(log_tau))
        # A plateau at exactly 1 counts as above, so that its lower end is found.
        return math.nan if found is None else math.log(max(found.infection, 1e-300)) or 1e-16

    bracket = _widened(excess, math.log(guess)) if rising else _scanned(excess)
    try:
        tau = math.exp(brentq(excess, *bracket, xtol=1e-14, maxiter=300))
    except ValueError:
        raise NoThreshold("the formulas do not allow the values of τ near it") from None
    if (found := growth(tau)) is None or found.harmless >= 1:
        raise NoThreshold("something other than the infection spreads first")
    return float(f"{tau:.12g}")


def _widened(excess: Callable[[float], float], start: float) -> tuple[float, float]:
    low, high, stride = start, start, 0.5
    while not excess(low) < 0:
        if low <= _LOWEST or excess(low) > math.log(1e40):
            raise NoThreshold(_ALWAYS)
        low, stride = max(low - stride, _LOWEST), 2 * stride
    while not excess(high) > _CLEARLY:
        if high >= _HIGHEST:
            raise NoThreshold(_NEVER)
        high, stride = min(high + stride, _HIGHEST), 2 * stride
    return low, high


def _scanned(excess: Callable[[float], float]) -> tuple[float, float]:
    below, grows = None, False
    for low, high in pairwise(_SCANNED):
        if math.isnan(excess(low)) != math.isnan(excess(high)):
            low, high = _allowed_part(excess, low, high)
        below = low if excess(low) < 0 else None if math.isnan(excess(low)) else below
        grows |= excess(high) > _CLEARLY
        if below is not None and excess(high) > _CLEARLY:
            return below, high
    raise NoThreshold("the infection grows already at the lowest τ" if grows else _NEVER)


def _allowed_part(excess: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    inside, outside = (high, low) if math.isnan(excess(low)) else (low, high)
    start = inside
    for _ in range(40):
        middle = (inside + outside) / 2
        inside, outside = (inside, middle) if math.isnan(excess(middle)) else (middle, outside)
    return min(start, inside), max(start, inside)
