"""The table of network models."""

from episweep.base.plugins import Registry
from episweep.networks.base import NetworkModel
from episweep.networks.models.cliques import CliqueChain, LinkedCliques, SharedCliques, TwoHierarchy
from episweep.networks.models.configuration import Configuration
from episweep.networks.models.elementary import Complete, Cycle, Path, Star
from episweep.networks.models.erdos_renyi import ErdosRenyi
from episweep.networks.models.grown import BarabasiAlbert, Exponential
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
    "effective_static": EffectiveStatic,
    "erdos_renyi": ErdosRenyi,
    "exponential": Exponential,
    "lattice": Lattice,
    "linked_cliques": LinkedCliques,
    "path": Path,
    "random_regular": RandomRegular,
    "shared_cliques": SharedCliques,
    "star": Star,
    "static_scale_free": StaticScaleFree,
    "three_peaks": ThreePeaks,
    "two_hierarchy": TwoHierarchy,
    "watts_strogatz": WattsStrogatz,
}
NETWORK_REGISTRY = Registry("network model", NETWORK_MODELS, reserved=["contacts"])
