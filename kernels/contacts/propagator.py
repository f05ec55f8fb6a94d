"""The infection propagator in real time, applied to a vector: the solution of x' = βA(t)x over one period.

Between one start or end of a contact and the next, A is constant, and its exponential is summed as a series. No term is
negative, so none cancels. Over a long record the entries drift apart by more than a float's range. So they are kept as
logarithms, and each group of nodes in contact is summed in a unit of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.jit import Array, inline, kernel, routine

# The series is summed for pieces of time in which no entry grows by more than e to this power.
_LONGEST_PIECE = 100.0
_MOST_TERMS = 400


class Stretches(NamedTuple):
    """Stretch k lasts from bounds[k] to the next bound, and spell s from the stretch firsts[s] up to stops[s]."""

    bounds: Array
    firsts: Array  # ascending
    stops: Array
    pairs: Array
    weights: Array


class _Sums(NamedTuple):
    """By node."""

    roots: Array  # a forest whose trees are the groups
    units: Array
    totals: Array
    terms: Array
    following: Array


def stretches_of(pairs: Array, starts: Array, ends: Array, weights: Array) -> Stretches:
    bounds, order = np.unique(np.append(starts, ends)), np.argsort(starts, kind="stable")
    firsts, stops = np.searchsorted(bounds, starts[order]), np.searchsorted(bounds, ends[order])
    return Stretches(bounds, firsts, stops, pairs[order].astype(np.int64), weights[order])


@inline
def _root(roots: Array, node: int) -> int:
    while roots[node] != node:
        roots[node] = roots[roots[node]]
        node = roots[node]
    return node


@routine
def _grow(stretches: Stretches, spells: Array, nodes: Array, amount: float, logs: Array, sums: _Sums) -> int:
    """Apply exp(amount·A) for the spells that last, among their nodes. Return the number of terms."""
    roots, units, totals, terms, following = sums
    for node in nodes:
        units[node] = -np.inf
    for node in nodes:
        units[roots[node]] = max(units[roots[node]], logs[node])
    for node in nodes:
        totals[node] = terms[node] = math.exp(logs[node] - units[roots[node]])
        following[node] = 0.0
    order, matters = 0, True
    while matters and order < _MOST_TERMS:
        order, matters = order + 1, False
        for spell in spells:
            one, other, weight = stretches.pairs[spell, 0], stretches.pairs[spell, 1], stretches.weights[spell]
            following[one] += weight * terms[other]
            following[other] += weight * terms[one]
        factor = amount / order
        for node in nodes:
            terms[node], following[node] = following[node] * factor, 0.0
            totals[node] += terms[node]
            matters |= terms[node] > 1e-16 * totals[node]
    for node in nodes:
        logs[node] = max(logs[node], units[roots[node]] + math.log(totals[node]))
    return order


@kernel
def propagate(stretches: Stretches, most_products: float, beta: float, logs: Array) -> Array:
    """Return the logarithm of x after a period, from that before. It is NaN if that would take too many products."""
    n, logs, pairs = len(logs), logs.copy(), stretches.pairs
    sums = _Sums(np.empty(n, np.int64), np.empty(n), np.empty(n), np.empty(n), np.empty(n))
    spells, nodes, strengths = np.empty(len(pairs), np.int64), np.empty(n, np.int64), np.zeros(n)
    lasting = begun = products = 0
    for stretch in range(len(stretches.bounds) - 1):
        while begun < len(pairs) and stretches.firsts[begun] == stretch:
            spells[lasting], lasting, begun = begun, lasting + 1, begun + 1
        listed, lasting, met, strongest = lasting, 0, 0, 0.0
        for spell in spells[:listed]:
            if stretches.stops[spell] > stretch:
                spells[lasting], lasting = spell, lasting + 1
                for node in (pairs[spell, 0], pairs[spell, 1]):
                    if not strengths[node]:
                        sums.roots[node], nodes[met], met = node, node, met + 1
                    strengths[node] += stretches.weights[spell]
                sums.roots[_root(sums.roots, pairs[spell, 0])] = _root(sums.roots, pairs[spell, 1])
        for node in nodes[:met]:
            sums.roots[node], strongest, strengths[node] = _root(sums.roots, node), max(strongest, strengths[node]), 0.0
        amount = beta * (stretches.bounds[stretch + 1] - stretches.bounds[stretch])
        pieces = np.ceil(amount * strongest / _LONGEST_PIECE)
        for _ in range(int(min(pieces, most_products))):
            products += lasting * _grow(stretches, spells[:lasting], nodes[:met], amount / pieces, logs, sums)
            if products >= most_products:
                return logs * np.nan
    return logs
