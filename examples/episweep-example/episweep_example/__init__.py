"""A plug-in for episweep, with one addition of each kind."""

from episweep.extend import NetworkTraits, Plugin
from episweep_example.offspring import Offspring
from episweep_example.projection import Projection, ProjectionPresentation
from episweep_example.simulator import FirstGeneration
from episweep_example.tgf import Tgf
from episweep_example.wheel import Wheel

plugin = Plugin(
    network_models={"wheel": Wheel},
    network_traits={"wheel": NetworkTraits(disorder=0)},
    formats={"tgf": Tgf},
    measurements={"offspring": Offspring},
    simulators=[FirstGeneration()],
    analyses={"projection": Projection},
    presentations={"projection": ProjectionPresentation()},
)
