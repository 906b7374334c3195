"""This module writes what other tools read: memberships as CSV, and the graph as GEXF or GraphML."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import pandas as pd

from lpa_spark.core.options import Options, option
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.weights import number_pattern

FILE_NAMES = {"csv": "memberships.csv", "gexf": "graph.gexf", "graphml": "graph.graphml"}

# These expressions mean the same in Python and in Java, so both engines write the same cells.
FORMULA = r"^'*[ \t\r\n]*[=+\-@\t\r]"
"""This matches what a spreadsheet would compute. It allows apostrophes, so the guard can be undone."""
NUMBER = rf"^{number_pattern()}(?![\s\S])"
NEEDS_QUOTES = r'[",;\t\r\n]|^[ \xa0#%]|[ \xa0](?![\s\S])'

_TABLE_NAME = re.compile(r"\w+(\.\w+){0,2}", re.ASCII)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_XML_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)


@dataclass(frozen=True, kw_only=True)
class ExportOptions(Options):
    """These options ask for outputs beyond the standard files."""

    export: tuple[str, ...] = option(
        (),
        "further files to write into OUTPUT",
        choices=tuple(FILE_NAMES),
        many=True,
        metavar="csv,gexf,graphml",
    )
    table: str | None = option(None, "also write the memberships to this Spark table", metavar="[DB.]NAME")

    def check(self) -> None:
        if self.table is not None:
            check_table_name(self.table)


def check_table_name(name: str) -> None:
    """Refuse all but plain identifiers, so that a table's name can never be read as SQL or as a path."""
    if not _TABLE_NAME.fullmatch(name):
        raise InputError(
            f"{name!r} is no table name: use letters, digits and _, as in NAME, DB.NAME or CATALOG.DB.NAME"
        )


def write_export(
    kind: str, file: BinaryIO, memberships: pd.DataFrame, edges: pd.DataFrame | None = None
) -> None:
    """Write one of FILE_NAMES. `edges` has src, dst and perhaps weight, and the CSV does without it."""
    if kind == "csv":
        lines = _csv_lines(memberships)
    elif edges is None:
        raise InputError(f"the {kind} export needs the graph's edges")
    else:
        lines = {"gexf": _gexf_lines, "graphml": _graphml_lines}[kind](
            _describe_vertices(memberships, edges), edges
        )
    file.writelines(f"{line}\n".encode() for line in lines)


def _is_formula(text: str) -> bool:
    return re.match(FORMULA, text) is not None and re.match(NUMBER, text) is None


def to_cell(value: Any) -> str:
    """Return a CSV field that a spreadsheet shows as text: an apostrophe precedes what it would compute."""
    text = str(value)
    if _is_formula(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(NEEDS_QUOTES, text) else text


def from_cell(text: str) -> str:
    """Return the name in an unquoted field, without the apostrophe that `to_cell` may have added."""
    return text[1:] if text.startswith("'") and _is_formula(text[1:]) else text


def _csv_lines(memberships: pd.DataFrame) -> Iterator[str]:
    yield ",".join(map(to_cell, memberships.columns))
    columns = []
    for _, values in memberships.items():
        write = str if pd.api.types.is_numeric_dtype(values) else to_cell
        columns.append(["" if absent else write(v) for v, absent in zip(values, values.isna(), strict=True)])
    yield from map(",".join, zip(*columns, strict=True))


_NO_COMMUNITY = -1
# Each attribute with its type, which the two formats spell alike.
_ATTRIBUTES = {
    "community": "long",
    "strength": "double",
    "memberships": "long",
    "communities": "string",
    "strengths": "string",
}


def _describe_vertices(memberships: pd.DataFrame, edges: pd.DataFrame) -> Iterator[tuple[str, list[Any]]]:
    """Yield each vertex with the values of _ATTRIBUTES. Its strongest community comes first, to colour by."""
    ordered = memberships.sort_values(["strength", "community"], ascending=[False, True], kind="stable")
    shares: dict[Any, list[tuple[int, float]]] = {vertex: [] for vertex in memberships["vertex"]}
    for vertex, community, strength in ordered[["vertex", "community", "strength"]].itertuples(index=False):
        shares[vertex].append((community, strength))
    for vertex, own in shares.items():
        lists = (" ".join(map(str, values)) for values in zip(*own, strict=True))
        yield _escape_xml(vertex), [*own[0], len(own), *lists]
    # --min-size leaves vertices in no community, and an edge may name only nodes that are declared.
    for vertex in pd.unique(pd.concat([edges["src"], edges["dst"]])):
        if vertex not in shares:
            yield _escape_xml(vertex), [_NO_COMMUNITY, 0.0, 0, "", ""]


def _escape_xml(value: Any) -> str:
    """Return text for an attribute or an element. Control characters, which XML lacks, are spelled out."""
    return _NOT_XML.sub(lambda match: f"\\u{ord(match[0]):04x}", str(value)).translate(_XML_ESCAPES)


def _describe_edges(edges: pd.DataFrame) -> Iterator[tuple[str, float | None]]:
    """Yield each edge's XML attributes and its weight, which is None in an unweighted graph."""
    weights = edges["weight"] if "weight" in edges else [None] * len(edges)
    for number, (src, dst, weight) in enumerate(zip(edges["src"], edges["dst"], weights, strict=True)):
        yield f'id="e{number}" source="{_escape_xml(src)}" target="{_escape_xml(dst)}"', weight


def _gexf_lines(vertices: Iterator[tuple[str, list[Any]]], edges: pd.DataFrame) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield '<graph mode="static" defaultedgetype="undirected">\n<attributes class="node">'
    for name, kind in _ATTRIBUTES.items():
        yield f'<attribute id="{name}" title="{name}" type="{kind}"/>'
    yield "</attributes>\n<nodes>"
    for vertex, values in vertices:
        data = "".join(f'<attvalue for="{k}" value="{v}"/>' for k, v in zip(_ATTRIBUTES, values, strict=True))
        yield f'<node id="{vertex}" label="{vertex}"><attvalues>{data}</attvalues></node>'
    yield "</nodes>\n<edges>"
    for ends, weight in _describe_edges(edges):
        yield f"<edge {ends}/>" if weight is None else f'<edge {ends} weight="{weight}"/>'
    yield "</edges>\n</graph>\n</gexf>"


def _graphml_lines(vertices: Iterator[tuple[str, list[Any]]], edges: pd.DataFrame) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    # Gephi shows "label", and Cytoscape shows the id.
    for name, kind in {"label": "string", **_ATTRIBUTES}.items():
        yield f'<key id="{name}" for="node" attr.name="{name}" attr.type="{kind}"/>'
    if "weight" in edges:
        yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>'
    yield '<graph edgedefault="undirected">'
    for vertex, values in vertices:
        data = "".join(f'<data key="{k}">{v}</data>' for k, v in zip(_ATTRIBUTES, values, strict=True))
        yield f'<node id="{vertex}"><data key="label">{vertex}</data>{data}</node>'
    for ends, weight in _describe_edges(edges):
        data = f'<data key="weight">{weight}</data>'
        yield f"<edge {ends}/>" if weight is None else f"<edge {ends}>{data}</edge>"
    yield "</graph>\n</graphml>"
