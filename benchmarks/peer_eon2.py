"""SEIR by the event-driven simulator of declared Markovian models in EoN 2.0."""

import time

import EoN
import networkx as nx
import numpy as np

from workloads import Result, Workload, report


def measure(workload: Workload, links: str, seed: int) -> Result:
    graph = nx.empty_graph(workload.n)
    graph.add_edges_from(np.load(links).tolist())
    own = nx.DiGraph([("E", "I", {"rate": workload.process["incubation_rate"]}), ("I", "R", {"rate": 1.0})])
    by_contact = nx.DiGraph([(("I", "S"), ("I", "E"), {"rate": workload.taus[0]})])
    rng, seconds, finals = np.random.default_rng(seed), 0.0, []
    for _ in range(workload.peer_runs):
        first = rng.choice(workload.n, workload.initial["infected"], replace=False).tolist()
        states = dict.fromkeys(graph, "S") | dict.fromkeys(first, "I")
        began = time.perf_counter()
        _, susceptible = EoN.fast_simple_contagion(graph, own, by_contact, states, ["S"], tmax=workload.until, rng=rng)
        seconds += time.perf_counter() - began
        finals.append(1 - susceptible[-1] / workload.n)
    return seconds / workload.peer_runs, [float(np.mean(finals))]


if __name__ == "__main__":
    report(measure)
