"""The interface of a measurement: a request to a simulator, and the estimates from the sums that answer it."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from episweep.base.settings import Count, NonNegative, SettingError, Settings
from episweep.models.initial import Labels
from episweep.models.scenario import Scenario
from episweep.networks.base import NetworkModel
from episweep.networks.facts import Facts
from episweep.simulators.base import Simulator, Workload
from episweep.simulators.general.recorder import Totals
from episweep.simulators.requests import (
    Request,
)
from episweep.simulators.runs import Runs
from episweep.simulators.table import choose_simulator, why_unserved
from episweep.theory.network import Floats as Floats

# The dimension of `<variable>_resamples`, and its length.
RESAMPLE, RESAMPLES = "resample", 32
# The dimension of a model's states. It comes last, and an estimate has just the states of its own scenario.
STATE = "state"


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
    tuple[Literal["nimfa", "hmf", "pair", "exact", "correlated", "percolation", "quenched"], ...],
    BeforeValidator(lambda value: tuple(value) if isinstance(value, list) else (value,)),
]


@dataclass(frozen=True)
class Variable:
    """A variable of the cube: its meaning, its dimensions, and how the report shows it.

    Parameters
    ----------
    long_name
        Its meaning.
    dims
        Its dimensions within a cell, from `Measurement.axes`.
    has_error
        Whether `<name>_se` stands beside it.
    drawn, tabulated
        Whether the report gives it a figure, and a column in a table. Figures come in the order of the declarations,
        and the first is also the phase diagram.
    why_nan, if_nan
        A note, or a warning that says what to do, for the cells in which it is NaN.
    """

    long_name: str
    dims: tuple[str, ...] = ()  # beyond those of the cell. Without one of them the cube lacks the variable
    has_error: bool = True
    # If any sections are named, it is no sample either, and does not depend on the seed of the runs. "rate" names the
    # keys of the process that give its rate.
    independent_of: tuple[str, ...] = ()
    # Where this holds for a scenario and the number of its initial state, it depends on `initial` after all.
    remembers_start: Callable[[Scenario, int], bool] = lambda _scenario, _state: False
    at_last_time: bool = False  # its attribute `time` says which that is
    needs_few_infected: bool = False
    needs: Callable[[Scenario], bool] = lambda _scenario: True  # the cube has it if any scenario passes
    # Told to the user, after the number of cells, wherever a computed cell has such a value. `why_nan` is a note,
    # since nothing is wrong. The others are warnings, and say what to do.
    why_nan: str = ""
    if_nan: str = ""
    if_zero: str = ""
    if_positive: str = ""
    drawn: bool = True
    tabulated: bool = True
    # Whether its dimension ends at the last label at which it is positive in any cell.
    ends_its_axis: bool = False


class Measurement(Settings):
    """A `[measure]` table.

    A subclass states what a simulator must do (`asks` and `request`), the shape of a batch's sums (`sums_shape`), its
    `variables`, and how they follow from the sums (`estimate`). All else has a default.

    Attributes
    ----------
    asks
        The class of its request.
    variables
        Its Variables, by name.
    grouped_runs
        Whether a batch may hold several runs, which needs sums of whole numbers.
    """

    method: str
    """What is measured."""
    realizations: Count
    """The number of independent runs in each cell."""
    theory: Theories = ()
    """The theories whose predictions are put beside the simulation."""

    unswept: ClassVar[tuple[str, ...]] = ("method", "realizations", "theory")
    # The class of its request, by which the simulator is chosen.
    asks: ClassVar[type[Request]]
    variables: ClassVar[dict[str, Variable]]
    # Whether later batches hold several runs. That needs sums of whole numbers, which merge exactly.
    grouped_runs: ClassVar[bool]
    # Whether one node is infected at first by default, rather than all.
    from_one_node: ClassVar[bool] = False
    # Whether the process, the rate and the initial condition do not matter to its own variables.
    of_the_network_alone: ClassVar[bool] = False
    # Whether the rate alone does not matter to them.
    ignores_rate: ClassVar[bool] = False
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
    # Whether the cube has the theory's thresholds even if the process has no rate.
    needs_thresholds: ClassVar[bool] = True
    # Whether its numbers are sampled, and so have errors.
    sampled: ClassVar[bool] = True
    # Told to the user if a network is disconnected.
    if_disconnected: ClassVar[str] = ""

    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Return the dimensions that the variables have within a cell, with their labels."""
        return {}

    def declared(self) -> dict[str, Variable]:
        return self.variables

    @classmethod
    def asks_in(cls, scenario: Scenario) -> type[Request]:
        """Return the class of its request, if that is not `asks` in every scenario."""
        return cls.asks

    @classmethod
    def why_not(cls, scenario: Scenario) -> str | None:
        """Return None if the method can be used in a scenario, or else a sentence that says why not."""
        asks = cls.asks_in(scenario)
        return None if choose_simulator(scenario, asks) else why_unserved(scenario, asks)

    def simulator(self, scenario: Scenario) -> Simulator[Any] | None:
        """Return the simulator of its cells in a scenario, or None if it has no cells there."""
        return None if self.why_not(scenario) else choose_simulator(scenario, self.asks_in(scenario))

    def shares_runs(self, scenario: Scenario) -> bool:
        """Tell whether one run serves several values of τ, whose errors are then correlated."""
        return (simulator := self.simulator(scenario)) is not None and simulator.longest_row > 1

    def parts(self) -> "list[Measurement]":
        """Return the measurements of further variables, whose sums are stored under keys of their own."""
        return []

    def predictions(self) -> "list[Measurement]":
        """Return the calculations that the key `theory` asks for."""
        return []

    def check_scenario(self, scenario: Scenario) -> None:
        """Raise SettingError for a key that cannot be served in a scenario, although the method can."""

    def check_network(self, model: NetworkModel) -> None:
        """Raise SettingError if it cannot be done on such networks."""

    def check(self, scenario: Scenario, facts: Facts) -> None:
        """Raise SettingError if it cannot be done on a built network."""

    def check_reach(self, n: int, reached: int) -> None:
        """Raise SettingError if it cannot be done where an outbreak reaches at most so many of n nodes."""

    def check_search(self, facts: Facts, infected: int) -> None:
        """Raise SettingError if its curve over τ can have no threshold."""
        if not facts.links:
            raise SettingError("method", f"is {self.method!r}, but a network has no links, and so no threshold.")

    def endemic_order(self, scenario: Scenario, facts: Facts) -> float:
        """Return the value of `order` that is clearly endemic: half of the share that one node can infect."""
        return facts.reach / facts.n_nodes / 2

    def thinned(self, factor: int) -> Self:
        """Return a settled measurement that takes so many times less work."""
        return self.model_copy(update={"realizations": math.ceil(self.realizations / factor)})

    def shortened(self, factor: float) -> Self | None:
        """Return a settled measurement whose runs are so many times shorter, or None if their length is not set."""
        return None

    def most_thinning(self, scenario: Scenario, facts: Facts) -> int:
        """Return the largest factor that still shows its curve. About one run in √N tells of the threshold."""
        return int(self.realizations / max(4 * math.sqrt(facts.n_nodes), 200))

    def is_precise(self) -> bool:
        """Return whether a few runs fix a point so well that a search's cost lies in the number of its points."""
        return False

    def survey_thinning(self, scenario: Scenario, facts: Facts) -> int:
        """Return the factor by which it is thinned while a search surveys the range of τ."""
        return 1

    @property
    def of_all_nodes(self) -> bool:
        """Whether it has variables over all nodes, whose labels then come from the networks."""
        return False

    def labelled_nodes(self) -> Labels | None:
        """Return the nodes that every network must have."""
        return None

    @property
    def node_attributes(self) -> tuple[str, ...]:
        """The attributes of the nodes on which its sums depend."""
        return ()

    def former_defaults(self) -> dict[str, str]:
        """Return the values that earlier versions took for keys that the catalog leaves out."""
        return {}

    def settled(self, scenario: Scenario, facts: Facts) -> Self:
        """Return a copy with the defaults that depend on the cell filled in."""
        return self

    @abstractmethod
    def request(self, scenario: Scenario) -> Request:
        """Return what a settled measurement asks of the simulator: an instance of `asks`."""

    @abstractmethod
    def sums_shape(self, scenario: Scenario) -> tuple[int, ...]:
        """Return the shape of the sums of one batch at one τ."""

    def scratch_bytes(self, facts: Facts) -> int:
        """Return the memory that a run needs beside the network and the simulator's own."""
        return 0

    def cost(self, simulator: Simulator[Any], work: Workload) -> float:
        """Guess the seconds that one run takes."""
        return simulator.cost(self.request(work.scenario), work)

    def simulate(self, simulator: Simulator[Any], scenario: Scenario, runs: Runs) -> Floats:
        """Return sums that merge by addition, with the shape (batch, τ, *sums_shape)."""
        return simulator.run(scenario.model, self.request(scenario), runs)

    @property
    def has_totals(self) -> bool:
        """Whether its runs also give totals, which are kept for all of them together and not for each batch."""
        return False

    def totals_size(self, n: int) -> int:
        """Return about how many totals a cell has on n nodes."""
        return 0

    def simulate_with_totals(self, simulator: Simulator[Any], scenario: Scenario, runs: Runs) -> tuple[Floats, Totals]:
        return self.simulate(simulator, scenario, runs), {}

    @abstractmethod
    def estimate(self, sums: Floats, sizes: NDArray[np.int64], scenario: Scenario, facts: Facts) -> dict[str, Floats]:
        """Return each variable and its `_se`, with the shape (τ, *dims), from batches of the given sizes.

        Each τ stands by itself, and of the facts only `n_nodes` and `is_regular` may matter: the sums of many networks
        are estimated side by side.
        """


def require_steps(times: tuple[float, ...], model: NetworkModel, key: str = "times") -> None:
    for time in times if model.temporal else ():
        if time % 1 or time > 2**53:
            raise SettingError(key, f"holds {time:g}, but time on a temporal network moves in whole steps.")


def jackknife(
    statistics: Callable[[Floats], dict[str, Floats]], sums: Floats, sizes: NDArray[np.int64], *resampled: str
) -> dict[str, Floats]:
    """Return statistics of the mean sums per run, with standard errors from leaving out one batch at a time.

    `statistics` keeps the first axis. The weights make the variance of a mean unbiased for batches of
    unequal size. With one batch, or if a statistic rests on a single one, its error is NaN.
    The `resampled` statistics also get their resamples: those deviations, added up in a fixed number of groups.

    Parameters
    ----------
    statistics
        A function from the mean sums per run to the variables by name. Its argument has the axes of `sums`.
    sums
        The sums, with the batch as their first axis.
    sizes
        The number of runs in each batch.
    resampled
        The names of the variables that also get `<name>_resamples`.

    Returns
    -------
    dict
        Each variable, and its standard error as `<name>_se`.

    Examples
    --------
    >>> import numpy as np
    >>> from episweep import extend
    >>> found = extend.jackknife(lambda means: {"size": means}, np.array([[1.0], [3.0]]), np.array([1, 1]))
    >>> found["size"].item(), found["size_se"].item()
    (2.0, 1.0)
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
    """Add up the first axis in order. numpy's own order, and so the last bit, depends on the other axes."""
    return np.asarray(parts.cumsum(axis=0)[-1] if parts[0].size == 1 else np.ascontiguousarray(parts).sum(axis=0))
