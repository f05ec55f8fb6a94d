"""The runs that a simulator is asked to make."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episweep.base.keys import Stream
from episweep.kernels.common.initial_nodes import InitialNodes
from episweep.kernels.common.runs import Batches
from episweep.models.initial import Initial
from episweep.models.model import Model
from episweep.networks.graph import Graph
from episweep.simulators.general.recorder import Recorder
from episweep.theory.network import Floats


@dataclass(frozen=True)
class Runs:
    """Batch b holds the runs from batch_bounds[b] up to batch_bounds[b + 1].

    A run's result may depend on `stream` and on its own number, but not on which other runs are asked for.
    """

    graph: Graph
    initial: Initial
    taus: Floats  # ascending, and no more than the simulator's `longest_row`
    stream: Stream
    batch_bounds: NDArray[np.int64]
    origin: int  # where the first batch began, if it is only completed here
    recorder: Recorder | None = None  # of the observations, for a simulator that serves `Observed`

    @property
    def tau(self) -> float:
        """The value of τ, for a simulator that takes one at a time."""
        return float(self.taus.item())

    @property
    def batch_count(self) -> int:
        return len(self.batch_bounds) - 1

    @property
    def batches(self) -> Batches:
        """The stream and the bounds, as a kernel takes them."""
        return Batches(self.stream, self.batch_bounds)

    def initial_nodes(self) -> InitialNodes:
        """Return the initial condition, as a kernel takes it."""
        return InitialNodes(*self.initial.place(self.graph))

    def initial_state(self, model: Model) -> int:
        """Return the number of the state in which the initial nodes start. All others start in state 0."""
        return model.states.index(model.initial_state(self.initial.state))
