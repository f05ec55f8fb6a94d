"""Thresholds: the τ at which a response peaks."""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from episweep.analysis.base import Analysis
from episweep.analysis.peaks import find_peak
from episweep.analysis.smoothing import Floats
from episweep.errors import suggestion
from episweep.report.words import cell_table, number, where, with_error, with_interval
from episweep.settings import SettingError

# The variables whose peak marks a threshold, and the method that measures each.
_RESPONSES = {"susceptibility": "quasistationary"}
# In the order of the fields of a Peak.
_VARIABLES = {
    "threshold_status": "ok, at_edge, flat, multiple, or missing where there is no curve",
    "threshold": "simulated threshold in tau",
    "threshold_low": "lower end of the threshold's 95% interval",
    "threshold_high": "upper end of the threshold's 95% interval",
    "peak_height": "height of the peak",
    "peak_height_se": "standard error of peak_height",
    "threshold_second": "tau of the second highest peak, where there is one",
}
_ADVICE = {
    "at_edge": "the curve is highest at the edge of the grid, so the threshold is NaN. Widen the range of τ.",
    "flat": "the curve is flat within its errors, so the threshold is NaN. Widen the range of τ or add realizations.",
    "multiple": "the curve has more than one peak. threshold is the highest, and threshold_second the next.",
}


def threshold(cube: xr.Dataset, by: str | None = None) -> xr.Dataset:
    """Add the τ at which the variable `by` peaks, with its 95% interval, for each curve of the cube.

    `by` defaults to the response that the cube's method measured. The cube needs it with its standard
    error, and a coordinate `tau` with at least three values. The threshold is NaN where the curve has no
    peak inside the grid, and `threshold_status` says why.
    """
    by = _response(cube, by)
    along = _rate_dimension(cube, by)
    curves = xr.broadcast(cube[by], cube[f"{by}_se"], cube["tau"], cube.get("realizations", xr.DataArray(math.inf)))

    def peak_of(value: Floats, error: Floats, tau: Floats, runs: Floats) -> tuple[Any, ...]:
        return find_peak(tau, value, error, min(runs[runs > 1], default=math.inf))

    results = xr.apply_ufunc(
        peak_of,
        *(curve.reset_coords(drop=True).compute() for curve in curves),
        input_core_dims=[[along]] * 4,
        output_core_dims=[[]] * len(_VARIABLES),
        output_dtypes=[object] + [float] * (len(_VARIABLES) - 1),
        vectorize=True,
        keep_attrs=False,
    )
    added = {
        name: result.assign_attrs(long_name=meaning)
        for (name, meaning), result in zip(_VARIABLES.items(), results, strict=True)
    }
    added["threshold"].attrs["by"] = by
    if "replica" in added["threshold"].dims:
        added |= _replica_mean(added)
    stale = ["threshold_mean", "threshold_mean_low", "threshold_mean_high"]
    return cube.drop_vars(stale, errors="ignore").assign({name: array.variable for name, array in added.items()})


def _response(cube: xr.Dataset, by: str | None) -> str:
    if by is not None and by not in _RESPONSES:
        raise SettingError("by", f"is {by!r}, which is not known. {suggestion(by, _RESPONSES)}")
    candidates = [by] if by else list(_RESPONSES)
    for name in candidates:
        if name in cube and f"{name}_se" in cube:
            return name
    needs = " or ".join(f"{name} with its error, from measure.method = {_RESPONSES[name]!r}" for name in candidates)
    raise SettingError("kind", f"is 'threshold', which needs {needs}.")


def _rate_dimension(cube: xr.Dataset, by: str) -> str:
    """At a fixed β, a sweep of δ is one of τ too."""
    rates: list[str] = [dim for dim in ("tau", "beta", "tau_ratio") if dim in cube[by].dims] or ["delta"]
    if len(rates) > 1:
        raise SettingError("kind", f"is 'threshold', which needs one rate swept, not {' and '.join(rates)}.")
    if "tau" not in cube.coords or rates[0] not in cube["tau"].dims or cube.sizes[rates[0]] < 3:
        raise SettingError("kind", "is 'threshold', which needs at least 3 values of tau, beta or tau_ratio.")
    return rates[0]


def _replica_mean(found: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Student's interval from the spread between replicas, and never narrower than their own errors allow.

    The mean is NaN if any replica has no threshold: leaving that one out would bias it.
    """
    exists = found["threshold_status"] != "missing"
    count = exists.sum("replica")

    def total(values: xr.DataArray) -> xr.DataArray:
        return values.where(exists, 0).sum("replica", skipna=False)

    mean = total(found["threshold"]) / count.where(count > 0)
    freedom = (count - 1).where(count > 1)
    spread = stdtrit(freedom, 0.975) * (total((found["threshold"] - mean) ** 2) / freedom / count) ** 0.5
    own = total(((found["threshold_high"] - found["threshold_low"]) / 2) ** 2) ** 0.5 / count
    half = np.fmax(spread, own)
    results = {
        "threshold_mean": (mean, "mean threshold of the replicas"),
        "threshold_mean_low": (mean - half, "lower end of the mean threshold's 95% interval"),
        "threshold_mean_high": (mean + half, "upper end of the mean threshold's 95% interval"),
    }
    return {name: xr.DataArray(value, attrs={"long_name": meaning}) for name, (value, meaning) in results.items()}


class Threshold(Analysis):
    by: str | None = None

    def apply(self, cube: xr.Dataset) -> xr.Dataset:
        return threshold(cube, self.by)

    def warnings(self, cube: xr.Dataset) -> list[str]:
        masks = {advice: cube.threshold_status == status for status, advice in _ADVICE.items()}
        return [f"{where(mask)}: {advice}" for advice, mask in masks.items() if mask.any()]

    @classmethod
    def findings(cls, cube: xr.Dataset) -> list[str]:
        if "threshold" not in cube:
            return []
        header = ["threshold", "95% interval", "theory", "nodes", "lambda1", "peak height", "status"]
        each = cell_table(cube, cube.threshold_status != "missing", header, _threshold_row)
        parts = [f"Threshold in τ, at the peak of the {cube.threshold.attrs['by']}\n{each}"]
        if "threshold_mean" in cube:
            shown = (cube.threshold_status != "missing").any("replica")
            parts.append(f"Mean over the replicas\n{cell_table(cube, shown, header[:3], _mean_row)}")
        return parts


def _interval(cell: xr.Dataset, name: str) -> list[str]:
    return with_interval(*(float(cell[name + end]) for end in ("", "_low", "_high")))


def _threshold_row(cell: xr.Dataset) -> list[str]:
    second = float(cell.threshold_second)
    return [
        *_interval(cell, "threshold"),
        f"{float(cell.tau_c_theory):.5g}",
        f"{int(cell.n_nodes)}",
        number(float(cell.lambda1)),
        with_error(float(cell.peak_height), float(cell.peak_height_se)),
        str(cell.threshold_status.item()) + ("" if math.isnan(second) else f", also at {second:.4g}"),
    ]


def _mean_row(cell: xr.Dataset) -> list[str]:
    return [*_interval(cell, "threshold_mean"), f"{float(cell.tau_c_theory.mean()):.5g}"]
