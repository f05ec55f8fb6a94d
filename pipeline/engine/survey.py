"""The networks of a catalog, their facts, and the checks that need them."""

import dataclasses
import json
from collections.abc import Callable, Iterable, Iterator

from episweep.catalog import Catalog
from episweep.keys import key_of
from episweep.networks import facts as network_facts
from episweep.networks.base import Network
from episweep.networks.facts import Facts
from episweep.settings import located
from episweep.store.sums import Record, SumStore

Surveyor = Callable[[list[Network]], Iterable[Facts]]


def networks_of(catalog: Catalog) -> Iterator[tuple[tuple[int, int], Network]]:
    """The network of each pair of a seed and a network variant."""
    models = catalog.network_models()
    for seed_number, seed in enumerate(catalog.seeds.variants):
        for number, variant in enumerate(catalog.networks.variants):
            yield (seed_number, number), Network(models[number], seed.settings.seed, variant.replica)


def check_initial_conditions(catalog: Catalog) -> None:
    """Refuse what is wrong whichever graph is drawn. Only labelled nodes can make this build one."""
    for _, network in networks_of(catalog):
        graph = network.model.preview()
        for variant in catalog.initials.variants:
            with located(catalog.origin, variant.table):
                if variant.settings.nodes is not None:
                    graph = graph or network.build()
                    variant.settings.labelled_nodes(graph)
                variant.settings.count(network.model.size()[0])


def gather_facts(catalog: Catalog, store: SumStore, surveyor: Surveyor) -> dict[str, Facts]:
    """The facts by network key: stored ones, and the others from `surveyor`, which are added to the store."""
    facts, unknown = {}, {}
    for _, network in networks_of(catalog):
        if entries := store.rows(_facts_key(network)).get(()):
            facts[network.key] = Facts(**json.loads(entries[0].read()))
        else:
            unknown[network.key] = network
    for network, found in zip(unknown.values(), surveyor(list(unknown.values())), strict=True):
        facts[network.key] = found
        store.add(Record(_facts_key(network), (), 0, 0, json.dumps(dataclasses.asdict(found)).encode()))
    return facts


def _facts_key(network: Network) -> str:
    return key_of("facts", network.key, network_facts.REVISION)
