"""What several test files share."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import tomli_w

ROOT = Path(__file__).parent.parent
EPISWEEP = str(Path(sys.executable).with_name("episweep"))
KITE = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4), (4, 5)]


def command(*arguments, **options):
    return subprocess.run([EPISWEEP, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options)


def write_catalog(path, catalog):
    path.write_text(tomli_w.dumps(catalog))
    return path


def last_run(out):
    return json.loads((out / "status.json").read_text())["last_run"]


def small(**changes):
    """A catalog that takes no time."""
    return {
        "network": {"model": "cycle", "n": 10},
        "process": {"tau": 1.0},
        "measure": {"method": "transient", "times": [1.0], "realizations": 20},
    } | changes


def assert_close(cube, expected, largest_error=0.01):
    """Within 4 standard errors, which are small enough to mean something."""
    for name, value in expected.items():
        found, error = cube[name].values.squeeze(), cube[f"{name}_se"].values.squeeze()
        assert np.all(abs(found - value) <= 4 * error + 1e-9), f"{name}: {found} ± {error}, expected {value}"
        assert np.all(error <= largest_error * np.asarray(value) + 1e-12), f"{name}: {error} is too large an error"


def assert_same_bits(first, second):
    assert set(first.variables) == set(second.variables)
    for name in first.variables:
        assert first[name].dims == second[name].dims
        np.testing.assert_array_equal(first[name].values, second[name].values, err_msg=name)


def assert_agrees(cube, name, samples, largest_error=0.015):
    """With the mean of a plain simulator's samples, within 4 standard errors of the difference."""
    mean, error = np.mean(samples), np.hypot(np.std(samples) / len(samples) ** 0.5, cube[f"{name}_se"].item())
    assert abs(cube[name].item() - mean) < 4 * error, f"{name}: {cube[name].item()}, expected {mean} ± {error}"
    assert error < largest_error * mean


def public_data(name):
    path = Path(os.environ.get("EPISWEEP_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.is_file():
        pytest.skip(f"EPISWEEP_DATA does not name a folder with {name}.")
    return path


# Long enough to be disturbed.
LONG = {
    "network": {"model": "random_regular", "n": [300, 600], "degree": 4},
    "process": {"tau": [0.36, 0.38, 0.4]},
    "measure": {"method": "quasistationary", "duration": 9000, "realizations": 60},
}


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def wait_within(run, condition):
    """Fails at once if the process ends first."""
    assert wait_for(lambda: condition() or (run.poll() is not None and "ended")) != "ended", run.log.read_text()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def something_is_stored(out):
    return len(list(out.glob("sums/*.sums"))) >= 2
