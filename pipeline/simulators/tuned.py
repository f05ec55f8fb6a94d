"""What the simulators share whose kernels are written for SIS and SIR."""

import math
from abc import abstractmethod

from episweep.kernels.common import course
from episweep.kernels.common.runs import Spans
from episweep.models.model import Model
from episweep.simulators.base import R, Simulator, Workload
from episweep.simulators.requests import Course, GroupCourse, Moments
from episweep.theory.network import Floats


class Tuned(Simulator[R]):
    """Its cost follows from when the request stops a run."""

    def cost(self, request: R, work: Workload) -> float:
        if request.until_coverage < math.inf:
            return self.spreading_cost(work, request.until_coverage * work.facts.n_nodes)
        return self.running_cost(work, request.until, request.restarts)

    @abstractmethod
    def running_cost(self, work: Workload, span: float, restarts: bool) -> float:
        """Guess the seconds of a run over the time `span`."""

    @abstractmethod
    def spreading_cost(self, work: Workload, most: float) -> float:
        """Guess the seconds of a run that ends when `most` nodes have been infected."""


def unless_sis(model: Model) -> str | None:
    if model.is_sis:
        return None
    return "serves only SIS" if model.can_be_endemic else "needs a model that can be endemic"


def unless_sir(model: Model) -> str | None:
    if model.is_sir:
        return None
    return "needs a model that cannot be endemic" if model.can_be_endemic else "serves only SIR"


def unless_sis_or_sir(model: Model) -> str | None:
    return None if model.is_sis or model.is_sir else "serves only SIS and SIR"


def unless_markovian(model: Model) -> str | None:
    return None if model.is_markovian else "needs exponential waiting times"


def watch_of(request: Course, kernel_times: Floats) -> course.Watch:
    return course.watch(kernel_times, request.groups if isinstance(request, GroupCourse) else ())


def spans_of(request: Moments, model: Model) -> Spans:
    """Return the request's times in units of 1/δ."""
    return Spans(request.relaxation * model.delta, request.duration * model.delta)
