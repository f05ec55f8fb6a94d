"""The rates of the quenched mean field on a built network, as a process finds it."""

import math

from episweep import theory
from episweep.networks.graph import Graph, Start
from episweep.networks.temporal.activity_driven import GrowingGraph
from episweep.networks.temporal.effective_static import FixedGraph
from episweep.networks.temporal.graph import known_matrix
from episweep.theory.quenched import QuenchedRates


def rates_at(graph: Graph, start: Start) -> QuenchedRates | None:
    """Return None for a network without such rates: recorded contacts, or one whose nodes act in bursts."""
    if isinstance(graph, FixedGraph):
        return theory.quenched_rates(graph.activities, graph.net, math.inf, graph.model.m)
    if not isinstance(graph, GrowingGraph) or graph.mean_field() is None:
        return None
    model = graph.model
    return theory.quenched_rates(
        graph.activities,
        known_matrix(graph.source(start).known) if model.memory else None,
        model.memory,
        model.m,
        model.memory_scale,
        graph.attractiveness,
        graph.people.places[:, 1],
        graph.people.modularity,
    )
