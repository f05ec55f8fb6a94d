"""The cube's variables that need no simulation, each on the dimensions that it depends on."""

import numpy as np
import xarray as xr

from episweep.cube.layout import Layout, only
from episweep.engine.plan import Plan
from episweep.engine.survey import networks_of
from episweep.networks.temporal.activities import ActivityModel
from episweep.processes import PROCESSES
from episweep.processes.base import RATE_KEYS, SELECTORS

_THRESHOLDS = {
    "theory": "theoretical",
    "nimfa": "individual mean-field",
    "hmf": "heterogeneous mean-field",
    "pair": "pair-approximation",
    "memoryless": "memoryless",
    "percolation": "bond-percolation",
}


def network_variables(layout: Layout, plan: Plan | None) -> dict[str, xr.Variable]:
    catalog = layout.catalog
    sizes, lambda1 = np.full((2, *catalog.shape[:2]), np.nan)
    names = {name for process in catalog.laws for name in process.threshold_names}
    names -= set() if "pair_threshold" in catalog.extra_facts() else {"pair"}
    # Only networks with activities have a memoryless twin.
    models, network_dims = catalog.network_models(), layout.network_dims()
    names -= set() if any(isinstance(model, ActivityModel) for model in models) else {"memoryless"}
    thresholds = {name: np.full(catalog.shape[:3], np.nan) for name in sorted(names)}
    if plan is not None:
        for place, network in networks_of(catalog):
            facts = plan.facts[network.key]
            sizes[place], lambda1[place] = facts.n_nodes, facts.lambda1
            for process, numbers in catalog.laws.items():
                found = process.thresholds(facts)
                for name, values in thresholds.items():
                    values[place][numbers] = found.get(name, np.nan)

    size_keys = {
        "network",
        "model",
        "largest_component",
        *(key for model in models for key in model.size_keys),
    }
    reduced = any(model.largest_component for model in models)
    size_dims = network_dims if reduced else layout.dims(catalog.networks, size_keys)
    n_nodes = only(layout.spread(sizes, 2), size_dims)
    variables = {
        "n_nodes": n_nodes.astype(np.int64) if n_nodes.notnull().all() else n_nodes,
        "lambda1": only(layout.spread(lambda1, 2), network_dims),
    }
    variables["n_nodes"].attrs["long_name"] = "number of nodes"
    variables["lambda1"].attrs["long_name"] = "largest adjacency eigenvalue"
    if catalog.temporal:
        del variables["lambda1"]
    for name, values in thresholds.items():
        variables[f"tau_c_{name}"] = only(layout.spread(values, 3), _theory_dims(layout))
        variables[f"tau_c_{name}"].attrs["long_name"] = f"{_THRESHOLDS[name]} threshold in tau"
    return variables


def _theory_dims(layout: Layout) -> list[str]:
    catalog = layout.catalog
    keys = {key for process in PROCESSES for key in process.threshold_keys}
    keys |= {key for model in catalog.network_models() for key in model.threshold_keys}
    return layout.network_dims() + layout.dims(catalog.processes, {"process", *SELECTORS, *keys})


def derived_tau(layout: Layout, plan: Plan | None) -> dict[str, xr.Variable]:
    """The coordinate `tau`, where the rate was given another way."""
    catalog = layout.catalog
    processes = [variant.settings for variant in catalog.processes.variants]
    if "tau" in catalog.processes.dims or all(process.tau is not None or not process.has_rate for process in processes):
        return {}
    dims = layout.dims(catalog.processes, {"process", *RATE_KEYS})
    if any(process.beta is not None for process in processes):
        dims.append("delta")
    if any(process.tau_ratio is not None for process in processes):
        dims += _theory_dims(layout)
    tau = only(layout.spread(np.full(catalog.shape[:3], np.nan) if plan is None else plan.taus, 3), dims)
    tau.attrs["long_name"] = "effective infection rate beta/delta"
    return {"tau": tau}
