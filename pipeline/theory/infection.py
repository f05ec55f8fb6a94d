"""The laws of the time T between a link's attempts to infect, with mean 1/β, in units of 1/δ."""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from episweep.base.errors import InputError, suggestion

FAMILIES = ("exponential", "weibull", "gamma", "lognormal", "burst")
SHAPES = (0.05, 1e6)


def log_scale(infection: str, shape: float, tau: float) -> float:
    """Return the logarithm of the law's scale: for the lognormal, the mean of ln T."""
    offsets = {
        "exponential": 0.0,
        "weibull": math.lgamma(1 + 1 / shape),
        "gamma": math.log(shape),
        "lognormal": 1 / (2 * shape**2),
    }
    return -math.log(tau) - offsets[infection]


def transmissibility(tau: float, infection: str = "exponential", shape: float = 1.0) -> float:
    """Return the chance that a link makes an attempt to infect before its infected node is cured.

    Parameters
    ----------
    tau
        The effective infection rate τ = β/δ.
    infection
        The law of the time between a link's attempts to infect: "exponential", "weibull", "gamma", "lognormal" or
        "burst". Its mean is 1/β.
    shape
        The shape of that law. A larger shape makes the attempts more regular.

    Returns
    -------
    float
        φ = E[exp(−δT)], where T is the time to the first attempt.

    Examples
    --------
    For exponential times it is τ/(1 + τ), and for bursts exp(−1/τ).

    >>> from episweep import theory
    >>> theory.transmissibility(3), round(theory.transmissibility(1, "burst"), 4)
    (0.75, 0.3679)
    """
    attempts = attempts_per_infection(tau, infection, shape)
    return attempts / (1 + attempts)


@lru_cache(4096)
def attempts_per_infection(tau: float, infection: str = "exponential", shape: float = 1.0) -> float:
    """Return φ/(1 − φ), the mean number of attempts along a link in one infection. Exponential gaps give τ."""
    if infection not in FAMILIES:
        raise InputError(f"infection is {infection!r}, which is not known. {suggestion(infection, FAMILIES)}")
    if not (tau >= 0 and shape >= SHAPES[0]):
        raise InputError(f"tau is {tau} and shape is {shape}, but they must be at least 0 and {SHAPES[0]}.")
    if infection == "exponential" or tau == 0:
        return tau
    if infection == "burst" or shape == math.inf:
        exponent = 1 / tau
    elif infection == "gamma":
        exponent = shape * math.log1p(1 / (tau * shape))
    else:
        return _by_quadrature(tau, infection, shape)
    return math.exp(-exponent) / -math.expm1(-exponent)


def _by_quadrature(tau: float, infection: str, shape: float) -> float:
    """Integrate φ/(1 − φ) over z, where ln T is the log-scale plus z/shape, and z is Gumbel or normal.

    In z the integrand is analytic and dies out on both sides, so the trapezoid rule converges geometrically.
    """
    step = min(shape, 1) / 5
    if infection == "weibull":
        z = np.arange(-60, 5.5, step)
        weights = np.exp(z - np.exp(z))
    else:
        z = np.arange(-12, 12 + 1 / shape, step)
        weights = np.exp(-(z**2) / 2)
    gaps = np.exp(np.minimum(log_scale(infection, shape, tau) + z / shape, 700))
    return float((weights * np.exp(-gaps)).sum() / (weights * -np.expm1(-gaps)).sum())


@lru_cache(4096)
def rate_for_attempts(attempts: float, infection: str, shape: float = 1.0) -> float:
    """Return the τ at which a link makes so many attempts in one infection."""
    attempts_per_infection(0.0, infection, shape)
    if not 0 < attempts < math.inf:
        return math.nan
    exponent = math.log1p(1 / attempts)
    if infection == "exponential":
        return attempts
    if infection == "burst" or shape == math.inf:
        return 1 / exponent
    if infection == "gamma":
        return 1 / (shape * math.expm1(exponent / shape))

    def excess(log_tau: float) -> float:
        return math.log(max(_by_quadrature(math.exp(log_tau), infection, shape), 1e-300) / attempts)

    # No law needs a higher rate than bursts, by Jensen's inequality.
    return math.exp(brentq(excess, -690, 0.1 - math.log(exponent), xtol=1e-13))


def renewal_threshold(lambda1: float, infection: str, shape: float = 1.0) -> float:
    """Return the mean-field threshold of SIS with renewal infection, where the transmissibility is 1/(1 + λ1).

    Parameters
    ----------
    lambda1
        The largest eigenvalue of the adjacency matrix.
    infection
        The law of the time between a link's attempts to infect: "exponential", "weibull", "gamma", "lognormal" or
        "burst". Its mean is 1/β.
    shape
        The shape of that law. A larger shape makes the attempts more regular.

    Returns
    -------
    float
        The threshold in τ = β/δ, or NaN if λ1 is not positive.

    Examples
    --------
    For exponential times it is 1/λ1, and for bursts 1/ln(1 + λ1).

    >>> import math
    >>> from episweep import theory
    >>> theory.renewal_threshold(4, "exponential"), round(theory.renewal_threshold(math.e**2 - 1, "burst"), 6)
    (0.25, 0.5)
    """
    return rate_for_attempts(1 / lambda1, infection, shape) if lambda1 > 1e-9 else math.nan
