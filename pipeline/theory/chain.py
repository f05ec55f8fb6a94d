"""Any Markovian model exactly, as a chain on the configurations of a small network."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import expm_multiply, splu

from episweep.theory.network import Floats, Infected, initial_chances
from episweep.theory.rules import NOBODY, Rules
from episweep.theory.solvers import NotConverged

MOST_CONFIGURATIONS = 300_000
# A solver gives up rather than go through more entries of the generator than this, which takes about a minute.
_MOST_WORK = 3e10
_DENSE, _FACTORISED = 1100, 4096

Integers = NDArray[np.int64]
# The configurations that a jump leaves, those that it enters, and its rates.
Jumps = list[tuple[Integers, Integers, Floats]]


class Chain(NamedTuple):
    flow: sparse.csr_array  # the rates into each configuration from each other, and on the diagonal those out of it
    fractions: Floats  # of the nodes, by configuration and state
    start: Floats  # the law at time 0
    is_flat: bool  # whether the configurations form a line or a plane, so that the generator is cheap to factorise


def is_small(n: int, states: int, complete: bool) -> bool:
    """Tell whether the chain can be built. On a complete graph only the number of nodes in each state matters."""
    if complete and (states - 1) * math.log2(n + 1) < 62:
        return math.comb(n + states - 1, n) <= MOST_CONFIGURATIONS
    return n * math.log(states) <= math.log(MOST_CONFIGURATIONS)


def chain_of(rules: Rules, n: int, exposure: sparse.csr_array | None, infected: Infected, state: int) -> Chain:
    """Return the chain on the configurations that can be reached. With no `exposure` the graph is complete."""
    size, seeds = len(rules.infected), initial_chances(n, infected)
    if not is_small(n, size, exposure is None):
        raise NotConverged("the exact chain is too large.")
    if exposure is None and (size - 1) * math.log2(n + 1) < 62:
        counts, jumps = _by_count(rules, n)
        start = np.ones(len(counts), bool)
    else:
        states = np.arange(size**n)[:, np.newaxis] // size ** np.arange(n) % size
        counts = np.column_stack([(states == number).sum(axis=1) for number in range(size)])
        jumps = _by_node(rules, states, 1 - np.eye(n) if exposure is None else exposure.toarray())
        start = np.asarray(~states[:, seeds == 0].any(axis=1))
    start &= (counts[:, state] == (round(seeds.sum()) if state else n)) & (counts[:, list({0, state})].sum(axis=1) == n)
    old, new, rates = map(np.concatenate, zip(*jumps, (np.zeros(0, int), np.zeros(0, int), np.zeros(0)), strict=True))
    onward = sparse.csr_array((rates, (old, new)), shape=(len(counts),) * 2)
    kept = _reached(onward, start)
    onward = onward[kept][:, kept]
    flow = (onward.T - sparse.diags_array(onward.sum(axis=1))).tocsr()
    return Chain(flow, counts[kept] / n, start[kept] / start.sum(), exposure is None and size <= 3)


def _by_node(rules: Rules, states: Integers, exposure: Floats) -> Jumps:
    jumps, digits = [], len(rules.infected) ** np.arange(states.shape[1])
    for move in rules.moves:
        rates = move.rate * (states == move.source) * (1 if move.by == NOBODY else (states == move.by) @ exposure.T)
        old, node = np.nonzero(rates)
        for target, chance in zip(move.targets, move.chances, strict=True):
            if target != move.source:
                jumps.append((old, old + (target - move.source) * digits[node], chance * rates[old, node]))
    return jumps


def _by_count(rules: Rules, n: int) -> tuple[Integers, Jumps]:
    size = len(rules.infected)
    bars = np.array(list(itertools.combinations(range(n + size - 1), size - 1)), int)
    counts = np.diff(bars, prepend=-1, append=n + size - 1) - 1
    # The last count follows from the others, and the codes ascend.
    digits = np.append((n + 1) ** np.arange(size - 1)[::-1], 0)
    jumps, codes = [], counts @ digits
    for move in rules.moves:
        others = 1 if move.by == NOBODY else counts[:, move.by] - (move.by == move.source)
        rates = move.rate * counts[:, move.source] * others
        old = np.flatnonzero(rates)
        for target, chance in zip(move.targets, move.chances, strict=True):
            if target != move.source:
                new = np.searchsorted(codes, codes[old] + digits[target] - digits[move.source])
                jumps.append((old, new, chance * rates[old]))
    return counts, jumps


def _reached(arcs: sparse.csr_array, sources: NDArray[np.bool_]) -> NDArray[np.bool_]:
    if not sources.any():
        return sources
    return np.asarray(np.isfinite(dijkstra(abs(arcs), indices=np.flatnonzero(sources), min_only=True, unweighted=True)))


def course(chain: Chain, infected: tuple[bool, ...], times: Floats) -> tuple[Floats, Floats]:
    """Return the mean fraction by time and state, and by time the chance that any node is infected."""
    events = -chain.flow.diagonal().min() * times[-1]
    dense = len(chain.start) <= _DENSE and events > 10 * len(chain.start)
    # The rounding of the dense exponential grows with the events.
    if events > (1e10 if dense else _MOST_WORK / (5 * chain.flow.nnz + 1e5)):
        raise NotConverged("the time course is too long for the exact chain.")
    law, fractions, survival, alive = chain.start, [], [], chain.fractions @ infected > 0
    for span in np.diff(times, prepend=0):
        law = expm(chain.flow.toarray() * span) @ law if dense else expm_multiply(chain.flow * span, law)
        fractions.append(law @ chain.fractions)
        survival.append(law @ alive)
    return np.clip(fractions, 0, 1), np.clip(survival, 0, 1)


def late_density(chain: Chain, infected: tuple[bool, ...], surviving: bool) -> float:
    """Return the late mean infected fraction. With `surviving` it is that of the runs in which any node is infected.

    The iteration starts from the initial law, and so finds the right limit also where the chain has several.
    """
    density = chain.fractions @ infected
    kept = density > 0 if surviving else np.ones(len(density), bool)
    flow, law = chain.flow[kept][:, kept], chain.start[kept]
    if not law.any() or not flow.nnz:
        return float(chain.start @ density)
    slowest, unit = abs(chain.flow.data[chain.flow.data != 0]).min(), sparse.eye_array(len(law))
    step: Callable[[Floats], Floats]
    if chain.is_flat or len(law) <= _FACTORISED:
        shifted = (max(1e-6 * slowest, 1e-10 * abs(flow.data).max()) * unit - flow).tocsc()
        factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        step, steps, work = factors.solve, 8, 3 * factors.nnz + 1e5
    else:
        fastest = -1.1 * flow.diagonal().min()
        step, steps, work = (unit + flow / fastest).tocsr().dot, math.ceil(fastest / slowest), flow.nnz
    while 2 * steps * work < _MOST_WORK:
        before = law
        for _ in range(steps):
            law = step(law)
            law /= law.sum()
        if abs(law - before).sum() < 1e-7:
            return float(law @ density[kept])
        steps *= 2
    raise NotConverged("the late law did not converge.")


def final_size(chain: Chain, marked: tuple[bool, ...]) -> float:
    """Return the final mean fraction in the marked states, which no node leaves for an unmarked one."""
    size, jumps, out = chain.fractions @ marked, chain.flow.tocoo(), -chain.flow.diagonal()
    grows = np.isin(np.arange(len(size)), jumps.col[size[jumps.row] > size[jumps.col] + 1e-9])
    unsettled = _reached(chain.flow, grows)
    step = sparse.eye_array(len(size)) + chain.flow @ sparse.diags_array(unsettled / np.where(unsettled, out, 1))
    law = chain.start
    for _ in range(int(_MOST_WORK / (step.nnz + 1e5))):
        if law @ unsettled < 1e-12:
            return float(law @ size)
        law = step @ law
    raise NotConverged("the final size did not converge.")
