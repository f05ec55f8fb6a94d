"""What a network model provides, and one network drawn from a model."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar

from pydantic import Field

from episweep.keys import Stream, key_of, stream_of
from episweep.networks.graph import Graph
from episweep.settings import SettingError, Settings, Whole

# Nodes and arcs are numbered in 32 bits.
MOST_NODES = 2**31 - 1
MOST_LINKS = 10**9

Size = Annotated[Whole, Field(ge=2, le=MOST_NODES)]


class NetworkModel(Settings):
    """A `[network]` table."""

    model: str
    largest_component: bool = False

    random: ClassVar[bool] = False
    # The keys that decide the number of nodes.
    size_keys: ClassVar[tuple[str, ...]] = ("n",)
    # Raised when the same keys and stream give another graph.
    revision: ClassVar[int] = 1

    @abstractmethod
    def extent(self) -> tuple[int, float]:
        """The number of nodes and the expected number of stored links, without building anything."""

    @abstractmethod
    def build(self, stream: Stream) -> Graph: ...

    def lambda1(self) -> float | None:
        """The largest adjacency eigenvalue, for irregular models with a closed form."""
        return None

    def source(self) -> Sequence[int] | None:
        """The nodes that `infected = "source"` means, if the model marks any."""
        return None

    def preview(self) -> Graph | None:
        """A graph with the right nodes and labels, if those are known without building."""
        return None if self.largest_component else Graph(self.extent()[0], None)

    def model_post_init(self, context: Any, /) -> None:
        nodes, links = self.extent()
        if nodes > MOST_NODES or links > MOST_LINKS:
            limits = f"{MOST_NODES:,} nodes and {MOST_LINKS:,} links"
            raise SettingError(self.size_keys[0], f"makes a network beyond the limit of {limits}.")


@dataclass(frozen=True)
class Network:
    """One replica of a model. It is the same graph in every cell."""

    model: NetworkModel
    seed: int
    replica: int

    @cached_property
    def _draw(self) -> tuple[object, ...]:
        chance = (self.seed, self.replica) if self.model.random else None
        return self.model.identity("largest_component"), self.model.revision, chance

    @cached_property
    def key(self) -> str:
        return key_of("network", self._draw, self.model.largest_component)

    def build(self) -> Graph:
        graph = self.model.build(stream_of("network", self._draw))
        return graph.largest_component() if self.model.largest_component else graph
