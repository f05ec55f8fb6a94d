"""A network and its initial nodes, as the mean field of any model takes them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from episweep.theory.network import Floats, Infected, Net, initial_chances


class Population(NamedTuple):
    """Classes of nodes that the mean field cannot tell apart. In most networks each node is a class."""

    exposure: sparse.csr_array  # row i: by class, the weight of the arcs into one node of class i
    shares: Floats  # of all nodes
    seeds: Floats  # a node's chance to be an initial one


def by_node(exposure: sparse.csr_array, infected: Infected) -> Population:
    n = exposure.shape[0]
    return Population(exposure, np.full(n, 1 / n), initial_chances(n, infected))


def population_of(net: Net, infected: Infected) -> Population:
    """In an annealed or a complete network, the nodes of one degree and one initial chance are a class."""
    if net.stored is not None:
        return by_node(net.stored, infected)
    classes, sizes = np.unique([net.degrees, initial_chances(net.n, infected)], axis=1, return_counts=True)
    degrees, seeds = classes
    ends = degrees * sizes
    exposure = np.outer(degrees, ends / ends.sum()) if net.is_annealed else sizes - np.eye(len(sizes))
    return Population(sparse.csr_array(exposure), sizes / net.n, seeds)
