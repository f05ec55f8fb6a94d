"""Lifespans on an activity-driven network with memory, by a compiled loop over all nodes in each step."""

import time
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from workloads import Result, Workload, report

Array = NDArray[Any]


def step(activities: Array, draws: Array, known: Array, degrees: Array, state: Array, rates: Any) -> None:
    """`draws` has a uniform number for each node. `state` has the rows infected, infected next, and ever infected."""
    (memory, beta, delta), n = rates, len(activities)
    for node in range(n):
        if state[0, node] and np.random.random() < delta:
            state[1, node] = 0
    for node in range(n):
        if draws[node] < activities[node]:
            if np.random.random() < (1.0 + degrees[node]) ** -memory:
                other = node
                while other == node or other in known[node, : degrees[node]]:
                    other = np.random.randint(n)
                known[node, degrees[node]], known[other, degrees[other]] = other, node
                degrees[node] += 1
                degrees[other] += 1
            else:
                other = known[node, int(np.random.random() * degrees[node])]
            if state[0, node] != state[0, other] and np.random.random() < beta:
                target = other if state[0, node] else node
                state[1, target] = state[2, target] = 1


def measure(workload: Workload, activities_file: str, seed: int) -> Result:
    assert workload.network is not None
    compiled, activities, n = numba.njit(step), np.load(activities_file), workload.n
    numba.njit(lambda value: np.random.seed(value))(seed)
    memory, delta = workload.network["memory"], workload.process["delta"]
    rng, draws = np.random.Generator(np.random.SFC64(seed)), np.empty(n)
    known, history, nobody = np.empty((n, 1024), np.int32), np.zeros(n, np.int32), np.zeros((3, n), np.bool_)
    while history.mean() < workload.initial["start_degree"]:
        compiled(activities, rng.random(out=draws), known, history, nobody, (memory, 0.0, delta))
    began, endemic = time.perf_counter(), np.zeros(len(workload.taus))
    for first in rng.integers(n, size=workload.peer_runs):
        for index, tau in enumerate(workload.taus):
            degrees, state = history.copy(), nobody.copy()
            state[:, first] = True
            while state[0].any() and np.count_nonzero(state[2]) < n / 2:
                compiled(activities, rng.random(out=draws), known, degrees, state, (memory, tau * delta, delta))
                state[0] = state[1]
            endemic[index] += state[0].any()
    return (time.perf_counter() - began) / workload.peer_runs, (endemic / workload.peer_runs).tolist()


if __name__ == "__main__":
    report(measure)
