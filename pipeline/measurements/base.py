"""What a measurement provides: the sums of a batch, and the estimates from merged sums."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from episweep.base.settings import Count, NonNegative, SettingError, Settings
from episweep.networks.base import NetworkModel
from episweep.networks.facts import Facts
from episweep.processes.base import Process, Runs, Support
from episweep.processes.initial import Labels
from episweep.theory.network import Floats as Floats

# The dimension of `<variable>_resamples`, and its length.
RESAMPLE, RESAMPLES = "resample", 32


def _ascending(values: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
    if len(set(values)) < len(values):
        raise SettingError(str(info.field_name), "holds a value twice.")
    return tuple(sorted(values))


# The labels of a dimension within each cell, such as the times.
Axis = Annotated[
    tuple[NonNegative, ...],
    BeforeValidator(lambda value: tuple(value) if isinstance(value, list) else (value,)),
    AfterValidator(_ascending),
]
Theories = Annotated[
    tuple[Literal["nimfa", "hmf", "pair", "exact"], ...],
    BeforeValidator(lambda value: tuple(value) if isinstance(value, list) else (value,)),
]


@dataclass(frozen=True)
class Variable:
    long_name: str
    dims: tuple[str, ...] = ()  # beyond those of the cell. Without one of them the cube lacks the variable
    has_error: bool = True
    # If any sections are named, it is no sample either, and does not depend on the seed of the runs.
    independent_of: tuple[str, ...] = ()
    at_last_time: bool = False  # its attribute `time` says which that is
    needs_few_infected: bool = False
    needs: Callable[[Process], bool] = lambda _process: True
    # Told to the user, after the number of cells, wherever a computed cell has such a value. `why_nan` is a note,
    # since nothing is wrong. The others are warnings, and say what to do.
    why_nan: str = ""
    if_nan: str = ""
    if_zero: str = ""
    if_positive: str = ""


class Measurement(Settings):
    """A `[measure]` table."""

    method: str
    realizations: Count
    theory: Theories = ()

    unswept: ClassVar[tuple[str, ...]] = ("method", "realizations", "theory")
    variables: ClassVar[dict[str, Variable]]
    # Whether later batches hold several runs. That needs sums of whole numbers, which merge exactly.
    grouped_runs: ClassVar[bool]
    # Whether one node is infected at first by default, rather than all.
    from_one_node: ClassVar[bool] = False
    # Whether the process, the rate and the initial condition do not matter to its own variables.
    of_the_network_alone: ClassVar[bool] = False
    # The variable that peaks at the threshold, if there is one.
    response: ClassVar[str] = ""
    # The variable that rises from near zero to near one as an epidemic takes hold, if there is one.
    order: ClassVar[str] = ""
    # The variables whose covariances the analyses need, where values of τ share their runs.
    resampled: ClassVar[tuple[str, ...]] = ()
    # Whether `check_reach` can refuse anything.
    needs_reach: ClassVar[bool] = False
    # Whether the process must have a rate.
    needs_rate: ClassVar[bool] = True
    # Whether its numbers are sampled, and so have errors.
    sampled: ClassVar[bool] = True
    # Told to the user if a network is disconnected.
    if_disconnected: ClassVar[str] = ""

    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The dimensions that the variables have within a cell, with their labels."""
        return {}

    def declared(self) -> dict[str, Variable]:
        return self.variables

    def support(self, process: Process) -> Support | None:
        """None if it does not go with the process."""
        return process.methods.get(self.method)

    def shares_runs(self, process: Process) -> bool:
        """Whether one run serves several values of τ, whose errors are then correlated."""
        return (support := self.support(process)) is not None and support.longest_row > 1

    @abstractmethod
    def predictions(self) -> "list[Measurement]":
        """What `theory` asks for."""

    def check_network(self, model: NetworkModel) -> None:
        """Raise SettingError if it cannot be done on such networks."""

    def check(self, facts: Facts) -> None:
        """The same, once a network is built."""

    def check_reach(self, n: int, reached: int) -> None:
        """Raise SettingError if it cannot be done where an outbreak reaches at most so many of n nodes."""

    def check_search(self, facts: Facts, infected: int) -> None:
        """Raise SettingError if its curve over τ can have no threshold."""
        if not facts.links:
            raise SettingError("method", f"is {self.method!r}, but a network has no links, and so no threshold.")

    def endemic_order(self, reached: float) -> float:
        """The value of `order` that is clearly endemic, where one node can infect this share of all."""
        return reached / 2

    def thinned(self, factor: int) -> Self:
        """A settled measurement that takes so many times less work."""
        return self.model_copy(update={"realizations": math.ceil(self.realizations / factor)})

    def most_thinning(self, process: Process, facts: Facts) -> int:
        """The largest factor at which it still shows its curve. About one run in √N tells of the threshold."""
        return int(self.realizations / max(4 * math.sqrt(facts.n_nodes), 200))

    def survey_thinning(self, process: Process, facts: Facts) -> int:
        """The factor by which it is thinned while a search surveys the range of τ."""
        return 1

    def labelled_nodes(self) -> Labels | None:
        """Nodes that every network must have."""
        return None

    def settled(self, process: Process, facts: Facts) -> Self:
        """A copy with the defaults that depend on the cell filled in."""
        return self

    @abstractmethod
    def sums_shape(self, process: Process) -> tuple[int, ...]:
        """The shape of the sums of one batch at one τ."""

    def scratch_bytes(self, facts: Facts) -> int:
        """The memory that a run needs beside the network and the process's own."""
        return 0

    @abstractmethod
    def effort(self, process: Process, facts: Facts, tau: float, infected: int) -> float:
        """A rough guess of the seconds that one run takes."""

    @abstractmethod
    def simulate(self, process: Process, runs: Runs) -> Floats:
        """Sums that merge by addition, with the shape (batch, τ, *sums_shape)."""

    @abstractmethod
    def estimate(self, sums: Floats, sizes: NDArray[np.int64], process: Process, facts: Facts) -> dict[str, Floats]:
        """Each variable and its `_se`, with the shape (τ, *dims), from batches of the given sizes.

        Each τ stands by itself. Of the process only its class and δ may matter, and of the facts only `n_nodes`
        and `is_regular`.
        """


def require_steps(times: tuple[float, ...], model: NetworkModel) -> None:
    for time in times if model.temporal else ():
        if time % 1 or time > 2**53:
            raise SettingError("times", f"holds {time:g}, but time on a temporal network moves in whole steps.")


def jackknife(
    statistics: Callable[[Floats], dict[str, Floats]], sums: Floats, sizes: NDArray[np.int64], *resampled: str
) -> dict[str, Floats]:
    """Statistics of the mean sums per run, with standard errors from leaving out one batch at a time.

    `statistics` keeps the first axis. The weights make the variance of a mean unbiased for batches of
    unequal size. With one batch, or if a statistic rests on a single one, its error is NaN.
    The `resampled` statistics also get their resamples: those deviations, added up in a fixed number of groups.
    """
    total, runs = total_of(sums)[np.newaxis], sizes.sum()
    others = runs - sizes
    with np.errstate(divide="ignore", invalid="ignore"):
        without = (total - sums) / others.reshape(-1, *[1] * (sums.ndim - 1))
        result = {}
        for name, values in statistics(np.concatenate([total / runs, without])).items():
            weights = (others / runs).reshape(-1, *[1] * (values.ndim - 1))
            error = np.sqrt(total_of(weights * (values[1:] - values[0]) ** 2))
            result[name] = values[0]
            result[f"{name}_se"] = np.where(np.isfinite(error), error, np.nan)
            if name in resampled:
                deviations = np.sqrt(weights) * (values[1:] - values[0])
                padded = np.concatenate([deviations, np.zeros((-len(sizes) % RESAMPLES, values.shape[1]))])
                result[f"{name}_resamples"] = total_of(padded.reshape(-1, RESAMPLES, values.shape[1])).T
    return result


def total_of(parts: Floats) -> Floats:
    """Over the first axis, in order. numpy's own order, and so the last bit, depends on the other axes."""
    return np.asarray(parts.cumsum(axis=0)[-1] if parts[0].size == 1 else np.ascontiguousarray(parts).sum(axis=0))
