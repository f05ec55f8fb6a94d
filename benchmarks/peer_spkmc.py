"""SIR with a Gamma period in spkmc, which finds the times of infection as shortest paths."""

import time

import numba
import numpy as np
from spkmc.core.distributions import GammaDistribution
from spkmc.core.simulation import SPKMC

from workloads import Result, Workload, report


def measure(workload: Workload, links: str, seed: int) -> Result:
    """The seed picks the initial nodes. spkmc's own draws take none."""
    numba.set_num_threads(1)
    pairs, shape = np.load(links).astype(np.int64), workload.process["curing_shape"]
    arcs, times = np.concatenate([pairs, pairs[:, ::-1]]), np.array(workload.times())
    model = SPKMC(GammaDistribution(shape, 1 / shape, workload.taus[0]))
    rng, seconds, finals = np.random.default_rng(seed), 0.0, []
    model.run_single_simulation(workload.n, arcs, np.array([0]), times)  # compiles
    for _ in range(workload.peer_runs):
        first = rng.choice(workload.n, workload.initial["infected"], replace=False)
        began = time.perf_counter()
        susceptible, _, _ = model.run_single_simulation(workload.n, arcs, first, times)
        seconds += time.perf_counter() - began
        finals.append(1 - susceptible[-1])
    return seconds / workload.peer_runs, [float(np.mean(finals))]


if __name__ == "__main__":
    report(measure)
