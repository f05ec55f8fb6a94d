"""The scatter of a curve whose points each have a network of their own.

The errors of such points cover their runs, but not that their network was drawn at random. That shows only in how far
each point lies from the smooth curve through its neighbours.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from episweep.analysis.curves import Curve

# With fewer points near the threshold, scatter cannot be told from the curve's own bends.
_FEWEST = 8
# A point's squared misfit counts up to this, so that one bend that the grid does not resolve is not taken for scatter.
_LARGEST_MISFIT = 9.0
_NEIGHBOURS = np.array([-2, -1, 1, 2])


def near_threshold(curve: Curve, level: float | None) -> NDArray[np.bool_]:
    """Return the points in the upper half of a curve, or else those that are well measured and near the level."""
    usable = np.isfinite(curve.y + curve.se) & (curve.y > 2 * curve.se)
    if level is None:
        return np.asarray(usable & (curve.y > curve.y[usable].max(initial=0) / 2))
    return np.asarray(usable & (level / 4 < curve.y) & (curve.y < 4 * level))


def with_scatter(curve: Curve, level: float | None) -> Curve:
    """Return the curve with the relative error added to each point that explains its scatter near the threshold."""
    near = curve.take(near_threshold(curve, level))
    if len(near.x) < _FEWEST:
        return curve
    x, y, variances = np.log(near.x), np.log(near.y), (near.se / near.y) ** 2 + 1e-16
    inner = np.arange(2, len(x) - 2)
    around = inner[:, np.newaxis] + _NEIGHBOURS
    # Lagrange's weights for the cubic through the four neighbours.
    offsets = x[around] - x[inner, np.newaxis]
    others = [np.delete(offsets, one, axis=1) for one in range(len(_NEIGHBOURS))]
    weights = np.column_stack([(rest / (rest - offsets[:, [one]])).prod(axis=1) for one, rest in enumerate(others)])
    residuals = y[inner] - (weights * y[around]).sum(axis=1)

    def excess(scatter: float) -> float:
        total = variances + scatter**2
        expected = total[inner] + (weights**2 * total[around]).sum(axis=1)
        return float(np.minimum(residuals**2 / expected, _LARGEST_MISFIT).mean() - 1)

    scatter = brentq(excess, 0, abs(residuals).max()) if excess(0) > 0 else 0.0
    return curve._replace(se=np.hypot(curve.se, scatter * curve.y))
