"""What a run would do and cost, found without writing anything."""

import math

from episweep.catalog import Catalog
from episweep.engine.cluster import Workers
from episweep.engine.forecast import forecast, network_bytes
from episweep.engine.plan import Plan
from episweep.engine.search import searches_of
from episweep.engine.survey import gather_facts
from episweep.engine.tasks import survey_network
from episweep.report.words import duration, size
from episweep.store import folder_at
from episweep.store.sums import SumStore
from episweep.sweep import check


def plan_here(catalog: Catalog, store: SumStore) -> Plan:
    """The networks are surveyed in this process."""
    facts = gather_facts(catalog, store, lambda networks, extras: (survey_network(one, extras) for one in networks))
    return Plan(catalog, store, facts)


def outlook(catalog: Catalog, out: str | None, workers: int | None) -> str:
    count, folder = Workers(workers).count(), None if out is None else folder_at(out)
    if folder:
        folder.require_usable()
    check(catalog)
    Workers(1).require_fit(network_bytes(catalog))
    store = SumStore(folder)
    plan = plan_here(catalog, store)
    dims = {dim: len(labels) for section in catalog.sections for dim, labels in section.dims.items()}
    cells, stored, missing, remark = str(math.prod(catalog.shape)), plan.stored_batches, plan.missing, ""
    if searches := searches_of(plan):
        dims.pop(catalog.rate_key, None)
        missing = [runs for search in searches for runs in search.advance(store)]
        stored = sum(row.stored_batches(store) for search in searches for row in search.rows)
        cells = f"{len(searches)} curves"
        remark = ", for the next round of each search, which may take many" * bool(missing)
    cost, grid = forecast(plan, missing), " × ".join(f"{length} {dim}" for dim, length in dims.items())
    remark = " (a rough guess: the runs are too long to time here)" * (not cost.timed) + remark
    lines = (
        f"cells    {cells}" + (f" ({grid})" if grid else ""),
        f"batches  {stored} stored, {sum(row.batches(start, stop) for row, start, stop in missing)} to compute",
        f"time     about {duration(cost.driver_seconds + cost.kernel_seconds / count)} on {count} workers{remark}",
        f"memory   about {size(cost.worker_bytes)} for each worker",
        f"disk     at most {size(cost.disk_bytes)} more",
    )
    return "\n".join(lines)
