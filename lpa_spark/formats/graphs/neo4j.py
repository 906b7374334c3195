"""This module reads the JSON Lines that Neo4j's APOC exports, with a node or a relationship on each line."""

import re

from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.graphs.jsongraphs import add_edge, decode, get_name, unnest
from lpa_spark.formats.graphs.listing import TextEdges, add_named
from lpa_spark.formats.source.text import TextFile

_GROWTH = 5


def is_neo4j(start: str) -> bool:
    """Tell whether the first line is a whole record of a node, or of a relationship with nested ends."""
    first = re.match(r"\s*(\{[^\r\n]*\})[ \t]*(?:[\r\n]|\Z)", start)
    if not first or re.match(r'\{\s*"\w+"\s*:\s*[\[{]', first[1]):
        return False
    return re.search(r'"type"\s*:\s*"(?:node"|relationship".*"start"\s*:\s*\{)', first[1]) is not None


def read_neo4j(file: TextFile, into: Collector) -> None:
    """Add the nodes by their ids, and the relationships with their `weight` property."""
    vertices: dict[str, str | None] = {}
    edges = TextEdges(file)
    keys = ["start", "end", into.options.weight_name or "weight"]
    for number, line in file.lines(_GROWTH):
        if not line.strip():
            continue
        record, where = decode(line, file, number), file.at(number)
        kind = record.get("type") if isinstance(record, dict) else None
        if kind == "node":
            vertices[get_name(record, "id", where)] = None
        elif kind == "relationship":
            add_edge(edges, number, unnest(record), keys, where)
        else:
            raise InputError(
                f"{where} is neither a node nor a relationship of Neo4j. See {option_name('format')}."
            )
    into.directed = True
    add_named(vertices, edges, edges.parsed_weights(into), into)
