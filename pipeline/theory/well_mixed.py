"""SIS and SIR with no network. `r0` is the total infection rate of one infected over δ."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import exprel

from episweep.theory.network import Floats, check_rates, checked_times
from episweep.theory.solvers import states_at


def well_mixed_sis(r0: float, times: ArrayLike, fraction: float) -> Floats:
    """Return the logistic time course of SIS in a well-mixed population.

    Parameters
    ----------
    r0
        The basic reproduction number: the total infection rate of one infected node, over δ.
    times
        Ascending times, in units of 1/δ.
    fraction
        The fraction that is infected at time 0.

    Returns
    -------
    numpy.ndarray
        The prevalence at each time.

    Examples
    --------
    The endemic level is 1 − 1/r0.

    >>> from episweep import theory
    >>> theory.well_mixed_sis(r0=4, times=[0, 50], fraction=0.01).round(6).tolist()
    [0.01, 0.75]
    """
    t = checked_times(times, r0, fraction)
    with np.errstate(over="ignore"):
        return np.asarray(fraction / (np.exp((1 - r0) * t) + fraction * r0 * t * exprel((1 - r0) * t)))


def well_mixed_sir(r0: float, times: ArrayLike, fraction: float) -> tuple[Floats, Floats]:
    """Return the time course of SIR in a well-mixed population.

    Parameters
    ----------
    r0
        The basic reproduction number: the total infection rate of one infected node, over δ.
    times
        Ascending times, in units of 1/δ.
    fraction
        The fraction that is infected at time 0.

    Returns
    -------
    infected : numpy.ndarray
        The infected fraction at each time.
    recovered : numpy.ndarray
        The recovered fraction at each time.

    Examples
    --------
    The recovered fraction ends at the solution of 1 − z = (1 − fraction)·exp(−r0·z). Here 0.5 = 0.9/1.8.

    >>> import math
    >>> from episweep import theory
    >>> infected, recovered = theory.well_mixed_sir(r0=2 * math.log(1.8), times=[0, 100], fraction=0.1)
    >>> recovered.round(6).tolist()
    [0.0, 0.5]
    """

    def ill(recovered: Floats) -> Floats:
        return fraction - (1 - fraction) * np.expm1(-r0 * recovered) - recovered

    recovered = np.concatenate(list(states_at(ill, np.zeros(1), checked_times(times, r0, fraction))))
    return np.maximum(ill(recovered), 0), recovered


def well_mixed_final_size(r0: float, fraction: float = 0.0) -> float:
    """Return the final size of SIR in a well-mixed population.

    Parameters
    ----------
    r0
        The basic reproduction number: the total infection rate of one infected node, over δ.
    fraction
        The fraction that is infected at time 0. With 0 the result is the size of a large outbreak.

    Returns
    -------
    float
        The solution z of 1 − z = (1 − fraction)·exp(−r0·z).

    Examples
    --------
    >>> import math
    >>> from episweep import theory
    >>> round(theory.well_mixed_final_size(r0=2 * math.log(2)), 6)
    0.5
    """
    check_rates(r0, fraction)
    if fraction == 0 and r0 <= 1:
        return 0.0
    return float(brentq(lambda z: (fraction - (1 - fraction) * math.expm1(-r0 * z)) / z - 1, 1e-300, 1, xtol=1e-15))
