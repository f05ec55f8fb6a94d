"""Scaling exponents: slopes in log-log."""

import math

import numpy as np
import xarray as xr
from scipy.special import chdtrc, stdtrit

from episweep.analysis.base import Analysis
from episweep.analysis.smoothing import Floats
from episweep.errors import suggestion
from episweep.report.words import Table, cell_table, where, with_interval
from episweep.settings import SettingError

POOR_FIT = 0.01
_Z = 1.959964
# In the order of the results of `_slope`.
_VARIABLES = {
    "": "exponent of {of} over {over}",
    "_low": "lower end of the exponent's 95% interval",
    "_high": "upper end of the exponent's 95% interval",
    "_p": "chance of a misfit this large if the power law holds",
    "_points": "number of values of {over} in the fit",
}


def scaling(cube: xr.Dataset, of: str, over: str = "n") -> xr.Dataset:
    """Add `<of>_exponent`, the slope of log `of` against log `over`, with its 95% interval.

    Where no key `n` is swept, "n" stands for the variable `n_nodes`. Replicas are averaged first.
    Values that are NaN or not positive are left out, and
    `<of>_exponent_points` counts the rest. `<of>_exponent_p` is small where a power law does not fit.
    """
    numeric = [str(name) for name, variable in cube.data_vars.items() if variable.dtype.kind in "fiu"]
    if of not in numeric:
        early = " Put the threshold analysis first." if of in ("peak_height", "threshold") else ""
        raise SettingError("of", f"is {of!r}, which is not in the cube.{early or ' ' + suggestion(of, numeric)}")
    dims, abscissa = _numeric_dims(cube, of), cube.get(over)
    if over in ("n", "n_nodes") and over not in dims and (along := size_dimension(cube, of)):
        abscissa, over = cube.get("n_nodes", cube[along]), along
    if abscissa is None or over not in dims or cube.sizes[over] < 2:
        hint = f"It is swept over: {', '.join(dims)}." if dims and over not in dims else "Sweep it."
        raise SettingError("over", f"is {over!r}, but {of} does not have two values of that. {hint}")
    value, error = xr.broadcast(cube[of].astype(float), standard_error(cube, of))
    if "replica" not in value.dims:
        value, error = value.expand_dims("replica"), error.expand_dims("replica")
    # The times of a run share its random numbers, and so do the rates of a time course.
    rate = over in ("tau", "beta", "tau_ratio")
    correlated = over in ("time", "lag", "bin", "node") or (
        rate and ("time" in cube.coords or "shared_runs" in cube[of].attrs)
    )
    results = xr.apply_ufunc(
        lambda x, values, errors: _slope(x.astype(float), values, errors, correlated),
        (abscissa.mean("replica") if "replica" in abscissa.dims else abscissa).variable.compute(),
        value.reset_coords(drop=True).compute(),
        error.reset_coords(drop=True).compute(),
        input_core_dims=[[over], [over, "replica"], [over, "replica"]],
        output_core_dims=[[]] * len(_VARIABLES),
        output_dtypes=[float] * 4 + [np.int64],
        vectorize=True,
        keep_attrs=False,
    )
    added = {
        f"{of}_exponent{suffix}": result.assign_attrs(long_name=meaning.format(of=of, over=abscissa.name))
        for (suffix, meaning), result in zip(_VARIABLES.items(), results, strict=True)
    }
    added[f"{of}_exponent"].attrs.update(of=of, over=str(abscissa.name), along=over)
    return cube.assign({name: array.variable for name, array in added.items()})


def _numeric_dims(cube: xr.Dataset, name: str) -> list[str]:
    return [str(dim) for dim in cube[name].dims if dim not in ("replica", "seed") and cube[dim].dtype.kind in "fiu"]


def size_dimension(cube: xr.Dataset, name: str) -> str | None:
    """A lattice, say, has no key n, but its number of nodes grows along one dimension."""
    dims = _numeric_dims(cube, name)
    along = ["n"] if "n" in dims else [dim for dim in dims if "n_nodes" in cube and dim in cube.n_nodes.dims]
    return along[0] if len(along) == 1 else None


def standard_error(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Zero for an exact variable."""
    if f"{name}_se" in cube:
        return cube[f"{name}_se"]
    if f"{name}_low" in cube:
        return (cube[f"{name}_high"] - cube[f"{name}_low"]) / (2 * _Z)
    return xr.zeros_like(cube[name], float)


def _slope(x: Floats, values: Floats, errors: Floats, correlated: bool) -> tuple[float, float, float, float, int]:
    """`values` and `errors` have a row for each x and a column for each replica."""
    known = np.isfinite(values)
    usable = np.isfinite(x) & (x > 0) & (np.where(known, values, 0).sum(axis=1) > 0)
    points = int(usable.sum())
    x, values, errors = x[usable], values[usable], errors[usable]
    # Noisy values that are all the same are one cell, from a table that lacks this key.
    if points < 2 or ((errors[0] > 0).any() and np.array_equal(values[0], values[1], equal_nan=True)):
        return math.nan, math.nan, math.nan, math.nan, points * (points < 2)
    mean, variance, freedom = _replica_means(values, errors)
    u, v = np.log(x), np.log(mean)
    weighted = bool((variance > 1e-24).all())
    weights = 1 / variance if weighted else np.ones(points)
    centred = u - np.average(u, weights=weights)
    influence = weights * centred / (weights * centred**2).sum()
    slope = float(influence @ v)
    misfit = float((weights * (v - np.average(v, weights=weights) - slope * centred) ** 2).sum())
    spare = points - 2
    # For correlated points this is the largest error that any correlation could give.
    error = abs(influence) @ np.sqrt(variance) if correlated else math.sqrt(influence**2 @ variance)
    half = stdtrit(freedom, 0.975) * error
    chance = float(chdtrc(spare, misfit)) if weighted and spare else math.nan
    if spare:
        scatter = math.sqrt(misfit / spare / (weights * centred**2).sum())
        half = max(half, (_Z if chance > POOR_FIT else stdtrit(spare, 0.975)) * scatter)
    return slope, slope - half, slope + half, chance, points


def _replica_means(values: Floats, errors: Floats) -> tuple[Floats, Floats, float]:
    """The means, their relative variances, and the degrees of freedom behind those.

    Networks differ by more than the runs' errors. A few replicas measure that excess poorly, so it is
    pooled over the points.
    """
    known = np.isfinite(values)
    counts = known.sum(axis=1)
    mean = np.where(known, values, 0).sum(axis=1) / counts
    own = np.where(known, errors**2, 0).sum(axis=1) / counts / mean**2
    freedom = int((counts - 1).sum())
    if freedom == 0:
        return mean, own, math.inf
    scatter = (np.where(known, values / mean[:, np.newaxis] - 1, 0) ** 2).sum()
    own = np.nan_to_num(own)
    excess = max(0.0, (scatter - (counts - 1) @ own) / freedom)
    return mean, (own + excess) / counts, freedom if excess else math.inf


class Scaling(Analysis):
    of: str
    over: str = "n"

    def apply(self, cube: xr.Dataset) -> xr.Dataset:
        return scaling(cube, self.of, self.over)

    def warnings(self, cube: xr.Dataset) -> list[str]:
        name = f"{self.of}_exponent"
        along, simulated = cube[name].attrs["along"], cube.realizations > 0
        asked = simulated.any([dim for dim in simulated.dims if dim not in (*cube[name].dims, along)])
        available = (asked & (cube[along] > 0)).sum(along)
        masks = {
            f"a power law does not fit {self.of} over {self.over}. Its exponent is only an average slope.": (
                cube[f"{name}_p"] < POOR_FIT
            ),
            f"{name} is NaN: it needs positive values at two or more values of {self.over}.": cube[name].isnull(),
            f"{name} leaves out values of {self.over} at which it or {self.of} is NaN or not positive.": (
                cube[name].notnull() & (cube[f"{name}_points"] < available)
            ),
        }
        return [f"{where(mask)}: {message}" for message, mask in masks.items() if mask.any()]

    @classmethod
    def findings(cls, cube: xr.Dataset) -> list[Table]:
        return [_exponent_table(cube, str(name)) for name in sorted(cube, key=str) if "over" in cube[name].attrs]


def _exponent_table(cube: xr.Dataset, name: str) -> Table:
    def row(cell: xr.Dataset) -> list[str]:
        return [*with_interval(cell, name), str(int(cell[f"{name}_points"]))]

    title = f"Scaling of {cube[name].attrs['of']} over {cube[name].attrs['over']}"
    return cell_table(title, cube, xr.ones_like(cube[name], bool), ["exponent", "95% interval", "points"], row)
