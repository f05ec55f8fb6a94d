"""The links out of each node, with or without weights."""

from typing import NamedTuple

import numpy as np

from episweep.kernels.jit import Array, either, inline, wide


class Links(NamedTuple):
    """A node's links are numbered from 0, as its slots."""

    n: int
    complete: bool  # no links are stored
    offsets: Array
    targets: Array
    weights: Array  # empty if all are 1
    cumulative: Array  # the weights of a node's links, added up to each


@inline
def degree(links: Links, node: int) -> int:
    if links.complete:
        return links.n - 1
    return wide(links.offsets[np.uint64(node + 1)]) - wide(links.offsets[np.uint64(node)])


@inline
def _arc(links: Links, node: int, slot: int) -> np.uint64:
    return np.uint64(wide(links.offsets[np.uint64(node)]) + slot)


@inline
def arc_of(links: Links, node: int, slot: int) -> np.uint64:
    """Return a link's place among the targets, or 0 if none are stored."""
    return np.uint64(0) if links.complete else _arc(links, node, slot)


@inline
def neighbour(links: Links, node: int, slot: int) -> int:
    return slot + (slot >= node) if links.complete else wide(links.targets[_arc(links, node, slot)])


@inline
def weight(links: Links, node: int, slot: int) -> float:
    return float(links.weights[_arc(links, node, slot)]) if len(links.weights) else 1.0


@inline
def strength(links: Links, node: int) -> float:
    """Return the weight of all of a node's links."""
    slots = degree(links, node)
    return float(links.cumulative[_arc(links, node, slots - 1)]) if len(links.weights) and slots else float(slots)


@inline
def slot_at(links: Links, node: int, place: float) -> int:
    """Return the slot at a place from 0 up to the node's strength, along which each link is as long as its weight."""
    low, high = 0, degree(links, node) - 1
    if not len(links.weights):
        return min(int(place), high)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if links.cumulative[_arc(links, node, middle)] <= place else (low, middle)
    return low


@inline
def neighbour_at(links: Links, node: int, place: float, exists: bool) -> int:
    """Return the neighbour at a place if that `exists`, and else any node. Some node must have a link."""
    slot = slot_at(links, node, place)
    if links.complete:
        return slot + (slot >= node)
    return wide(links.targets[either(exists, _arc(links, node, slot), np.uint64(0))])
