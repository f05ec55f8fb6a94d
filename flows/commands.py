"""What each command does. A docstring here is the command's help."""

import json
import math
import sys
import tomllib
from pathlib import Path

import episweep
from episweep.report.words import duration, label, size
from episweep.shipped import shipped_names, shipped_text


def run(catalog: str, out: str, workers: int | None, overrides: list[str], quick: bool, no_prefect: bool) -> None:
    """Compute what is missing of a catalog, and print the findings."""
    from episweep.catalog import load
    from episweep.engine.cluster import Workers
    from episweep.flows.flow import run_flow
    from episweep.report.findings import findings
    from episweep.sweep import Sweep

    with Workers(workers) as pool:
        sweep = Sweep(load(catalog, overrides, quick), out, pool)
        if no_prefect:
            sweep.execute()
        else:
            pool.start()
            run_flow(sweep)
    print(findings(episweep.open(out).load()))
    print(f"\n{_last_run(sweep.folder.read_status()['last_run'])} The results are in {out}.", file=sys.stderr)


def plan(catalog: str, out: str | None, workers: int | None, overrides: list[str], quick: bool) -> None:
    """Count a catalog's cells and what is stored, and estimate time, memory and disk."""
    from episweep.catalog import load
    from episweep.engine.cluster import Workers
    from episweep.engine.forecast import forecast
    from episweep.engine.plan import Plan
    from episweep.engine.survey import gather_facts
    from episweep.engine.tasks import survey_network
    from episweep.store.folder import Folder
    from episweep.store.sums import SumStore
    from episweep.sweep import check

    count = Workers(workers).count()
    study = load(catalog, overrides, quick)
    folder = None if out is None else Folder(out)
    if folder:
        folder.require_usable()
    check(study)
    store = SumStore(folder)
    planned = Plan(
        study,
        store,
        gather_facts(study, store, lambda found, extras: (survey_network(network, extras) for network in found)),
    )
    cost = forecast(planned)
    grid = " × ".join(f"{len(labels)} {dim}" for section in study.sections for dim, labels in section.dims.items())
    basis = "" if cost.timed else " (a rough guess: the runs are too long to time here)"
    print(f"cells    {math.prod(study.shape)}" + (f" ({grid})" if grid else ""))
    print(f"batches  {planned.stored_batches} stored, {planned.missing_batches} to compute")
    print(f"time     about {duration(cost.kernel_seconds / count)} of simulation on {count} workers{basis}")
    print(f"memory   about {size(cost.worker_bytes)} for each worker")
    print(f"disk     at most {size(cost.disk_bytes)} more")


def status(out: str, as_json: bool) -> None:
    """Say whether a sweep is complete, and what its last run did."""
    from episweep.store.folder import Folder

    state = Folder(out).read_status()
    if as_json:
        print(json.dumps(state, indent=2))
    else:
        print(f"{'Complete' if state['complete'] else 'Not complete'}: {state['cells']} cells.")
        print(_last_run(state["last_run"]))


def show(out: str) -> None:
    """Print the findings of a result folder."""
    from episweep.report.findings import findings, print_warnings

    cube = episweep.open(out).load()
    print_warnings(cube)
    print(findings(cube))


def network(file: str, columns: str | None, resolution: float | None, as_json: bool) -> None:
    """Summarise a network file or a list of timed contacts, and say what was dropped or assumed."""
    from episweep.networks.summary import summarise

    if resolution is not None and not 0 < resolution < math.inf:
        raise episweep.InputError(f"--resolution is {resolution:g}, but must be a positive number.")
    summary = summarise(Path(file), columns, resolution)
    if as_json:
        print(json.dumps(summary, indent=2))
        return
    summary["remarks"] = "; ".join(summary["remarks"]) or None
    for name, value in summary.items():
        print(f"{name:24} {'-' if value is None else f'{value:.7g}' if isinstance(value, float) else label(value)}")


def catalogs(name: str | None) -> None:
    """List the shipped catalogs, or print one to edit."""
    if name is not None:
        print(shipped_text(name), end="")
        return
    width = max(map(len, shipped_names()))
    for shipped in shipped_names():
        print(f"{shipped:{width}}  {tomllib.loads(shipped_text(shipped))['title']}")


def _last_run(run: dict[str, float]) -> str:
    return (
        f"The last run computed {run['computed']} batches, reused {run['reused']} and failed {run['failed']}, "
        f"in {duration(run['wall_seconds'])} on {run['workers']} workers "
        f"({duration(run['kernel_seconds'])} in kernels)."
    )
