"""The table of processes. A catalog picks one by `model`, `infection`, `curing` and its kind of network."""

from episweep.processes.base import Process
from episweep.processes.bursty import BurstySis
from episweep.processes.markovian import MarkovianSis
from episweep.processes.pulsed import PulsedSis
from episweep.processes.random_walk import RandomWalk
from episweep.processes.renewal import RenewalSis
from episweep.processes.sir import Sir
from episweep.processes.stepped import SteppedSir, SteppedSis
from episweep.processes.weighted import WeightedSir, WeightedSis

PROCESSES: list[type[Process]] = [
    MarkovianSis,
    RenewalSis,
    BurstySis,
    PulsedSis,
    Sir,
    WeightedSis,
    WeightedSir,
    SteppedSis,
    SteppedSir,
    RandomWalk,
]
