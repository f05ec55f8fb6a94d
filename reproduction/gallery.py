"""Run the studies, check what each must show, and write their pages. Run again, it computes only what is missing.

The exit status is 1 if a check fails for no known reason, a control does not fail, or a study could not be run.
"""

import argparse
import inspect
import sys
import zlib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

import xarray as xr

import episweep
from episweep.catalog import load
from episweep.catalog.shipped import shipped_text
from episweep.engine.cluster.workers import Workers
from episweep.sweep.steps import Sweep

import beyond
import localized
import markovian
import periodic
import static_sir
import temporal
import temporal_growth
import temporal_variants
from pages import Source, write_index, write_page
from study import Check, Study


def _studies(*modules: ModuleType) -> list[Study]:
    return [
        value
        for module in modules
        for name, value in vars(module).items()
        if inspect.isgeneratorfunction(value) and value.__module__ == module.__name__ and not name.startswith("_")
    ]


PARTS = {
    "Markovian SIS": _studies(markovian),
    "Renewal infection, bursts and pulses": _studies(periodic),
    "Localization": _studies(localized),
    "Temporal networks with memory": _studies(temporal_growth, temporal),
    "Variants of activity-driven networks": _studies(temporal_variants),
    "SIR on static networks": _studies(static_sir),
    "Open questions, and further studies": _studies(beyond),
}
STUDIES = [study for studies in PARTS.values() for study in studies]


class NoData(Exception):
    """A catalog reads files, and their folder was not given."""


class Runner:
    """Runs the catalogs of one study, and keeps what its page must say of each."""

    def __init__(self, options: argparse.Namespace, workers: Workers) -> None:
        self.options, self.workers = options, workers
        self.sources: list[Source] = []

    def __call__(self, name: str, *cuts: str, off: Sequence[str] = ()) -> xr.Dataset:
        options, files = self.options, "\nfolder = " in shipped_text(name)
        if files and not options.data:
            raise NoData(f"give DATA=FOLDER. `episweep catalogs {name}` names the files.")
        fixed = [*off, *[f"network.folder={Path(options.data).resolve()}"] * files]
        cuts = () if options.full or options.quick else cuts
        cuts += tuple(cut.partition(":")[2] for cut in options.cut if cut.partition(":")[0] == name)
        measurement = load(name, [*cuts, *fixed], options.quick).measurement
        if measurement.sampled and measurement.realizations > (options.most_runs or measurement.realizations):
            cuts += (f"measure.realizations={options.most_runs}",)
        # Of two cuts of one key, the later counts.
        cuts = tuple({cut.partition("=")[0]: cut for cut in cuts}.values())
        out = options.out / (f"{name}-control-{zlib.crc32(repr(list(off)).encode()):08x}" if off else name)
        print(f"Running {out.name}", file=sys.stderr)
        catalog = load(name, [*cuts, *fixed], options.quick)
        Sweep(catalog, out, self.workers).execute()
        cube = episweep.open(out).load()
        runs = _runs(cube) if measurement.sampled else "no simulation"
        if catalog.measurement.realizations < (whole := load(name, fixed).measurement.realizations):
            runs += f", where the catalog has {whole:,}"
        self.sources.append(Source(name, runs, ["--quick"] * options.quick + list(cuts), off))
        return cube


def _runs(cube: xr.Dataset) -> str:
    done = cube.realizations.where(cube.realizations > 0)
    counts = " to ".join(dict.fromkeys(f"{int(count):,}" for count in (done.min(), done.max())))
    networks = cube.sizes.get("replica", 1)
    return f"{counts} runs a point" + f" on each of {networks} networks" * (networks > 1)


def _say(study: Study, check: Check) -> None:
    verdict = "FAILED" if check.failed else "ok" if check.holds else "differs, as the gallery explains"
    control = check.control
    off = f"; {control.what}: {control.ours}, {control.verdict}" if control else ""
    print(f"{study.__name__}: {check.what}: {check.ours}; expected {check.expected}{off}: {verdict}", flush=True)


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser, names = argparse.ArgumentParser(description=__doc__), [study.__name__ for study in STUDIES]
    add = parser.add_argument
    add("studies", nargs="*", metavar="STUDY", help=", ".join(names))
    add("--out", type=Path, default=Path("results/reproduce"), help="the folder of the results")
    add("--page", type=Path, help="the folder of gallery.md (default: that of the results)")
    add("--data", default="", help="the folder of the real networks")
    add("--workers", type=int, help="the number of processes (default: one for each core)")
    add("--full", action="store_true", help="the published size, however long that takes")
    add("--quick", action="store_true", help="each catalog's quick settings, to try a study's code")
    add("--most-runs", type=int, metavar="N", help="cut every catalog to at most so many runs a point")
    add("--cut", action="append", default=[], metavar="CATALOG:KEY=VALUE", help="a further cut, which the page states")
    add("--index", action="store_true", help="run nothing, and write gallery.md from the pages that are there")
    options = parser.parse_args(arguments)
    if unknown := set(options.studies) - set(names):
        parser.error(f"{unknown.pop()} is not a study.")
    options.studies = [] if options.index else options.studies or names
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(arguments)
    # All catalogs share the workers, which take longer to start than many of them take to run.
    with Workers(options.workers) as workers:
        return _reproduce(options, workers)


def _reproduce(options: argparse.Namespace, workers: Workers) -> int:
    status = 0
    folder, by_name = options.page or options.out, {study.__name__: study for study in STUDIES}
    folder.mkdir(parents=True, exist_ok=True)
    write_index(PARTS, folder)
    for study in (by_name[name] for name in options.studies):
        run = Runner(options, workers)
        try:
            found = list(study(run))
        except NoData as reason:
            print(f"{study.__name__} is left out: {reason}")
            continue
        except (episweep.InputError, episweep.SweepError) as error:
            print(f"{study.__name__} FAILED to run: {error}")
            status = 1
            continue
        for check in (item for item in found if isinstance(item, Check)):
            _say(study, check)
            status |= check.failed
        write_page(study, run.sources, found, folder)
        write_index(PARTS, folder)
    return status


if __name__ == "__main__":
    sys.exit(main())
