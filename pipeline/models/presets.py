"""The models that `process.model` can name."""

from typing import Self

from pydantic import model_validator

from episweep.base.settings import SettingError
from episweep.models.model import Law, Model, Transition
from episweep.models.process import LAW_NAMES, RATE_KEYS, SELECTORS, Epidemic, Process


class Sis(Epidemic):
    def as_model(self) -> Model:
        infection = Transition("infection", "S", "I", self.infection_law(), by="I")
        curing = Transition("curing", "I", "S", self.curing_law())
        return Model("SIS", ("S", "I"), ("I",), (infection, curing), self.delta)


class Sir(Epidemic):
    def as_model(self) -> Model:
        infection = Transition("infection", "S", "I", self.infection_law(), by="I")
        curing = Transition("curing", "I", "R", self.curing_law())
        return Model("SIR", ("S", "I", "R"), ("I",), (infection, curing), self.delta)


class RandomWalk(Process):
    """A walker on a node with contacts in this step moves along one of them, chosen uniformly."""

    @model_validator(mode="after")
    def _has_no_rate_and_no_law(self) -> Self:
        for key in LAW_NAMES:
            if getattr(self, key) != SELECTORS[key]:
                raise SettingError(key, f"is {getattr(self, key)!r}, which does not go with a random walk.")
        for key in sorted(self.model_fields_set & {*RATE_KEYS, "delta"}):
            raise SettingError(key, "has no meaning for a random walk.")
        return self

    def as_model(self) -> Model:
        return Model("a random walk", ("walking",), (), (Transition("hop", "walking", "walking", Law("hop")),))


MODELS: dict[str, type[Process]] = {"sis": Sis, "sir": Sir, "random_walk": RandomWalk}
