"""A sweep as a Prefect flow. Prefect sees the steps, and Dask the batches within them."""

import json
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import xarray as xr
from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.states import Cancelled

import episweep
from episweep.base.errors import InputError
from episweep.base.keys import key_of
from episweep.catalog import load
from episweep.engine.cluster import Workers
from episweep.flows.server import send_waiting_events
from episweep.report.differences import differences
from episweep.report.findings import findings
from episweep.store.folder import Busy
from episweep.sweep.steps import PartlyFailed, Sweep


def run_flow(sweep: Sweep) -> None:
    @flow(name="episweep", persist_result=False, description=_literal(sweep.catalog.title) or None)
    def run_catalog(catalog: str, out: str) -> None:
        _execute(sweep, _published(out))

    try:
        run_catalog(sweep.catalog.origin, str(sweep.folder))
    finally:
        send_waiting_events()


@flow(name="episweep", persist_result=False)
def rerun(
    catalog: str,
    out: str,
    overrides: list[str] | None = None,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | None = None,
    add_realizations: int = 0,
) -> Any:
    """Read a catalog and its files anew, and compute what has changed. This is the flow to deploy."""
    before, added = _published(out), 0
    if before is not None and add_realizations:
        added = before.attrs.get("added_realizations", 0) + add_realizations * before.attrs["complete"]
    try:
        with Workers(workers, None, scheduler, cluster) as pool:
            sweep = Sweep(load(catalog, overrides or (), quick, added), out, pool)
            _execute(sweep, before)
    except Busy as reason:
        print(f"Skipped: {reason}", file=sys.stderr)
        return Cancelled(name="Skipped", message=str(reason))
    print(findings(episweep.open(out)) if sweep.published else "Nothing has changed.", flush=True)
    return None


def _published(out: str) -> xr.Dataset | None:
    with suppress(InputError):
        return episweep.open(out)
    return None


def _step(name: str, work: Callable[[], Any]) -> Any:
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(work)()


def _execute(sweep: Sweep, before: xr.Dataset | None) -> None:
    try:
        sweep.execute(_step)
    except PartlyFailed:
        _leave_artifacts(sweep, before)
        raise
    _leave_artifacts(sweep, before)


def _leave_artifacts(sweep: Sweep, before: xr.Dataset | None) -> None:
    cube, place = episweep.open(str(sweep.folder)), key_of(str(sweep.folder))[:8]
    warnings = [f"warning: {warning}" for warning in json.loads(cube.attrs["warnings"])]
    difference = (
        "This is the first version." if before is None else "Nothing has changed, and no version was published."
    )
    if before is not None and sweep.published:
        try:
            difference = differences(before, cube)
        except Exception as error:
            difference = f"The last version cannot be read ({type(error).__name__})."
    for name, text in (("findings", "\n\n".join([findings(cube), *warnings])), ("difference", difference)):
        create_markdown_artifact(f"# {name.capitalize()}\n\n{_literal(text)}", key=f"episweep-{name}-{place}")


def _literal(text: str) -> str:
    """An indented block, in which Markdown reads nothing as markup."""
    return textwrap.indent(text, "    ")
