"""One fit of the scaling form to the cells of a window.

All observables are fitted together, each as its power of N times a polynomial in x. Corrections to scaling are further
terms. Their sizes are unknown but bounded, so each has a normal prior: the data settle those that they can, and the
others widen the intervals.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import least_squares
from scipy.special import chdtrc, stdtrit

from episweep.analysis.scaling_forms import Form, Points
from episweep.analysis.smoothing import Floats
from episweep.analysis.traits import Traits

# The bounds of 1/ν, β/ν and z.
LOWEST, HIGHEST = (0.03, -0.1, -0.5), (2.0, 1.0, 4.0)

# The polynomial's terms are free up to this degree. Higher ones have priors, as shares of the observable's range.
_FREE_DEGREE = 3
_HIGHER_TERMS = 0.05 * 0.6 ** np.arange(10)
# No fit is trusted to a smaller share of the value.
_FLOOR = 5e-4
# The leading correction is at least this at the smallest size. A slower one is typically this share of it.
_LEAST_CORRECTION = 0.03
_SLOWER = 0.4
# The typical change of an amplitude's logarithm with ln τ.
_ANALYTIC = 1.5
# A correction changes with x, by these shares of its size in each of the first polynomials.
_SHAPES = np.array([1, 1, 0.5, 0.2])
# The scales of a random network's curves differ from the others' by so many times as much as its threshold.
_OWN_SCALES = 2.0


class Fit(NamedTuple):
    values: Floats  # ln τc, 1/ν, β/ν and z
    halves: Floats  # of their 95% intervals
    noise: Floats  # the part of those that the noise of the runs makes
    chances: Floats  # of the misfit of each observable
    fitted: Floats  # by cell and observable
    skews: tuple[float, float]  # so many times its half the interval of ln τc reaches down and up

    @property
    def chance(self) -> float:
        """The chance of so large a misfit in the two observables that every cell has."""
        return min(1.0, 2 * float(self.chances[:2].min()))


class ScalingModel:
    """Its parameters are ln τc, 1/ν, β/ν and z. `rough` values of them fix the form of the corrections.

    Those are typically `corrections` times as large as in the known classes.
    """

    def __init__(self, points: Points, form: Form, traits: Traits, rough: Floats, corrections: float = 1.0) -> None:
        self._points, self._form, self._traits, self._rough = points, form, traits, rough
        self._size = np.log(points.n / points.n.min())
        self._seen = points.seen()
        for column in self._seen.T[2:]:
            column &= points.take(column).size_count() >= min(points.size_count(), 3) and column.sum() >= 12
        self._columns = np.flatnonzero(self._seen.any(axis=0)).tolist()
        self._powers = [form.power(observable.name)[1:] for observable in form.observables]  # of β/ν and z
        self._free = 3 + any(self._powers[column][1] for column in self._columns)
        # The rows run over the cells of one observable after another.
        self._kinds, self._cells = np.nonzero(self._seen.T)
        values = points.values[self._cells, self._kinds]
        self._linear = np.array([found.background for found in form.observables])[self._kinds]
        self._data = np.where(self._linear, values, np.log(values))
        root, self._resamples = self._noise()
        self._whitening = root @ sparse.diags_array(np.where(self._linear, 1, values))
        self._rates, self._typical, self._bends = points.rate, self._typical_shifts(), np.zeros((len(values), 0))
        self._shifts = np.zeros(len(set(points.network)))  # in multiples of the typical ones
        self._decays = corrections * self._typical_corrections()

    def _noise(self) -> tuple[sparse.csr_array, Floats]:
        """Return the matrix that makes the noise independent with the variance 1, and the resamples after it."""
        points, order, roots, whitened = self._points, [], [], []
        for network in np.unique(points.network):
            order.append(np.flatnonzero(points.network[self._cells] == network))
            cells, kinds = self._cells[order[-1]], self._kinds[order[-1]]
            variances, resamples = points.noise(cells, kinds)
            covariance = resamples @ resamples.T + np.diag(variances + (_FLOOR * points.values[cells, kinds]) ** 2)
            root = np.linalg.inv(np.linalg.cholesky(covariance))
            roots.append(sparse.csr_array(root))
            whitened.append(root @ resamples)
        places = np.concatenate(order).argsort()
        return sparse.block_diag(roots, "csr")[places][:, places], block_diag(*whitened)[places]

    def _typical_shifts(self) -> Floats:
        """Return for each cell how far its network's own threshold may lie from the others', in ln τ."""
        points, disorder = self._points, self._traits.disorder
        if disorder and (known := np.isfinite(points.theory)).any():
            # It may be as far as their theories are from each other.
            apart = points.theory[known] - np.average(points.theory[known], weights=points.n[known])
            disorder = max(disorder, math.sqrt((apart**2 * points.n[known]).mean()))
        return disorder / np.sqrt(points.n)

    def _bends_of(self, curves: Floats) -> Floats:
        """Return how the rows on these smooth curves change with a typical shift or stretch along the rate.

        The first columns shift the threshold of each random network, and the next ones stretch its curves and raise
        them. The last ones stretch the curves of small networks, as corrections to scaling.
        """
        points, slopes = self._points, np.zeros(len(curves))
        networks, rates = points.network[self._cells], points.rate[self._cells]
        own = networks[:, np.newaxis] == np.unique(networks)
        for rows in (np.flatnonzero(mask & (self._kinds == kind)) for mask in own.T for kind in self._columns):
            if (count := len(set(rates[rows]))) > 1:
                curve = np.polynomial.Polynomial.fit(rates[rows], curves[rows], min(count - 1, 6))
                slopes[rows] = curve.deriv()(rates[rows])
        stretch = slopes * (rates - self._rough[0])
        levels = [np.where(self._linear, curves, 1) * (self._kinds == kind) for kind in self._columns]
        quirks = [slopes, *(_OWN_SCALES * change for change in (stretch, *levels))] if self._traits.disorder else []
        of_each = (own * (change * self._typical[self._cells])[:, np.newaxis] for change in quirks)
        return np.hstack([*of_each, stretch[:, np.newaxis] * self._decays[self._cells]])

    def _follow_bends(self, found: Floats) -> Floats:
        """Add the terms that need the fitted curves. The shift of a random network is too large to be linear."""
        networks = np.unique(self._points.network, return_inverse=True)[1]
        for _ in range(3 if self._traits.disorder else 1):
            linear = _solved(*self._system(found))
            first = len(linear) - self._bends.shape[1]
            if self._bends.size:
                self._shifts += linear[first : first + len(self._shifts)]
                self._rates = self._points.rate + self._shifts[networks] * self._typical
                linear = _solved(*self._system(found))
            terms, _, powers = self._terms(found)
            self._bends = self._bends_of(terms[:, :first] @ linear[:first] + powers)
            found = self._descend(found)
        return found

    def solve(self, anywhere: bool = False) -> Floats:
        """Return the best parameters near the rough ones, or `anywhere` among the rates of the largest size."""
        guesses = [self._rough]
        if anywhere:
            rates = self._points.rate[self._size > self._size.max() - 0.1]
            places = np.linspace(rates.min(), rates.max(), 5)
            # In most classes z is about twice 1/ν less a half.
            guesses = [np.array([rate, power, 0.3, 2 * power - 0.4]) for rate in places for power in (0.3, 0.6, 0.9)]
            guesses = [self._descend(guess, fixed=2) for guess in guesses]
        return self._follow_bends(self._descend(min(guesses, key=self._misfit)))

    def _misfit(self, parameters: Floats) -> float:
        return float((self._residuals(parameters) ** 2).sum())

    def _skew(self, found: Floats, step: Floats, errors: float) -> float:
        """Return how many of these steps raise χ² by so many standard errors, with the exponents refitted.

        It would be one if the fit were linear.
        """
        least, factor, risen = self._misfit(found), 1.0, 0.0
        for factor in (1.0, 1.4, 2.0, 3.0):
            risen = math.sqrt(max(self._misfit(self._descend(found + factor * step, fixed=1)) - least, 1e-9))
            if 1.4 * risen > errors:
                break
        return min(max(factor * errors / risen, 0.7), 4.0)

    def _descend(self, start: Floats, fixed: int = 0) -> Floats:
        """Return the best parameters near these, with the first so many held."""
        free, rates = slice(fixed, self._free), self._points.rate
        low, high = np.array([[rates.min() - np.ptp(rates), *LOWEST], [rates.max() + np.ptp(rates), *HIGHEST]])
        found = np.clip(start, low + 1e-9, high - 1e-9)

        def residuals(part: Floats) -> Floats:
            found[free] = part
            return self._residuals(found)

        scales = np.array([np.ptp(rates) / 10, 0.1, 0.1, 0.1])[free]
        limits = {"bounds": (low[free], high[free]), "max_nfev": (40, 6, 3)[fixed], "ftol": 1e-6}
        found[free] = least_squares(residuals, found[free].copy(), x_scale=scales, **limits).x
        return np.asarray(found)

    def _terms(self, parameters: Floats) -> tuple[Floats, int, Floats]:
        """Return the terms by row, how many of the last have priors, and the part of each row that the powers make."""
        x = (self._rates - parameters[0]) * np.exp(parameters[1] * self._size)
        polynomials = chebvander((2 * x - x.min() - x.max()) / np.ptp(x), _FREE_DEGREE + len(_HIGHER_TERMS))
        # The true distance from the threshold is some smooth function of ln(τ/τc), and so is each amplitude.
        sizes = np.column_stack([self._decays, _ANALYTIC * (self._rates - self._rates.mean())])
        corrections = (sizes[:, :, np.newaxis] * polynomials[:, np.newaxis, :4] * _SHAPES).reshape(len(x), -1)
        free, bounded, powers = [], [], []
        for column in self._columns:
            rows, observable = self._seen[:, column], self._form.observables[column]
            power, size = np.dot(self._powers[column], parameters[2:]), self._size[rows]
            terms, higher = np.hsplit(polynomials[rows], [_FREE_DEGREE + 1])
            if observable.background:
                # Where the power is 0, as in the mean field, the lifespan grows as ln N.
                growth = np.exp(power * (size - size.max()))[:, np.newaxis]
                slow = np.expm1(power * size) / power if abs(power) > 1e-9 else size
                terms, higher = np.column_stack([terms[:, 0], slow, growth * terms[:, 1:]]), 4 * growth * higher
            free.append(terms)
            data = self._data[self._kinds == column]
            own = corrections[rows] * (data[:, np.newaxis] if observable.background else 1)
            bounded.append(np.hstack([higher * _HIGHER_TERMS * np.ptp(data), own]))
            powers.append(np.zeros(len(size)) if observable.background else power * size)
        with_priors = np.hstack([block_diag(*bounded), self._bends])
        return np.hstack([block_diag(*free), with_priors]), with_priors.shape[1], np.concatenate(powers)

    def _typical_corrections(self) -> Floats:
        """Return by cell the typical size of each correction to scaling in a logarithm."""
        smallest, form = self._points.n.min(), self._form
        # Nodes are whole, which matters as one over the number that is infected.
        power = self._rough[1] if form.observables[1].background else 1 - form.gamma_deficit * self._rough[2]
        # No power is taken as lower than the mean field's, since larger corrections would then explain any exponent.
        power = min(max(power, 1 / (1 + form.gamma_deficit)), 1)
        leading = min(max(form.correction * smallest**-power, _LEAST_CORRECTION), 0.6)
        terms = [(leading, power), (leading**2, 2 * power), (_SLOWER * leading, 0.6 * power)]
        if dimensions := self._traits.open_dimensions:
            surface = min(3 * smallest ** (-1 / dimensions), 1)
            terms += [(surface, 1 / dimensions), (surface**2, 2 / dimensions)]
        return np.column_stack([typical * np.exp(-decay * self._size) for typical, decay in terms])

    def _system(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the linear problem at these parameters. Below the rows of the data, each prior has one."""
        terms, priors, powers = self._terms(parameters)
        matrix = np.vstack([self._whitening @ terms, np.eye(priors, terms.shape[1], terms.shape[1] - priors)])
        means, first = np.zeros(priors), priors - self._bends.shape[1]
        if self._bends.size and self._traits.disorder:
            means[first : first + len(self._shifts)] = -self._shifts
        return matrix, np.append(self._whitening @ (self._data - powers), means)

    def _residuals(self, parameters: Floats, linear: Floats | None = None) -> Floats:
        matrix, targets = self._system(parameters)
        return np.asarray(matrix @ (_solved(matrix, targets) if linear is None else linear) - targets)

    def fit(self) -> Fit:
        found, points, rows = self.solve(), self._points, len(self._cells)
        matrix, targets = self._system(found)
        linear = _solved(matrix, targets)
        steps, left = 1e-6 * np.eye(4)[: self._free], matrix @ linear - targets
        slopes = [self._residuals(found + step, linear) - self._residuals(found - step, linear) for step in steps]
        jacobian = np.column_stack([*np.divide(slopes, 2e-6), matrix])
        scale = np.linalg.norm(jacobian, axis=0).clip(min=1e-300)
        inverse = np.linalg.pinv(jacobian := jacobian / scale, 1e-10)
        # How each row moves each parameter, and what it adds to χ² on average.
        influence, expected = inverse[: self._free], 1 - (jacobian * inverse.T).sum(axis=1)[:rows]
        shifts = influence[:, :rows]
        if self._resamples.size:
            # A fit that was weighted by a resample has adapted to it, so each one is tried as if it had not been.
            moved = inverse[:, :rows] @ self._resamples
            explained = jacobian @ moved
            held_out = 1 / (1 - (self._resamples**2).sum(axis=0) + (explained**2).sum(axis=0))
            shifts = moved[: self._free] * held_out
            expected = 0.05 * expected + (self._resamples - explained[:rows]) ** 2 @ held_out
        chances, excess = self._chances(left[:rows], expected)
        noise = np.linalg.norm(shifts, axis=1) * 1.96 * math.sqrt(excess)
        # The observables of a cell share their runs, and the cells of a network share its quirks.
        networks = points.network[self._cells]
        groupings = [self._cells] * (not points.shared) + [networks] * (len(set(networks)) >= 2 * points.size_count())
        for groups in groupings:
            # The jackknife is noisy itself, so it counts half.
            noise = np.hypot(noise, _jackknifed(jacobian, left, groups)[: self._free]) / math.sqrt(2)
        halves = np.hypot(noise, 1.96 * np.linalg.norm(influence[:, rows:], axis=1)) / scale[: self._free]
        # The threshold's interval can be lopsided, and the exponents move along with it.
        along = influence @ influence[0] / (influence[0] @ influence[0]) * scale[0] / scale[: self._free] * halves[0]
        errors = halves[0] * scale[0] / np.linalg.norm(influence[0])
        step = np.append(along, np.zeros(4 - self._free))
        below, above = (self._skew(found, side * step, errors) for side in (-1, 1))
        (terms, _, powers), fitted = self._terms(found), np.full(self._seen.shape, np.nan)
        model = terms @ linear + powers
        fitted[self._cells, self._kinds] = np.where(self._linear, model, np.exp(np.where(self._linear, 0, model)))
        values, halves = (np.append(part[: self._free], [np.nan] * (4 - self._free)) for part in (found, halves))
        return Fit(values, halves, noise / scale[: self._free], chances, fitted, (below, above))

    def _chances(self, left: Floats, freedoms: Floats) -> tuple[Floats, float]:
        """Return the chance of each observable's misfit, and any significant misfit over the expected one.

        Errors from a dozen runs are themselves noisy, which raises χ² by about a fifth and spreads it as much.
        """
        chances, excess = np.full(self._seen.shape[1], np.nan), 1.0
        for column in self._columns:
            freedom = max(freedoms[self._kinds == column].sum(), 0.5)
            ratio = (left[self._kinds == column] ** 2).sum() / freedom / 1.2
            chances[column] = chdtrc(freedom / 1.4, ratio * freedom / 1.4)
            excess = max(excess, 1.2 * ratio) if chances[column] < 0.05 else excess
        return chances, excess


def _solved(matrix: Floats, targets: Floats) -> Floats:
    normal = matrix.T @ matrix
    return np.asarray(np.linalg.solve(normal + np.diag(1e-12 * normal.diagonal() + 1e-30), matrix.T @ targets), float)


def _jackknifed(jacobian: Floats, residuals: Floats, groups: NDArray[np.int64]) -> Floats:
    """Return half-widths from leaving out each group of correlated rows. The rows beyond `groups` always stay."""
    inverse, shifts = np.linalg.pinv(jacobian.T @ jacobian, 1e-14, True), []
    for group in np.unique(groups):
        index = np.flatnonzero(groups == group)
        moved = inverse @ jacobian[index].T
        shifts.append(moved @ np.linalg.lstsq(np.eye(len(index)) - jacobian[index] @ moved, residuals[index])[0])
    count = len(shifts)
    return np.asarray(stdtrit(max(count / 2, 2), 0.975) * np.sqrt((count - 1) * np.var(shifts, axis=0)))
