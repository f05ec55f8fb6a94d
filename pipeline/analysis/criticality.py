"""Finite-size scaling: the threshold of the infinite network, and the critical exponents."""

import math
from typing import Any

import numpy as np
import xarray as xr

from episweep.analysis.base import Analysis
from episweep.analysis.collapse import QUANTITIES, Estimate, Points, fit_collapse, fit_shift
from episweep.analysis.curves import rate_dimension
from episweep.analysis.exponents import POOR_FIT, size_dimension, standard_error
from episweep.analysis.smoothing import Floats
from episweep.report.words import Table, cell_table, number, where, with_interval
from episweep.settings import SettingError

_MEANINGS = {
    "critical_tau": "threshold of the infinite network",
    "one_over_nu": "exponent in N of the inverse width of the critical region",
    "beta_over_nu": "exponent in N of the inverse density at the threshold",
    "gamma_over_nu": "exponent in N of the susceptibility at the threshold",
    "z": "exponent in N of the lifetime at the threshold",
}
_PARTS = {
    "": "{}",
    "_low": "lower end of the 95% interval of {name}",
    "_high": "upper end of the 95% interval of {name}",
    "_p": "chance of a misfit this large in the curves behind {name}, if they scale",
}
# Each measured variable, with the exponent that makes it collapse and its sign.
_COLLAPSED = {"density": ("beta_over_nu", 1), "susceptibility": ("gamma_over_nu", -1), "lifetime": ("z", -1)}
_OBSERVED = "moment_ratio", "density", "lifetime"


def critical(cube: xr.Dataset) -> xr.Dataset:
    """Add `critical_tau` and the exponents in N, each with `_low`, `_high` (95%) and the goodness of fit `_p`.

    A quasistationary cube over three or more sizes gives all exponents, and the `collapse_` variables for a
    plot. Any other cube with a `threshold` over four or more sizes gives `critical_tau` and `one_over_nu`.
    """
    stationary = set(_OBSERVED) <= set(cube)
    if not stationary and "threshold" not in cube:
        advice = "measure.method = 'quasistationary', or the threshold analysis before it"
        raise SettingError("kind", f"is 'critical', which needs {advice}.")
    source, fewest = ("density", 3) if stationary else ("threshold", 4)
    along = size_dimension(cube, source)
    if along is None or cube.sizes[along] < fewest:
        raise SettingError("kind", f"is 'critical', which needs at least {fewest} network sizes. Sweep n.")
    sizes = cube.n_nodes if "n_nodes" in cube else cube[along]
    names = QUANTITIES if stationary else QUANTITIES[:2]
    found = _collapse(cube, sizes, along) if stationary else _shift(cube, sizes, along)
    added = {
        name + part: found.isel(quantity=row, part=column).variable.copy()
        for row, name in enumerate(names)
        for column, part in enumerate(_PARTS)
    }
    for name in names:
        for part, meaning in _PARTS.items():
            added[name + part].attrs = {"long_name": meaning.format(_MEANINGS[name], name=name)}
    cube = cube.assign(added)
    return cube.assign(_collapsed(cube, sizes)) if stationary else cube


def _apply(fit: Any, arrays: list[xr.DataArray], core: list[str]) -> xr.DataArray:
    """`fit` gets flat arrays for each cell of the other dimensions, and after them each point's network."""
    arrays = list(xr.broadcast(*(array.reset_coords(drop=True).astype(float).compute() for array in arrays)))
    core = core[:1] + ["replica"] * ("replica" in arrays[0].dims) + core[1:]

    def flat(*values: Floats) -> Floats:
        networks = np.arange(math.prod(values[0].shape[: 1 + ("replica" in core)]))
        estimates: list[Estimate] = fit(
            *(v.ravel() for v in values), np.repeat(networks, values[0].size // len(networks))
        )
        return np.array(estimates)

    found: xr.DataArray = xr.apply_ufunc(
        flat, *arrays, input_core_dims=[core] * len(arrays), output_core_dims=[["quantity", "part"]], vectorize=True
    )
    return found


def _collapse(cube: xr.Dataset, sizes: xr.DataArray, along: str) -> xr.DataArray:
    rate, shared = rate_dimension(cube, "density", "critical"), bool(cube.density.attrs.get("shared_runs"))

    def fit(tau: Floats, n: Floats, *rest: Floats) -> list[Estimate]:
        return fit_collapse(Points(tau, n, np.array(rest[:3]).T, np.array(rest[3:6]).T, rest[6]), shared)

    observed = [cube[name + end] for end in ("", "_se") for name in _OBSERVED]
    return _apply(fit, [cube.tau, sizes, *observed], [along, rate])


def _shift(cube: xr.Dataset, sizes: xr.DataArray, along: str) -> xr.DataArray:
    return _apply(fit_shift, [cube[along], sizes, cube.threshold, standard_error(cube, "threshold")], [along])


def _collapsed(cube: xr.Dataset, sizes: xr.DataArray) -> dict[str, xr.Variable]:
    def labelled(array: xr.DataArray, meaning: str) -> xr.Variable:
        return xr.Variable(array.dims, array.values, {"long_name": meaning})

    distance = np.log(cube.tau.where(cube.tau > 0) / cube.critical_tau) * sizes**cube.one_over_nu
    added = {"collapse_x": labelled(xr.DataArray(distance), "ln(tau/critical_tau) N^one_over_nu")}
    for name, (exponent, sign) in _COLLAPSED.items():
        factor, meaning = sizes ** (sign * cube[exponent]), f"{name} N^{'-' * (sign < 0)}{exponent}"
        added[f"collapse_{name}"] = labelled(cube[name] * factor, meaning)
        added[f"collapse_{name}_se"] = labelled(cube[f"{name}_se"] * factor, f"standard error of collapse_{name}")
    return added


class Critical(Analysis):
    def apply(self, cube: xr.Dataset) -> xr.Dataset:
        return critical(cube)

    def warnings(self, cube: xr.Dataset) -> list[str]:
        chances = cube[[f"{name}_p" for name in _MEANINGS if name in cube]].to_dataarray()
        masks = {
            "critical_tau is NaN: too few sizes have values near a common threshold. Put more values of τ there.": (
                cube.critical_tau.isnull()
            ),
            "the curves do not scale within their errors, so critical_tau and the exponents may be off by more than "
            "their intervals. Use larger networks, or longer runs.": (chances < POOR_FIT / 5).any("variable"),
        }
        if "z" in cube:
            masks["z is NaN: too few runs died out to give a lifetime."] = cube.z.isnull() & cube.critical_tau.notnull()
        return [f"{where(mask)}: {message}" for message, mask in masks.items() if mask.any()]

    @classmethod
    def findings(cls, cube: xr.Dataset) -> list[Table]:
        if "critical_tau" not in cube:
            return []
        names = [name for name in _MEANINGS if name in cube]
        listed = xr.Dataset(
            {f"value{part}": xr.concat([cube[name + part] for name in names], "quantity") for part in _PARTS},
            {"quantity": names},
        ).transpose(..., "quantity")

        def row(cell: xr.Dataset) -> list[str]:
            return [*with_interval(cell, "value"), number(round(float(cell.value_p), 3))]

        title, header = "Finite-size scaling, with exponents in N", ["value", "95% interval", "fit p"]
        return [cell_table(title, listed, xr.ones_like(listed.value, bool), header, row)]
