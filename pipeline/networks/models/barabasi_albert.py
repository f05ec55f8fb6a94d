"""Scale-free graphs grown by preferential attachment."""

from typing import ClassVar, Self

from pydantic import model_validator

from episweep.kernels.barabasi_albert import barabasi_albert
from episweep.keys import Stream
from episweep.networks.base import NetworkModel, Size
from episweep.networks.graph import Graph
from episweep.settings import Count, SettingError


class BarabasiAlbert(NetworkModel):
    n: Size
    m: Count

    random: ClassVar = True

    @model_validator(mode="after")
    def _exists(self) -> Self:
        if self.m >= self.n:
            raise SettingError("m", f"is {self.m}, but must be less than n = {self.n}.")
        return self

    def size(self) -> tuple[int, float]:
        return self.n, (self.n - self.m) * self.m

    def build(self, stream: Stream) -> Graph:
        return Graph(self.n, barabasi_albert(self.n, self.m, stream))
