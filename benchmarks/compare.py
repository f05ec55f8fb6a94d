"""Time episweep beside its peers: in turns, on one core and the same graph, without compilation.

The arguments are the Pythons of the environments of peers.txt and peers2.txt, and optionally the workloads. The exit
status is 1 if two sides disagree, a required ratio is missed or a peer is lacking.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import episweep
from episweep.base.keys import stream_of
from episweep.kernels.graphs.grown import grown
from episweep.networks.temporal.activities import matched_sample
from episweep.store import folder_at
from episweep.store.status import read_status

from workloads import WORKLOADS, Result, Workload

# Each peer's module, and which of the two environments has it.
_MODULES = {"sponet": ("sponet", 0), "eon": ("EoN", 0), "eon2": ("EoN", 1), "spkmc": ("spkmc", 1)}


def ours(workload: Workload, links: Path, seed: int) -> tuple[Result, list[float]]:
    """Through the public interface, with the kernel time that the run reports. Also the standard errors."""
    network: Any
    if workload.network:
        network, measure, name = workload.network | {"n": workload.n}, {"method": "lifespan"}, "endemic_probability"
    else:
        ends = np.load(links).T
        half = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(workload.n, workload.n))
        network, name = half + half.T, "outbreak_size" if workload.until is None else workload.compared
        measure = {"method": "outbreak" if workload.until is None else "transient"}
    times = {} if workload.until is None else {"times": workload.times()}
    catalog = {
        "seed": seed,
        "network": network,
        "process": workload.process | {"tau": workload.taus},
        "initial": workload.initial,
        "measure": {**measure, **times, "realizations": workload.our_runs},
    }
    with tempfile.TemporaryDirectory() as out:
        cube = episweep.run(catalog, out, workers=1)
        seconds = read_status(folder_at(out))["last_run"]["kernel_seconds"]
        last = cube.isel(time=-1, missing_dims="ignore")
        means, errors = (last[variable].values.ravel().tolist() for variable in (name, f"{name}_se"))
    return (seconds / workload.our_runs, means), errors


def theirs(python: str, name: str, links: Path, seed: int) -> Result:
    workload = WORKLOADS[name]
    if workload.peer == "renewal":
        # At shape 1000 the earliest attempts win, and over 50 periods the bursts drift ahead of their time.
        # So that shape is timed, and a far sharper one must agree.
        timed, sharp = (
            ours(
                replace(workload, process={"infection": "weibull", "shape": shape}, our_runs=workload.peer_runs),
                links,
                seed,
            )[0]
            for shape in (1000, 10**6)
        )
        return timed[0], sharp[1]
    script = Path(__file__).with_name(f"peer_{workload.peer}.py")
    seconds, means = json.loads(subprocess.check_output([python, script, name, links, str(seed)]))
    return seconds, means


def compare(pythons: list[str], name: str, links: Path) -> bool:
    workload = WORKLOADS[name]
    module, environment = _MODULES.get(workload.peer, ("", 0))
    python = pythons[environment] if module else sys.executable
    if module and subprocess.run([python, "-c", f"import {module}"], capture_output=True).returncode:
        print(f"{name} ({workload.description}): not measured, because {module} could not be installed.", flush=True)
        return False
    if workload.network:
        np.save(links, matched_sample(workload.n, workload.network["nu"], workload.network["epsilon"]))
    else:
        np.save(links, grown(workload.n, 3, True, stream_of("benchmark")))
    rounds, errors = [], []
    for seed in range(workload.rounds):
        result, error = ours(workload, links, seed)
        rounds.append((result, theirs(python, name, links, seed)))
        errors.append(error)
    seconds = np.array([[side[0] for side in sides] for sides in rounds])
    means = np.array([[side[1] for side in sides] for sides in rounds]).mean(axis=0)
    # The peer's few runs measure their own spread poorly. If the sides agree, it is that of our many runs.
    spread = np.linalg.norm(errors, axis=0) / workload.rounds * np.sqrt(1 + workload.our_runs / workload.peer_runs)
    # Where nearly every run dies, the sides may also differ by a node, or by one endemic run.
    grain = 1 / (workload.rounds * workload.peer_runs if workload.network else workload.n)
    distance = (abs(means[0] - means[1]) / np.hypot(spread, grain)).max()
    ratios = seconds[:, 1] / seconds[:, 0]
    our_time, peer_time = 1000 * np.median(seconds, axis=0)
    print(
        f"{name} ({workload.description}): episweep {our_time:.3g} ms a run, {workload.peer} {peer_time:.4g} ms.\n"
        f"  Ratio {np.median(ratios):.0f} ({ratios.min():.0f} to {ratios.max():.0f}), required {workload.must:g}. "
        f"Of each side's fastest round {seconds[:, 1].min() / seconds[:, 0].min():.0f}.\n"
        f"  Results {means[0, -1]:.4f} and {means[1, -1]:.4f}; largest difference {distance:.1f} standard errors.",
        flush=True,
    )
    return bool(distance < 4 and np.median(ratios) >= workload.must)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        passed = [compare(sys.argv[1:3], name, Path(folder) / "links.npy") for name in sys.argv[3:] or WORKLOADS]
    sys.exit(not all(passed))
