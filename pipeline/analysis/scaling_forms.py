"""What finite-size scaling says of each measurement.

Near the threshold an observable is N^e·F(x), with x = ln(τ/τc)·N^(1/ν) and a smooth F. Each e follows from β/ν and z.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep.analysis.curves import by_row, shares_runs, unit_rows
from episweep.analysis.smoothing import Floats
from episweep.analysis.traits import Traits

# A theory that goes as a higher power of N than this moves with the size.
_MOVING = 0.05
_NOISIEST = 0.25
_UNSAMPLED = 0.3


class Power(NamedTuple):
    """The exponent e of a variable, in multiples of 1, β/ν, γ/ν and z."""

    one: int = 0
    beta: int = 0
    gamma: int = 0
    z: int = 0


# The variables whose curves are collapsed, in the order in which a plot prefers them.
COLLAPSED = {
    "density": Power(beta=-1),
    "susceptibility": Power(gamma=1),
    "lifetime": Power(z=1),
    "outbreak_size": Power(one=-1, gamma=1),
    "mean_square": Power(beta=-3),
    "endemic_probability": Power(beta=-1),
    "lifespan": Power(beta=-1, z=1),
}
# Two more are only fitted, each after its observable's transform.
_POWERS = COLLAPSED | {"moment_ratio": Power(), "variability": Power(beta=1)}


class Observable(NamedTuple):
    name: str  # of the variable that it is made from
    transform: Callable[[Floats], tuple[Floats, Floats | float]] = lambda value: (value, 1.0)  # with its derivative
    # Whether short runs add a background that does not scale. Otherwise the fit is of the logarithm.
    background: bool = False


class Form(NamedTuple):
    """The first observable is the order parameter."""

    observables: tuple[Observable, ...]
    exponents: tuple[str, ...]
    # γ/ν is 1 less so many times β/ν. The mean number of infected nodes goes as N^(γ/ν) too.
    gamma_deficit: int
    fewest_sizes: int
    # The fit ends where the order parameter would have changed by this in its logarithm.
    window: float = 2.0
    # The leading correction to scaling is typically this times a power of N.
    correction: float = 2.0

    def power(self, name: str) -> tuple[int, int, int]:
        """Return the exponent e of a variable in multiples of 1, β/ν and z."""
        one, beta, gamma, z = _POWERS[name]
        return one + gamma, beta - self.gamma_deficit * gamma, z


QUASISTATIONARY = Form(
    (
        Observable("density"),
        Observable("moment_ratio", lambda ratio: (ratio - 1, 1.0)),
        Observable("lifetime"),
    ),
    ("one_over_nu", "beta_over_nu", "gamma_over_nu", "z"),
    1,
    3,
)
# An outbreak reaches a share N^(−β/ν) of the nodes with a chance N^(−β/ν). Its mean square over its squared mean is
# one more than the squared variability.
OUTBREAK = Form(
    (
        Observable("outbreak_size"),
        Observable("variability", lambda spread: (1 + spread**2, 2 * spread)),
    ),
    ("one_over_nu", "beta_over_nu", "gamma_over_nu"),
    2,
    3,
)
# A run of SIS lasts a time N^z with a chance N^(−β/ν).
LIFESPAN = Form(
    (Observable("endemic_probability"), Observable("lifespan", background=True)),
    ("one_over_nu", "beta_over_nu", "z"),
    1,
    4,
    window=1.3,
    correction=4.0,
)


def measured_form(cube: xr.Dataset) -> Form | None:
    """Return the form whose observables the cube has, whether or not its curves follow it."""
    forms = QUASISTATIONARY, OUTBREAK, LIFESPAN
    return next((form for form in forms if all(found.name in cube for found in form.observables)), None)


def form_for(cube: xr.Dataset, traits: Traits) -> Form | None:
    """Return the form that the curves follow, if any. SIR never covers half of a large network at its threshold."""
    form = measured_form(cube)
    if form is not QUASISTATIONARY and (not traits.one_random_node or (form is LIFESPAN and traits.never_endemic)):
        return None
    return form


@dataclass(frozen=True)
class Points:
    """The cells of all sizes. `values` and `errors` have a column for each observable."""

    rate: Floats  # the logarithm of τ over its unit
    unit: Floats  # 1, or the theory if that moves with N
    theory: Floats  # the logarithm of the theory over that unit
    n: Floats
    network: NDArray[np.int64]
    runs: Floats
    values: Floats
    errors: Floats
    deviations: Floats  # by cell, observable and resample. They are NaN where the cube lacks them
    shared: bool  # whether the cells of a network share their runs

    def take(self, kept: NDArray[np.bool_]) -> "Points":
        return replace(self, **{name: part[kept] for name, part in vars(self).items() if name != "shared"})

    def seen(self) -> NDArray[np.bool_]:
        """Return by cell and observable whether the value is precise enough for a fit of its logarithm."""
        return np.asarray((self.errors > 0) & (self.errors < _NOISIEST * self.values))

    def sizes(self) -> NDArray[np.int64]:
        """Return each cell's size, numbered from 0. Replicas may differ a little in their largest component."""
        known, places = np.unique(np.log(self.n), return_inverse=True)
        return np.asarray(np.cumsum(np.diff(known, prepend=known[:1]) > 0.1)[places])

    def size_count(self) -> int:
        return int(self.sizes().max(initial=-1)) + 1

    def noise(self, cells: NDArray[np.int64], kinds: NDArray[np.int64]) -> tuple[Floats, Floats]:
        """Return the noise of values of one network, each given by its cell and its observable.

        Its covariance is a diagonal of independent variances, plus the product of the resamples with their transpose.
        """
        errors, deviations = self.errors[cells, kinds], self.deviations[cells, kinds]
        if not self.shared or np.isnan(deviations).any():
            # Cells that may all move as one tell no more than one of them.
            return errors**2 * (len(set(cells)) if self.shared else 1), deviations[:, :0]
        # A few resamples miss some of the ways in which the noise can go, and the independent part stands for those.
        resamples = by_row(unit_rows(deviations), self.runs[cells]) * errors[:, np.newaxis]
        return _UNSAMPLED * errors**2, resamples


def theory_moves(n: Floats, theories: Floats, traits: Traits) -> bool:
    """Return whether only τ over the theory can have a limit. The theory of an open lattice moves, but settles."""
    known = np.isfinite(n + theories) & (theories > 0)
    if traits.lattice or len(set(n[known])) < 2:
        return False
    return bool(abs(np.polyfit(np.log(n[known]), np.log(theories[known]), 1)[0]) > _MOVING)


def points_of(networks: Sequence[xr.Dataset], form: Form, traits: Traits) -> Points:
    """Gather the cells of the networks. Each Dataset has `n_nodes`, and the rate as its one dimension."""
    n = np.array([float(network.n_nodes) for network in networks])
    theories = np.array([float(network.get("tau_c_theory", math.nan)) for network in networks])
    units = theories if theory_moves(n, theories, traits) else np.ones(len(n))
    shared = bool(shares_runs(networks[0], form.observables[0].name))
    parts: dict[str, list[Any]] = defaultdict(list)
    for number, network in enumerate(networks):
        with np.errstate(divide="ignore", invalid="ignore"):
            rate, theory = (np.log(tau / units[number]) for tau in (network.tau.values, theories[number]))
        runs = network.realizations.values if "realizations" in network else math.inf
        for name, label in {
            "rate": rate,
            "unit": units[number],
            "theory": theory,
            "n": n[number],
            "network": number,
            "runs": runs,
        }.items():
            parts[name].append(np.broadcast_to(label, rate.shape))
        observed = zip(*(_observed(network, found) for found in form.observables), strict=True)
        for name, columns in zip(("values", "errors", "deviations"), observed, strict=True):
            parts[name].append(np.stack(np.broadcast_arrays(*columns), axis=1))
    return Points(**{name: np.concatenate(found) for name, found in parts.items()}, shared=shared)


def _observed(network: xr.Dataset, observable: Observable) -> tuple[Floats, Floats, Floats]:
    value, slope = observable.transform(network[observable.name].values.astype(float))
    name, deviations = f"{observable.name}_resamples", np.full((len(value), 1), np.nan)
    if name in network:
        deviations = network[name].transpose(..., "resample").values * np.reshape(slope, (-1, 1))
    return value, slope * network[f"{observable.name}_se"].values, deviations
