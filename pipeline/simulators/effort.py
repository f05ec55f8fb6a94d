"""Mean-field guesses of how much happens in a run. They size tasks, and never reach a result."""

import math

from episweep.networks.facts import Facts


def mean_degree(facts: Facts) -> float:
    return 2 * facts.links / facts.n_nodes


def reproduction(facts: Facts, attempts: float) -> float:
    """Return the infections that one causes at first, if each of its links makes so many attempts."""
    reach = facts.lambda1 if facts.lambda1 > 0 else 1.0
    return max(attempts * max(reach - 1, 0.3 * reach), 1e-9)


def mean_infected(facts: Facts, attempts: float, infected: int, time: float, restarting: bool) -> float:
    """Return the mean number infected over a run of SIS, with time in units of 1/δ."""
    n, growth = facts.n_nodes, reproduction(facts, attempts)
    endemic = n * max(0.0, 1 - 1 / growth) * (mean_degree(facts) / facts.lambda1 if facts.lambda1 > 0 else 0)
    decay = max(abs(1 - growth), 1 / math.sqrt(n))
    if restarting:
        endemic += 1 / decay
    elif growth > 1:
        endemic *= 1 - growth**-infected
    return min(n, endemic + infected / (1 + time * decay))


def mean_reached(facts: Facts, attempts: float, infected: int, most: float) -> float:
    """Return the nodes that an outbreak infects before it dies or has reached `most`."""
    growth = reproduction(facts, attempts)
    takes_off = 1 - growth**-infected if growth > 1 else 0.0
    small = infected / max(abs(1 - growth), 1 / math.sqrt(facts.n_nodes))
    return min(max(most, infected), small + takes_off * most * min(1.0, 2 * (growth - 1)))


def cache_misses(facts: Facts) -> float:
    """Return how much slower an event is than on a small network. A complete one stores no links."""
    return 1.0 if facts.is_complete else 1 + min(6.0, facts.links / 5e5)
