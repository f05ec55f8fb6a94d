"""The stand-in for a simulator where the theory gives the numbers, so that the engine plans and stores them alike."""

from typing import ClassVar

import numpy as np

from episweep.models.model import Model
from episweep.networks.kind import NetworkKind
from episweep.simulators.base import Simulator, Workload
from episweep.simulators.requests import Calculated
from episweep.simulators.runs import Runs
from episweep.theory.network import Floats


class Calculator(Simulator[Calculated]):
    name: ClassVar = "calculator"
    requests: ClassVar = (Calculated,)

    def runs_on(self, network: NetworkKind) -> bool:
        return True

    def refusal(self, model: Model) -> str | None:
        return None

    def run(self, model: Model, request: Calculated, runs: Runs) -> Floats:
        return request.function(runs).reshape(1, 1, -1) if runs.batch_count else np.empty((0, 1, 0))

    def cost(self, request: Calculated, work: Workload) -> float:
        return 0.01 + 1e-6 * (work.facts.n_nodes + min(work.facts.links, 20 * work.facts.n_nodes))
