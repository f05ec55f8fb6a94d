"""One run of a catalog, as its steps: plan, simulate, collect, analyse, report."""

import math
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from episweep.catalog import Catalog
from episweep.cube.attributes import attributes
from episweep.cube.collect import collect, empty_cube
from episweep.engine.cluster import Workers
from episweep.engine.dispatch import Tally, simulate, survey_on
from episweep.engine.plan import Plan
from episweep.engine.survey import check_nodes, gather_facts
from episweep.errors import SweepError
from episweep.report.figures import draw_peaks
from episweep.report.findings import print_warnings
from episweep.settings import SettingError, located
from episweep.store.cubes import publish
from episweep.store.folder import Folder
from episweep.store.sums import SumStore

# Runs a named step and returns its result. A flow passes one that makes it a Prefect task.
Step = Callable[[str, Callable[[], Any]], Any]


def check(catalog: Catalog) -> None:
    """Refuse all that can be refused with no work. The analyses are tried on an empty cube."""
    check_nodes(catalog)
    analyse(catalog, empty_cube(catalog))


def analyse(catalog: Catalog, cube: xr.Dataset) -> xr.Dataset:
    with located(catalog.origin, "analysis"):
        for analysis in catalog.analyses:
            result = analysis.apply(cube)
            if len(result) == len(cube):
                raise SettingError("kind", f"is {analysis.kind!r} twice, and both would write the same variables.")
            cube = result
    return cube


class Sweep:
    def __init__(self, catalog: Catalog, out: str | os.PathLike[str], workers: Workers) -> None:
        self.catalog = catalog
        self.folder = Folder(out)
        self._workers = workers
        self._began = time.monotonic()
        self.folder.require_usable()
        check(catalog)

    def execute(self, step: Step = lambda _name, work: work()) -> None:
        """Nothing is written until the plan, which makes the last checks, stands."""
        store = SumStore(self.folder)
        plan = step("plan", lambda: self._plan(store))
        with self.folder.claimed():
            for path in store.damaged:
                print(f"warning: {path} is damaged, and what it held is computed again.", file=sys.stderr)
            store.set_damaged_aside()
            self._write_status(plan, Tally(), complete=False)
            tally = step("simulate", lambda: simulate(plan, store, self._workers))
            measured = step("collect", lambda: collect(plan, store))
            cube = step("analyse", lambda: analyse(self.catalog, measured))
            step("report", lambda: self._report(plan, tally, cube))
        if tally.interrupted:
            raise KeyboardInterrupt
        if tally.failed:
            raise SweepError(f"{tally.failed:,} batches failed. The rest is published in {self.folder.path}.")

    def _plan(self, store: SumStore) -> Plan:
        return Plan(self.catalog, store, gather_facts(self.catalog, store, partial(survey_on, self._workers)))

    def _report(self, plan: Plan, tally: Tally, cube: xr.Dataset) -> None:
        cube = cube.assign_attrs(attributes(plan, cube, tally))
        publish(self.folder, cube)
        if "threshold" in cube:
            self.folder.write("peaks.png", draw_peaks(cube))
        else:
            (self.folder.path / "peaks.png").unlink(missing_ok=True)
        self._write_status(plan, tally, cube.attrs["complete"])
        print_warnings(cube)

    def _write_status(self, plan: Plan, tally: Tally, complete: bool) -> None:
        last_run = {
            "computed": tally.computed,
            "reused": plan.stored_batches,
            "failed": tally.failed,
            "wall_seconds": round(time.monotonic() - self._began, 3),
            "kernel_seconds": round(tally.kernel_seconds, 6),
            "workers": tally.workers,
        }
        self.folder.write_status({"complete": complete, "cells": math.prod(self.catalog.shape), "last_run": last_run})
