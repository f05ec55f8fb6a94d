"""The workloads, and the way that each side reports on one. It needs only the standard library."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Workload:
    """Markovian SIS with δ = 1 on a Barabási-Albert graph, from all infected."""

    description: str
    taus: tuple[float, ...]
    our_runs: int
    peer_runs: int
    must: float
    n: int = 10_000
    m: int = 3
    until: float = 20.0


WORKLOADS = {
    "A": Workload("one τ", (0.2,), our_runs=600, peer_runs=30, must=5),
    "C": Workload("32 values of τ", tuple(0.05 + 0.15 * i / 31 for i in range(32)), 600, peer_runs=4, must=100),
}

# The seconds for one run at every τ, the final prevalence at each, and its standard errors (ours only).
Result = tuple[float, list[float], list[float]]


def report(measure: Callable[[Workload, str, int], Result]) -> None:
    """For a peer's script, whose arguments are the workload, the file of links and a seed."""
    print(json.dumps(measure(WORKLOADS[sys.argv[1]], sys.argv[2], int(sys.argv[3]))))
