"""Random walkers on a temporal network.

Given the contacts, the walkers' law moves linearly. It is followed whole, as if there were infinitely many.
"""

import numpy as np

from episweep.kernels.common.runs import Batches
from episweep.kernels.contacts.acquaintances import FULL, with_room
from episweep.kernels.contacts.contact_steps import Source, Steps, next_contacts, rewind, steps_of, upcoming
from episweep.kernels.jit import Array, kernel

REVISION = 1


def simulate(source: Source, start: Array, times: Array, classes: Array, batches: Batches) -> Array:
    """Return the walkers on the nodes of each class, from `start` by node: (run, time, class). A batch is one run."""

    def attempt(room: int) -> Array | None:
        steps, sums = steps_of(source, room), np.zeros((len(batches.bounds) - 1, len(times), classes.max() + 1))
        _walk(source, steps, start, times, classes, batches, sums)
        return None if steps.known.counters[FULL] else sums

    return with_room(attempt)


@kernel
def _walk(
    source: Source, steps: Steps, start: Array, times: Array, classes: Array, batches: Batches, sums: Array
) -> None:
    contacts, leaving = np.zeros(source.n), np.empty(len(steps.ends))
    for number in range(len(sums)):
        rewind(source, steps, batches.stream, batches.bounds[number])
        walkers = start.copy()
        for index in range(len(times)):
            while upcoming(source, steps) < times[index] and not steps.known.counters[FULL]:
                ends = steps.ends[: 2 * next_contacts(source, steps)]
                for node in ends:
                    contacts[node] += 1
                for end in range(len(ends)):
                    leaving[end] = walkers[ends[end]] / contacts[ends[end]]
                for node in ends:
                    walkers[node] = contacts[node] = 0
                for end in range(len(ends)):
                    walkers[ends[end ^ 1]] += leaving[end]
            for node in range(source.n):
                sums[number, index, classes[node]] += walkers[node]
