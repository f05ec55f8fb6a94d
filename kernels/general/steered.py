"""Interventions, as an engine that stops another one at the right moments, and moves its nodes or changes its rates.

An intervention comes after the other events of its instant. Those of one instant act in the order of their tables.
"""

import math
from typing import NamedTuple

import numpy as np

from episweep.kernels.common.heap import drop_first, push
from episweep.kernels.common.rng import Rng, exponential, uniform
from episweep.kernels.general import movers
from episweep.kernels.general.census import NOBODY, UNLIMITED, Census, Stop, hold, move_node, must_stop
from episweep.kernels.general.pacing import STOPPED, Pacing
from episweep.kernels.general.past import Past
from episweep.kernels.general.tables import Record, Tables, record
from episweep.kernels.general.waits import INSTANT
from episweep.kernels.jit import Array, inline, routine, wide

REVISION = 1
_MOST_REPEATS = 10**7
# Nodes of no weight are drawn last, by keys beyond this.
_WEIGHTLESS = 1e300

ACTION = record(
    at=np.float64,  # infinite if it has a trigger
    trigger=np.int64,  # the number infected at which it acts, or else UNLIMITED
    every=np.float64,  # infinite if it acts once
    lasts=np.float64,
    factor=np.float64,
    probability=np.float64,
    first=np.int64,  # its part of `Steered.nodes`, which is empty if it scales
    stop=np.int64,
    drawn=np.int64,  # how many of them it takes each time
    weighted=np.bool_,
    sources=np.uint64,  # a bit for each state
    target=np.uint8,
    origin=np.float64,  # when it first acts in this run,
    begun=np.int64,  # and how often it has begun and ended since
    ended=np.int64,
)


class Steered(NamedTuple):
    census: Census
    tables: Tables
    inner: movers.Mover
    pacing: Pacing
    actions: Array
    scaled: Array  # by action and move
    nodes: Array
    weights: Array  # beside the nodes
    keys: Array  # a heap, for draws by weight
    drawn: Array


@inline
def _next_beginning(action: Record) -> float:
    return float(action.origin + action.begun * action.every if action.begun else action.origin)


@inline
def _next_end(action: Record) -> float:
    if action.ended == action.begun:
        return np.inf
    return float((action.origin + action.ended * action.every if action.ended else action.origin) + action.lasts)


@inline
def _upcoming(actions: Array) -> tuple[float, int]:
    """Return the time of the next beginning or end, and the lowest trigger that is still to be met."""
    due, trigger = np.inf, UNLIMITED
    for number in range(len(actions)):
        action = actions[number]
        due = min(due, _next_beginning(action), _next_end(action))
        trigger = min(trigger, UNLIMITED if action.begun else action.trigger)
    return due, trigger


@inline
def _announce(engine: Steered) -> None:
    """Tell the inner engine whether more is to come, and up to when its rates stay as they are."""
    due, trigger = _upcoming(engine.actions)
    engine.pacing.awaited[0] = due < np.inf
    if engine.scaled.shape[1]:
        engine.census.tally[0].next_snapshot = 0.0 if trigger < UNLIMITED else due


@inline
def _rate(engine: Steered, number: int) -> float:
    factor = 1.0
    for place in range(len(engine.actions)):
        action = engine.actions[place]
        factor *= math.pow(action.factor, action.begun - action.ended) if engine.scaled[place, number] else 1.0
    return float(engine.pacing.paces[number].usual_rate * max(factor, STOPPED))


@inline
def _next_node(rng: Rng, engine: Steered, action: Record, place: int, taken: int) -> tuple[Rng, int]:
    """Return the node that is taken at a place in the action's nodes, or NOBODY. So many were taken before."""
    left, wanted = action.stop - place, action.drawn - taken
    if action.weighted:
        node = wide(engine.drawn[0])
        drop_first(engine.keys, engine.drawn, left)
        return rng, node
    if wanted < left or action.probability < 1:
        rng, u = uniform(rng)
        if u >= min(action.probability, wanted / left):
            return rng, wide(NOBODY)
    return rng, wide(engine.nodes[place])


@inline
def _move_nodes(rng: Rng, engine: Steered, action: Record, running: bool) -> Rng:
    """Drawing by weight until so many differ is the same as taking the first of exponential waits at those rates."""
    census, taken = engine.census, 0
    for place in range(action.first, action.stop if action.weighted else 0):
        rng, wait = exponential(rng)
        key = wait / engine.weights[place] if engine.weights[place] else _WEIGHTLESS * (1 + wait)
        push(engine.keys, engine.drawn, place - action.first, key, engine.nodes[place])
    for place in range(action.first, action.stop):
        if taken == action.drawn:
            break
        rng, node = _next_node(rng, engine, action, place, taken)
        taken += node != NOBODY
        if node != NOBODY and (action.sources >> np.uint64(census.states[node])) & np.uint64(1):
            if running:
                rng = movers.force(engine.inner, rng, node, wide(action.target))
            else:
                move_node(census, engine.tables, node, wide(action.target), 0.0, NOBODY)
    return rng


@routine
def _act(rng: Rng, engine: Steered, now: float, running: np.bool_) -> tuple[Rng, bool]:
    """Let the first action that is due begin or end, and return whether there was one."""
    tally, latest = engine.census.tally[0], now * (1 + INSTANT)
    for place in range(len(engine.actions)):
        action = engine.actions[place]
        if not action.begun and tally.infected >= action.trigger:
            action.origin = now
        ends, begins = _next_end(action) <= latest, _next_beginning(action) <= latest
        if not (ends or begins):
            continue
        action.ended += ends
        action.begun += begins
        if action.begun > _MOST_REPEATS:
            raise ValueError("an intervention came more than ten million times in one run. Raise its key every.")
        hold(tally, now)
        _announce(engine)
        rng = _move_nodes(rng, engine, action, bool(running))
        for number in range(engine.scaled.shape[1] if running else 0):
            if engine.scaled[place, number] and _rate(engine, number) != engine.tables.moves[number].rate:
                rng = movers.retime(engine.inner, rng, number, _rate(engine, number))
        return rng, True
    return rng, False


def begin(engine: Steered, rng: Rng, stream: Array, run: int) -> Rng:
    """What is due at time 0 is done before any clock starts."""
    for number in range(len(engine.actions)):
        action = engine.actions[number]
        action.origin, action.begun, action.ended = action.at, 0, 0
    acted = True
    while acted:
        rng, acted = _act(rng, engine, 0.0, np.bool_(False))
    for number in range(engine.scaled.shape[1]):
        engine.tables.moves[number].rate, engine.pacing.paces[number].delay = _rate(engine, number), 0.0
    _announce(engine)
    begun: Rng = movers.begin(engine.inner, rng, stream, run)
    return begun


def advance(engine: Steered, rng: Rng, stop: Stop) -> Rng:
    """A change infects at most one node, so no trigger is met before as many changes as nodes are lacking."""
    tally = engine.census.tally[0]
    while not must_stop(tally, stop):
        due, trigger = _upcoming(engine.actions)
        is_met = tally.infected >= trigger
        until = tally.now if is_met else min(due, stop.until)
        changes = stop.changes if is_met else min(stop.changes, tally.changes + trigger - tally.infected)
        limits = Stop(until, stop.fewest_infected, stop.reached, changes)
        rng = movers.advance(engine.inner, rng, limits)
        if not must_stop(tally, limits):
            rng, acted = _act(rng, engine, until, np.bool_(True))
            if not (acted or is_met):
                break
    return rng


def remember(engine: Steered, past: Past, snapshot: Record) -> None:
    """A run that restarts has had all its interventions at time 0."""
    movers.remember(engine.inner, past, snapshot)


def resume(engine: Steered, rng: Rng, past: Past, snapshot: Record) -> Rng:
    if not engine.census.tally[0].infected:
        raise ValueError("the interventions left nobody infected in a run, which then has no quasistationary state.")
    resumed: Rng = movers.resume(engine.inner, rng, past, snapshot)
    return resumed
