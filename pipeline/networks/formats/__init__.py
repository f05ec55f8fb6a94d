"""The table of file formats, and how a file's format is found."""

import re
from collections.abc import Callable
from pathlib import Path, PurePath

from episweep.base.archives import is_numpy_archive, is_workbook, unpacked
from episweep.base.errors import InputError
from episweep.base.text_files import decode
from episweep.networks.formats import (
    adjacency_lists,
    gml,
    matlab,
    matrices,
    metis,
    node_link,
    pajek,
    parquet,
    ucinet,
    workbooks,
    xml_graphs,
)
from episweep.networks.formats.added import read_added
from episweep.networks.formats.listing import Listing, Options
from episweep.networks.formats.table import Table, read_table

# A reader may leave it to the caller to weigh the columns of a table.
_READERS: dict[str, Callable[[str, Path, Options], Listing | Table]] = {
    "edgelist": read_table,
    "adjlist": adjacency_lists.read,
    "sif": adjacency_lists.read_sif,
    "matrix": matrices.read_table,
    "mtx": matrices.read_matrix_market,
    "pajek": pajek.read,
    "dl": ucinet.read,
    "metis": metis.read,
    "gml": gml.read,
    "graphml": xml_graphs.read,
    "gexf": xml_graphs.read,
    "json": node_link.read,
}
_BINARY_READERS: dict[str, Callable[[bytes, Path, Options], Listing | Table]] = {
    "npz": matrices.read_npz,
    "parquet": parquet.read,
    "matlab": matlab.read,
}
# What a file begins with, comments included.
_BEGINNINGS = {
    "mtx": re.compile(r"\s*%+ ?MatrixMarket", re.I),
    "graphml": re.compile(r"\s*<[?!a-z]", re.I),
    "json": re.compile(r'\s*(\{\s*"|\[\s*[\[{])'),
    "dl": re.compile(r"\s*dl[\s,]+(n[rcm]?\s*[=\s]\s*\d|format\b)", re.I),
}
_OPENINGS = {
    "pajek": re.compile(r"^[ \t]*\*(vertices|network)\b", re.I | re.M),
    "gml": re.compile(r"(^|\s)graph\s*\[", re.I),
}
_SUFFIXES = {
    ".graph": "metis",
    **{f".{kind}": kind for kind in ("mtx", "metis", "gml", "graphml", "gexf", "json", "dl")},
}
# These would parse as edge lists, and give another network.
_FOREIGN = {".dot", ".gv", ".lgl", ".gdf", ".tgf", ".vna"}
_WITHOUT_MEMBERS = {"edgelist", "adjlist", "matrix", "mtx", "metis", "gml", "json", "npz", "parquet"}
_WITHOUT_NAMED_WEIGHTS = {"adjlist", "sif", "matrix", "mtx", "pajek", "dl", "metis", "npz", "matlab"}


def read_content(content: bytes, path: Path, options: Options) -> Listing | Table:
    content, name, member = unpacked(content, path, path.name, options.member)
    options = options.model_copy(update={"member": member})
    if added := read_added(content, name, path, options, _SUFFIXES):
        return added
    if kind := _binary(content, options):
        _check_keys(kind, path, options)
        return _BINARY_READERS[kind](content, path, options)
    remarks: list[str] = []
    if options.format == "excel" or is_workbook(content):
        text, name = workbooks.sheet_as_text(content, path, member, remarks), ""
        options = options.model_copy(update={"member": None})
    else:
        text = decode(content, path, options.encoding or xml_graphs.declared_encoding(content), remarks)
    del content
    kind = {"csv": "edgelist", "tsv": "edgelist", "excel": None}.get(options.format or "", options.format)
    kind = kind or _found(text, name, path, options)
    _check_keys(kind, path, options)
    found = _READERS[kind](text, path, options)
    found.remarks[:0] = remarks
    return found


def _binary(content: bytes, options: Options) -> str | None:
    if parquet.is_parquet(content):
        return "parquet"
    if content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI"):
        return "matlab"
    if options.format is None and is_numpy_archive(content):
        return "npz"
    return options.format if options.format in _BINARY_READERS else None


def _check_keys(kind: str, path: Path, options: Options) -> None:
    if kind not in ("edgelist", "parquet", "matlab") and (options.columns is not None or options.header is not None):
        raise InputError(f"{path}: columns and header are for edge lists, and this is read as {kind}.")
    if kind in _WITHOUT_MEMBERS and options.member is not None:
        raise InputError(f"{path}: member is given, but this is no archive, and holds one network.")
    if kind in _WITHOUT_NAMED_WEIGHTS and options.weight is not None:
        raise InputError(f"{path}: weight is given, but the format {kind} has no names for weights. Set weighted.")


def _marked(text: str) -> str | None:
    head = text[:20_000]
    uncommented = re.sub(r"^[ \t]*[#%].*\n", "", head, flags=re.M)[:2000]
    found = [kind for kind, beginning in _BEGINNINGS.items() if beginning.match(head)]
    return next(iter(found + [kind for kind, opening in _OPENINGS.items() if opening.search(uncommented)]), None)


def _found(text: str, name: str, path: Path, options: Options) -> str:
    suffix = PurePath(name.lower()).suffix
    if kind := _marked(text) or _SUFFIXES.get(suffix):
        return kind
    if options.columns is not None or options.header is not None:
        return "edgelist"
    if suffix in _FOREIGN or re.match(r'\s*(\[\s*"|(strict\s+)?(di)?graph\b.*\{)', text[:200]):
        raise InputError(f"{path}: episweep does not read this format. Save the network as an edge list or GraphML.")
    if suffix == ".sif":
        return "sif"
    if suffix in (".adjlist", ".multiline_adjlist") or adjacency_lists.is_marked(text):
        return "adjlist"
    return "matrix" if matrices.is_matrix(text, path) else "metis" if metis.is_metis(text, path) else "edgelist"
