"""This module reads GML.

NetworkX's parser would refuse much that is published: repeated edges or labels, and accents.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass

from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import text_names
from lpa_spark.formats.graphs.listing import TextEdges, labels_or_ids
from lpa_spark.formats.graphs.objects import add_by_position, declared_modes
from lpa_spark.formats.sniff.sample import is_number
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.text import TextFile

_OTHER_TOKENS = r'#[^\r\n]*|[\[\]]|[^\s\[\]"]+|\r\n?|\n'
_TOKEN = re.compile(rf'"[^"]*+"?|{_OTHER_TOKENS}')
_TOKEN_WITH_ESCAPES = re.compile(rf'"(?:\\"(?![ \t]*[\r\n\]])|[^"])*+"?|{_OTHER_TOKENS}')
_WITHOUT_ESCAPES = re.compile(r'(?:"[^"]*+"(?![^\s\]])|#[^\r\n]*+|[^"\\#]++)*+')
"""GML has no escapes, so a string may end in a backslash. Only a file that fails this has escaped quotes."""
_ENTITY = re.compile(r"&(?:#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w+);")
_GROWTH = 12


@dataclass
class _Item:
    """An item is a list in brackets, with the keys of the lists around it and its plain values."""

    path: tuple[str, ...]
    line: int
    values: dict[str, str]


def _parse_items(file: TextFile) -> Iterator[_Item]:
    """Yield each list of the file as it closes, so that inner lists come first."""
    stack = [_Item((), 1, {})]
    key, line = None, 1
    text = file.whole(_GROWTH)
    has_escapes = '\\"' in text and not _WITHOUT_ESCAPES.fullmatch(text)
    for match in (_TOKEN_WITH_ESCAPES if has_escapes else _TOKEN).finditer(text):
        token = match[0]
        if token[0] in "\r\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key is None and token == "]" and len(stack) > 1:
            yield stack.pop()
        elif (key is None and token[0] in '[]"') or token == "]":
            raise InputError(f"{file.at(line)}: {token[:40]!r} is out of place in a GML file")
        elif key is None:
            key = token.lower()
        elif token == "[":
            if len(stack) > limits.NESTING:
                raise InputError(f"{file.at(line)}: lists are nested more than {limits.NESTING} deep")
            stack.append(_Item((*stack[-1].path, key), line, {}))
            key = None
        else:
            stack[-1].values[key], key = _unquote(token), None
            line += token.count("\n")
    if len(stack) > 1:
        raise InputError(f"{file.at(stack[-1].line)}: this list is never closed. The file may be cut short.")


def _unquote(token: str) -> str:
    """Return a value without its quotes and escapes, and a number without its plus sign."""
    if token[0] != '"':
        return token[1:] if token[0] == "+" and is_number(token) else token
    return _ENTITY.sub(_decode_entity, token[1:-1].replace('\\"', '"'))


def _decode_entity(entity: re.Match[str]) -> str:
    """Return the character that an entity such as `&#233;` stands for.

    HTML's rules would drop or replace the control characters, which NetworkX writes by number.
    """
    digits = entity[0][2:-1]
    return (
        chr(int(digits))
        if entity[0][1] == "#" and digits.isdigit() and 0 < int(digits) < 160
        else html.unescape(entity[0])
    )


def read_gml(file: TextFile, into: Collector) -> None:
    """Add the nodes and edges of the file's only graph."""
    nodes: dict[str, dict[str, str]] = {}
    edges, values = TextEdges(file), []
    weight_key = (into.options.weight_name or "weight").lower()
    graphs = 0
    for item in _parse_items(file):
        where, fields = file.at(item.line), item.values
        if item.path == ("graph", "node"):
            if not fields.get("id") or fields["id"] in nodes:
                raise InputError(f"{where}: this node's id is missing or repeated")
            nodes[fields["id"]] = {
                key: fields[key] for key in ("label", "name", "bipartite") if key in fields
            }
        elif item.path == ("graph", "edge"):
            edges.add(item.line, fields.get("source", ""), fields.get("target", ""), fields.get(weight_key))
            values.append(fields.get("value"))
        elif item.path == ("graph",):
            graphs += 1
            into.directed = fields.get("directed") == "1"
    if graphs != 1:
        raise InputError(f"{file.name} holds {graphs} graphs in GML, and must hold one")
    # Newman's files call the weight "value".
    numeric = all(value is None or is_number(value) for value in values)
    if numeric and not into.options.weight_name and not any(edges.weights):
        edges.weights = values
    _add_graph(nodes, edges, into)


def _add_graph(nodes: dict[str, dict[str, str]], edges: TextEdges, into: Collector) -> None:
    """Add the graph, after checking that every end of an edge is the id of a node."""
    position = {name: i for i, name in enumerate(nodes)}
    for row, ends in enumerate(zip(edges.src, edges.dst, strict=True)):
        for end in ends:
            if end not in position:
                raise InputError(f"{edges.locate(row)}: this edge's end {end[:40]!r} is the id of no node")
    labels = [node.get("label") or node.get("name") for node in nodes.values()]
    names = labels_or_ids(labels, text_names(list(nodes)), into)
    weights = edges.parsed_weights(into)
    modes = declared_modes([node.get("bipartite") for node in nodes.values()])
    positions = [[position[end] for end in column] for column in (edges.src, edges.dst)]
    add_by_position(names, positions, weights, modes, into)
    into.note("unweighted" if weights is None else "weighted")
