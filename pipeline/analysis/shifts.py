"""The limit of the thresholds of finite networks, from threshold = τc + a·N^(−1/ν)."""

import numpy as np
from scipy.special import chdtrc, stdtrit

from episweep.analysis.collapse import POOR_FIT, Collapse, Estimate
from episweep.analysis.smoothing import Floats

FEWEST_SIZES = 4

_POWERS = np.geomspace(0.05, 3, 600)


def fit_shift(labels: Floats, n: Floats, thresholds: Floats, errors: Floats) -> Collapse:
    """Fit τc and 1/ν. Their intervals hold every 1/ν that fits, and the values without the smallest size.

    `labels` names each threshold's size. Unlike in a collapse, the first estimate is τc and not its logarithm.
    """
    known = np.isfinite(n + thresholds + errors) & (errors > 0)
    if (sizes := len(set(labels[known]))) < FEWEST_SIZES:
        return Collapse("too_few")
    estimates, amplitude = _fit(n[known], thresholds[known], errors[known])
    limit, power = estimates
    if power.low <= _POWERS[0] or not limit.low > 0:
        return Collapse("undecided")
    larger = known & (labels != labels[known][n[known].argmin()])
    without = _fit(n[larger], thresholds[larger], errors[larger])[0]
    drifts = any(not one.low <= other.value <= one.high for one, other in zip(estimates, without, strict=True))
    drifts &= any(not other.low <= one.value <= other.high for one, other in zip(estimates, without, strict=True))
    widened = [
        one._replace(low=min(one.low, other.value), high=max(one.high, other.value), drift=other.value - one.value)
        for one, other in zip(estimates, without, strict=True)
    ]
    if widened[1].high - widened[1].low > 1:
        widened[1] = Estimate()
    status = "poor_fit" if limit.p < POOR_FIT else "drifting" if drifts else "ok"
    fitted = limit.value + amplitude * (n / n[known].max()) ** -power.value
    return Collapse(status, (*widened, Estimate(), Estimate()), sizes, fitted)


def _fit(n: Floats, thresholds: Floats, errors: Floats) -> tuple[list[Estimate], float]:
    """Return the estimates of τc and 1/ν, and the shift of the largest network's threshold."""
    weights = 1 / errors
    shifts = np.exp(-np.outer(_POWERS, np.log(n / n.max())))
    matrices = np.stack([np.broadcast_to(weights, shifts.shape), weights * shifts], axis=-1)
    solvers = np.linalg.pinv(matrices)
    found = solvers @ (weights * thresholds)
    misfits = (((matrices @ found[..., np.newaxis])[..., 0] - weights * thresholds) ** 2).sum(axis=1)
    best, spare = int(misfits.argmin()), max(len(n) - 3, 1)
    chance = float(chdtrc(spare, misfits[best]))
    allowed = (1.96 if chance > 0.01 else stdtrit(spare, 0.975)) ** 2 * max(1, misfits[best] / spare)
    room = allowed - (misfits - misfits[best])
    fitting, limits = room >= 0, found[:, 0]
    reach = np.linalg.norm(solvers[fitting, 0], axis=1) * np.sqrt(room[fitting])
    return [
        Estimate(limits[best], (limits[fitting] - reach).min(), (limits[fitting] + reach).max(), chance),
        Estimate(_POWERS[best], _POWERS[fitting][0], _POWERS[fitting][-1], chance),
    ], float(found[best, 1])
