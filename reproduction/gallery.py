"""Run the studies, check what each must show, and write their gallery. Run again, it computes only what is missing.

The exit status is 1 if a check fails for no known reason, or a study could not be run.
"""

import argparse
import inspect
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import episweep

import markovian
import periodic
import temporal
from study import Check, Panel, Run, Study

STUDIES: list[Study] = [
    markovian.die_out,
    markovian.non_unimodal,
    markovian.autocorrelation,
    periodic.weibull_course,
    periodic.threshold_over_shape,
    periodic.burst_phases,
    periodic.localization,
    periodic.real_networks,
    periodic.pulse_curing,
    temporal.memory_mean_field,
    temporal.memory_static,
    temporal.aging,
    markovian.critical_exponents,
    temporal.bursty_activation,
    periodic.five_dimensions,
]

_INTRODUCTION = """# Gallery

Each study runs from shipped catalogs, which `episweep catalogs NAME` prints and which say whose result they show. The
last three studies go past the publications. Every figure is drawn by `episweep.plot`. Dashed lines are the theory.

`make reproduce` runs them all, checks each row below, and writes this page under `results/reproduce`. It can be stopped
and resumed. `DATA=FOLDER` names the folder of the real networks, and `ARGS=--full` lifts the reductions that some
studies state. Where a setting is not given here by its source, or a graph is random, the catalog makes its own choice.
"""


def _command(*arguments: object) -> str:
    words = [str(Path(sys.executable).with_name("episweep")), *map(str, arguments)]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def _runner(options: argparse.Namespace, remarks: list[str]) -> Run:
    def run(name: str, *smaller: str) -> xr.Dataset:
        smaller = () if options.full else smaller
        changes = [f"network.folder={options.data}"] if name == "real_networks" else smaller
        print(f"Running {name}", file=sys.stderr)
        _command("run", name, "--no-prefect", "--out", options.out / name, *(f"--set={change}" for change in changes))
        remark = f"`{name}`"
        if smaller:
            (time,) = re.findall("^time +(.*)", _command("plan", name), re.MULTILINE)
            changed = ", ".join(f"`{change}`" for change in smaller)
            remark += f", reduced to {changed}. For the full size `plan` says: {time}."
        remarks.append(remark)
        return episweep.open(options.out / name).load()

    return run


def draw(panels: list[Panel], path: Path) -> None:
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(6.2 * columns, 3.4 * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        ax = panel.draw(panel.cube, ax=figure.add_subplot(rows, columns, number), **panel.options)
        ax.set_title(panel.title, loc="left", fontsize="medium")
    figure.savefig(path, dpi=90)


def section(study: Study, runner: Callable[[list[str]], Run], folder: Path) -> tuple[str, list[Check]]:
    """Its part of the page, and its checks. `runner` adds a remark on each catalog to the list."""
    remarks: list[str] = []
    found = list(study(runner(remarks)))
    checks, picture = [item for item in found if isinstance(item, Check)], f"gallery/{study.__name__}.png"
    (folder / "gallery").mkdir(parents=True, exist_ok=True)
    draw([item for item in found if isinstance(item, Panel)], folder / picture)
    title, _, text = inspect.cleandoc(str(study.__doc__)).partition("\n\n")
    rows = (f"| {row.what} | {row.ours} | {row.expected} | {'yes' if row.holds else '**no**'} |" for row in checks)
    table = "\n".join(["| | ours | published or predicted | holds |", "| --- | --- | --- | --- |", *rows])
    catalogs = "\n".join(f"- {remark}" for remark in remarks)
    return f"## {title}\n\n{text}\n\n{catalogs}\n\n![{title}]({picture})\n\n{table}\n", checks


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(study.__name__ for study in STUDIES))
    parser.add_argument("--out", type=Path, default=Path("results/reproduce"), help="the folder of the results")
    parser.add_argument("--page", type=Path, help="the folder of gallery.md (default: that of the results)")
    parser.add_argument("--data", default="", help="the folder of the real networks")
    parser.add_argument("--full", action="store_true", help="the published size, however long that takes")
    options = parser.parse_args()
    if unknown := set(options.studies) - {study.__name__ for study in STUDIES}:
        parser.error(f"{unknown.pop()} is not a study.")
    folder, parts, status = options.page or options.out, [_INTRODUCTION], 0
    for study in (study for study in STUDIES if study.__name__ in options.studies or not options.studies):
        if study is periodic.real_networks and not options.data:
            print("real_networks is left out: give DATA=FOLDER. `episweep catalogs real_networks` names the files.")
            continue
        try:
            text, checks = section(study, lambda remarks: _runner(options, remarks), folder)
        except subprocess.CalledProcessError:
            print(f"{study.__name__} FAILED to run.")
            status = 1
            continue
        for check in checks:
            verdict = "ok" if check.holds else "differs, as the gallery explains" if check.known else "FAILED"
            print(f"{study.__name__}: {check.what}: {check.ours}; expected {check.expected}: {verdict}", flush=True)
            status |= verdict == "FAILED"
        parts.append(text)
        (folder / "gallery.md").write_text("\n".join(parts))
    return status


if __name__ == "__main__":
    sys.exit(main())
