"""The table of file formats, and how a file's format is found."""

import re
from collections.abc import Callable
from pathlib import Path, PurePath

from episweep.base.archives import is_numpy_archive, unpacked
from episweep.base.errors import InputError
from episweep.base.text_files import decode
from episweep.networks.formats import edge_list, gml, matrices, metis, pajek, xml_graphs
from episweep.networks.formats.listing import Listing, Options

_READERS: dict[str, Callable[[str, Path, Options], Listing]] = {
    "edgelist": edge_list.read,
    "matrix": matrices.read_table,
    "mtx": matrices.read_matrix_market,
    "pajek": pajek.read,
    "metis": metis.read,
    "gml": gml.read,
    "graphml": xml_graphs.read,
    "gexf": xml_graphs.read,
}
_OPENINGS = {
    "mtx": re.compile(r"\s*%+ ?MatrixMarket", re.I),
    "graphml": re.compile(r"\s*<[?!a-z]", re.I),
    "pajek": re.compile(r"^[ \t]*\*(vertices|network)\b", re.I | re.M),
    "gml": re.compile(r"(^|\s)graph\s*\[", re.I),
}
_SUFFIXES = {".mtx": "mtx", ".graph": "metis", ".metis": "metis", ".gml": "gml", ".graphml": "graphml", ".gexf": "gexf"}
# These would parse as edge lists, and give another network.
_FOREIGN = {".adjlist", ".json", ".dot", ".gv", ".dl", ".lgl", ".gdf", ".tgf"}


def read_listing(content: bytes, path: Path, options: Options) -> Listing:
    content, name = unpacked(content, path, path.name, options.member)
    if options.format == "npz" or (options.format is None and is_numpy_archive(content)):
        return matrices.read_npz(content, path)
    remarks: list[str] = []
    text = decode(content, path, options.encoding or xml_graphs.declared_encoding(content), remarks)
    del content
    kind = {"csv": "edgelist", "tsv": "edgelist"}.get(options.format or "", options.format) or _found(
        text, name, path, options
    )
    if kind != "edgelist" and (options.columns is not None or options.header is not None):
        raise InputError(f"{path}: columns and header are for edge lists, and this is read as {kind}.")
    listing = _READERS[kind](text, path, options)
    listing.remarks[:0] = remarks
    return listing


def is_table(text: str, name: str) -> bool:
    """Tell whether a file may be a list of links or contacts, by its name and its first lines."""
    return _marked(text) is None and PurePath(name.lower()).suffix not in {*_SUFFIXES, *_FOREIGN}


def _marked(text: str) -> str | None:
    head = text[:20_000]
    uncommented = re.sub(r"^[ \t]*[#%].*\n", "", head, flags=re.M)
    found = (
        kind
        for kind, opening in _OPENINGS.items()
        if (opening.match(head) if kind in ("mtx", "graphml") else opening.search(uncommented[:2000]))
    )
    return next(found, None)


def _found(text: str, name: str, path: Path, options: Options) -> str:
    suffix = PurePath(name.lower()).suffix
    if kind := _marked(text) or _SUFFIXES.get(suffix):
        return kind
    if options.columns is not None or options.header is not None:
        return "edgelist"
    if suffix in _FOREIGN or re.match(r'\s*([{\[]\s*["{\[]|(strict\s+)?(di)?graph\b.*\{)', text[:200]):
        raise InputError(f"{path}: episweep does not read this format. Save the network as an edge list or GraphML.")
    return "matrix" if matrices.is_matrix(text, path) else "metis" if metis.is_metis(text, path) else "edgelist"
