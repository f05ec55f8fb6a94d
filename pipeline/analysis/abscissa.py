"""The parameter in which a threshold is found, and the scale on which its curves are read.

The estimators fit in the logarithm of a positive rate, with which the prevalence rises. Any other parameter may be zero
or negative, and may lower the prevalence. So its values are mapped to places that the estimators can take for rates.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from episweep.analysis.curves import CHANCE, RATES, Curve, Peak, Reading, rate_dimension
from episweep.analysis.scatter import with_scatter
from episweep.analysis.smoothing import Floats
from episweep.base.errors import suggestion
from episweep.base.settings import SettingError

# A curve's places span this much in their logarithm. That is so little that a straight line is one in both.
_SPAN = 0.25
# A knee that lies by this factor beyond all values does not show.
_FAR = 1e6


class Scale:
    """The scale of a rate, whose values are their own places."""

    def places(self, values: Floats) -> Floats:
        return values

    def values(self, places: Floats) -> Floats:
        return places

    def in_values(self, reading: Reading) -> Reading:
        """Return a reading with its thresholds and intervals as values. Its fits stay over the places."""

        def converted(peak: Peak) -> Peak:
            location, *ends = self.values(np.array([peak.location, peak.low, peak.high])).tolist()
            return peak._replace(location=location, low=min(ends), high=max(ends))

        return reading._replace(found=tuple(map(converted, reading.found)))


@dataclass(frozen=True)
class BentScale(Scale):
    """A scale that is linear for values up to the `knee` in size, and logarithmic beyond."""

    knee: float
    origin: float
    stretch: float  # negative if the places fall with the values

    @classmethod
    def suiting(cls, values: Floats, falling: bool = False) -> "BentScale":
        """Return the linear or the logarithmic scale, whichever spreads two or more ascending values more evenly."""
        sizes = abs(values[values != 0])
        knees = _FAR * sizes.max(), sizes.min() / (_FAR if values[0] > 0 or values[-1] < 0 else 1)
        options = [(knee, np.arcsinh(values / knee)) for knee in knees]
        widest = [np.diff(bent).max() / np.ptp(bent) for _, bent in options]
        knee, bent = options[bool(widest[1] < 0.9 * widest[0])]
        return cls(knee, bent[0], (-_SPAN if falling else _SPAN) / np.ptp(bent))

    def places(self, values: Floats) -> Floats:
        return np.asarray(np.exp(self.stretch * (np.arcsinh(values / self.knee) - self.origin)))

    def values(self, places: Floats) -> Floats:
        return np.asarray(self.knee * np.sinh(self.origin + np.log(places) / self.stretch))


class Abscissa(NamedTuple):
    """A coordinate of the cube over which curves run."""

    name: str
    dim: str
    of_the_network: bool = False  # whether each value has a network of its own

    @property
    def is_rate(self) -> bool:
        return self.name in RATES

    def placed(self, curve: Curve, level: float | None) -> tuple[Curve, Scale]:
        """Return a curve over the places of its values, and their scale. With a `level` to cross, the curve rises."""
        if self.is_rate:
            return curve, Scale()
        curve = curve.take(np.isfinite(curve.x) & (curve.runs > 0))
        curve = curve.take(np.unique(curve.x, return_index=True)[1])
        if len(curve.x) < 2:
            return curve._replace(x=np.ones(len(curve.x))), Scale()
        heights = curve.known().y
        falling = level is not None and len(heights) > 0 and heights[-1] < heights[0]
        scale = BentScale.suiting(curve.x, falling)
        curve = curve._replace(x=scale.places(curve.x)).take(slice(None, None, -1 if falling else 1))
        return with_scatter(curve, level) if self.of_the_network else curve, scale


def abscissa_of(cube: xr.Dataset, variable: str, over: str | None, fewest: int = 3) -> Abscissa:
    """Return the coordinate `over` of a variable, by default τ. Raise SettingError if it has too few values."""
    if over in (None, "tau"):
        return Abscissa("tau", rate_dimension(cube, variable, "threshold"))
    # The dimensions within a cell, such as the time, belong to one run.
    cells = cube.get("realizations", cube[variable]).dims
    swept = [str(dim) for dim in cube[variable].dims if dim in cells and dim not in (*CHANCE, "time", "source")]
    if over not in swept:
        fixed = over in cube.coords and not cube[over].ndim
        advice = "Give it a list or a range." if fixed else suggestion(str(over), swept) if swept else "Nothing is."
        raise SettingError("over", f"is {over!r}, which is no swept parameter. {advice}")
    if over not in cube.coords or cube[over].dtype.kind not in "fiu":
        raise SettingError("over", f"is {over!r}, whose values are not all numbers.")
    if cube.sizes[over] < fewest:
        raise SettingError("over", f"is {over!r}, which needs at least {fewest} values.")
    return Abscissa(str(over), str(over), cube[over].attrs.get("long_name", "").startswith("network "))


def threshold_parameter(cube: xr.Dataset) -> str | None:
    """Return the coordinate in which a cube's threshold is given, or None if it has no threshold."""
    return str(cube.threshold.attrs.get("parameter", "tau")) if "threshold" in cube else None
