"""The law (1 + k/c)^−memory, fitted to how often a node that knows k others meets a new one."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize_scalar
from scipy.special import xlogy

from episweep.networks.simplify import pair_codes
from episweep.networks.structure import Measures
from episweep.networks.structure.window import Window
from episweep.theory.network import Floats

# The range in which c is sought. At its two ends the law is a constant and an exponential, in which c has no meaning.
_LOG_SCALES = np.linspace(math.log(1e-6), math.log(1e6), 49)
# By so much the log-likelihood must beat that of those ends (at the 5% level), and that of no memory (at 0.1%).
_BEYOND_THE_ENDS, _BEYOND_NO_MEMORY = 1.92, 6.91


class Choices(NamedTuple):
    """For each contact that a node made: the node, how many others it knew, and whether this one was new."""

    nodes: NDArray[Any]
    known: NDArray[np.int64]
    new: NDArray[np.bool_]


def choices_in(window: Window) -> Choices:
    """Without initiators a contact counts for both nodes, and those of one moment are judged by what went before."""
    n, count = window.n, len(window.starts)
    earlier = np.unique(pair_codes(n, window.acquainted))
    ranks = 1 + (np.arange(count) if window.has_initiators else np.searchsorted(window.starts, window.starts))
    all_codes = np.append(earlier, pair_codes(n, window.pairs))
    codes, firsts, links = np.unique(all_codes, return_index=True, return_inverse=True)
    met = np.append(np.zeros(len(earlier), np.int64), ranks)[firsts]
    # Each node's first meetings, in order of the node and then of time.
    meetings = np.sort(np.concatenate([node * (count + 1) + met for node in np.divmod(codes, n)]))
    sides = 1 if window.has_initiators else 2
    nodes = window.pairs[:, :sides].T.ravel().astype(np.int64)
    before = np.searchsorted(meetings, np.arange(n) * (count + 1))
    known = np.searchsorted(meetings, nodes * (count + 1) + np.tile(ranks, sides)) - before[nodes]
    return Choices(nodes, known, np.tile(met[links[len(earlier) :]] == ranks, sides))


def memory(window: Window, bins: Floats) -> Measures:
    choices = choices_in(window)
    places = np.searchsorted(bins, choices.known)
    shares = np.bincount(places, choices.new, len(bins)) / np.bincount(places, minlength=len(bins))
    # A node that knows nobody, or everybody, has no choice.
    free = (choices.known > 0) & (choices.known < window.n - 1)
    weight = 1.0 if window.has_initiators else 0.5
    return {"bin_new_share": shares} | _fitted(Choices._make(part[free] for part in choices), window.n, weight)


def _fitted(choices: Choices, n: int, weight: float) -> Measures:
    """Maximise the likelihood. `weight` is the share of a contact that one choice stands for."""
    if not len(choices.known):
        return {}
    new, old = (weight * np.bincount(choices.known, part)[1:] for part in (choices.new, ~choices.new))
    known = np.arange(1.0, len(new) + 1)

    def likelihood(logs: Floats) -> float:
        """The log-likelihood, if the chances of a new contact have these logarithms."""
        return float((new * logs + xlogy(old, -np.expm1(logs))).sum())

    def best_at(log_scale: float) -> tuple[float, float]:
        decay = np.log1p(known / math.exp(log_scale))

        def slope(log_memory: float) -> float:
            return float((decay * (old / np.expm1(np.minimum(math.exp(log_memory) * decay, 700)) - new)).sum())

        exponent = math.exp(brentq(slope, -60, 60, xtol=1e-13))
        return likelihood(-exponent * decay), exponent

    memoryless = likelihood(np.log1p(-known / (n - 1)))
    if not (new.any() and old.any()):
        return {} if old.any() or memoryless > -_BEYOND_NO_MEMORY else {"fitted_memory": 0.0}
    profile = np.array([best_at(log_scale)[0] for log_scale in _LOG_SCALES])
    top = min(max(int(profile.argmax()), 1), len(profile) - 2)
    bounds = _LOG_SCALES[top - 1], _LOG_SCALES[top + 1]
    log_scale = minimize_scalar(lambda x: -best_at(x)[0], bounds=bounds, options={"xatol": 1e-9}).x
    best, exponent = best_at(log_scale)
    if best - memoryless < _BEYOND_NO_MEMORY:
        # Partners that are chosen blindly explain the contacts, which counts only if memory could have shown.
        return {"fitted_memory": 0.0} if memoryless - likelihood(-0.1 * np.log1p(known)) > _BEYOND_NO_MEMORY else {}
    if best - max(profile[0], profile[-1]) < _BEYOND_THE_ENDS:
        return {}
    errors = _errors(choices, exponent, scale := math.exp(log_scale))
    names = "fitted_memory", "fitted_memory_scale", "fitted_memory_se", "fitted_memory_scale_se"
    return dict(zip(names, (exponent, scale, *errors), strict=True))


def _errors(choices: Choices, exponent: float, scale: float) -> Floats:
    """Return the standard errors from the spread between nodes, which holds also where they follow different laws."""
    known = np.arange(1.0, choices.known.max() + 1)
    decay, places = np.log1p(known / scale), choices.known - 1
    chance = np.exp(-exponent * decay)
    gradient = np.stack([-decay, exponent * known / (scale * (scale + known))])
    information = (np.bincount(places) * chance / (1 - chance) * gradient) @ gradient.T
    surprise = (choices.new - chance[places]) / (1 - chance[places])
    scores = np.stack([np.bincount(choices.nodes, surprise * part[places]) for part in gradient])
    return np.asarray(np.sqrt((np.linalg.solve(information, scores) ** 2).sum(axis=1)))
