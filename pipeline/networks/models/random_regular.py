"""Random graphs in which every node has the same degree."""

from typing import ClassVar, Self

from pydantic import model_validator

from episweep.kernels.random_regular import random_regular
from episweep.keys import Stream
from episweep.networks.base import NetworkModel, Size
from episweep.networks.graph import Graph
from episweep.settings import Count, SettingError


class RandomRegular(NetworkModel):
    n: Size
    degree: Count

    random: ClassVar = True

    @model_validator(mode="after")
    def _exists(self) -> Self:
        if self.degree >= self.n:
            raise SettingError("degree", f"is {self.degree}, but {self.n} nodes allow at most {self.n - 1}.")
        if self.n * self.degree % 2:
            raise SettingError("degree", f"is {self.degree} and n is {self.n}, but their product must be even.")
        return self

    def size(self) -> tuple[int, float]:
        return self.n, self.n * self.degree / 2

    def build(self, stream: Stream) -> Graph:
        return Graph(self.n, random_regular(self.n, self.degree, stream))
