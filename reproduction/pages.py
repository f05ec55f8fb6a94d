"""The gallery's pages: one for each study, and an index that is made from whichever of them a folder holds."""

import inspect
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from episweep.plot.labels import typeset

from study import Check, Panel, Result, Study

_INTRODUCTION = """# Gallery

The gallery repeats the experiments of two doctoral theses, by Q. Liu and by M. Tizzani, and then goes past them. Each
study runs from shipped catalogs, which `episweep catalogs NAME` prints, and `episweep.plot` draws every figure. Beside
a simulation, a theory is a line without markers. Bands and bars are 95% intervals, unless the legend says otherwise.
Thresholds that would hide each other are drawn side by side.

A catalog has the published settings. Where its source gives none, or a graph is random, it makes its own choice. A page
states the runs that it rests on, and any cut from the catalog's size, beside its figure.

A check states a claim of the publication. The check of an effect has a control: the same test on a case without the
effect, which must fail.

```sh
make reproduce                              # all studies, into results/reproduce
make reproduce ARGS="die_out --page docs"   # one study, which rewrites its page in this manual
```

All studies together take about three hours on two cores, most of that on the networks with memory. The command
can be stopped, and then computes only what is missing. `DATA=FOLDER` names the folder of the real networks.
`ARGS="--most-runs 1000"` makes deeper cuts for a first look. `ARGS=--full` lifts all cuts, which adds two hours for the
effective static network and days for the five dimensions.
"""


class Source(NamedTuple):
    """A run of a catalog, as the page reports it."""

    name: str
    runs: str  # in words, as the cube counts them
    cuts: Sequence[str]
    off: Sequence[str]

    def __str__(self) -> str:
        control = f" as a control, with {_code(self.off)}" * bool(self.off)
        return f"- `{self.name}`{control}: {self.runs}." + f" **Cut** to {_code(self.cuts)}." * bool(self.cuts)


def _code(overrides: Sequence[str]) -> str:
    return ", ".join(f"`{override}`" for override in overrides)


def _title_and_text(study: Study) -> tuple[str, str]:
    title, _, text = inspect.cleandoc(str(study.__doc__)).partition("\n\n")
    return title, text


def _draw(panels: Sequence[Panel], path: Path) -> None:
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(6.4 * columns, 3.5 * rows), layout="constrained")
    for number, panel in enumerate(panels):
        ax = figure.add_subplot(rows, columns, number + 1)
        for layer in panel.layers:
            layer.draw(layer.cube, ax=ax, **layer.options)
        ax.set(**panel.settings)
        letter = f"({chr(ord('a') + number)}) " * (len(panels) > 1)
        for text in (ax.set_title(letter + panel.title, loc="left", fontsize="medium"), ax.xaxis.label, ax.yaxis.label):
            if "τc" in text.get_text():
                text.set(**typeset(text.get_text()))
    figure.savefig(path, dpi=100)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines) * bool(rows)


def _row(check: Check) -> list[str]:
    off = ""
    if control := check.control:
        stress = "**" * (control.verdict != "fails")
        off = f"{control.what}: {control.ours}, {stress}{control.verdict}{stress}"
    return [check.what, check.ours, check.expected, "yes" if check.holds else "**no**", off]


def _summary(sources: Sequence[Source], checks: Sequence[Check]) -> str:
    size = "Run with cuts" if any(source.cuts for source in sources if not source.off) else "Run at full size"
    controls = [check.control.verdict for check in checks if check.control]
    held = f" Checks that hold: {sum(bool(check.holds) for check in checks)} of {len(checks)}." * bool(checks)
    failed = f" Controls that fail, as they must: {controls.count('fails')} of {len(controls)}."
    return f"*{size}.{held}{failed * bool(controls)}*"


def write_page(study: Study, sources: Sequence[Source], found: Sequence[Panel | Check | Result], folder: Path) -> None:
    """Write the page of one study, and its figure, into the folder `gallery` within `folder`."""
    name, (title, text) = study.__name__, _title_and_text(study)
    (pages := folder / "gallery").mkdir(parents=True, exist_ok=True)
    _draw([item for item in found if isinstance(item, Panel)], pages / f"{name}.png")
    checks = [item for item in found if isinstance(item, Check)]
    headings = ["check", "ours", "published or predicted", "holds", "control"]
    columns = 4 + any(check.control for check in checks)
    parts = (
        f"# {title}",
        _summary(sources, checks),
        text,
        f"![{title}]({name}.png)",
        "\n".join(dict.fromkeys(map(str, sources))),
        _table(headings[:columns], [_row(check)[:columns] for check in checks]),
        _table(["result", "ours"], [item for item in found if isinstance(item, Result)]),
    )
    (pages / f"{name}.md").write_text("\n\n".join(filter(None, parts)) + "\n", encoding="utf-8")


def write_index(parts: Mapping[str, Sequence[Study]], folder: Path) -> None:
    """Write `gallery.md`, which repeats what each page says of its size and its checks."""
    blocks = [_INTRODUCTION.rstrip()]
    for heading, studies in parts.items():
        blocks.append(f"## {heading}")
        for study in studies:
            link = f"gallery/{study.__name__}.md"
            page = (folder / link).read_text(encoding="utf-8") if (folder / link).exists() else ""
            summary = re.search(r"^\*(Run .*)\*$", page, re.MULTILINE)
            state = (
                f"[Figure and results]({link}). {summary[1]}" if summary else f"`{study.__name__}` has not been run."
            )
            blocks += [f"### {_title_and_text(study)[0]}", state]
    (folder / "gallery.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
