"""Renewal SIS: each link of an infected node makes attempts with independent gaps of mean 1/β."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Field

from episweep import theory
from episweep.base.settings import SettingError
from episweep.kernels.renewal import timed_lifespan, timed_quasistationary, timed_transient
from episweep.processes.base import Process, Runs, Support
from episweep.processes.bursty import BurstySis
from episweep.processes.timed import TimedProcess
from episweep.theory.infection import SHAPES
from episweep.theory.network import Floats, Infected, Net


def _in_range(shape: float) -> float:
    if not (SHAPES[0] <= shape <= SHAPES[1] or shape == math.inf):
        raise SettingError("shape", f"is {shape:g}, but must be from {SHAPES[0]:g} to {SHAPES[1]:g}, or inf.")
    return shape


Shape = Annotated[float, Field(allow_inf_nan=True), AfterValidator(_in_range)]


class RenewalSis(TimedProcess):
    model: Literal["sis"]
    infection: Literal["weibull", "gamma", "lognormal"]
    curing: Literal["poisson"]
    shape: Shape

    description: ClassVar = "renewal SIS"
    if_predicted_course: ClassVar = (
        "The mean field of renewal SIS has no time course, so its steady state stands at every time."
    )
    threshold_keys: ClassVar = ("shape",)
    methods: ClassVar = {
        "transient": Support(timed_transient.REVISION),
        "quasistationary": Support(timed_quasistationary.REVISION),
        "lifespan": Support(timed_lifespan.REVISION),
        "autocorrelation": Support(timed_transient.REVISION),
    }

    def canonical(self) -> Process:
        if self.shape < math.inf:
            return self
        return BurstySis(infection="burst", **self.model_dump(exclude={"shape", "infection"}))

    def infection_law(self) -> tuple[str, float]:
        return self.infection, self.shape

    def predicted_end(self, name: str, net: Net, tau: float, infected: Infected) -> dict[str, float]:
        return {"prevalence": float(theory.sis_steady_state(net, tau, self.infection, self.shape).mean())}

    def predicted_course(self, name: str, net: Net, tau: float, infected: Infected, times: Floats) -> dict[str, Floats]:
        """This mean field has only its steady state, which stands at every time."""
        return {"prevalence": np.full(len(times), self.predicted_end(name, net, tau, infected)["prevalence"])}

    def quasistationary(self, runs: Runs, relaxation: float, duration: float) -> Floats:
        (tau,), start = runs.taus.tolist(), runs.initial.place(runs.graph)
        spans = relaxation * self.delta, duration * self.delta
        sums = timed_quasistationary.quasistationary(
            runs.graph.adjacency, self.clock(tau), *start, *spans, runs.stream, runs.edges
        )
        return sums[:, np.newaxis] / self.delta
