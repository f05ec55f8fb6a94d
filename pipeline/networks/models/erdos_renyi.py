"""The random graph G(n, p)."""

from typing import ClassVar

from episweep.base.keys import Stream
from episweep.base.settings import NonNegative, Probability, SettingError
from episweep.kernels.graphs.erdos_renyi import erdos_renyi
from episweep.networks.base import NetworkModel, Size
from episweep.networks.graph import Graph


class ErdosRenyi(NetworkModel):
    n: Size
    p: Probability | None = None
    degree: NonNegative | None = None

    random: ClassVar = True
    alternatives: ClassVar = ("p", "degree")

    def _probability(self) -> float:
        if self.p is not None:
            return self.p
        if self.degree is None:
            raise SettingError("p", "is missing. Give p or degree.")
        if self.degree > self.n - 1:
            raise SettingError("degree", f"is {self.degree:g}, but {self.n} nodes allow at most {self.n - 1}.")
        return self.degree / (self.n - 1)

    def extent(self) -> tuple[int, float]:
        return self.n, self._probability() * self.n * (self.n - 1) / 2

    def build(self, stream: Stream) -> Graph:
        return Graph(self.n, erdos_renyi(self.n, self._probability(), stream))
