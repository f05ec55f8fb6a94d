"""Which functions of `episweep.theory` describe a model on a kind of network."""

from dataclasses import replace

from episweep.models.model import Model
from episweep.models.theories.altered import ByNode, Untreated
from episweep.models.theories.base import Theory
from episweep.models.theories.plain import BurstySis, MarkovianSis, PulsedSis, RenewalSis, Sir
from episweep.models.theories.real_time import InRealTime
from episweep.models.theories.static import OnArcs, OnLinks, Percolating
from episweep.models.theories.stepped import InSteps, Stepped
from episweep.models.theories.weighted import Weighted
from episweep.networks.kind import NetworkKind

THEORIES: list[type[Theory]] = [
    ByNode,
    *(MarkovianSis, RenewalSis, BurstySis, PulsedSis, Sir, Weighted, Stepped),
    *(Percolating, OnLinks, OnArcs, InSteps, InRealTime),
]


def theory_for(model: Model, network: NetworkKind) -> Theory:
    """Return the first theory that fits, or else one that predicts nothing."""
    if model.interventions:
        return Untreated(theory_for(replace(model, interventions=()), network))
    return next((kind for kind in THEORIES if kind.fits(model, network)), Theory)(model)
