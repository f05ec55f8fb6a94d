"""What is known of a network before it is read or built."""

from typing import NamedTuple


class NetworkKind(NamedTuple):
    """The traits by which a simulator and a theory are chosen for a network."""

    temporal: bool = False  # whether time moves in steps, each with its own contacts
    weighted: bool = False  # whether it is static, with weights or directions
    model: str = ""  # as the catalog names it. Empty for a static network that the user brings
    real_time: bool = False  # whether time is continuous, and its links last only as long as recorded contacts

    @property
    def is_static(self) -> bool:
        return not (self.temporal or self.real_time)

    @property
    def is_plain(self) -> bool:
        """Whether it is static, with neither weights nor directions."""
        return self.is_static and not self.weighted

    def __str__(self) -> str:
        if self.real_time:
            return "contacts in real time"
        return f"a {'temporal' if self.temporal else 'weighted or directed' if self.weighted else 'static'} network"
