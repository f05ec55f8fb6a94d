"""A compartment model at one infection rate, as plain numbers."""

from typing import NamedTuple

# In place of `Move.by`, for a move that a node makes by itself.
NOBODY = -1


class Move(NamedTuple):
    """One transition. States are given by their numbers."""

    source: int
    targets: tuple[int, ...]  # one of them is chosen on firing
    chances: tuple[float, ...]  # of the targets. They are positive, and add up to 1
    rate: float  # positive, in the catalog's unit of time. The law's mean is one over it, or over it times a weight
    by: int = NOBODY  # the state whose links attempt the move
    family: str = "exponential"
    shape: float = 1.0
    coverage: float = 1.0  # of a pulse
    name: str = ""


class Rules(NamedTuple):
    """Nodes start in state 0. Transitions that are switched off are left out."""

    infected: tuple[bool, ...]  # by state
    moves: tuple[Move, ...]
