"""What a study is made of: it runs shipped catalogs, and yields the panels of its figure and its checks."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr


class Run(Protocol):
    def __call__(self, name: str, *smaller: str) -> xr.Dataset:
        """The cube of a shipped catalog. `smaller` has the overrides that fit it into two hours on two cores."""


class Panel(NamedTuple):
    title: str
    draw: Callable[..., Any]  # a function of `episweep.plot`
    cube: xr.Dataset
    options: dict[str, Any]


def panel(title: str, draw: Callable[..., Any], cube: xr.Dataset, **options: Any) -> Panel:
    return Panel(title, draw, cube, options)


class Check(NamedTuple):
    what: str
    ours: str
    expected: str
    holds: Any
    known: bool = False  # whether the study's text explains why it does not hold


Findings = Iterator[Panel | Check]
Study = Callable[[Run], Findings]


def listed(values: Any, form: str = ".3g") -> str:
    return ", ".join(format(value, form) for value in np.ravel(values).tolist())


def span(values: Any, form: str = ".3g") -> str:
    return f"{np.min(np.asarray(values)):{form}} to {np.max(np.asarray(values)):{form}}"


def interval(cube: xr.Dataset, name: str, digits: int = 3) -> str:
    low, value, high = (float(cube[name + end]) for end in ("_low", "", "_high"))
    return f"{value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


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
