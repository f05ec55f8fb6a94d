"""The table of processes."""

from episweep.processes.base import Process
from episweep.processes.markovian_sis import MarkovianSis

PROCESSES: dict[str, type[Process]] = {
    "sis": MarkovianSis,
}
