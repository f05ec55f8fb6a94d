"""GraphML and GEXF, read as a stream. Entities are refused, so a file can neither swell nor reach for another."""

import re
from pathlib import Path
from xml.parsers import expat

from episweep.base.errors import InputError
from episweep.networks.formats.listing import Listing, Options, from_records, number

_DEEPEST = 100
_ONE_WAY = {"true": True, "1": True, "directed": True, "false": False, "0": False, "undirected": False, "mutual": False}


def declared_encoding(content: bytes) -> str | None:
    """Return the declared encoding, unless it is Unicode, which a file that was saved again often declares wrongly."""
    found = re.match(rb"""<\?xml[^>]{0,80}encoding=["']([\w.-]{1,30})""", content)
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def read(text: str, path: Path, _options: Options) -> Listing:
    parser = expat.ParserCreate("utf-8")
    reader = _Reader(path, parser)
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.text.append, reader.refuse_entity
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"{path}, line {error.lineno}: the XML is broken: {expat.ErrorString(error.code)}.") from None
    return reader.listing()


class _Reader:
    def __init__(self, path: Path, parser: expat.XMLParserType) -> None:
        self._path, self._parser = path, parser
        self._open: list[tuple[str, dict[str, str]]] = []
        self._titles: dict[tuple[str, str], str] = {}  # of the data of nodes and edges, by their key
        self._default_weight: str | None = None
        self._one_way, self._graphs, self._kind = False, 0, ""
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
        if tag == "hyperedge" or (tag == "graph" and self._graphs):
            raise self._error("a file must hold one graph, with no hyperedge and no graph within a node")
        if tag == "graph":
            self._graphs += 1
            self._one_way = (attributes.get("edgedefault") or attributes.get("defaultedgetype")) == "directed"
        elif tag in ("key", "attribute"):
            owner = attributes.get("for") or self._enclosing("attributes")[1].get("class", "all")
            title = attributes.get("attr.name") or attributes.get("title") or attributes.get("id", "")
            attributes["title"] = title.lower()
            for kind in ("node", "edge") if owner == "all" else (owner,):
                self._titles[kind, attributes.get("id", "")] = title.lower()
        elif tag == "attvalue":
            self._add_data(attributes.get("for") or attributes.get("id", ""), attributes.get("value", ""))
        self._open.append((tag, attributes))
        self.text.clear()

    def _add_data(self, key: str, value: str) -> None:
        kind, attributes = self._enclosing("node", "edge")
        if (title := self._titles.get((kind, key), key.lower())) in ("weight", "name", "label"):
            attributes.setdefault(title, value)

    def end(self, _name: str) -> None:
        tag, attributes = self._open.pop()
        if tag == "data":
            self._add_data(attributes.get("key", ""), "".join(self.text).strip())
        elif tag == "default" and (key := self._enclosing("key", "attribute")[1]).get("title") == "weight":
            self._default_weight = "".join(self.text) if key.get("for") != "node" else self._default_weight
        elif tag in ("node", "edge") and not self._enclosing("data")[0]:
            for needed in {"id"} - attributes.keys() if tag == "node" else {"source", "target"} - attributes.keys():
                raise self._error(f"this {tag} has no {needed}")
            if tag == "node":
                self._nodes.append(attributes)
            else:
                weight = attributes.get("weight", self._default_weight)
                one_way = _ONE_WAY.get(attributes.get("directed") or attributes.get("type", ""), self._one_way)
                self._links.append(
                    (attributes["source"], attributes["target"], None if weight is None else number(weight), one_way)
                )

    def listing(self) -> Listing:
        """Return the listing. GraphML's ids are its labels, unless a program has made them up as n0, n1 and so on."""
        ids = [node["id"] for node in self._nodes]
        named = self._kind == "gexf" or all(re.fullmatch(r"n\d+", node) for node in ids)
        return from_records(
            ids,
            [node.get("label") or node.get("name") if named else None for node in self._nodes],
            self._links,
            self._path,
        )
