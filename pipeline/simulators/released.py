"""How the simulators of the first release enter a key: by one number, with no name.

That is safe because no two of them serve one cell. This table is frozen. Any other simulator, and any of these at
other revisions, enters by its name and all its revisions, and so cannot meet a key of the release.
"""

RELEASED: dict[tuple[str, tuple[int, ...]], int] = {
    ("markovian_course", (2,)): 2,
    ("markovian_groups", (2,)): 2,
    ("markovian_moments", (1,)): 1,
    ("markovian_lifespans", (1, 2)): 3,
    ("burst_course", (1, 2)): 1,
    ("renewal_course", (2,)): 2,
    ("renewal_moments", (2,)): 2,
    ("renewal_lifespans", (2,)): 2,
    ("percolation", (2,)): 2,
    ("weighted_course", (1,)): 1,
    ("weighted_moments", (1,)): 1,
    ("weighted_lifespans", (1,)): 1,
    ("weighted_sizes", (1,)): 1,
    ("stepped_course", (2,)): 2,
    ("stepped_moments", (1,)): 1,
    ("stepped_lifespans", (2,)): 2,
    ("stepped_sizes", (2,)): 2,
    ("random_walk", (1,)): 1,
    ("network_growth", (1,)): 1,
    ("calculator", (1,)): 1,
}


def released_number(module: str, name: str, revisions: tuple[int, ...]) -> int | None:
    """Return a released simulator's number. A class from another package has none, whatever name it takes."""
    return RELEASED.get((name, revisions)) if module.startswith("episweep.simulators.") else None
