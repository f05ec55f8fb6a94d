"""Which variables of a cube the report tabulates and draws.

Any variable with a standard error gets a table and a figure. The lists here only rank the known ones, or spare them.
"""

import xarray as xr

from episweep.plot.theories import THEORIES
from episweep.report.presentations import PRESENTATIONS

# These are drawn first, in this order. The first that a cube has is also its phase diagram.
_LEADING = (
    *("prevalence", "survival", "recovered"),
    *("density", "susceptibility"),
    *("lifespan", "endemic_probability"),
    *("outbreak_size", "variability", "outbreak_histogram"),
    *("autocorrelation", "node_autocorrelation"),
    *("mean_degree", "class_degree", "occupation"),
)
# A figure of these would add little to those of the leading variables.
_NOT_DRAWN = {
    *("prevalence_surviving", "prevalence_max", "prevalence_min", "prevalence_max_surviving"),
    *("lifetime", "moment_ratio", "censored"),
    *("cross_correlation", "node_prevalence", "infected_neighbours", "delta_estimate", "beta_estimate"),
    "degree_distribution",
}
# These have too many bins for a table.
_NOT_TABULATED = {"outbreak_histogram", "degree_distribution"}
# A prediction is drawn beside what was sampled. Where nothing was, these get figures of their own.
_DRAWN_WITHOUT_SAMPLES = "prevalence_nimfa", "prevalence_hmf", "outbreak_size_nimfa", "a_max"


def _unpresented(cube: xr.Dataset) -> list[str]:
    """Return the variables that no analysis's presentation answers for."""
    presented = {name for presentation in PRESENTATIONS.values() for name in presentation.variables(cube)}
    return [name for name in map(str, cube.data_vars) if name not in presented]


def sampled(cube: xr.Dataset) -> list[str]:
    """Return the variables that have a standard error."""
    return [name for name in _unpresented(cube) if f"{name}_se" in cube]


def with_intervals(cube: xr.Dataset) -> list[str]:
    """Return the variables that have an interval in place of a standard error, and no presentation."""
    bounded = (name for name in _unpresented(cube) if f"{name}_low" in cube and f"{name}_high" in cube)
    return sorted(name for name in bounded if f"{name}_se" not in cube)


def tabulated(cube: xr.Dataset) -> list[str]:
    """Return what was sampled and its predictions, or every variable of a cube in which nothing was sampled."""
    names, samples = _unpresented(cube), sampled(cube)
    if not samples:
        return sorted(set(names) - {"realizations"})
    endings = tuple(f"_{end}" for end in THEORIES)
    predicted = [name for name in names if name.endswith(endings) and not name.startswith("tau_c_")]
    return sorted({*samples, *predicted} - _NOT_TABULATED)


def drawn(cube: xr.Dataset) -> list[str]:
    """Return the variables that get a figure, the most telling one first."""
    if not (samples := set(sampled(cube))):
        return [name for name in _DRAWN_WITHOUT_SAMPLES if name in cube]
    return [name for name in _LEADING if name in samples] + sorted(samples - {*_LEADING, *_NOT_DRAWN})
