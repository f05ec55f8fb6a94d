"""SIS and SIRS in sponet: a voter model with alpha = 0, where imitation infects and noise makes the other moves."""

import time
from typing import Any

import networkx as nx
import numpy as np
from sponet import CNVM, CNVMParameters

from workloads import Result, Workload, report


def rates(workload: Workload, tau: float) -> dict[str, Any]:
    """The opinions are S and I, and for SIRS also R."""
    waning = workload.process.get("waning_rate")
    noise = np.array([[0, 0], [1.0, 0]] if waning is None else [[0, 0, 0], [0, 0, 1.0], [waning, 0, 0]])
    imitation = np.zeros_like(noise)
    imitation[0, 1] = tau
    return {"num_opinions": len(noise), "r": imitation, "r_tilde": noise}


def measure(workload: Workload, links: str, seed: int) -> Result:
    graph = nx.empty_graph(workload.n)
    graph.add_edges_from(np.load(links).tolist())
    rng, moments = np.random.default_rng(seed), max(len(workload.times()), 2)
    infected = (np.arange(workload.n) < workload.initial.get("fraction", 1) * workload.n).astype(np.uint8)
    seconds, finals = 0.0, np.empty((len(workload.taus), workload.peer_runs))
    for index, tau in enumerate(workload.taus):
        model = CNVM(CNVMParameters(network=graph, alpha=0, **rates(workload, tau)))
        model.simulate(0.01, infected, t_eval=2, rng=rng)  # compiles
        for run in range(workload.peer_runs):
            first, began = rng.permutation(infected), time.perf_counter()
            states = model.simulate(workload.until, first, t_eval=moments, rng=rng)[1]
            seconds += time.perf_counter() - began
            finals[index, run] = (states[-1] == 1).mean()

    return seconds / workload.peer_runs, finals.mean(axis=1).tolist()


if __name__ == "__main__":
    report(measure)
