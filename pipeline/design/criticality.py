"""The runs that locate the critical point: for each size, rates across its own window around that point."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep.analysis.collapse import anchor, fit_collapse, half_windows
from episweep.analysis.curves import Curve
from episweep.analysis.scaling_forms import form_for, points_of
from episweep.analysis.traits import Traits
from episweep.design.axis import ROW, Axis, Proposal, growth_toward, tidy

# So many rates cover a window, where they do not share their runs.
_POINTS = 9
_MOST_SHARE = 4
# A fit that fails, or that more runs seem not to help, gets up to so many times the first runs.
_LONGEST_LOOK = 16


def refine_critical(
    networks: Sequence[tuple[Axis, Curve, xr.Dataset]], traits: Traits, precision: float
) -> tuple[list[Proposal], float]:
    """Return a proposal for each surveyed network, and the noise of the critical point so far.

    The proposals are empty once the precision is reached, or more runs cannot help.
    """
    cubes = [cube for *_, cube in networks]
    nothing: tuple[list[Proposal], float] = [{} for _ in networks], math.nan
    if (form := form_for(cubes[0], traits)) is None:
        return nothing
    points = points_of(cubes, form, traits)
    fit = fit_collapse(points, form, traits)
    found = fit.estimates[0]
    centre, reached = anchor(points, form) if math.isnan(found.value) else found.value, (found.high - found.low) / 2
    if centre is None:
        return nothing
    halves, windows = half_windows(points, form, centre), []
    for number, (_, curve, cube) in enumerate(networks):
        # From the fit's unit to that of the catalog's key.
        middle = centre + math.log(points.unit[points.network == number][0] * curve.x[-1] / float(cube.tau[-1]))
        half = halves.get(number, max(halves.values()))
        windows.append((middle - half, middle + half))

    # A run on a small network is cheap, so it gets more of them. Runs are counted in those of the largest.
    sizes = np.array([float(cube.n_nodes) for cube in cubes])
    shares = np.minimum(np.sqrt(sizes.max() / sizes), _MOST_SHARE).tolist()
    covered = [
        _covering_runs(axis, curve, *ends) / share
        for (axis, curve, _), ends, share in zip(networks, windows, shares, strict=True)
    ]
    first = networks[0][0].runs * (4 if networks[0][0].shared else 2)
    runs = max(float(np.median(covered)) if min(covered) else 0, first)

    def each(wanted: float) -> list[Proposal]:
        return [
            (_row if axis.shared else _slices)(axis, curve, *ends, math.ceil(wanted * share))
            if has < 0.7 * wanted
            else {}
            for (axis, curve, _), ends, has, share in zip(networks, windows, covered, shares, strict=True)
        ]

    if min(covered) < first / 2 and any(proposals := each(first)):
        return proposals, math.nan
    if math.isnan(reached):
        return (each(2 * runs), math.nan) if runs < _LONGEST_LOOK * first else nothing
    # Where the corrections alone leave more than the precision, only larger networks help.
    hopeless = runs >= _LONGEST_LOOK * first and fit.noise < reached / 2 and reached**2 - fit.noise**2 > precision**2
    if (math.exp(found.high) - math.exp(found.low)) / 2 <= precision * math.exp(centre) or hopeless:
        return nothing
    return each(runs * (1 + max(growth_toward(reached, precision), 0.6))), fit.noise


def _slices_of(curve: Curve, start: float, stop: float) -> list[NDArray[np.bool_]]:
    tried = np.log(curve.x)
    return [(low <= tried) & (tried < high) for low, high in itertools.pairwise(np.linspace(start, stop, _POINTS + 1))]


def _covering_runs(axis: Axis, curve: Curve, start: float, stop: float) -> float:
    """Return the runs that all but two slices of the window have. The window moves a little in each round."""
    runs = [curve.runs[cells] for cells in _slices_of(curve, start, min(stop, math.log(axis.largest)))]
    return float(np.sort([part.max(initial=0) if axis.shared else part.sum() for part in runs])[2])


def _slices(axis: Axis, curve: Curve, start: float, stop: float, wanted: int) -> Proposal:
    """Propose the runs that bring each equal slice of the window to `wanted`."""
    proposal, step = {}, (stop - start) / _POINTS
    for number, cells in enumerate(_slices_of(curve, start, stop)):
        has = int(curve.runs[cells].sum())
        rate = (
            float(curve.x[cells][curve.runs[cells].argmax()]) if has else tidy(start + (number + 0.5) * step, step / 2)
        )
        if has < wanted and rate <= axis.largest:
            proposal[rate] = wanted - has
    return proposal


def _row(axis: Axis, curve: Curve, start: float, stop: float, wanted: int) -> Proposal:
    """Propose `wanted` runs in all for a row that covers the window and little more, which may be a new one."""
    for runs in np.unique(curve.runs[curve.runs < wanted])[::-1].tolist():
        row = curve.take(curve.runs == runs)
        row = row.take(np.log(row.x) > start)
        if len(row.x) and math.log(row.x[-1]) < 1.5 * stop - 0.5 * start and _covering_runs(axis, row, start, stop):
            return dict.fromkeys(row.x[np.log(row.x) < stop].tolist(), wanted - int(runs))
    return axis.scouts(curve, np.linspace(start, stop, ROW), (stop - start) / ROW / 2, wanted)
