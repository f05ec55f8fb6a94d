"""The variables of the observations, and their estimates from totals over all runs.

The totals hold each run's squares and products too, so the errors come from the spread between single runs.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from episweep.kernels.common.exact_sums import COUNT, XX, XY, YY, X, Y, value_of
from episweep.kernels.general import observer
from episweep.measurements.base import Floats, Variable

NODE, GROUP, QUANTILE, GENERATION = "node", "group", "quantile", "generation"

# Each variable's values and standard errors.
Estimates = dict[str, tuple[Floats, Floats]]


def _by(dim: str, name: str, meaning: str, *before: str) -> dict[str, Variable]:
    lacking = f"{name} is NaN for a {dim} that the cell's network lacks."
    return {name: Variable(meaning, (*before, dim), why_nan=lacking, drawn=False, tabulated=dim != NODE)}


def prevalences(*before: str) -> tuple[dict[str, Variable], dict[str, Variable]]:
    """Return the variables by node and by group, with these dimensions before their own."""
    return (
        _by(NODE, "node_prevalence", "chance that a node is infected", *before),
        _by(GROUP, "group_prevalence", "mean infected fraction of a group", *before),
    )


ATTACK_RATES = (
    _by(NODE, "node_attack_rate", "share of runs in which a node was infected")
    | {
        "node_infection_time": Variable(
            "mean time of a node's first infection, in the runs that have one",
            (NODE,),
            why_nan="node_infection_time is NaN for a node that no run infected.",
            drawn=False,
            tabulated=False,
        )
    },
    _by(GROUP, "group_attack_rate", "mean fraction of a group that was infected"),
)
PEAK = {
    "peak_prevalence": Variable("mean of each run's highest infected fraction"),
    "peak_time": Variable("mean time at which a run first has its highest infected fraction"),
}
DURATION = {
    "outbreak_duration": Variable(
        "mean time until nobody is infected", why_nan="outbreak_duration is NaN, because some nodes stay infected."
    )
}
SPREAD = {
    "prevalence_sd": Variable("standard deviation of the infected fraction between runs", ("time",)),
    "prevalence_quantile": Variable(
        "quantile of the infected fraction among the runs", ("time", QUANTILE), drawn=False
    ),
}
GENERATIONS = {
    "reproduction_number": Variable(
        "mean number of infections that a case of a generation causes",
        (GENERATION,),
        why_nan="reproduction_number is NaN for a generation that no run reached.",
    ),
    "generation_time": Variable(
        "mean time from the infection of a case of a generation to one that it causes",
        (GENERATION,),
        why_nan="generation_time is NaN for a generation that infected nobody.",
    ),
}


def share(counts: NDArray[np.int64], runs: int) -> tuple[Floats, Floats]:
    """Estimate a chance from the number of runs in which something happened."""
    chance = counts / runs
    return chance, np.sqrt(chance * (1 - chance) / (runs - 1))


def mean(sums: NDArray[Any], runs: Any, scale: Any = 1.0) -> tuple[Floats, Floats]:
    """Estimate a mean, times `scale`, from the sums X and XX along the last axis."""
    first, second = sums[..., X] / runs, sums[..., XX] / runs
    variance = np.where(runs > 1, np.maximum(second - first**2, 0) / (runs - 1), np.nan)
    return first * scale, np.sqrt(variance) * scale


def group_share(counts: NDArray[np.int64], runs: int, sizes: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Estimate the fraction of each group. There is no error where the sum of squares may have overflowed."""
    values, errors = mean(counts, runs)
    return values / sizes, np.where(1.0 * counts[..., X] * sizes < 2.0**63, errors / sizes, np.nan)


def _ratio(sums: Floats, scale: float = 1.0) -> tuple[Floats, Floats]:
    """Estimate Σx/Σy. Its error is that of the mean of x − ratio·y among the runs that take part."""
    ratio, runs = sums[..., X] / sums[..., Y], sums[..., COUNT]
    squares = np.maximum(sums[..., XX] - 2 * ratio * sums[..., XY] + ratio**2 * sums[..., YY], 0)
    variance = np.where(runs > 1, squares * runs / (runs - 1), np.nan)
    return ratio * scale, np.sqrt(variance) / sums[..., Y] * scale


def peaks(digits: NDArray[np.int64], runs: int, n: int, unit: float) -> Estimates:
    sums = value_of(digits)
    return {
        "peak_prevalence": mean(sums[observer.PEAK], runs, 1 / n),
        "peak_time": mean(sums[observer.PEAK_TIME], runs, unit),
        "outbreak_duration": mean(sums[observer.DURATION], runs, np.nan if sums[observer.UNENDED, X] else unit),
    }


def generations(digits: NDArray[np.int64], unit: float) -> Estimates:
    sums, step = value_of(digits), observer.GENERATION_ROWS
    return {
        "reproduction_number": _ratio(sums[observer.REPRODUCTION :: step]),
        "generation_time": _ratio(sums[observer.INTERVAL :: step], unit),
    }


def spread(table: NDArray[Any], runs: int, n: int, levels: tuple[float, ...]) -> Estimates:
    """Estimate from the number of runs with each number infected at each time."""
    (moments, infected), counts = np.divmod(table["value"], n + 1), table["count"]
    quantiles = np.stack([_quantile(moments, infected, counts, runs, level) for level in levels], axis=-1) / n
    deviation = np.stack(_deviation(moments, infected, counts, runs)) / n
    return {"prevalence_sd": tuple(deviation), "prevalence_quantile": tuple(quantiles)}


def _deviation(moments: Any, values: Any, counts: Any, runs: int) -> tuple[Floats, Floats]:
    """Return the standard deviation at each time, with its error from leaving out one run at a time."""
    squares = (values - np.bincount(moments, 1.0 * counts * values)[moments] / runs) ** 2
    total = np.bincount(moments, counts * squares)
    deviation = np.sqrt(total / (runs - 1))
    if runs < 3:
        return deviation, np.full_like(deviation, np.nan)
    without = np.sqrt(np.maximum(total[moments] - squares * runs / (runs - 1), 0) / (runs - 2))
    return deviation, np.sqrt(np.bincount(moments, counts * (without - deviation[moments]) ** 2) * (runs - 1) / runs)


def _quantile(moments: Any, values: Any, counts: Any, runs: int, level: float) -> tuple[Floats, Floats]:
    """Return the k-th smallest value at each time, with its standard deviation over all resamples of the runs.

    A resample's is at most a value with the chance that k of its runs are (Maritz and Jarrett, 1978).
    """
    rank, ranks = max(math.ceil(round(level * runs, 9)), 1), counts.cumsum()
    quantile = values[np.searchsorted(ranks, np.arange(moments[-1] + 1) * runs + rank)]
    # Beyond these ranks the chance is 0 or 1.
    reach = 40 + round(8 * math.sqrt(runs * level * (1 - level)))
    low, high = max(rank - reach, 0), min(rank + reach, runs)
    at_most = betainc(rank, runs - rank + 1, np.arange(low, high + 1) / runs)
    upper, lower = (at_most[np.clip(ranks - moments * runs - less, low, high) - low] for less in (0, counts))
    offsets = 1.0 * (values - quantile[moments])
    first, second = (np.bincount(moments, (upper - lower) * offsets**power) for power in (1, 2))
    return quantile, np.sqrt(np.maximum(second - first**2, 0)) * (1 if runs > 1 else np.nan)
