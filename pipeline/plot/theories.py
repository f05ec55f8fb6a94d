"""The theories that can stand beside a measurement, and how each is named and drawn."""

from typing import Any, NamedTuple

import xarray as xr


class Theory(NamedTuple):
    legend: str
    dashes: Any
    heading: str = ""  # of its threshold's column. Without one, the threshold is neither drawn nor tabulated


# By the ending of the variables: `<measured variable>_<ending>`, and `tau_c_<ending>` for the threshold.
THEORIES = {
    "theory": Theory("theory", "--", "theory"),
    "nimfa": Theory("mean field", "--"),
    "hmf": Theory("mean field by class", "-."),
    "pair": Theory("pair theory", ":", "pair theory"),
    "exact": Theory("exact", (0, (1, 1))),
    "corrected": Theory("corrected mean field", (0, (5, 1, 1, 1, 1, 1))),
    "memoryless": Theory("without memory", ":", "memoryless"),
    "averaged": Theory("time-averaged network", ":", "averaged"),
}


def predictions_of(cube: xr.Dataset, name: str) -> dict[str, Theory]:
    """Return the cube's predictions of a variable, by their names."""
    return {f"{name}_{end}": theory for end, theory in THEORIES.items() if f"{name}_{end}" in cube}


def threshold_theories(cube: xr.Dataset) -> dict[str, Theory]:
    """Return the theoretical thresholds that stand beside a simulated one, by their names."""
    found = {name: theory for name, theory in predictions_of(cube, "tau_c").items() if theory.heading}
    if "tau_c_theory" in found and (source := cube.tau_c_theory.attrs.get("theory")):
        found["tau_c_theory"] = found["tau_c_theory"]._replace(legend=f"theory: {source}")
    return found
