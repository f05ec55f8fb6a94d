"""The table of network models."""

from episweep.networks.base import NetworkModel
from episweep.networks.models.barabasi_albert import BarabasiAlbert
from episweep.networks.models.elementary import Complete, Cycle, Path, Star
from episweep.networks.models.erdos_renyi import ErdosRenyi
from episweep.networks.models.lattice import Lattice
from episweep.networks.models.random_regular import RandomRegular

NETWORK_MODELS: dict[str, type[NetworkModel]] = {
    "barabasi_albert": BarabasiAlbert,
    "complete": Complete,
    "cycle": Cycle,
    "erdos_renyi": ErdosRenyi,
    "lattice": Lattice,
    "path": Path,
    "random_regular": RandomRegular,
    "star": Star,
}
