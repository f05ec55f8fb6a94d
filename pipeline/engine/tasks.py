"""What runs on a worker. Each task is a pure function of its arguments."""

import threading
import time
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

import numpy as np

from episweep.base.keys import stream_of
from episweep.engine.batches import batch_bounds, batch_start
from episweep.measurements.base import Measurement
from episweep.models.initial import Initial
from episweep.models.scenario import Scenario
from episweep.networks.base import Network
from episweep.networks.facts import Facts
from episweep.networks.graph import Graph
from episweep.simulators.base import Simulator
from episweep.simulators.runs import Runs
from episweep.store.sums import Taus, pack
from episweep.store.totals import pack_with_totals

# A worker keeps the networks that it used last, up to this many nodes and links in all.
_KEPT_SIZE = 2 * 10**7
_KEPT_NETWORKS = 128
_graphs: OrderedDict[str, Graph] = OrderedDict()
_graphs_lock = threading.Lock()


@dataclass(frozen=True, slots=True)
class CellSetup:
    """Everything that decides a cell's sums but the network and τ. `key` covers the network too."""

    key: str
    scenario: Scenario
    initial: Initial
    measurement: Measurement
    simulator: Simulator[Any]

    @property
    def singles(self) -> int:
        """How many runs are a batch each before batches grow, or 0 if all are. See `batches`."""
        return self.simulator.singles * self.measurement.grouped_runs


@dataclass(frozen=True, slots=True)
class KernelCall:
    setup: CellSetup
    taus: Taus
    start: int
    stop: int


@dataclass(frozen=True, slots=True)
class Outcome:
    sums: bytes = b""
    seconds: float = 0.0
    overhead: float = 0.0  # the seconds around the kernel
    error: str = ""


def building_seconds(network: Network) -> float:
    """Guess the seconds that it takes to build a network and to work out its facts."""
    return 0.005 + 2e-6 * sum(network.model.extent())


def stay_built(networks: list[Network]) -> bool:
    """Whether a worker can keep all of these networks at once."""
    return len(networks) <= _KEPT_NETWORKS and sum(sum(network.model.extent()) for network in networks) <= _KEPT_SIZE


def survey_network(network: Network, extras: tuple[str, ...]) -> Facts:
    return _built(network).facts(network.lambda1(), extras)


def run_calls(network: Network, calls: list[KernelCall]) -> list[Outcome]:
    graph = _built(network)
    compiled = set()
    outcomes = []
    for call in calls:
        try:
            kind = call.setup.simulator.name, type(call.setup.measurement), call.setup.initial.start
            if kind not in compiled:
                # No runs: keeps compilation, the neighbour lists and the history out of the measured time.
                _run(graph, KernelCall(call.setup, call.taus, 0, 0))
                compiled.add(kind)
            outcomes.append(_run(graph, call))
        except Exception as error:
            outcomes.append(Outcome(error=describe(error)))
    return outcomes


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _run(graph: Graph, call: KernelCall) -> Outcome:
    setup, entered = call.setup, time.perf_counter()
    cuts, origin = batch_bounds(call.start, call.stop, setup.singles), batch_start(call.start, setup.singles)
    runs = Runs(graph, setup.initial, np.array(call.taus), stream_of(setup.key, call.taus), cuts, origin)
    began = time.perf_counter()
    sums, totals = setup.measurement.simulate_with_totals(setup.simulator, setup.scenario, runs)
    seconds = time.perf_counter() - began
    # Stored sums have no shape of their own, so a wrong one could be read back as other numbers.
    shape = runs.batch_count, len(call.taus), *setup.measurement.sums_shape(setup.scenario)
    if runs.batch_count and sums.shape != shape:
        raise ValueError(f"the simulator {setup.simulator.name} gave sums of the shape {sums.shape}, not {shape}.")
    content = pack_with_totals(cuts[:-1], sums, totals) if totals else pack(sums)
    return Outcome(content, seconds, time.perf_counter() - entered - seconds)


def _built(network: Network) -> Graph:
    with _graphs_lock:
        if network.built_key not in _graphs:
            room = _KEPT_SIZE - sum(network.model.extent())
            while _graphs and (
                len(_graphs) >= _KEPT_NETWORKS or sum(graph.footprint() for graph in _graphs.values()) > room
            ):
                _graphs.popitem(last=False)
            _graphs[network.built_key] = network.build()
        _graphs.move_to_end(network.built_key)
        return _graphs[network.built_key]
