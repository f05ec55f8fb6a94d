"""The next-generation operator about the disease-free state.

It is the product of a matrix of the network and one of the model. Entry (a, b) of the model's matrix is what a node
that enters state a does along one link, in all the time until it is harmless: how often it moves the other end into b.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from episweep.theory.network import Floats
from episweep.theory.renewal import mean_attempts
from episweep.theory.rules import NOBODY, Move, Rules
from episweep.theory.states import (
    carriers,
    choice,
    contacts,
    disease_free,
    jumps,
    own_moves,
    reached,
    resting_shares,
    totals,
)
from episweep.theory.waits import Wait, race, waits_of


class NoThreshold(Exception):
    """The theory has no threshold. The message is a clause that says why."""


class Growth(NamedTuple):
    """The factors by which one generation grows."""

    infection: float
    harmless: float  # of what spreads from node to node and never leads to an infected state


def by_attempts(rules: Rules) -> Floats:
    """Return the model's matrix in the mean field, where every attempt counts."""
    rules = _on_own_clocks(rules)
    shares, active = _healthy_shares(rules), carriers(rules)
    chances, made = jumps(rules, active)[0], np.zeros((len(shares),) * 2)
    for move in (move for move in contacts(rules) if shares[move.source]):
        attempts = mean_attempts(*waits_of([move]), waits_of(own_moves(rules, move.by)))
        made[move.by] += min(attempts, 1e60) * shares[move.source] * choice(rules, move)
    return totals(chances, np.zeros(len(shares)) + ~np.isin(np.arange(len(shares)), active), made)


def by_first_attempt(rules: Rules) -> Floats:
    """Return the model's matrix where only a link's first success counts, from the chain of the link's two ends."""
    rules = _on_own_clocks(_thinned(rules))
    shares, size = _healthy_shares(rules), len(rules.infected)
    pairs = list(itertools.product(carriers(rules), np.flatnonzero(shares).tolist()))
    places = {pair: place for place, pair in enumerate(pairs)}
    chances, ends, made = np.zeros((len(pairs),) * 2), np.zeros(len(pairs)), np.zeros((len(pairs), size))
    for (near, far), place in places.items():
        attempts = [move for move in contacts(rules) if (move.by, move.source) == (near, far)]
        moves = own_moves(rules, near, far) + attempts
        if own_moves(rules, far) and any(move.family != "exponential" for move in moves):
            raise NoThreshold("healthy nodes change their state, and a wait is not exponential")
        if len(gaps := [move.rate for move in attempts if move.family == "fixed"]) > len(set(gaps)):
            raise NoThreshold("two attempts of one link fall into the same instant")
        for win, move in zip(race(waits_of(moves))[0], moves, strict=True):
            made[place] += win * choice(rules, move) * (move.by != NOBODY)
            for target, chance in zip(move.targets, move.chances, strict=True):
                after = (target, far) if move.source == near else (near, target)
                if move.by == NOBODY and after in places:
                    chances[place, places[after]] += win * chance
                else:
                    ends[place] += win * chance
    matrix = np.zeros((size, size))
    for (near, far), row in zip(pairs, totals(chances, ends, made), strict=True):
        matrix[near] += shares[far] * row
    return matrix


def links_act_once(rules: Rules) -> bool:
    """Tell whether a link is idle after its first success, so that an outbreak is a percolation."""
    moves, acts, free = own_moves(rules), contacts(_thinned(rules)), disease_free(rules)
    for state in carriers(rules):
        near = reached(moves, [state])
        far = reached(moves, (to for move in acts if move.by in near and move.source in free for to in move.targets))
        if any((move.by in near and move.source in far) or (move.by in far and move.source in near) for move in acts):
            return False
    return True


@lru_cache(8192)
def growth(rules: Rules, eigenvalue: float, once: bool = False) -> Growth:
    """Return the growth on a network with this eigenvalue. `once` counts only a link's first success."""
    if any(move.family == "pulse" for move in rules.moves):
        return Growth(_between_pulses(rules, eigenvalue), 0.0)
    return Growth(*(eigenvalue * radius for radius in _radii(rules, once)))


@lru_cache(8192)
def _radii(rules: Rules, once: bool) -> tuple[float, float]:
    """Each strain has a block of its own, so that the unbounded entries between blocks spoil none."""
    matrix, radii = by_first_attempt(rules) if once else by_attempts(rules), {True: 0.0, False: 0.0}
    spreading = own_moves(rules) + [
        move._replace(source=move.by) for move in contacts(rules) if move.source in disease_free(rules)
    ]
    blocks = connected_components(matrix > 0, connection="strong")[1]
    for block in (np.flatnonzero(blocks == number) for number in set(blocks[carriers(rules)])):
        infects = any(rules.infected[state] for state in reached(spreading, block.tolist()))
        radii[infects] = max(radii[infects], float(abs(np.linalg.eigvals(matrix[np.ix_(block, block)])).max()))
    return radii[True], radii[False]


def _between_pulses(rules: Rules, eigenvalue: float) -> float:
    """Return the growth of the linear mean field over one period, in place of that of a generation."""
    shares, active = _healthy_shares(rules), carriers(rules)
    pulse = next(move for move in rules.moves if move.family == "pulse")
    moves = [move for move in contacts(rules) + own_moves(rules, *active) if move is not pulse]
    if pulse.coverage == 1 or any(move.family != "exponential" for move in moves):
        raise NoThreshold("the pulses cure every node, or stand beside a wait that is not exponential")
    flow, kept = np.zeros((len(shares),) * 2), np.eye(len(shares))
    for move in moves:
        if move.by == NOBODY:
            flow[move.source] += move.rate * (choice(rules, move) - kept[move.source])
        else:
            flow[move.by] += move.rate * eigenvalue * shares[move.source] * choice(rules, move)
    kept[pulse.source] += pulse.coverage * (choice(rules, pulse) - kept[pulse.source])
    flow, kept = flow[np.ix_(active, active)] / pulse.rate, kept[np.ix_(active, active)]
    fastest = np.linalg.eigvals(flow).real.max()
    radius = abs(np.linalg.eigvals(expm(flow - fastest * np.eye(len(active))) @ kept)).max()
    return float(radius * math.exp(min(fastest, 600)))


def _healthy_shares(rules: Rules) -> Floats:
    free = disease_free(rules)
    if any(rules.infected[state] for state in free):
        raise NoThreshold("nodes become infected by themselves, so there is no disease-free state")
    if any(move.by in free for move in contacts(rules)):
        raise NoThreshold("nodes act on their neighbours also in the disease-free state")
    shares = resting_shares(rules)
    for state in np.flatnonzero(shares).tolist():
        cycle = own_moves(rules, *reached(own_moves(rules), [state]))
        if cycle and all(move.family == "fixed" for move in cycle):
            raise NoThreshold("healthy nodes cycle in step for ever")
    return shares


def _on_own_clocks(rules: Rules) -> Rules:
    """A node that became infectious in a burst meets the later ones after fixed gaps. Any other node does not."""
    entered = {target for move in own_moves(rules) for target in move.targets}
    if any(move.family == "burst" and move.by in entered for move in rules.moves):
        raise NoThreshold("nodes become infectious between the bursts")
    if any(move.family != "exponential" and _repeats(rules, move.by) for move in contacts(rules)):
        raise NoThreshold("a state that infects by a law with memory can lead to itself")
    fixed = (move._replace(family="fixed") if move.family == "burst" else move for move in rules.moves)
    return rules._replace(moves=tuple(fixed))


def _repeats(rules: Rules, state: int) -> bool:
    return any(state in move.targets for move in own_moves(rules, state))


def _thinned(rules: Rules) -> Rules:
    """Leave out the exponential attempts that are chosen to change nothing."""

    def thinned(move: Move) -> Move:
        kept = [way for way in zip(move.targets, move.chances, strict=True) if way[0] != move.source]
        if move.by == NOBODY or move.family != "exponential" or len(kept) in (0, len(move.targets)):
            return move
        share = sum(chance for _, chance in kept)
        targets, chances = zip(*((target, chance / share) for target, chance in kept), strict=True)
        return move._replace(targets=targets, chances=chances, rate=move.rate * share)

    return rules._replace(moves=tuple(map(thinned, rules.moves)))


def in_whole_steps(rules: Rules) -> Rules:
    """Return Markovian rules with the same mean stays as these have when their waits are rounded up to steps."""

    def rounded_up(move: Move) -> Move:
        if move.family == "exponential" or move.source not in {*carriers(rules), *disease_free(rules)}:
            return move
        if move.family == "pulse" or move.by != NOBODY or len(own_moves(rules, move.source)) > 1:
            raise NoThreshold("on a temporal network, a wait that is not exponential races another or is shared")
        stay = 1 + mean_attempts(Wait(1.0, "fixed"), waits_of([move]))
        return move._replace(rate=1 / stay, family="exponential")

    shares = _healthy_shares(rules)
    if any(shares[move.source] for move in own_moves(rules)):
        raise NoThreshold("on a temporal network, healthy nodes keep changing their state")
    return rules._replace(moves=tuple(map(rounded_up, rules.moves)))
