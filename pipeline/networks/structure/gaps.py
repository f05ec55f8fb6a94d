"""How irregular the gaps between the contacts of one pair, or of one node, are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from episweep.networks.simplify import pair_codes
from episweep.networks.structure import Measures
from episweep.theory.network import Floats


def gaps_of(owners: NDArray[Any], times: Floats) -> tuple[NDArray[Any], Floats]:
    """Return the gaps between successive times of one owner, each with its owner. Equal times count as one."""
    order = np.lexsort((times, owners))
    owners, gaps = owners[order], np.diff(times[order])
    kept = (owners[1:] == owners[:-1]) & (gaps > 0)
    return owners[1:][kept], gaps[kept]


def burstiness(gaps: Floats) -> float | None:
    """Return (σ − μ)/(σ + μ) (Goh and Barabási, 2008), or None for fewer than two gaps."""
    return float((gaps.std() - gaps.mean()) / (gaps.std() + gaps.mean())) if len(gaps) > 1 else None


def _variations(owners: NDArray[Any], gaps: Floats) -> tuple[NDArray[Any], Floats]:
    """Return 3·((g − g')/(g + g'))² for successive gaps of one owner (Shinomoto and others, 2003), and the owners."""
    kept = owners[1:] == owners[:-1]
    return owners[1:][kept], 3 * (np.diff(gaps) / (gaps[1:] + gaps[:-1]))[kept] ** 2


def timing(n: int, times: Floats, pairs: NDArray[Any]) -> Measures:
    found: Measures = {"n_contacts": len(times), "node_contacts": np.bincount(pairs.ravel(), minlength=n)}
    for ending, (owners, gaps) in {
        "": gaps_of(pair_codes(n, pairs), times),
        "_of_nodes": gaps_of(pairs.ravel(), times.repeat(2)),
    }.items():
        owners, variations = _variations(owners, gaps)
        found[f"burstiness{ending}"] = np.float64(burstiness(gaps))
        found[f"local_variation{ending}"] = variations.sum() / len(variations)
    return found | {"node_local_variation": np.bincount(owners, variations, n) / np.bincount(owners, minlength=n)}
