"""What the times of a list of contacts mean: their unit, their grid, and the period after which they repeat."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from episweep.base.errors import InputError
from episweep.networks.formats.dates import DAY
from episweep.networks.formats.listing import Routine
from episweep.theory.network import Floats

UnitName = Literal["second", "minute", "hour", "day"]

_SECONDS = {"second": 1.0, "minute": 60.0, "hour": 3600.0, "day": float(DAY)}
_MOST_STEPS = 2**40
# The years 1954 to 2119, as a spreadsheet counts their days.
_SPREADSHEET_DAYS = 20_000, 80_000
# A record that would be over sooner in seconds, or lie later, is likely in another unit.
_SHORTEST_SECONDS, _LATEST_SECONDS = 600, 1e11
_BY_NUMBER = "if they are not, give time_unit as a number of the file's units"


class NoStep(InputError):
    """The times suggest no length of a step."""


class Clock(NamedTuple):
    """The keys that say how a record repeats, and whether it runs in real time."""

    period: float | None = None
    time_unit: UnitName | float | None = None


def unit_length(time_unit: UnitName | float, times: Floats, seconds: float | None, remarks: list[str]) -> float:
    """Return the unit of the process in that of the file, which has so many `seconds` if its writing tells."""
    if not isinstance(time_unit, str):
        return time_unit
    if seconds is None and (times % 1).any() and _spreadsheet_seconds(times) is not None:
        kind = Routine if common_step(times) is None else str
        remarks.append(kind(f"times taken as a spreadsheet's days ({_BY_NUMBER})"))
        seconds = DAY
    elif seconds is None:
        odd = time_unit != "second" and (np.ptp(times) < _SHORTEST_SECONDS or abs(times).max() > _LATEST_SECONDS)
        span = f"{times.min():.12g} to {times.max():.12g}"
        remarks.append((str if odd else Routine)(f"the times {span} taken as seconds ({_BY_NUMBER})"))
    return _SECONDS[time_unit] / (seconds or 1.0)


def common_step(times: Floats) -> float | None:
    """Return the longest step on whose grid all times lie."""
    for digits in range(7):
        scaled = times * 10**digits
        if abs(scaled).max() < 2**53 and (abs(scaled - scaled.round()) <= 2 * np.spacing(abs(scaled))).all():
            whole = scaled.round().astype(np.int64)
            return float(np.gcd.reduce(whole - whole.min()) / 10**digits) or 1.0
    return None


def own_step(times: Floats) -> float | None:
    """Return the common step, also of a spreadsheet's dates in whole seconds."""
    if (step := common_step(times)) is None and (seconds := _spreadsheet_seconds(times)) is not None:
        return (int(np.gcd.reduce(seconds)) or 1) / DAY
    return step


def steps_of(times: Floats, resolution: float | None, remarks: list[str]) -> tuple[NDArray[np.int64], Floats, float]:
    """Return the step of each time, by how much of a step it lies beyond that, and the length of a step."""
    given = resolution is not None
    if resolution is None:
        resolution = common_step(times)
        if resolution is None and (seconds := _spreadsheet_seconds(times)) is not None:
            step = int(np.gcd.reduce(seconds)) or 1
            remarks.append(Routine(f"times read as a spreadsheet's days, and a step is {step:,} seconds"))
            return seconds // step, np.zeros(len(times)), step / DAY
        if resolution is None:
            raise NoStep("the times lie on no common grid. Give the length of a step as resolution.")
        remarks += [Routine(f"a step is {resolution:.12g} in the file's unit of time")] * (resolution != 1)
    if np.ptp(times) / resolution > _MOST_STEPS:
        problem = f"a resolution of {resolution:g} makes more than {_MOST_STEPS:.0e} steps."
        raise (InputError if given else NoStep)(problem)
    # The allowance is the rounding of the times themselves.
    slack = 4 * np.spacing(abs(times).max()) * bool((times % 1).any() or resolution % 1)
    steps = np.floor((times - times.min() + slack) / resolution)
    return steps.astype(np.int64), (times - times.min() - slack) / resolution - steps, resolution


def steps_in(period: float, resolution: float) -> int:
    steps = round(min(period / resolution, 2 * _MOST_STEPS))
    if steps > _MOST_STEPS:
        raise InputError(f"period is {period:.12g}, which makes more than {_MOST_STEPS:.0e} steps.")
    if abs(period / resolution - steps) > 1e-9 * steps:
        advice = "Change it, or give a resolution that divides it"
        raise InputError(f"period is {period:.12g}, which is no whole number of steps of {resolution:.12g}. {advice}.")
    return steps


def check_period(period: float, starts: NDArray[Any], lengths: NDArray[Any], scale: float = 1.0) -> None:
    """Raise InputError unless the period holds the record. All three are in units of `scale` of the file's."""
    if starts.max() >= period:
        problem = f"the last contact starts {starts.max() * scale:.12g} after the first"
    elif lengths.max() > period * (1 + 1e-9):
        problem = f"a contact lasts for {lengths.max() * scale:.12g}"
    else:
        return
    raise InputError(f"period is {period * scale:.12g}, but {problem}. It is in the file's unit of time.")


def missing_pause(starts: NDArray[Any], ends: NDArray[Any], period: float, scale: float = 1.0) -> list[str]:
    """Return a remark if a record that repeats at once has long pauses, since one more then belongs at its end."""
    order = np.argsort(starts)
    pauses = starts[order][1:] - np.maximum.accumulate(ends[order])[:-1]
    if (longest := pauses.max(initial=0)) < max(period / 50, 100 * np.median(ends - starts)):
        return []
    facts = f"the record pauses for up to {longest * scale:.12g}, but repeats at once after {period * scale:.12g}"
    return [Routine(f"{facts} (period adds the night or weekend at its end)")]


def _spreadsheet_seconds(times: Floats) -> NDArray[np.int64] | None:
    """Return the seconds from the first time on, if the times are a spreadsheet's dates in whole seconds."""
    if not _SPREADSHEET_DAYS[0] < times.min() <= times.max() < _SPREADSHEET_DAYS[1]:
        return None
    seconds = (times * DAY).round()
    return np.asarray(seconds - seconds.min(), np.int64) if (abs(times * DAY - seconds) < 0.01).all() else None
