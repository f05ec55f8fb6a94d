"""What a run would do and cost, found without writing anything."""

import math
from functools import partial

from episweep.base.words import duration, size
from episweep.catalog import Catalog
from episweep.engine.cluster.workers import Workers
from episweep.engine.forecast import forecast, network_bytes
from episweep.engine.parameter_search import parameter_searches
from episweep.engine.pilot import foresee
from episweep.engine.plan import Plan
from episweep.engine.search import searches_of
from episweep.engine.superseded import superseded
from episweep.engine.survey import gather_facts
from episweep.engine.tasks import survey_network
from episweep.networks.facts import Facts
from episweep.store import folder_at
from episweep.store.sums import SumStore
from episweep.sweep.analyses import check


def plan_here(catalog: Catalog, store: SumStore) -> Plan:
    return Plan(catalog, store, _facts_here(store, catalog))


def _facts_here(store: SumStore, catalog: Catalog) -> dict[str, Facts]:
    """The networks are surveyed in this process."""
    return gather_facts(catalog, store, lambda networks, extras: (survey_network(one, extras) for one in networks))


def outlook(catalog: Catalog, out: str | None, workers: int | None) -> str:
    count, folder = Workers(workers).most(), None if out is None else folder_at(out)
    if folder:
        folder.require_usable()
    check(catalog)
    Workers(1).require_fit(network_bytes(catalog))
    store = SumStore(folder)
    plan = plan_here(catalog, store)
    dims = {dim: len(labels) for section in catalog.sections for dim, labels in section.dims.items()}
    cells = str(math.prod(catalog.shape))
    searches = searches_of(plan) or parameter_searches(plan, partial(_facts_here, store))
    cost = forecast(plan, [] if searches else plan.missing)
    stored, left = plan.stored_batches, sum(runs.batches for runs in plan.missing)
    if searches:
        dims.pop(catalog.rate_key if catalog.searches else catalog.searched_parameter[1], None)
        cost, left = foresee(searches, store, cost)
        stored = sum(row.stored_batches(store) for search in searches for row in search.rows)
        cells = f"{sum(search.curve_count for search in searches)} curves"
    grid = " × ".join(f"{length} {dim}" for dim, length in dims.items())
    remark = ", for the whole search" * bool(searches and left)
    remark += " (a rough guess: the runs are too long to time here)" * (not cost.timed)
    lines = (
        f"cells    {cells}" + (f" ({grid})" if grid else ""),
        f"batches  {stored} stored, {left} to compute",
        f"time     about {duration(cost.driver_seconds + cost.kernel_seconds / count)} on {count} workers{remark}",
        f"memory   about {size(cost.worker_bytes)} for each worker",
        f"disk     {'about' if searches else 'at most'} {size(cost.disk_bytes)} more",
        *(f"warning  {message}" for message in superseded(plan, store)),
    )
    return "\n".join(lines)
