"""One run of a catalog, as its steps: plan, simulate, collect, analyse, report."""

import errno
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import dask
import xarray as xr
from threadpoolctl import threadpool_limits

from episweep.base.errors import SweepError
from episweep.catalog import Catalog
from episweep.cube.attributes import Remarks, attributes
from episweep.cube.collect import collect
from episweep.engine.cluster import Workers
from episweep.engine.dispatch import Dispatcher, Tally, survey_on
from episweep.engine.forecast import network_bytes
from episweep.engine.interruption import Interruption
from episweep.engine.plan import Plan
from episweep.engine.search import Search, searches_of, settled_plan
from episweep.engine.survey import facts_keys, gather_facts
from episweep.report.findings import print_warnings
from episweep.report.page import write_report
from episweep.store import folder_at
from episweep.store.sums import SumStore
from episweep.store.upkeep import Need, announce, publish
from episweep.sweep.analyses import analyse, check

# Runs a named step and returns its result. A flow passes one that makes it a Prefect task.
Step = Callable[[str, Callable[[], Any]], Any]


class PartlyFailed(SweepError):
    """Cells or analyses failed, and the rest is published."""


class Sweep:
    def __init__(self, catalog: Catalog, out: str | os.PathLike[str], workers: Workers) -> None:
        self.catalog = catalog
        self.folder = folder_at(out)
        self.published = False
        self._workers = workers
        self._began = time.monotonic()
        self._reused = 0
        self.folder.require_usable()
        check(catalog)
        workers.require_fit(network_bytes(catalog))

    def execute(self, step: Step = lambda _name, work: work()) -> None:
        try:
            # A lazy cube is computed here, also if the user's Dask client is the default one.
            with ExitStack() as held, dask.config.set(scheduler="synchronous"), threadpool_limits(1):
                tally, remarks = self._steps(step, held)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            advice = "What was stored is safe. Make room, and run again to resume"
            raise SweepError(f"{self.folder}: the disk is full ({error.strerror}). {advice}.") from None
        if tally.stopped:
            raise tally.stopped
        if tally.failed:
            raise PartlyFailed(f"{tally.failed:,} batches failed. The rest is published in {self.folder}.")
        if tally.broken_searches or remarks.failures:
            failed = "A search" if tally.broken_searches else "An analysis"
            raise PartlyFailed(f"{failed} failed, and the findings say why. The rest is published in {self.folder}.")

    def _steps(self, step: Step, held: ExitStack) -> tuple[Tally, Remarks]:
        """A new folder is not made until the plan, which makes the last checks, stands."""
        interruption, existed = held.enter_context(Interruption()), self.folder.is_ours()
        if existed:
            held.enter_context(self.folder.claimed())
        store = SumStore(self.folder)
        first: Plan = step("plan", lambda: self._plan(store))
        if not existed:
            held.enter_context(self.folder.claimed())
        for name in store.damaged:
            print(f"warning: {self.folder}/{name} is damaged, and what it held is computed again.", file=sys.stderr)
        store.set_damaged_aside()
        searches = searches_of(first)
        lines = [*first.lines, *(line for search in searches for line in search.lines)]
        keys = [*facts_keys(self.catalog), *(line.recipe.key for line in lines)]
        announce(self.folder, keys)
        self._reused = first.stored_batches
        self._write_status(first, Tally(), complete=False)

        interruption.defer()
        dispatcher = Dispatcher(store, self._workers, interruption.requested)
        plan: Plan = step("simulate", lambda: self._simulate(first, searches, store, dispatcher))
        measured = step("collect", lambda: collect(plan, store, held.enter_context(self.folder.workspace())))
        cube, remarks = step("analyse", lambda: analyse(self.catalog, measured))
        step("report", lambda: self._report(plan, searches, dispatcher.tally, (cube, remarks), keys))
        return dispatcher.tally, remarks

    def _plan(self, store: SumStore) -> Plan:
        return Plan(self.catalog, store, gather_facts(self.catalog, store, partial(survey_on, self._workers)))

    def _simulate(self, plan: Plan, searches: list[Search], store: SumStore, dispatcher: Dispatcher) -> Plan:
        """Returns the plan of the cube. After a search, what is left to compute is the theory at the chosen rates."""
        if searches:
            dispatcher.simulate([], searches)
            plan = settled_plan(plan, searches, store)
            short = sum(row.stored_batches(store) for search in searches for row in search.short_rows)
            self._reused = max(plan.stored_batches + short - dispatcher.tally.computed, 0)
        dispatcher.simulate(
            [runs for runs in plan.missing if not (searches and runs.row.line.recipe.measurement.sampled)]
        )
        return plan

    def _report(
        self, plan: Plan, searches: list[Search], tally: Tally, analysed: tuple[xr.Dataset, Remarks], keys: list[str]
    ) -> None:
        if cut := sum(search.cut_short for search in searches):
            advice = "so a peak may be missing. Raise analysis.budget"
            analysed[1].warnings.append(f"The budget ended {cut:,} of the searches within their survey, {advice}.")
        cube = analysed[0].assign_attrs(attributes(plan, tally, *analysed))
        self.published = publish(self.folder, cube, _needs(plan, searches), keys)
        write_report(self.folder, cube)
        self._write_status(plan, tally, cube.attrs["complete"], int((cube.realizations > 0).sum()))
        print_warnings(cube)

    def _write_status(self, plan: Plan, tally: Tally, complete: bool, chosen: int = 0) -> None:
        last_run = {
            "computed": tally.computed,
            "reused": self._reused,
            "failed": tally.failed,
            "wall_seconds": round(time.monotonic() - self._began, 3),
            "kernel_seconds": round(tally.kernel_seconds, 6),
            "workers": tally.workers,
        }
        cells = chosen if self.catalog.searches else math.prod(self.catalog.shape)
        self.folder.write_status({"complete": complete, "cells": cells, "last_run": last_run})


def _needs(plan: Plan, searches: list[Search]) -> Iterator[Need]:
    yield from ((key, None) for key in facts_keys(plan.catalog))
    short = (row for search in searches for row in search.short_rows)
    yield from ((row.line.recipe.key, row.taus) for row in (*plan.rows, *short))
