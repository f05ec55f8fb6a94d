"""Time episweep beside sponet: in turns, on one core and the same graph, without compilation.

The argument is the Python of an environment that has the peers. The exit status is 1 if the two sides
disagree or a required ratio is missed.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

import episweep
from episweep.kernels.barabasi_albert import barabasi_albert
from episweep.keys import stream_of
from episweep.store.folder import Folder

from workloads import WORKLOADS, Result, Workload

ROUNDS = 5


def ours(workload: Workload, links: Path, seed: int) -> Result:
    """Through the public interface. The time is the kernel time that the run reports."""
    ends = np.load(links).T
    half = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(workload.n, workload.n))
    catalog = {
        "seed": seed,
        "network": half + half.T,
        "process": {"tau": workload.taus},
        "measure": {"method": "transient", "times": [workload.until], "realizations": workload.our_runs},
    }
    with tempfile.TemporaryDirectory() as out:
        cube = episweep.run(catalog, out, workers=1).isel(time=0)
        seconds = Folder(out).read_status()["last_run"]["kernel_seconds"]
        return seconds / workload.our_runs, cube.prevalence.values.tolist(), cube.prevalence_se.values.tolist()


def peers(python: str, name: str, links: Path, seed: int) -> Result:
    script = Path(__file__).with_name("peer_sponet.py")
    seconds, means, errors = json.loads(subprocess.check_output([python, script, name, links, str(seed)]))
    return seconds, means, errors


def compare(python: str, name: str, links: Path) -> bool:
    workload = WORKLOADS[name]
    np.save(links, barabasi_albert(workload.n, workload.m, stream_of("benchmark")))
    rounds = [(ours(workload, links, seed), peers(python, name, links, seed)) for seed in range(ROUNDS)]
    seconds = np.array([[side[0] for side in sides] for sides in rounds])
    means = np.array([[side[1] for side in sides] for sides in rounds]).mean(axis=0)
    # The peer's few runs measure their own spread poorly. If the sides agree, it is that of our many runs.
    error = np.sqrt((np.array([sides[0][2] for sides in rounds]) ** 2).sum(axis=0)) / ROUNDS
    error *= np.sqrt(1 + workload.our_runs / workload.peer_runs)
    # Where nearly every run dies, the sides may also differ by a node.
    distance = (abs(means[0] - means[1]) / np.hypot(error, 1 / workload.n)).max()
    ratios = seconds[:, 1] / seconds[:, 0]
    our_time, peer_time = 1000 * np.median(seconds, axis=0)
    print(
        f"{name} ({workload.description}): episweep {our_time:.2f} ms a run, sponet {peer_time:.1f} ms.\n"
        f"  Ratio {np.median(ratios):.0f} ({ratios.min():.0f} to {ratios.max():.0f}), required {workload.must:g}.\n"
        f"  Final prevalence {means[0, -1]:.4f} and {means[1, -1]:.4f}; "
        f"largest difference {distance:.1f} standard errors.",
        flush=True,
    )
    return bool(distance < 4 and np.median(ratios) >= workload.must)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        passed = [compare(sys.argv[1], name, Path(folder) / "links.npy") for name in WORKLOADS]
    sys.exit(not all(passed))
