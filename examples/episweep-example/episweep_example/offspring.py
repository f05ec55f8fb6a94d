"""A measurement, and what it asks of a simulator."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from episweep.extend import Count, Facts, Measurement, Request, Scenario, Variable, jackknife

Floats = NDArray[np.float64]

# The channels of the sums: all offspring, and from HISTOGRAM on the runs with 0, 1, 2, … of them.
TOTAL, HISTOGRAM = range(2)


@dataclass(frozen=True)
class DirectInfections(Request):
    """The nodes that the initial ones infect before their cure, if nobody else passes it on."""

    most: int  # the histogram's last bin, which also takes all larger counts


class Offspring(Measurement):
    most: Count = 20
    realizations: Count = 10_000

    # All cells of a cube have the same inner dimensions, so the key that decides one cannot be swept.
    unswept: ClassVar = (*Measurement.unswept, "most")
    asks: ClassVar = DirectInfections
    grouped_runs: ClassVar = True
    from_one_node: ClassVar = True
    variables: ClassVar = {
        "offspring": Variable("mean number of nodes that the initial ones infect directly"),
        "offspring_share": Variable("share of runs with so many offspring", ("cases",), tabulated=False),
    }

    def axes(self) -> dict[str, tuple[int, ...]]:
        return {"cases": tuple(range(self.most + 1))}

    def request(self, scenario: Scenario) -> DirectInfections:
        return DirectInfections(self.most)

    def sums_shape(self, scenario: Scenario) -> tuple[int, ...]:
        return (HISTOGRAM + self.most + 1,)

    def estimate(self, sums: Floats, sizes: NDArray[np.int64], scenario: Scenario, facts: Facts) -> dict[str, Floats]:
        def statistics(means: Floats) -> dict[str, Floats]:
            return {"offspring": means[..., TOTAL], "offspring_share": means[..., HISTOGRAM:]}

        return jackknife(statistics, sums, sizes)
