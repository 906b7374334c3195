"""This module streams GraphML and GEXF through a parser that refuses entities."""

import io
import re
from collections.abc import Mapping
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.graphs.listing import TextEdges, add_named
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.text import TextFile

_GROWTH = 6


class _GraphHandler(ContentHandler):
    """This gathers the nodes and edges of both formats, which differ only in how they attach attributes."""

    def __init__(self, file: TextFile, weight_name: str, parser: Any) -> None:
        super().__init__()
        self.file = file
        self.vertices: dict[str, str | None] = {}
        self.edges = TextEdges(file)
        self.default_weight: str | None = None
        self.directed = False
        self.two_way: list[bool] = []
        self.timed = 0
        """This counts the further weights of edges that have several, each for a span of time."""
        self._has_weight_value = False
        self._parser = parser
        self._weight_name = weight_name
        self._roles: dict[tuple[str, str], str] = {}
        """This maps a kind of element and an attribute's key to "weight" or "bipartite"."""
        self._open: list[tuple[str, Mapping[str, str]]] = []
        self._text: io.StringIO | None = None
        self._graphs = 0
        self._declared_role: str | None = None
        """This is the role of the attribute that was declared last, to which a default belongs."""

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.file.at(self._parser.getLineNumber())}: {cause}")

    def startElement(self, name: str, attrs: Any) -> None:
        tag = name.rpartition(":")[2]
        parent, parent_attrs = self._open[-1] if self._open else ("", {})
        if len(self._open) >= limits.NESTING:
            raise self._refusal(f"elements are nested more than {limits.NESTING} deep")
        if not parent and tag not in ("graphml", "gexf"):
            raise self._refusal(f"the document is <{tag[:40]}>, neither GraphML nor GEXF")
        self._open.append((tag, attrs))
        if tag == "graph":
            self._start_graph(parent, attrs)
        elif tag == "node" and parent in ("graph", "nodes"):
            self.vertices.setdefault(self._required(attrs, "id"))
        elif tag == "edge" and parent in ("graph", "edges"):
            self._start_edge(attrs)
        elif tag == "hyperedge":
            raise self._refusal("hyperedges cannot be read")
        elif tag == "key":
            self._declare(attrs.get("for", "all"), attrs.get("id", ""), attrs.get("attr.name"))
        elif tag == "attribute":
            self._declare(parent_attrs.get("class", ""), attrs.get("id", ""), attrs.get("title"))
        elif tag == "attvalue" and len(self._open) > 2:
            self._assign(*self._open[-3], attrs.get("for", attrs.get("id")), attrs.get("value", ""))
        elif tag in ("data", "default"):
            self._text = io.StringIO()

    def characters(self, content: str) -> None:
        if self._text is not None:
            self._text.write(content)

    def endElement(self, name: str) -> None:
        tag, attrs = self._open.pop()
        if tag not in ("data", "default") or self._text is None:
            return
        text, self._text = self._text.getvalue().strip(), None
        parent, parent_attrs = self._open[-1]
        if tag == "data":
            self._assign(parent, parent_attrs, attrs.get("key"), text)
        elif self._declared_role == "weight":
            self.default_weight = text or None

    def _start_graph(self, parent: str, attrs: Mapping[str, str]) -> None:
        self._graphs += parent in ("graphml", "gexf")
        if self._graphs > 1:
            raise self._refusal("a second graph starts here: save each in a file of its own")
        self.directed |= attrs.get("edgedefault", attrs.get("defaultedgetype")) == "directed"

    def _start_edge(self, attrs: Mapping[str, str]) -> None:
        ends = self._required(attrs, "source"), self._required(attrs, "target")
        self.edges.add(self._parser.getLineNumber(), *ends, attrs.get(self._weight_name))
        own = attrs.get("directed") or attrs.get("type")
        self.two_way.append(
            own in ("false", "undirected", "mutual") or not (self.directed or own in ("true", "directed"))
        )
        self._has_weight_value = False

    def _required(self, attrs: Mapping[str, str], name: str) -> str:
        """Return an XML attribute that the open element must have."""
        if not attrs.get(name):
            raise self._refusal(f"this {self._open[-1][0]} has no {name}")
        return attrs[name]

    def _declare(self, kind: str, key: str, title: str | None) -> None:
        """Remember the key of a declared attribute, if it is the weight or `bipartite`."""
        title, self._declared_role = (title or key).lower(), None
        if title == self._weight_name and kind in ("edge", "all"):
            self._roles["edge", key] = self._declared_role = "weight"
        elif title == "bipartite" and kind in ("node", "all"):
            self._roles["node", key] = "bipartite"

    def _assign(self, owner: str, attrs: Mapping[str, str], key: str | None, value: str) -> None:
        """Store an attribute's value, if it is the open edge's weight or the open node's mode."""
        # Old versions of Gephi use the key "weight" without declaring it.
        role = self._roles.get((owner, key or ""), "weight" if key == self._weight_name else None)
        if (owner, role) == ("edge", "weight") and self.edges.weights:
            self._set_weight(value)
        elif role == "bipartite" and "id" in attrs:
            self.vertices[attrs["id"]] = value

    def _set_weight(self, value: str) -> None:
        """Give the open edge its weight. A further one lists the edge again, so that its weights add up."""
        edges = self.edges
        if self._has_weight_value:
            edges.add(self._parser.getLineNumber(), edges.src[-1], edges.dst[-1])
            self.two_way.append(self.two_way[-1])
            self.timed += 1
        edges.weights[-1], self._has_weight_value = value, True


def read_xml_graph(file: TextFile, into: Collector) -> None:
    """Add the nodes and edges of a GraphML or GEXF file's only graph."""
    # An external DTD is common in old GraphML. It is allowed, and never fetched.
    parser = create_parser(forbid_external=False)
    graph = _GraphHandler(file, (into.options.weight_name or "weight").lower(), parser)
    parser.setContentHandler(graph)
    try:
        for number, chunk in enumerate(file.utf8_chunks(_GROWTH)):
            # Fed text, the parser disregards the encoding that the document declares.
            parser.feed(chunk.decode() if number else re.sub(r"^\s+(?=<\?xml)", "", chunk.decode()))
        parser.close()
    except SAXParseException as error:
        where = file.at(error.getLineNumber() or 1)
        raise InputError(f"{where}: the XML is damaged or cut short ({error.getMessage()})") from None
    except DefusedXmlException:
        raise InputError(f"{file.name} declares XML entities, which are refused as unsafe") from None
    weights = graph.edges.parsed_weights(into, graph.default_weight)
    if graph.timed and weights is not None:
        into.note(f"some edges have several timed weights, which are added up ({graph.timed:,} more in all)")
    add_named(graph.vertices, graph.edges, weights, into)
    into.declare_direction(not all(graph.two_way), graph.two_way)
