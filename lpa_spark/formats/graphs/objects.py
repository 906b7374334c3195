"""This module reads the graphs of NetworkX and igraph, and sparse matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import in_mode, numbered, object_names
from lpa_spark.formats.edges.weights import checked_weights, parse_weights
from lpa_spark.formats.source import limits


def read_networkx(graph: Any, into: Collector) -> None:
    """Add a NetworkX graph of any class, with its weights and its `bipartite` attribute."""
    edges = list(graph.edges(data=into.options.weight_name or "weight"))
    modes = declared_modes([side for _, side in graph.nodes(data="bipartite")])
    into.directed = graph.is_directed()
    add_object_edges(list(graph), edges, [value for _, _, value in edges], modes, into)


def is_igraph(graph: Any) -> bool:
    return hasattr(graph, "get_edgelist") and hasattr(graph, "vs")


def igraph_vertices(graph: Any) -> list[Any]:
    """Return the `name` of each vertex of an igraph graph if all differ, and otherwise their numbers."""
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    named = None not in names and len(set(map(str, names))) == graph.vcount()
    return names if named else list(range(graph.vcount()))


def read_igraph(graph: Any, into: Collector) -> None:
    """Add an igraph graph, with its weights and the two modes in its `type` attribute."""
    vertices, name = igraph_vertices(graph), into.options.weight_name or "weight"
    edges = [(vertices[src], vertices[dst]) for src, dst in graph.get_edgelist()]
    # igraph gives NaN for a number that a file did not have.
    values = graph.es[name] if name in graph.es.attributes() else [None] * len(edges)
    values = [None if value != value else value for value in values]
    sides = graph.vs["type"] if "type" in graph.vs.attributes() else []
    into.directed = graph.is_directed()
    add_object_edges(vertices, edges, values, declared_modes(sides) if graph.is_bipartite() else None, into)


def add_object_edges(
    vertices: Sequence[Any] | None,
    edges: Sequence[Sequence[Any]],
    values: Sequence[Any],
    modes: np.ndarray | None,
    into: Collector,
) -> None:
    """Add edges between Python objects, each with the value of its weight attribute or None.

    Without a list of vertices, they are the ends of the edges.
    """
    try:
        position = dict.fromkeys(
            [end for edge in edges for end in edge[:2]] if vertices is None else vertices
        )
    except TypeError as error:
        raise InputError(f"the vertices must be hashable ({error})") from None
    position = {vertex: i for i, vertex in enumerate(position)}
    names, into.objects = object_names(list(position))
    weights = None
    if (filled := fill_missing_weights(values, into)) is not None:
        texts = list(map(_weight_text, filled))
        weights = parse_weights(texts, lambda row: f"the edge {tuple(edges[row][:2])!r}")
    ends = [np.fromiter((position[edge[end]] for edge in edges), np.int64) for end in (0, 1)]
    add_by_position(names, ends, weights, modes, into)


def add_by_position(
    names: pa.Array,
    ends: Sequence[Any],
    weights: np.ndarray | None,
    modes: np.ndarray | None,
    into: Collector,
) -> None:
    """Add a graph whose edges give their two ends as positions in `names`."""
    into.two_mode = False
    into.add_vertices(names, modes)
    src, dst = (names.take(np.asarray(end, np.int64)) for end in ends)
    into.add_edges(src, dst, weights)


def fill_missing_weights(
    values: Sequence[Any], into: Collector, default: str | None = None
) -> list[Any] | None:
    """Return the edges' weight attributes with none missing, or None if the graph is unweighted.

    A missing weight is the `default` that the input declares. Otherwise it is 1, as in NetworkX, and the log
    counts such edges. An attribute that the user named and no edge has is refused, since it is mistyped.
    """
    name, missing = into.options.weight_name, sum(value is None for value in values)
    if into.options.weighted is False or (missing == len(values) and not name):
        return None
    if default is None and missing == len(values) > 0:
        raise InputError(
            f"no edge has an attribute {name!r}: check the name in {option_name('weight_column')}"
        )
    if default is None and missing:
        into.note(f"{missing:,} of the {len(values):,} edges have no weight, and weigh 1")
    return [(default or "1") if value is None else value for value in values]


def _weight_text(value: Any) -> str:
    """Return an attribute's value as text, so that it is checked like a weight in a file."""
    try:
        return repr(float(value))
    except (TypeError, ValueError, OverflowError):
        return str(value)


def declared_modes(sides: Sequence[Any]) -> np.ndarray | None:
    """Return each vertex's mode, 1 or 2, if NetworkX's `bipartite` attribute has two values and no gap."""
    texts = [str(side) for side in sides]
    values = sorted(set(texts))
    if len(values) != 2 or "None" in values:
        return None
    return np.array([1 if text == values[0] else 2 for text in texts], np.int8)


def read_matrix(matrix: Any, into: Collector, where: str = "the matrix", first: int = 0) -> None:
    """Add a sparse matrix whose rows and columns are numbered from `first`.

    A square matrix is an adjacency matrix, and any other joins two modes.
    """
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"{where} must have two dimensions and real entries")
    limits.check_declared(max(matrix.shape), where)
    rows, columns = (numbered(size, first) for size in matrix.shape)
    add_matrix(matrix, rows, columns, into, where)


def add_matrix(matrix: Any, rows: pa.Array, columns: pa.Array, into: Collector, where: str) -> None:
    """Add a sparse matrix, with the names of its rows and of its columns."""
    entries = matrix.tocsr().tocoo()
    keep = entries.data != 0
    if into.options.two_mode is None:
        into.two_mode = not rows.equals(columns)
    declare_axes(rows, columns, into)
    if not into.two_mode and rows.equals(columns):
        compressed = entries.tocsr()
        into.directed = bool((compressed != compressed.T).nnz)
        if not into.directed:
            keep &= entries.row <= entries.col
    src, dst, weight = rows.take(entries.row[keep]), columns.take(entries.col[keep]), None
    values = entries.data[keep].astype(np.float64)
    if into.options.weighted or (into.options.weighted is None and (values != 1).any()):
        weight = checked_weights(values, lambda i: f"{where}, entry ({src[i]}, {dst[i]})")
    into.add_edges(src, dst, weight)


def declare_axes(rows: pa.Array, columns: pa.Array, into: Collector) -> None:
    """Add a matrix's rows and columns as vertices, whether or not they have edges."""
    for mode, names in enumerate((rows, columns), 1):
        if into.two_mode:
            into.add_vertices(in_mode(names, mode), mode)
        else:
            into.add_vertices(names)
