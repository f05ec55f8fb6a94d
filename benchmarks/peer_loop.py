"""The lifespan on an activity-driven network with memory, the usual way: a compiled loop over all nodes in each step."""

import time
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from workloads import Result, Workload, report

Array = NDArray[Any]


def step(
    activities: Array, memory: float, known: Array, degrees: Array, state: Array, beta: float, delta: float
) -> Any:
    """`state` has the rows infected, infected next, and ever infected. Returns the counts of the first and last."""
    n = len(activities)
    infected, after, ever = state[0], state[1], state[2]
    for node in range(n):
        after[node] = infected[node] and np.random.random() >= delta
    for node in range(n):
        if np.random.random() < activities[node]:
            if np.random.random() < (1.0 + degrees[node]) ** -memory:
                other = node
                while other == node or other in known[node, : degrees[node]]:
                    other = np.random.randint(n)
                known[node, degrees[node]], known[other, degrees[other]] = other, node
                degrees[node] += 1
                degrees[other] += 1
            else:
                other = known[node, np.random.randint(degrees[node])]
            if infected[node] != infected[other] and np.random.random() < beta:
                target = other if infected[node] else node
                after[target] = ever[target] = 1
    now = total = 0
    for node in range(n):
        infected[node] = after[node]
        now += after[node]
        total += ever[node]
    return now, total


def measure(workload: Workload, activities_file: str, seed: int) -> Result:
    assert workload.network is not None
    compiled, activities, n = numba.njit(step), np.load(activities_file), workload.n
    numba.njit(lambda value: np.random.seed(value))(seed)
    memory, delta = workload.network["memory"], workload.process["delta"]
    known, history = np.empty((n, 1024), np.int32), np.zeros(n, np.int32)
    while history.mean() < workload.initial["start_degree"]:
        compiled(activities, memory, known, history, np.zeros((3, n), np.uint8), 0.0, delta)
    began, endemic = time.perf_counter(), np.zeros(len(workload.taus))
    for first in np.random.default_rng(seed).integers(n, size=workload.peer_runs):
        for index, tau in enumerate(workload.taus):
            degrees, state = history.copy(), np.zeros((3, n), np.uint8)
            state[:, first] = infected = ever = 1
            while infected and ever < n / 2:
                infected, ever = compiled(activities, memory, known, degrees, state, tau * delta, delta)
            endemic[index] += ever >= n / 2
    return (time.perf_counter() - began) / workload.peer_runs, (endemic / workload.peer_runs).tolist()


if __name__ == "__main__":
    report(measure)
