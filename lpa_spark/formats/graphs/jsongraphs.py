"""This module reads JSON Lines with an edge on each line, and the node-link JSON of D3 and NetworkX."""

import json
from collections.abc import Sequence
from typing import Any

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.choose import choose_columns, describe_columns, with_ends
from lpa_spark.formats.columns.names import MOST_COLUMNS
from lpa_spark.formats.columns.values import SAMPLE_ROWS, FirstRows
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import text_names
from lpa_spark.formats.edges.weights import parse_weights
from lpa_spark.formats.graphs.listing import TextEdges, add_named
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.source.text import TextFile

# Numbers stay as they are spelled, so that no name is rounded.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_GROWTH = 25
_SAMPLE = 1000
_NODE_KEYS = ("nodes", "items", "vertices")
_EDGE_KEYS = ("links", "edges", "rels", "relationships")
_WRAPPER_KEYS = ("elements", "graph", "network")


def decode(text: str, file: TextFile, line: int = 1) -> Any:
    """Parse JSON text that starts at this line of the file. Numbers are returned as text."""
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        where = file.at(line + error.lineno - 1)
        raise InputError(f"{where}: the JSON is damaged or cut short ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{file.at(line)}: the JSON is nested too deeply") from None


def is_json_lines(file: TextFile) -> bool:
    """Tell whether the first line is a whole edge, and not the start of a larger document."""
    first = next((line for line in file.sample.lines if line.strip()), "")
    try:
        record = decode(first, file)
    except InputError:
        return False
    if isinstance(record, list):
        return all(isinstance(value, str) for value in record)
    graph_keys = ("nodes", *_EDGE_KEYS, *_WRAPPER_KEYS)
    return isinstance(record, dict) and not any(isinstance(record.get(k), list | dict) for k in graph_keys)


def _as_record(value: Any, where: str) -> dict[str, Any]:
    """Return an edge's fields by key. The items of an array get the keys "0", "1" and so on."""
    if isinstance(value, list):
        fields = {str(i): item for i, item in enumerate(value) if not isinstance(item, dict)}
        return fields | next((item for item in value if isinstance(item, dict)), {})
    if not isinstance(value, dict):
        raise InputError(f"{where}: an edge must be an object or an array, not {str(value)[:40]!r}")
    # Cytoscape wraps the fields.
    return value["data"] if isinstance(value.get("data"), dict) and "source" in value["data"] else value


def unnest(record: dict[str, Any]) -> dict[str, Any]:
    """Return an edge's fields with Neo4j's properties among them, and each nested node replaced by its id."""
    properties = record["properties"] if isinstance(record.get("properties"), dict) else {}
    own = {key: value for key, value in record.items() if value is not properties}
    fields = own | {key: value for key, value in properties.items() if key not in own}
    return {
        key: value.get("id", value) if isinstance(value, dict) else value for key, value in fields.items()
    }


def _choose_keys(
    records: Sequence[dict[str, Any]],
    options: ReadOptions,
    where: str,
    ends: Sequence[str] = (),
    complete: bool = True,
) -> tuple[list[str], list[str]]:
    """Return the keys of the two ends and perhaps the weight, and notes on that choice for the log."""
    names = list(dict.fromkeys(key for record in records for key in record))

    def first_rows() -> FirstRows:
        sample = records[:SAMPLE_ROWS]
        return FirstRows([[record.get(name) for record in sample] for name in names[:MOST_COLUMNS]], complete)

    columns = choose_columns(names, with_ends(options, names, ends), where, first_rows)
    return [names[i] for i in columns.used], describe_columns(names, columns, options)


def line_keys(file: TextFile, options: ReadOptions, ends: Sequence[str] = ()) -> tuple[list[str], list[str]]:
    """Choose the keys to read from the first lines of a JSON Lines file, and return them with notes."""
    records = first_records(file)
    return _choose_keys(records, options, file.name, ends, file.sample.complete and len(records) < _SAMPLE)


def first_records(file: TextFile) -> list[dict[str, Any]]:
    """Return the fields on each of the first lines of a JSON Lines file."""
    lines = [(n, line.strip()) for n, line in enumerate(file.sample.lines[:_SAMPLE], 1) if line.strip()]
    return [unnest(_as_record(decode(line, file, n), file.at(n))) for n, line in lines]


def get_name(record: dict[str, Any], key: str, where: str) -> str:
    """Return the vertex name under this key, which must be a number or a valid string."""
    name = record.get(key)
    if not isinstance(name, str) or not name:
        cause = "is missing" if name in (None, "") else f"must be a number or a string, not {str(name)[:40]}"
        raise InputError(f"{where}: the vertex name {key!r} {cause}")
    if not name.isascii() and any("\ud800" <= letter <= "\udfff" for letter in name):
        raise InputError(f"{where}: the vertex name {key!r} is no valid Unicode")
    return name


def add_edge(edges: TextEdges, line: int, record: dict[str, Any], keys: Sequence[str], where: str) -> None:
    """Append a record's ends and its weight, as text, to the edges."""
    weight = record.get(keys[2] if keys[2:] else "weight")
    text = (
        None if weight is None else weight if isinstance(weight, str) and weight.isascii() else ascii(weight)
    )
    edges.add(line, get_name(record, keys[0], where), get_name(record, keys[1], where), text)


def _refuse_late_weights(edges: TextEdges) -> None:
    """Raise InputError if an edge has a weight, although the lines that chose the keys had none."""
    row = next((row for row, weight in enumerate(edges.weights) if weight is not None), None)
    if row is not None:
        raise InputError(
            f"{edges.locate(row)} has a weight, and the first edges have none. Pass "
            f"{option_value('weighted', False)}."
        )


def read_json_lines(file: TextFile, into: Collector, ends: Sequence[str] = ()) -> None:
    """Add the edge on each line of the file. `ends` are the keys that were chosen for all parts."""
    keys, notes = line_keys(file, into.options, ends)
    into.note(*notes)
    add_lines(file, keys, into, {})


def add_lines(file: TextFile, keys: Sequence[str], into: Collector, from_path: dict[str, str]) -> None:
    """Add the edges under these keys. `from_path` holds the values that the partition gives to every line."""
    missing = 0
    for block in file.blocks():
        edges = TextEdges(file)
        for number, line in block.lines():
            if line := line.strip():
                where = file.at(number)
                record = unnest(_as_record(decode(line, file, number), where))
                add_edge(edges, number, record | from_path, keys, where)
        weights = None
        if keys[2:]:
            missing += edges.weights.count(None)
            weights = parse_weights(["1" if text is None else text for text in edges.weights], edges.locate)
        elif into.options.weighted is None:
            _refuse_late_weights(edges)
        into.add_edges(text_names(edges.src), text_names(edges.dst), weights)
    if missing:
        into.note(f"{missing:,} of the edges in {file.name} have no weight, and weigh 1")


def read_json(file: TextFile, into: Collector) -> None:
    """Add the graph in a JSON document, which is a list of edges or has a node-link form."""
    nodes, links = _find_nodes_and_links(decode(file.whole(_GROWTH), file), file, into)
    edges = TextEdges(file)

    def locate(row: int) -> str:
        return f"{file.name}, edge {row + 1}"

    records = [unnest(_as_record(link, locate(row))) for row, link in enumerate(links)]
    weights = None
    if records:
        keys, notes = _choose_keys(records, into.options, file.name)
        into.note(*notes)
        for row, record in enumerate(records):
            add_edge(edges, 0, record, keys, locate(row))
        weights = edges.parsed_weights(into, locate=locate) if keys[2:] else None
    vertices = _collect_vertices(nodes, file)
    names = list(vertices)
    # In D3's older form, an edge gives its ends by their positions among the nodes.
    ends = {*edges.src, *edges.dst}
    if len(names) == len(nodes) and not ends <= vertices.keys() and ends <= set(map(str, range(len(names)))):
        edges.src, edges.dst = ([names[int(end)] for end in column] for column in (edges.src, edges.dst))
    add_named(vertices, edges, weights, into)


def _find_nodes_and_links(document: Any, file: TextFile, into: Collector) -> tuple[list[Any], list[Any]]:
    """Return the document's list of nodes, which may be empty, and its list of edges."""
    if isinstance(document, list):
        return [], document
    if isinstance(document, dict):
        for graph in (document, *map(document.get, _WRAPPER_KEYS)):
            if isinstance(graph, dict) and (links := _first_list(graph, _EDGE_KEYS)) is not None:
                directed = graph.get("directed", document.get("directed"))
                into.directed = directed if isinstance(directed, bool) else None
                if "items" in graph:
                    # VOSviewer calls its nodes items, and its weights strengths.
                    links = [_with_strength_as_weight(link, into.options) for link in links]
                return _first_list(graph, _NODE_KEYS) or [], links
    raise InputError(
        f'{file.name} is JSON, but neither a list of edges nor an object with "links" or "edges"'
    )


def _first_list(graph: dict[str, Any], keys: Sequence[str]) -> list[Any] | None:
    return next((graph[key] for key in keys if isinstance(graph.get(key), list)), None)


def _with_strength_as_weight(link: Any, options: ReadOptions) -> Any:
    if options.weight_name or not isinstance(link, dict) or "weight" in link:
        return link
    return {"weight" if key == "strength" else key: value for key, value in link.items()}


def _collect_vertices(nodes: list[Any], file: TextFile) -> dict[str, str | None]:
    """Map each node's name to its `bipartite` attribute. A node with no name goes by its position."""
    vertices: dict[str, str | None] = {}
    for i, node in enumerate(nodes):
        record = node if isinstance(node, dict) else {"id": node}
        record = record["data"] if "id" not in record and isinstance(record.get("data"), dict) else record
        key = next((key for key in ("id", "key", "name", "label") if key in record), None)
        name = get_name(record, key, f"{file.name}, node {i + 1}") if key else str(i)
        vertices[name] = record.get("bipartite")
    return vertices
