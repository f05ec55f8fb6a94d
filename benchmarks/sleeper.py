"""Stands in for the kernels, to measure how many workers one driver can feed."""

import time

import numpy as np

from episweep.engine.tasks import Job, Outcome
from episweep.networks.base import Network
from episweep.store.sums import pack

_SECONDS = 4.0


def sleep_through(_network: Network, jobs: list[Job]) -> list[Outcome]:
    runs = [job.stop - job.start for job in jobs]
    time.sleep(_SECONDS * sum(runs))
    return [Outcome(pack(np.ones((count, 1, 2, 4))), _SECONDS * count) for count in runs]
