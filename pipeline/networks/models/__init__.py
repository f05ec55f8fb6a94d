"""The table of network models."""

from episweep.base.plugins import Registry
from episweep.networks.base import NetworkModel
from episweep.networks.models.blocks import StochasticBlock
from episweep.networks.models.cliques import CliqueChain, LinkedCliques, SharedCliques, TwoHierarchy
from episweep.networks.models.configuration import Configuration
from episweep.networks.models.degree_sequence import DegreeSequence
from episweep.networks.models.elementary import Complete, Cycle, Path, Star
from episweep.networks.models.erdos_renyi import ErdosRenyi
from episweep.networks.models.fitness import Fitness
from episweep.networks.models.geometric import Geometric
from episweep.networks.models.grown import BarabasiAlbert, Exponential, PowerlawCluster
from episweep.networks.models.households import Households
from episweep.networks.models.karate_club import KarateClub
from episweep.networks.models.lattice import Lattice
from episweep.networks.models.random_regular import RandomRegular
from episweep.networks.models.static_scale_free import StaticScaleFree
from episweep.networks.models.three_peaks import ThreePeaks
from episweep.networks.models.watts_strogatz import WattsStrogatz
from episweep.networks.temporal.activity_driven import ActivityDriven
from episweep.networks.temporal.effective_static import EffectiveStatic

NETWORK_MODELS: dict[str, type[NetworkModel]] = {
    "activity_driven": ActivityDriven,
    "barabasi_albert": BarabasiAlbert,
    "clique_chain": CliqueChain,
    "complete": Complete,
    "configuration": Configuration,
    "cycle": Cycle,
    "degree_sequence": DegreeSequence,
    "effective_static": EffectiveStatic,
    "erdos_renyi": ErdosRenyi,
    "exponential": Exponential,
    "fitness": Fitness,
    "geometric": Geometric,
    "households": Households,
    "karate_club": KarateClub,
    "lattice": Lattice,
    "linked_cliques": LinkedCliques,
    "path": Path,
    "powerlaw_cluster": PowerlawCluster,
    "random_regular": RandomRegular,
    "shared_cliques": SharedCliques,
    "star": Star,
    "static_scale_free": StaticScaleFree,
    "stochastic_block": StochasticBlock,
    "three_peaks": ThreePeaks,
    "two_hierarchy": TwoHierarchy,
    "watts_strogatz": WattsStrogatz,
}
NETWORK_REGISTRY = Registry("network model", NETWORK_MODELS, reserved=["contacts"])
