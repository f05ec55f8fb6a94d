"""The table of processes. A catalog picks one by `model`, `infection` and `curing`."""

from episweep.processes.base import Process
from episweep.processes.bursty import BurstySis
from episweep.processes.markovian import MarkovianSis
from episweep.processes.pulsed import PulsedSis
from episweep.processes.renewal import RenewalSis
from episweep.processes.sir import Sir

PROCESSES: list[type[Process]] = [
    MarkovianSis,
    RenewalSis,
    BurstySis,
    PulsedSis,
    Sir,
]
