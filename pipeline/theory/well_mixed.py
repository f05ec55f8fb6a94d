"""SIS and SIR with no network. `r0` is the total infection rate of one infected over δ."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import exprel

from episweep.theory.network import Floats, check_rates, checked_times
from episweep.theory.solvers import states_at


def well_mixed_sis(r0: float, times: ArrayLike, fraction: float) -> Floats:
    """The logistic prevalence from an infected `fraction`. Its endemic level is 1 − 1/r0."""
    t = checked_times(times, r0, fraction)
    with np.errstate(over="ignore"):
        return np.asarray(fraction / (np.exp((1 - r0) * t) + fraction * r0 * t * exprel((1 - r0) * t)))


def well_mixed_sir(r0: float, times: ArrayLike, fraction: float) -> tuple[Floats, Floats]:
    """The infected and the recovered fraction at each time."""

    def ill(recovered: Floats) -> Floats:
        return fraction - (1 - fraction) * np.expm1(-r0 * recovered) - recovered

    recovered = np.concatenate(list(states_at(ill, np.zeros(1), checked_times(times, r0, fraction))))
    return np.maximum(ill(recovered), 0), recovered


def well_mixed_final_size(r0: float, fraction: float = 0.0) -> float:
    """The solution of 1 − z = (1 − fraction)·exp(−r0·z). With no `fraction`, the size of a large outbreak."""
    check_rates(r0, fraction)
    if fraction == 0 and r0 <= 1:
        return 0.0
    return float(brentq(lambda z: (fraction - (1 - fraction) * math.expm1(-r0 * z)) / z - 1, 1e-300, 1, xtol=1e-15))
