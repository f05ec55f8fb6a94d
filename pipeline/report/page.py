"""`report.html`: one file that needs no network and runs no script."""

import base64
import json
import warnings
from collections.abc import Iterator
from contextlib import suppress
from html import escape
from importlib.resources import files

import xarray as xr

from episweep.base.words import label
from episweep.models.interventions import SWEPT_KEYS
from episweep.plot.labels import short
from episweep.report.betas import thresholds_as_beta
from episweep.report.figures import subjects
from episweep.report.findings import INCOMPLETE, analysed, loaded, measured
from episweep.report.markup import as_list, as_table, as_text
from episweep.report.pictures import picture
from episweep.report.presentations.threshold import peak_subject
from episweep.report.tables import Table
from episweep.store.folder import Folder

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(folder: Folder, cube: xr.Dataset) -> None:
    cube = loaded(cube)
    with warnings.catch_warnings():
        # A label in a script that the font lacks is the browser's to draw.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        folder.write("report.html", page(cube).encode(errors="replace"))
        peaks = None
        # The page says why, if this figure cannot be drawn.
        with suppress(Exception):
            peaks = picture(cube, peak_subject(cube), "png")[0] if "threshold" in cube else None
        if peaks:
            folder.write("peaks.png", peaks)
        else:
            folder.remove("peaks.png")


def page(cube: xr.Dataset) -> str:
    title, results, tables = label(cube.attrs["title"]) or "An episweep study", analysed(cube), measured(cube)
    remarks = [INCOMPLETE] * (not cube.attrs["complete"]) + json.loads(cube.attrs["warnings"])
    sections = {
        "Warnings": as_list(remarks, "warnings"),
        "Findings": "".join(map(as_table, (results or tables[:1]) + thresholds_as_beta(cube))),
        "Model": "".join([*_diagrams(cube), *map(as_table, _interventions(cube), ["text"])]),
        "Figures": "".join(_figures(cube)),
        "Tables": "".join(map(as_table, tables if results else tables[1:])),
        "Notes": as_list(json.loads(cube.attrs.get("notes", "[]")), "notes"),
        "Catalog": f"<pre>{escape(cube.attrs['catalog'])}</pre>",
        "Provenance": as_table(_provenance(cube), "text"),
    }
    sections = {name: content for name, content in sections.items() if content}
    links = "".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections)
    body = "".join(
        f'<section id="{name.lower()}"><h2>{name}</h2>{content}</section>\n' for name, content in sections.items()
    )
    grid = " × ".join(f"{size:,} {dim}" for dim, size in cube.realizations.sizes.items()) or "one cell"
    summary = f"{cube.method.item()} over {grid}, with {int(cube.realizations.sum()):,} realizations in all"
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>{(files("episweep.report") / "page.css").read_text()}</style>
</head>
<body>
<header><h1>{escape(title)}</h1><p>{as_text(summary)}</p><nav>{links}</nav></header>
<main>{body}</main>
</body>
</html>
"""


def _figures(cube: xr.Dataset) -> Iterator[str]:
    for subject in subjects(cube):
        if cube[subject.name].isnull().all():
            continue
        try:
            content, remark = picture(cube, subject, "svg")
        except Exception as error:
            # The numbers are published by now, and a figure must not take the report with it.
            yield f'<p class="missing">{as_text(subject.caption)}: this could not be drawn. {as_text(error)}</p>'
            continue
        yield _figure(content, subject.caption, remark)


def _diagrams(cube: xr.Dataset) -> Iterator[str]:
    from episweep.report.diagram import diagram

    remark = "Orange states count as infected, and dashed transitions need a contact."
    for model in json.loads(cube.attrs.get("models", "[]")):
        yield _figure(diagram(model), f"The states and transitions of {model['name']}", remark)


def _interventions(cube: xr.Dataset) -> Iterator[Table]:
    rows = []
    for name, action in json.loads(cube.attrs.get("interventions", "{}")).items():
        keys = {key: cube[f"{name}_{key}"].values for key in SWEPT_KEYS if f"{name}_{key}" in cube.coords}
        numbers = (f"{key} = {'swept' if values.ndim else short(values.item())}" for key, values in keys.items())
        rows.append([name, action, ", ".join(numbers)])
    if rows:
        yield Table("Interventions", ["name", "what it does", "with"], rows)


def _figure(svg: bytes, caption: str, remark: str) -> str:
    image = f'<img alt="{as_text(caption)}" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
    return f"<figure><figcaption><b>{as_text(caption)}.</b> {as_text(remark)}</figcaption>{image}</figure>"


def _provenance(cube: xr.Dataset) -> Table:
    attributes = cube.attrs
    rows = [
        ["complete", "yes" if attributes["complete"] else "no"],
        ["overrides", "; ".join(json.loads(attributes["overrides"])) or "none"],
        [
            "fixed values",
            ", ".join(
                f"{name} = {short(value.values.item())}" for name, value in cube.coords.items() if not value.ndim
            ),
        ],
        *([f"SHA-256 of {name}", digest] for name, digest in json.loads(attributes["input_hashes"]).items()),
        ["versions", ", ".join(f"{name} {version}" for name, version in json.loads(attributes["versions"]).items())],
        ["errors", "Tables give ± one standard error. Intervals, bands and bars are 95%."],
    ]
    return Table("", ["item", "value"], rows)
