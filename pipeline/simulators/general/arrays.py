"""A model's rules and a network's links, as the general kernels read them."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from episweep.kernels.general import tables
from episweep.kernels.general.links import Links
from episweep.kernels.general.listed import Classes
from episweep.models.model import SHAPED, Law, Model
from episweep.networks.graph import Graph
from episweep.networks.weighted import WeightedGraph
from episweep.theory.infection import log_scale
from episweep.theory.rules import NOBODY, Move, Rules

_FAMILIES = {
    "exponential": tables.EXPONENTIAL,
    "weibull": tables.WEIBULL,
    "gamma": tables.GAMMA,
    "lognormal": tables.LOGNORMAL,
    "fixed": tables.FIXED,
    "burst": tables.BURST,
    "pulse": tables.PULSE,
}
# Nodes that are weaker than the strongest by more than this power of two share one class.
_OCTAVES = 24


def made_in(rules: Rules, state: int) -> tuple[list[Move], list[Move]]:
    """Return the moves that a node in a state makes by itself, and those that its links attempt."""
    own = [move for move in rules.moves if move.by == NOBODY and move.source == state]
    return own, [move for move in rules.moves if move.by == state]


def table_order(rules: Rules) -> list[int]:
    """Return the places of the moves in the kernels' order: state by state, its own moves and then its attempts."""
    makers = [(move.source, 0) if move.by == NOBODY else (move.by, 1) for move in rules.moves]
    return sorted(range(len(makers)), key=makers.__getitem__)


def retimed_states(model: Model) -> NDArray[np.bool_]:
    """Mark the states in which an intervention changes the speed of one of a node's own clocks."""
    return np.isin(model.states, [move.source for move in model.active if not move.by and move.name in model.retimed])


def tables_of(model: Model, rules: Rules) -> tables.Tables:
    states, first = np.zeros(len(model.states), tables.STATE), 0
    for number, name in enumerate(model.states):
        bounds = np.cumsum([first, *map(len, made_in(rules, number))])
        states[number], first = (*bounds, rules.infected[number], name in model.immune_states), bounds[-1]
    moves = [rules.moves[place] for place in table_order(rules)]
    choices = [choice for move in moves for choice in zip(np.cumsum(move.chances), move.targets, strict=True)]
    rows = np.array(list(_move_rows(moves)), tables.MOVE)
    return tables.Tables(states, rows, np.array(choices, tables.CHOICE), _access(model, rules))


def _move_rows(moves: list[Move]) -> Iterator[tuple[float, ...]]:
    first = 0
    for move in moves:
        shape = Law(coverage=move.coverage).pulse_strength if move.family == "pulse" else move.shape
        scale = log_scale(move.family, move.shape, 1.0) if move.family in SHAPED else 0.0
        last = first + len(move.targets) - 1
        yield move.rate, shape, scale, math.exp(scale), first, last, _FAMILIES[move.family], move.source
        first = last + 1


def _access(model: Model, rules: Rules) -> NDArray[np.uint8]:
    count, number = len(rules.infected), model.states.index
    leads_to, unforeseen = np.eye(count, dtype=bool), retimed_states(model)[:, np.newaxis]
    for move in rules.moves:
        leads_to[move.source, move.targets] = True
        unforeseen[move.source] |= move.by != NOBODY
    for forced in model.forced(lambda found: not found.is_standing):
        leads_to[number(forced.source), number(forced.target)] = unforeseen[number(forced.source)] = True
    for _ in range(count.bit_length()):
        leads_to = leads_to @ leads_to
    soonest = np.where(unforeseen | np.eye(count, dtype=bool), tables.ANY_TIME, tables.AFTER_ITS_WAIT)
    return np.where(leads_to, soonest, tables.NEVER).astype(np.uint8)


def links_of(graph: Graph) -> Links:
    if isinstance(graph, WeightedGraph):
        arcs = graph.outgoing
        return Links(graph.n, False, arcs.offsets.astype(np.uint32), arcs.targets, graph.weights, arcs.cumulative)
    lists = graph.adjacency
    return Links(graph.n, lists.complete, lists.offsets, lists.neighbours, np.zeros(0), np.zeros(0))


def arc_count(graph: Graph) -> int:
    return len(graph.arcs) if isinstance(graph, WeightedGraph) else 2 * graph.link_count


def classes_of(graph: Graph) -> Classes:
    """Group the nodes so that their strengths in a class differ by less than a factor of two."""
    if not isinstance(graph, WeightedGraph):
        lists = graph.adjacency
        return Classes(lists.node_class, np.diff(lists.class_start, append=graph.n), lists.class_slots)
    strengths = graph.outgoing.strengths
    shares = np.maximum(strengths / (strengths.max() or 1), 2.0**-_OCTAVES)
    _, of_node, sizes = np.unique(np.frexp(1 / shares)[1], return_inverse=True, return_counts=True)
    largest = np.zeros(len(sizes))
    np.maximum.at(largest, of_node, strengths)
    return Classes(of_node.astype(np.uint8), sizes, largest)


def heaviest_mean_weight(graph: Graph) -> float:
    """Return the largest mean weight of one node's links."""
    if not isinstance(graph, WeightedGraph):
        return 1.0
    return float((graph.outgoing.strengths / np.maximum(np.diff(graph.outgoing.offsets), 1)).max())
