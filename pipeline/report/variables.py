"""Which variables of a cube the report tabulates and draws.

Any variable with a standard error gets a table and a figure. Its declaration may rank it, or spare it.
"""

import xarray as xr

from episweep.measurements import MEASUREMENT_REGISTRY
from episweep.measurements.base import Variable
from episweep.measurements.observing import Observing
from episweep.plot.theories import THEORIES
from episweep.report.presentations import presentations_for

# A prediction is drawn beside what was sampled. Where nothing was, these get figures of their own.
_DRAWN_WITHOUT_SAMPLES = "prevalence_nimfa", "prevalence_hmf", "outbreak_size_nimfa"


def _declared(cube: xr.Dataset) -> dict[str, Variable]:
    """Return the declarations of the cube's method, or none if that is a plug-in's which is not installed here."""
    measurement = MEASUREMENT_REGISTRY.offered().get(cube["method"].item()) if "method" in cube.coords else None
    if measurement is None:
        return {}
    observed = measurement.observed_variables() if issubclass(measurement, Observing) else ()
    return measurement.variables | {name: variable for part in observed for name, variable in part.items()}


def _unpresented(cube: xr.Dataset) -> list[str]:
    """Return the variables that no analysis's presentation answers for."""
    presented = {name for presentation in presentations_for(cube) for name in presentation.variables(cube)}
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
    return sorted({*samples, *predicted} - {name for name, found in _declared(cube).items() if not found.tabulated})


def drawn(cube: xr.Dataset) -> list[str]:
    """Return the variables that get a figure. The declared ones come first, in their order."""
    declared, samples = _declared(cube), set(sampled(cube))
    leading = [name for name, variable in declared.items() if variable.drawn]
    if not samples:
        return [name for name in (*_DRAWN_WITHOUT_SAMPLES, *leading) if name in cube]
    spared = {name for presentation in presentations_for(cube) for name in presentation.not_drawn}
    return [name for name in leading if name in samples] + sorted(samples - declared.keys() - spared)
