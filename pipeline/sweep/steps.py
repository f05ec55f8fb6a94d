"""One run of a catalog, as its steps: plan, simulate, collect, analyse, report."""

import errno
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import xarray as xr
from threadpoolctl import threadpool_limits

from episweep.base.errors import InputError, SweepError
from episweep.base.origins import require_unchanged
from episweep.catalog import Catalog
from episweep.catalog.foreign_code import all_origins, worker_origins
from episweep.cube.attributes import Remarks, attributes
from episweep.cube.collect import collect
from episweep.engine.building import survey_on
from episweep.engine.cluster.workers import Workers
from episweep.engine.dispatch import Dispatcher, Tally
from episweep.engine.forecast import network_bytes
from episweep.engine.interruption import Interruption
from episweep.engine.parameter_search import parameter_searches
from episweep.engine.plan import Plan
from episweep.engine.progress import Progress
from episweep.engine.search import Search, searches_of, settled_plan
from episweep.engine.superseded import superseded
from episweep.engine.survey import facts_keys, gather_facts
from episweep.engine.wall_time import require_runs_to_fit
from episweep.networks.facts import Facts
from episweep.report.findings import print_warnings
from episweep.report.page import write_report
from episweep.store import folder_at
from episweep.store.status import Status, kept_current, read_status
from episweep.store.sums import SumStore
from episweep.store.upkeep import Need, announce, publish, publish_partial
from episweep.sweep.analyses import analyse, check
from episweep.sweep.interim import Interim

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
        self._reused, self._complete = 0, False
        self._searching = bool(catalog.searches or catalog.parameter_goal)
        self._announced: set[str] = set()
        self._cells = 0 if self._searching else math.prod(catalog.shape)
        self._interruption = Interruption()
        self.progress = Progress(self._interruption.requested)
        self.folder.require_usable()
        check(catalog)
        require_unchanged(all_origins(catalog))
        workers.require_fit(network_bytes(catalog), worker_origins(catalog))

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

    def _steps(self, run_step: Step, held: ExitStack) -> tuple[Tally, Remarks]:
        """A new folder is not made until the plan, which makes the last checks, stands."""

        def step(name: str, work: Callable[[], Any]) -> Any:
            self.progress.note(step=name, searching=self._searching)
            return run_step(name, work)

        interruption, existed = held.enter_context(self._interruption), self.folder.is_ours()
        if existed:
            held.enter_context(self.folder.claimed())
        store = SumStore(self.folder)
        dispatcher = Dispatcher(store, self._workers, self.progress)
        with ExitStack() as planning:
            with suppress(InputError):
                # Until the plan stands, the folder is as the last run left it.
                earlier = read_status(self.folder)
                planning.enter_context(kept_current(self.folder, lambda: earlier, lambda: self.progress.record))
            first: Plan = step("plan", lambda: self._plan(store))
        searches = searches_of(first) or parameter_searches(first, partial(self._facts, store))
        require_runs_to_fit(first, searches, self._workers.wall_seconds)
        if not existed:
            held.enter_context(self.folder.claimed())
        for name in store.damaged:
            print(f"warning: {self.folder}/{name} is damaged, and what it held is computed again.", file=sys.stderr)
        for message in superseded(first, store):
            print(f"warning: {message}", file=sys.stderr)
        store.set_damaged_aside()
        self._announce(first, searches)
        self._reused = first.stored_batches
        held.enter_context(
            kept_current(self.folder, lambda: self._status(dispatcher.tally), lambda: self.progress.record)
        )

        interruption.defer()
        plan: Plan = step("simulate", lambda: self._simulate(first, searches, store, dispatcher))
        measured = step("collect", lambda: collect(plan, store, held.enter_context(self.folder.workspace())))
        cube, remarks = step("analyse", lambda: analyse(self.catalog, measured))
        step("report", lambda: self._report(plan, searches, dispatcher.tally, (cube, remarks)))
        return dispatcher.tally, remarks

    def _plan(self, store: SumStore) -> Plan:
        try:
            facts = self._facts(store, self.catalog)
        finally:
            self.progress.end_line()
        return Plan(self.catalog, store, facts)

    def _facts(self, store: SumStore, catalog: Catalog) -> dict[str, Facts]:
        return gather_facts(catalog, store, partial(survey_on, self._workers, self.progress))

    def _announce(self, plan: Plan, searches: list[Search]) -> None:
        """Keep the sums of these from `prune`. A search in a parameter comes to new keys as it goes."""
        scans = [*plan.scans, *(scan for search in searches for scan in search.scans)]
        if keys := {*facts_keys(plan.catalog), *(scan.setup.key for scan in scans)} - self._announced:
            announce(self.folder, keys)
            self._announced |= keys

    def _simulate(self, plan: Plan, searches: list[Search], store: SumStore, dispatcher: Dispatcher) -> Plan:
        """Returns the plan of the cube. After a search, what is left to compute is the theory at the chosen rates."""
        publish_now = partial(self._publish_partial, plan, searches, store, dispatcher.tally)
        interim = Interim(publish_now, self.progress, len(plan.rows))
        if searches:
            dispatcher.simulate([], searches, interim)
            plan = settled_plan(plan, searches, store)
            short = sum(row.stored_batches(store) for search in searches for row in search.short_rows)
            self._reused = max(plan.stored_batches + short - dispatcher.tally.computed, 0)
        missing = [runs for runs in plan.missing if not (searches and runs.row.scan.setup.measurement.sampled)]
        if missing or not searches:
            dispatcher.simulate(missing, [], interim)
        self._workers.want(0, 0)
        return plan

    def _publish_partial(self, plan: Plan, searches: list[Search], store: SumStore, tally: Tally) -> None:
        store.flush()
        plan = settled_plan(plan, searches, store) if searches else plan
        self._announce(plan, searches)
        with self.folder.workspace() as workspace:
            cube, remarks = analyse(self.catalog, collect(plan, store, workspace))
            # It has the gaps of a sweep that was stopped, and so gives no advice on them.
            unfinished = replace(tally, stopped=SweepError("It is under way."))
            cube = cube.assign_attrs(attributes(plan, unfinished, cube, remarks))
            publish_partial(self.folder, cube)
            write_report(self.folder, cube)
        self.progress.say(f"A partial cube and its report are in {self.folder}.")

    def _report(self, plan: Plan, searches: list[Search], tally: Tally, analysed: tuple[xr.Dataset, Remarks]) -> None:
        if cut := sum(search.cut_short for search in searches):
            advice = "so a peak may be missing. Raise analysis.budget"
            analysed[1].warnings.append(f"The budget ended {cut:,} of the searches within their survey, {advice}.")
        cube = analysed[0].assign_attrs(attributes(plan, tally, *analysed))
        self.published = publish(self.folder, cube, _needs(plan, searches), self._announced)
        write_report(self.folder, cube)
        self._complete = cube.attrs["complete"]
        self._cells = int((cube.realizations > 0).sum()) if searches else self._cells
        print_warnings(cube)

    def _status(self, tally: Tally) -> Status:
        last_run = {
            "computed": tally.computed,
            "reused": self._reused,
            "failed": tally.failed,
            "wall_seconds": round(time.monotonic() - self._began, 3),
            "kernel_seconds": round(tally.kernel_seconds, 6),
            "workers": tally.workers,
        }
        return {"complete": self._complete, "cells": self._cells, "last_run": last_run}


def _needs(plan: Plan, searches: list[Search]) -> Iterator[Need]:
    yield from ((key, None) for key in facts_keys(plan.catalog))
    short = (row for search in searches for row in search.short_rows)
    yield from ((row.scan.setup.key, row.taus) for row in (*plan.rows, *short))
