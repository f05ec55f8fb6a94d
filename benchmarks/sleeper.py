"""Stands in for the kernels, to measure how many workers one driver can feed."""

import time

import numpy as np

from episweep.engine.tasks import KernelCall, Outcome
from episweep.networks.base import Network
from episweep.store.sums import pack

_SECONDS = 4.0


def sleep_through(_network: Network, calls: list[KernelCall]) -> list[Outcome]:
    runs = [call.stop - call.start for call in calls]
    time.sleep(_SECONDS * sum(runs))
    return [Outcome(pack(np.ones((count, 1, 2, 4))), _SECONDS * count) for count in runs]
