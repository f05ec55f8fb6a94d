"""A network model."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from episweep.extend import Count, Graph, NetworkModel


class Wheel(NetworkModel):
    """A cycle whose nodes are all linked to node 0."""

    n: Count = Field(ge=4)

    def extent(self) -> tuple[int, float]:
        return self.n, 2 * (self.n - 1)

    def build(self, stream: NDArray[np.uint64]) -> Graph:
        rim = np.arange(1, self.n)
        spokes, ring = np.column_stack([0 * rim, rim]), np.column_stack([rim, np.roll(rim, 1)])
        return Graph(self.n, np.concatenate([spokes, ring]))
