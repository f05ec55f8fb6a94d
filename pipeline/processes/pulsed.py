"""SIS with pulse curing: nodes are cured only at the multiples of 1/δ, each with a fixed probability."""

import math
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from episweep import theory
from episweep.kernels.renewal import timed_lifespan, timed_transient
from episweep.kernels.renewal.clocks import Clocks
from episweep.processes.base import Support
from episweep.processes.timed import TimedProcess
from episweep.theory.network import Floats, Infected, Net
from episweep.theory.periodic import pulse_threshold_at


class PulsedSis(TimedProcess):
    model: Literal["sis"]
    infection: Literal["exponential"]
    curing: Literal["pulse"]
    pulse_coverage: Annotated[float, Field(gt=0, le=1)]

    description: ClassVar = "SIS with pulse curing"
    threshold_keys: ClassVar = ("pulse_coverage",)
    methods: ClassVar = {
        "transient": Support(timed_transient.REVISION),
        "lifespan": Support(timed_lifespan.REVISION),
        "autocorrelation": Support(timed_transient.REVISION),
    }

    def _strength(self) -> float:
        """The rate of Poisson curing, in units of δ, that cures as many in a period."""
        return -math.log1p(-self.pulse_coverage) if self.pulse_coverage < 1 else math.inf

    def infection_law(self) -> tuple[str, float]:
        return "exponential", 1.0

    def clock(self, tau: float) -> Clocks:
        return super().clock(tau)._replace(cure_rate=self._strength(), pulsed=True)

    def period(self, tau: float) -> float:
        return 1 / self.delta

    def threshold_at(self, lambda1: float) -> float:
        return pulse_threshold_at(lambda1, self.pulse_coverage)

    def predicted_end(self, name: str, net: Net, tau: float, infected: Infected) -> dict[str, float]:
        return theory.pulse_steady_state(net, tau, self.pulse_coverage)._asdict()

    def predicted_course(self, name: str, net: Net, tau: float, infected: Infected, times: Floats) -> dict[str, Floats]:
        return {"prevalence": theory.pulse_course(net, tau, self.pulse_coverage, times, infected)}

    def attempts(self, tau: float) -> float:
        return tau / min(self._strength(), 10)
