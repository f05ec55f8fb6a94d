"""All that a plug-in imports from episweep. The manual's page "Extending" says which attributes are promised.

Attributes
----------
Count
    The type of a catalog key that holds a whole number from 1. It also takes 1e6, which TOML reads as a float.
Axis
    The type of a catalog key that labels a dimension within a cell: different numbers from 0, as an ascending tuple.
"""

from episweep.analysis.base import Analysis
from episweep.analysis.traits import NetworkTraits
from episweep.base.settings import Count, SettingError
from episweep.extend.plugin import Plugin
from episweep.kernels.common.adjacency import degree, neighbour
from episweep.kernels.common.initial_nodes import initial_node
from episweep.kernels.common.rng import below, exponential, seeded, uniform
from episweep.kernels.jit import inline, kernel, routine
from episweep.measurements.base import Axis, Measurement, Variable, jackknife
from episweep.models.model import Model
from episweep.models.scenario import Scenario
from episweep.networks.base import NetworkModel
from episweep.networks.facts import Facts
from episweep.networks.formats.added import FileFormat, Links
from episweep.networks.graph import Graph
from episweep.report.presentations.base import Presentation
from episweep.report.subject import Subject
from episweep.report.tables import Table
from episweep.simulators.base import Simulator
from episweep.simulators.requests import Course, FinalSizes, Request
from episweep.simulators.runs import Runs

__all__ = [
    "Analysis",
    "Axis",
    "Count",
    "Course",
    "Facts",
    "FileFormat",
    "FinalSizes",
    "Graph",
    "Links",
    "Measurement",
    "Model",
    "NetworkModel",
    "NetworkTraits",
    "Plugin",
    "Presentation",
    "Request",
    "Runs",
    "Scenario",
    "SettingError",
    "Simulator",
    "Subject",
    "Table",
    "Variable",
    "below",
    "degree",
    "exponential",
    "initial_node",
    "inline",
    "jackknife",
    "kernel",
    "neighbour",
    "routine",
    "seeded",
    "uniform",
]
