"""What is known of a network before it is read or built."""

from typing import NamedTuple


class NetworkKind(NamedTuple):
    """The traits by which a simulator and a theory are chosen for a network."""

    temporal: bool = False
    weighted: bool = False  # whether it is static, with weights or directions
    model: str = ""  # as the catalog names it. Empty for a static network that the user brings

    @property
    def is_plain(self) -> bool:
        """Whether it is static, with neither weights nor directions."""
        return not (self.temporal or self.weighted)

    def __str__(self) -> str:
        return f"a {'temporal' if self.temporal else 'weighted or directed' if self.weighted else 'static'} network"
