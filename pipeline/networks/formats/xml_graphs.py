"""GraphML and GEXF, read as a stream. Entities are refused, so a file can neither swell nor reach for another."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from xml.parsers import expat

import numpy as np

from episweep.base.archives import chosen_member
from episweep.base.errors import InputError
from episweep.networks.formats.dates import read_times
from episweep.networks.formats.link_times import LinkTimes
from episweep.networks.formats.listing import Listing, Options, Spells, from_records, weight_of

_DEEPEST = 100
_ONE_WAY = {"true": True, "1": True, "directed": True, "false": False, "0": False, "undirected": False, "mutual": False}


def declared_encoding(content: bytes) -> str | None:
    """Return the declared encoding, unless it is Unicode, which a file that was saved again often declares wrongly."""
    found = re.match(rb"""<\?xml[^>]{0,80}encoding=["']([\w.-]{1,30})""", content)
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def require_plain_xml(content: bytes, place: str) -> None:
    """Refuse entities and deep nesting in a part that a library will read. What is not XML passes."""
    parser, depth = expat.ParserCreate(), 0

    def descend(step: int, *_: object) -> None:
        nonlocal depth
        if (depth := depth + step) > _DEEPEST:
            raise InputError(f"{place}: the elements are nested more than {_DEEPEST} deep.")

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{place}: it declares an XML entity, which a network has no need of.")

    parser.StartElementHandler, parser.EndElementHandler = partial(descend, 1), partial(descend, -1)
    parser.EntityDeclHandler = refuse_entity
    with suppress(expat.ExpatError):
        parser.Parse(content, True)


def read(text: str, path: Path, options: Options) -> Listing:
    parser = expat.ParserCreate("utf-8")
    reader = _Reader(path, parser, options)
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.text.append, reader.refuse_entity
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"{path}, line {error.lineno}: the XML is broken: {expat.ErrorString(error.code)}.") from None
    return reader.listing()


class _Reader:
    def __init__(self, path: Path, parser: expat.XMLParserType, options: Options) -> None:
        self._path, self._parser, self._options = path, parser, options
        self._weight = (options.weight or "weight").lower()
        self._open: list[tuple[str, dict[str, str]]] = []
        self._titles: dict[tuple[str, str], str] = {}  # of the data of nodes and edges, by their key
        self._names: dict[str, str] = {}  # of the nodes' attributes as they are written, by their key
        self._defaults: dict[str, str] = {}
        self._record: dict[str, str] = {}  # the attributes of the node that is open
        self._records: list[dict[str, str]] = []
        self._default_weight: str | None = None
        self._one_way, self._kind = False, ""
        self._graphs: list[str] = []
        self._spells: list[tuple[int, str, str]] = []  # a link's number, its start and its end
        self._times = LinkTimes(options)
        self._varying = False
        self._nodes: list[dict[str, str]] = []
        self._links: list[tuple[str, str, float | None, bool]] = []
        self.text: list[str] = []

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._path}, line {self._parser.CurrentLineNumber}: {problem}.")

    def refuse_entity(self, *_: object) -> None:
        raise self._error("it declares an XML entity, which a network has no need of")

    def _enclosing(self, *tags: str) -> tuple[str, dict[str, str]]:
        return next((element for element in reversed(self._open) if element[0] in tags), ("", {}))

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._kind = self._kind or tag
        if self._kind not in ("graphml", "gexf"):
            raise self._error(f"this XML is <{tag[:40]}>, and neither GraphML nor GEXF")
        if len(self._open) == _DEEPEST:
            raise self._error(f"the elements are nested more than {_DEEPEST} deep")
        if tag == "hyperedge" or (tag == "graph" and self._enclosing("graph")[0]):
            raise self._error("a graph must be flat, with no hyperedge and no graph within a node")
        if tag == "graph":
            title = attributes.get("id", "")
            self._graphs.append(title if title and title not in self._graphs else str(len(self._graphs) + 1))
            self._one_way = (attributes.get("edgedefault") or attributes.get("defaultedgetype")) == "directed"
        elif tag in ("key", "attribute"):
            owner = attributes.get("for") or self._enclosing("attributes")[1].get("class", "all")
            title = attributes.get("attr.name") or attributes.get("title") or attributes.get("id", "")
            attributes |= {"title": title.lower(), "for": owner}
            if owner in ("node", "all") and "yfiles.type" not in attributes:
                self._names[attributes.get("id", "")] = title
            for kind in ("node", "edge") if owner == "all" else (owner,):
                self._titles[kind, attributes.get("id", "")] = title.lower()
        elif tag == "node":
            self._record = {}
        elif tag == "attvalue":
            self._add_data(attributes.get("for") or attributes.get("id", ""), attributes.get("value", ""))
        elif self._kind == "gexf" and tag == "edge":
            self._add_spells(attributes, inner=False)
        elif self._kind == "gexf" and tag in ("spell", "slice") and self._enclosing("node", "edge")[0] == "edge":
            self._add_spells(attributes, inner=True)
        self._open.append((tag, attributes))
        self.text.clear()

    def _is_wanted(self) -> bool:
        return self._options.member is None or self._graphs[-1:] == [self._options.member]

    def _add_spells(self, attributes: dict[str, str], inner: bool) -> None:
        """Note when an edge is there. Its inner spells replace its own span, which only encloses them."""
        if not self._is_wanted():
            return
        link, edge = len(self._links), self._enclosing("edge")[1]
        if inner and "has spells" not in edge:
            while self._spells and self._spells[-1][0] == link:
                self._spells.pop()
            edge["has spells"] = "true"
        start = attributes.get("start") or attributes.get("startopen") or attributes.get("timestamp")
        spans = [(start, attributes.get("end") or attributes.get("endopen") or "")] if start else []
        spans += [(time, "") for time in re.findall(r"[^<>\[\],\s]+", attributes.get("timestamps", ""))]
        spans += re.findall(r"[\[(]\s*([^,\[(]++),\s*([^\])\[(]++)", attributes.get("intervals", ""))
        self._spells += [(link, start, end) for start, end in spans or [("", "")] * inner]

    def _add_data(self, key: str, value: str) -> None:
        kind, attributes = self._enclosing("node", "edge")
        # A value that changes with time is none.
        if kind == "node" and key in self._names and self._record.setdefault(self._names[key], value) != value:
            self._record[self._names[key]] = ""
        title = self._titles.get((kind, key), key.lower())
        if kind == "edge" and self._is_wanted():
            self._times.add(len(self._links), {title: value})
        if title in (self._weight, "name", "label"):
            self._varying |= attributes.setdefault(title, value) != value and kind == "edge" and title == self._weight

    def end(self, _name: str) -> None:
        tag, attributes = self._open.pop()
        if tag == "data":
            self._add_data(attributes.get("key", ""), "".join(self.text).strip())
        elif tag == "default" and (key := self._enclosing("key", "attribute")[1]):
            if key["for"] != "edge" and key.get("id", "") in self._names:
                self._defaults[self._names[key.get("id", "")]] = "".join(self.text)
            if key["for"] != "node" and key["title"] == self._weight:
                self._default_weight = "".join(self.text)
        elif tag in ("node", "edge") and not self._enclosing("data")[0] and self._is_wanted():
            for needed in {"id"} - attributes.keys() if tag == "node" else {"source", "target"} - attributes.keys():
                raise self._error(f"this {tag} has no {needed}")
            if tag == "node":
                self._nodes.append(attributes)
                self._records.append(self._defaults | self._record)
            else:
                weight = attributes.get(self._weight, self._default_weight)
                one_way = _ONE_WAY.get(attributes.get("directed") or attributes.get("type", ""), self._one_way)
                self._links.append(
                    (attributes["source"], attributes["target"], None if weight is None else weight_of(weight), one_way)
                )

    def listing(self) -> Listing:
        """List the graph. GraphML's ids are its labels, unless a program has made them up as n0, n1 and so on."""
        chosen_member(self._graphs or ["1"], self._options.member, self._path, "graphs")
        ids = [node["id"] for node in self._nodes]
        named = self._kind == "gexf" or all(re.fullmatch(r"n\d+", node) for node in ids)
        listing = from_records(
            ids,
            [node.get("label") or node.get("name") if named else None for node in self._nodes],
            self._records,
            self._links,
            self._path,
            self._options.weighted,
        )
        listing.remarks += ["only the first of a link's several weights read"] * self._varying
        if self._spells:
            links, starts, ends = zip(*self._spells, strict=True)
            first, last = (read_times(np.array(times, object), "ymd")[0] for times in (starts, ends))
            listing.spells = Spells(
                np.array(links), first.values, last.values if any(ends) else None, first.kind == "date"
            )
        return self._times.attach(listing)
