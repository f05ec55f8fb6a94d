"""The static scale-free model of Goh, Kahng and Kim (2001)."""

import itertools
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from episweep.base.keys import Stream
from episweep.base.settings import Positive, SettingError
from episweep.kernels.graphs.weighted_draws import weighted_draws
from episweep.networks.base import NetworkModel, Size
from episweep.networks.graph import Graph


class StaticScaleFree(NetworkModel):
    n: Size
    gamma: Annotated[float, Field(ge=2)]
    degree: Positive

    random: ClassVar = True

    @model_validator(mode="after")
    def _is_sparse(self) -> Self:
        if self.degree > (self.n - 1) / 2:
            raise SettingError("degree", f"is {self.degree:g}, but must be at most half of n − 1 = {self.n - 1}.")
        return self

    def extent(self) -> tuple[int, int]:
        return self.n, round(self.n * self.degree / 2)

    def build(self, stream: Stream) -> Graph:
        weights = np.arange(1, self.n + 1) ** (-1 / (self.gamma - 1))
        wanted = self.extent()[1]
        codes = np.empty(0, np.int64)
        for number in itertools.count():
            if len(codes) >= wanted:
                break
            # No more draws than links are missing, so the last link ends the process as it would one by one.
            one, other = weighted_draws(weights, 2 * (wanted - len(codes)), stream, number).reshape(2, -1)
            drawn = np.sort((np.minimum(one, other) * self.n + np.maximum(one, other))[one != other])
            places = np.searchsorted(codes, drawn)
            new = (np.append(codes, -1)[places] != drawn) & (np.diff(drawn, prepend=-1) > 0)
            codes = np.insert(codes, places[new], drawn[new])
        return Graph(self.n, np.column_stack(np.divmod(codes, self.n)).astype(np.uint32))
