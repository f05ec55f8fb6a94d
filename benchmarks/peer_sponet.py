"""SIS in sponet: a two-opinion voter model with alpha = 0, where imitation infects and noise cures."""

import time

import networkx as nx
import numpy as np
from sponet import CNVM, CNVMParameters

from workloads import Result, Workload, report


def measure(workload: Workload, links: str, seed: int) -> Result:
    graph = nx.empty_graph(workload.n)
    graph.add_edges_from(np.load(links).tolist())
    rng, infected = np.random.default_rng(seed), np.ones(workload.n, np.uint8)
    seconds, finals = 0.0, np.empty((len(workload.taus), workload.peer_runs))
    for index, tau in enumerate(workload.taus):
        rates = {"r": np.array([[0, tau], [0, 0]]), "r_tilde": np.array([[0, 0], [1.0, 0]])}
        model = CNVM(CNVMParameters(num_opinions=2, network=graph, alpha=0, **rates))
        model.simulate(0.01, infected, t_eval=2, rng=rng)  # compiles
        began = time.perf_counter()
        for run in range(workload.peer_runs):
            finals[index, run] = model.simulate(workload.until, infected, t_eval=2, rng=rng)[1][-1].mean()
        seconds += time.perf_counter() - began

    return seconds / workload.peer_runs, finals.mean(axis=1).tolist()


if __name__ == "__main__":
    report(measure)
