"""What a study is made of: it runs shipped catalogs, and yields the panels of its figure and its checks.

A study is a public function of one of the modules that `gallery.PARTS` lists. Its docstring is its title and its text.

    def memory(run: Run) -> Findings:
        cube = run("some_catalog")
        plain = run("some_catalog", off=["network.memory=0"])
        yield panel("SIS", plot.thresholds, cube).also(plot.thresholds, plain, label="no memory").set(ylim=(0, 1))
        yield check("threshold over the memoryless one", "below 1", _is_lower, cube, off=("no memory", plain))
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import xarray as xr

Data = TypeVar("Data")
# What a test found, in words, and whether the claim holds.
Verdict = tuple[str, Any]


class Run(Protocol):
    def __call__(self, name: str, *cuts: str, off: Sequence[str] = ()) -> xr.Dataset:
        """Return the cube of a shipped catalog, which has the published size.

        `cuts` are the overrides that fit it into the gallery's time, such as "measure.realizations=1000". The page
        states them beside the figure, and `--full` drops them. `off` are the overrides that make a control.
        """


class Layer(NamedTuple):
    draw: Callable[..., Any]  # a function of `episweep.plot`
    cube: xr.Dataset
    options: dict[str, Any]


class Panel(NamedTuple):
    title: str
    layers: tuple[Layer, ...]
    settings: dict[str, Any]

    def also(self, draw: Callable[..., Any], cube: xr.Dataset, **options: Any) -> Panel:
        """Return the panel with a further plot on its axes."""
        return self._replace(layers=(*self.layers, Layer(draw, cube, options)))

    def set(self, **settings: Any) -> Panel:
        """Return the panel with these properties of its axes, such as `xlim` or `ylabel`."""
        return self._replace(settings=self.settings | settings)


def panel(title: str, draw: Callable[..., Any], cube: xr.Dataset, **options: Any) -> Panel:
    return Panel(title, (), {}).also(draw, cube, **options)


class Control(NamedTuple):
    """The test of a check, on data without the effect. It must not hold."""

    what: str
    ours: str
    holds: Any

    @property
    def verdict(self) -> str:
        """A test of NaN never holds, so such a control proves nothing."""
        return "says nothing" if re.search(r"\b(nan|none)\b", self.ours) else "holds too" if self.holds else "fails"


class Check(NamedTuple):
    what: str
    ours: str
    expected: str
    holds: Any
    known: bool = False  # whether the study's text explains why it does not hold
    control: Control | None = None

    @property
    def failed(self) -> bool:
        return not (self.holds or self.known) or bool(self.control and self.control.verdict != "fails")


def check(
    what: str,
    expected: str,
    test: Callable[[Data], Verdict],
    data: Data,
    off: tuple[str, Data] | None = None,
    known: bool = False,
) -> Check:
    """Apply a test to the data, and the same test to `off`: the name and the data of a case without the effect."""
    ours, holds = test(data)
    return Check(what, ours, expected, holds, known, off and Control(off[0], *test(off[1])))


class Result(NamedTuple):
    """A number that is reported, where no claim stands to be checked."""

    what: str
    ours: str


Findings = Iterator[Panel | Check | Result]
Study = Callable[[Run], Findings]


def listed(values: Any, form: str = ".3g") -> str:
    return ", ".join("none" if np.isnan(value) else format(value, form) for value in np.ravel(values).tolist())


def span(values: Any, form: str = ".3g") -> str:
    return f"{np.min(np.asarray(values)):{form}} to {np.max(np.asarray(values)):{form}}"


def with_errors(values: Any, errors: Any, form: str = ".3f") -> str:
    pairs = zip(np.ravel(values).tolist(), np.ravel(errors).tolist(), strict=True)
    return ", ".join(
        "none" if np.isnan(value) else f"{value:{form}} ± {error:{form.lstrip('+')}}" for value, error in pairs
    )


def interval(cube: xr.Dataset, name: str, digits: int = 3) -> str:
    low, value, high = (float(cube[name + end]) for end in ("_low", "", "_high"))
    return f"{value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def distance(gaps: xr.DataArray, errors: Any) -> Verdict:
    """Test whether all gaps are within 4 standard errors of 0. Those without an error are left out."""
    largest = float((abs(gaps) / errors).where(errors > 1e-12).max())
    return f"{largest:.1f} errors", largest < 4


def log_slope(x: xr.DataArray, y: xr.DataArray, dim: str) -> xr.DataArray:
    """Return the slope of the line through the known points in log-log."""
    x, y = (xr.DataArray(np.log(values)) for values in (x, y))
    return xr.DataArray(xr.cov(x, y, dim) / xr.cov(x.where(y.notnull()), x, dim))


def maxima(values: xr.DataArray, errors: Any) -> int:
    """Those between which a curve falls and rises by 6 standard errors. Its two ends may be among them."""
    count, rising, extreme = 0, True, 0
    heights, margins = values.values, 6 * np.broadcast_to(errors, values.shape) + 1e-12
    for index in range(1, len(heights)):
        gain = (heights[index] - heights[extreme]) * (1 if rising else -1)
        if gain > 0:
            extreme = index
        elif -gain > max(margins[index], margins[extreme]):
            count, rising, extreme = count + rising, not rising, index
    return count + rising
