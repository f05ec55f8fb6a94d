"""What moved beyond its error between two cubes."""

import math

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtrit

from episweep.analysis.exponents import standard_error
from episweep.base.words import describe, label
from episweep.report.tables import Table, with_error

# The chance that two sweeps of the same thing show any value as moved.
_FALSE_ALARMS = 0.01
_COMPANIONS = ("_se", "_low", "_high", "_resamples", "_p", "_points", "_drift", "_limit", "_fit", "_sizes")
_MOST_LABELS = 6


def differences(old: xr.Dataset, new: xr.Dataset) -> str:
    """Return as text what changed in the layout, and which values moved beyond their errors.

    Errors count as independent. Where one cube extends the other, that only makes the test stricter to fail.
    """
    lines = _changed_layout(old, new)
    old, new = _common(old, new)
    names = [
        str(name)
        for name in new
        if name in old and _is_result(str(name), new) and set(old[name].dims) == set(new[name].dims)
    ]
    count = max(sum(int((old[name].notnull() & new[name].notnull()).sum()) for name in names), 1)
    rows = [row for name in names if (row := _moved(old, new, name, _FALSE_ALARMS / 2 / count))]
    if rows:
        lines.append(str(Table("", ["variable", "moved", "most at", "from", "to"], rows)))
    else:
        lines.append(
            f"Nothing moved beyond its error, of {count:,} values in common."
            if names and new.realizations.size
            else "No values are in common."
        )
    if (
        "realizations" in old
        and "realizations" in new
        and (added := int(new.realizations.sum() - old.realizations.sum()))
    ):
        lines.append(f"The cells in common have {abs(added):,} {'more' if added > 0 else 'fewer'} realizations.")
    return "\n".join(lines)


def _is_result(name: str, cube: xr.Dataset) -> bool:
    companion = any(name.endswith(end) and name.removesuffix(end) in cube for end in _COMPANIONS)
    derived = name in ("realizations", "relaxed", "threshold_second") or name.startswith("collapse_")
    return not (companion or derived)


def _changed_layout(old: xr.Dataset, new: xr.Dataset) -> list[str]:
    lines = []
    for name in (name for name in new.coords if name in old.coords and not {*new[name].dims, *old[name].dims} - {name}):
        before, after = (list(map(label, cube[name].values.ravel().tolist())) for cube in (old, new))
        if not old[name].ndim and not new[name].ndim:
            lines += [f"{name} was {before[0]}, and is {after[0]}."] * (before != after)
            continue
        for verb, labels, others in (("gained", after, set(before)), ("lost", before, set(after))):
            if found := [text for text in labels if text not in others]:
                more = f" and {len(found) - _MOST_LABELS:,} more" * (len(found) > _MOST_LABELS)
                lines.append(f"{name} {verb} {', '.join(found[:_MOST_LABELS])}{more}.")
    for verb, one, other in (("New", new, old), ("Gone", old, new)):
        if found := [str(name) for name in one.variables if name not in other.variables and _is_result(str(name), one)]:
            lines.append(f"{verb}: {', '.join(found)}.")
    if old.attrs.get("input_hashes") != new.attrs.get("input_hashes"):
        lines.append("The input files differ.")
    return lines


def _common(old: xr.Dataset, new: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the cells that both cubes have. A key with one value in one cube selects that label in the other."""
    cubes = [old, new]
    for one, other in ((0, 1), (1, 0)):
        for dim in (dim for dim in list(cubes[one].dims) if dim in cubes[other].coords and not cubes[other][dim].ndim):
            places = np.flatnonzero(cubes[one][dim].values == cubes[other][dim].item())
            if len(places):
                cubes[one] = cubes[one].isel({dim: places[0]})
    old, new = xr.align(*cubes, join="inner")
    return old.reset_coords(drop=True), new.reset_coords(drop=True)


def _moved(old: xr.Dataset, new: xr.Dataset, name: str, tail: float) -> list[str] | None:
    before, after = old[name].compute().transpose(*new[name].dims), new[name].compute()
    if after.dtype.kind not in "fiu":
        excess = (before != after).astype(float)
    else:
        errors = standard_error(old, name).compute(), standard_error(new, name).compute()
        limit: float | xr.DataArray = -ndtri(tail)
        if f"{name}_se" in new and set(new.realizations.dims) <= set(after.dims) >= set(old.realizations.dims):
            runs = np.minimum(old.realizations, new.realizations)
            limit = -xr.apply_ufunc(stdtrit, xr.DataArray(2 * runs - 2).clip(1, 128), tail)
        allowed = limit * (errors[0] ** 2 + errors[1] ** 2).fillna(math.inf) ** 0.5 + 1e-9 * abs(after)
        excess = (abs(after - before) / allowed).where(abs(after - before) > allowed, 0)
        excess = excess.where(before.isnull() == after.isnull(), 0.5).transpose(*after.dims)
    if not (excess > 0).any():
        return None
    place = dict(
        zip(map(str, excess.dims), map(int, np.unravel_index(excess.values.argmax(), excess.shape)), strict=True)
    )

    def shown(cube: xr.Dataset) -> str:
        cell = cube.isel(place)
        if cell[name].dtype.kind not in "fiu":
            return label(cell[name].values.item())
        return with_error(float(cell[name]), float(standard_error(cell, name)) or math.nan)

    return [
        name,
        f"{int((excess > 0).sum()):,} of {excess.size:,}",
        describe(excess, place) or "-",
        shown(old),
        shown(new),
    ]
