"""Renewal SIS and Markovian SIR by EoN's event-driven simulators."""

import math
import random
import time

import EoN
import networkx as nx
import numpy as np

from workloads import Result, Workload, report


def weibull_sis(graph: nx.Graph, workload: Workload, tau: float) -> float:
    shape = workload.process["shape"]
    scale = 1 / (tau * math.gamma(1 + 1 / shape))

    def attempts(_source: int, _target: int, period: float) -> list[float]:
        delays = [random.weibullvariate(scale, shape)]
        while delays[-1] < period:
            delays.append(delays[-1] + random.weibullvariate(scale, shape))
        return delays[:-1]

    _, _, infected = EoN.fast_nonMarkov_SIS(
        graph,
        trans_time_fxn=attempts,
        rec_time_fxn=lambda _node: random.expovariate(1),
        initial_infecteds=list(graph),
        tmax=workload.until,
    )
    return float(infected[-1])


def sir(graph: nx.Graph, workload: Workload, tau: float) -> float:
    first = random.sample(range(workload.n), int(workload.initial["infected"]))
    return float(EoN.fast_SIR(graph, tau, 1.0, initial_infecteds=first)[-1][-1])


def measure(workload: Workload, links: str, seed: int) -> Result:
    graph = nx.empty_graph(workload.n)
    graph.add_edges_from(np.load(links).tolist())
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002 (EoN draws from the global generator)
    began = time.perf_counter()
    simulate = sir if workload.until is None else weibull_sis
    finals = [[simulate(graph, workload, tau) for _ in range(workload.peer_runs)] for tau in workload.taus]
    return (time.perf_counter() - began) / workload.peer_runs, (np.mean(finals, axis=1) / workload.n).tolist()


if __name__ == "__main__":
    report(measure)
