"""A queueing system of this one machine, whose faults a test chooses. It answers as Slurm's and PBS's commands do."""

import contextlib
import fcntl
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

COMMANDS = "sbatch", "squeue", "scancel", "qsub", "qstat", "qdel"


class Queue:
    def __init__(self, home):
        self.home = home
        home.mkdir()
        for name in COMMANDS:
            (home / name).write_text(f'#!/bin/sh\nexec {sys.executable} -S {__file__} {home} {name} "$@"\n')
            (home / name).chmod(0o755)
        self.environment = os.environ | {"PATH": f"{home}{os.pathsep}{os.environ['PATH']}"}
        self.behave()

    def behave(self, **faults):
        """refuse: the message. limit: of living jobs. hold: keep jobs pending. wall: seconds. blind: hide the keys."""
        _write(self.home / "faults", json.dumps(faults))

    def states(self):
        return list(_states(self.home).values())

    @property
    def refusals(self):
        return len(list(self.home.glob("*.refused")))

    def close(self):
        for number in _states(self.home):
            _write(self.home / f"{number}.cancel", "")


def _write(path, text):
    (scratch := path.with_name(f"{os.getpid()}.new")).write_text(text)
    scratch.replace(path)


def _states(home):
    return {int(path.stem): path.read_text() for path in sorted(home.glob("*.state"))}


def _submit(home, faults, script):
    living = sum(state in ("PENDING", "RUNNING") for state in _states(home).values())
    if "refuse" in faults or living >= faults.get("limit", 100):
        (home / f"{os.getpid()}.refused").touch()
        sys.exit(f"sbatch: error: {faults.get('refuse', 'QOSMaxSubmitJobPerUserLimit')}")
    for number in range(7001, 8000):
        with contextlib.suppress(FileExistsError), (home / f"{number}.sh").open("x") as file:
            file.write(
                Path(script).read_text().replace("/.episweep-", "/.unseen-" if "blind" in faults else "/.episweep-")
            )
            break
    _write(home / f"{number}.state", "PENDING")
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    subprocess.Popen([sys.executable, "-S", __file__, home, "job", str(number)], start_new_session=True, **quiet)
    print(f"Submitted batch job {number}")


def _run_job(home, number):
    cancelled = (home / f"{number}.cancel").exists
    while "hold" in (faults := json.loads((home / "faults").read_text())) and not cancelled():
        time.sleep(0.1)
    if cancelled():
        return "CANCELLED"
    _write(home / f"{number}.state", "RUNNING")
    with open(os.devnull if "blind" in faults else f"slurm-{number}.out", "w") as log:  # noqa: PTH123
        job = subprocess.Popen(["bash", home / f"{number}.sh"], stdout=log, stderr=log, start_new_session=True)
    deadline = time.monotonic() + faults.get("wall", 600)
    while job.poll() is None and not cancelled() and time.monotonic() < deadline:
        time.sleep(0.1)
    state = "CANCELLED" if cancelled() else "TIMEOUT" if job.poll() is None else "FAILED"
    for ending in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(job.pid, ending)
        time.sleep(0.3)
    return state


if __name__ == "__main__":
    home, command, last = Path(sys.argv[1]), sys.argv[2], sys.argv[-1]
    if command in ("sbatch", "qsub"):
        with (home / "turn").open("w") as turn:
            fcntl.flock(turn, fcntl.LOCK_EX)
            _submit(home, json.loads((home / "faults").read_text()), last)
    elif command == "job":
        _write(home / f"{last}.state", _run_job(home, last))
    elif command in ("scancel", "qdel"):
        _write(home / f"{last}.cancel", "")
    for number, state in _states(home).items():
        if command == "squeue":
            print(number, state, "Priority" if state == "PENDING" else "None")
        elif command == "qstat" and state in ("PENDING", "RUNNING"):
            print(f"{number}.server  user  batch  dask-worker  {state[0]}")
