"""The `[process]` table: the keys that state a model and its infection rate."""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field

from episweep.base.settings import NonNegative, Positive, SettingError, Settings
from episweep.models.model import SHAPED, Law, Model
from episweep.theory.infection import FAMILIES, SHAPES

RATE_KEYS = ("tau", "beta", "tau_ratio")
# The keys that pick a model and its laws, with their defaults.
SELECTORS = {"model": "sis", "infection": "exponential", "curing": "poisson"}
# The values of the keys that pick a law.
LAW_NAMES = {"infection": FAMILIES, "curing": ("poisson", "pulse")}


def _in_range(shape: float) -> float:
    if not (SHAPES[0] <= shape <= SHAPES[1] or shape == math.inf):
        raise SettingError("shape", f"is {shape:g}, but must be from {SHAPES[0]:g} to {SHAPES[1]:g}, or inf.")
    return shape


Shape = Annotated[float, Field(allow_inf_nan=True), AfterValidator(_in_range)]


class Process(Settings):
    """A `[process]` table. A subclass adds the keys of one model, and `presets.MODELS` lists it."""

    model: str
    infection: str
    curing: str
    tau: NonNegative | None = None
    beta: NonNegative | None = None
    tau_ratio: NonNegative | None = None
    delta: Positive = 1.0

    alternatives: ClassVar = RATE_KEYS

    @abstractmethod
    def as_model(self) -> Model:
        """Return the model that the keys state. It must not depend on the infection rate."""

    def check_keys(self, description: str) -> None:
        """Raise SettingError for a key that the chosen laws lack or cannot use. `description` names the process."""

    @property
    def rate_key(self) -> str | None:
        """The key in which the table gives its infection rate."""
        return next((key for key in RATE_KEYS if getattr(self, key) is not None), None)

    def with_rate(self, key: str, rate: float) -> Self:
        return self.model_copy(update=dict.fromkeys(RATE_KEYS) | {key: rate})


class Epidemic(Process):
    """The table of a model with infection and curing, each of which has a law."""

    shape: Shape | None = None
    pulse_coverage: Annotated[float, Field(gt=0, le=1)] | None = None

    def canonical(self) -> Self:
        """Return the same process, with an infinite shape stated as bursts."""
        if self.shape == math.inf and self.infection in SHAPED:
            return self.model_copy(update={"infection": "burst", "shape": None})
        return self

    def check_keys(self, description: str) -> None:
        for key, needed, partner in (
            ("shape", self.infection in SHAPED, "infection = 'weibull', 'gamma' or 'lognormal'"),
            ("pulse_coverage", self.curing == "pulse", "curing = 'pulse'"),
        ):
            if needed != (getattr(self, key) is not None):
                raise SettingError(
                    key, "is missing." if needed else f"has no meaning for {description}. It belongs to {partner}."
                )

    def infection_law(self) -> Law:
        return Law(self.infection, self.shape or 1.0)

    def curing_law(self) -> Law:
        return Law("pulse", coverage=self.pulse_coverage or 1.0) if self.curing == "pulse" else Law()
