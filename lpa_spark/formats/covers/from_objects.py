"""This module reads a cover from a Python object: a table, a mapping or a list."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.errors import InputError
from lpa_spark.formats.covers import choose
from lpa_spark.formats.covers.records import as_pandas, find_named
from lpa_spark.formats.covers.request import Request
from lpa_spark.formats.graphs.objects import igraph_vertices, is_igraph

_ACCEPTED = "a result, a path, a table, a mapping, a membership list or a list of lists of vertices"


def read_object(source: Any, request: Request, where: str) -> pd.DataFrame:
    """Return the columns `vertex`, `community` and perhaps `strength` of any object that holds a cover."""
    if (frame := as_pandas(source)) is not None:
        return read_table(frame, request, where)
    request.refuse_columns(where)
    if isinstance(source, pd.Series):
        if _has_default_index(source) and not request.wants_values and not source.map(_is_collection).any():
            return request.pair_with_vertices(source, first=0)
        return _read_mapping(list(source.items()), request, where)
    if isinstance(source, Mapping):
        # This is how cdlib saves a clustering as JSON.
        if not (isinstance(inner := source.get("communities"), list) and all(map(_is_collection, inner))):
            return _read_mapping(list(source.items()), request, where)
        source = inner
    if is_igraph(graph := getattr(source, "graph", None)) and hasattr(source, "membership"):
        names = igraph_vertices(graph)
        return number_communities([[names[i] for i in members] for members in source])
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(f"{where} must be {_ACCEPTED}, not a {type(source).__name__}")
    return _read_items(source.to_pylist() if hasattr(source, "to_pylist") else list(source), request, where)


def read_table(frame: pd.DataFrame, request: Request, where: str) -> pd.DataFrame:
    """Return the memberships in a table. A cell may list several vertices or communities."""
    if frame.shape[1] == 1 and _has_default_index(frame):
        return request.pair_with_vertices(frame.iloc[:, 0], first=0)
    if _has_vertices_in_index(frame):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    vertex, community = choose.choose_columns(frame, where, request)
    columns = {"vertex": vertex, "community": community}
    if (strength := find_named(frame.columns, ["strength"])) not in (None, vertex, community):
        columns["strength"] = strength
    cover = frame.iloc[:, list(columns.values())].set_axis(list(columns), axis=1).reset_index(drop=True)
    for name in ("vertex", "community"):
        # A tuple may be a vertex, as in NetworkX's grids.
        if cover[name].dtype == object and isinstance(
            next(iter(cover[name].dropna()), None), list | set | np.ndarray
        ):
            cover = cover.explode(name).infer_objects()
    missing = cover["vertex"].isna()
    if missing.any():
        raise InputError(f"{where}, row {missing.idxmax() + 1}: a vertex is missing")
    return cover


def _has_default_index(table: Any) -> bool:
    return table.index.name is None and table.index.equals(pd.RangeIndex(len(table)))


def _has_vertices_in_index(frame: pd.DataFrame) -> bool:
    """Tell whether a frame's index may hold its vertices: it has a name, or no column could."""
    if any(frame.index.names) or frame.shape[1] == 1:
        return True
    if find_named(frame.columns, choose.VERTEX_NAMES) is not None:
        return False
    if frame.index.dtype == object:
        return True
    if frame.shape[1] == 2 and isinstance(frame.index, pd.RangeIndex):
        return False
    return not any(2 * choose.count_distinct(column) > len(frame) for _, column in frame.items())


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _as_list(value: Any) -> list[Any]:
    """Return a collection's items in a fixed order, or else the value alone."""
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return list(value) if _is_collection(value) else [value]


def _read_mapping(items: Sequence[tuple[Any, Any]], request: Request, where: str) -> pd.DataFrame:
    """Return the memberships in a mapping from vertices to their communities, or the other way round."""
    pairs = [(key, item) for key, value in items for item in _as_list(value)]
    layout = request.layout
    if request.role in ("modes", "classes") or not any(_is_collection(value) for _, value in items):
        layout = layout or "vertices"
    elif request.role == "seeds":
        layout = "communities" if len(pairs) > len(items) else "vertices"
    if layout is None:
        # A cover has more vertices than communities, so the side with more distinct values has the vertices.
        distinct = len({str(item) for _, item in pairs})
        if distinct == len(items):
            raise InputError(
                f"cannot tell whether the keys of {where} are vertices or communities: pass a list of "
                "communities, or a table with the columns vertex and community"
            )
        layout = "vertices" if len(items) > distinct else "communities"
    keys, values = (_as_column([pair[i] for pair in pairs]) for i in (0, 1))
    vertex, community = (keys, values) if layout == "vertices" else (values, keys)
    return pd.DataFrame({"vertex": vertex, "community": community})


def _read_items(items: list[Any], request: Request, where: str) -> pd.DataFrame:
    """Return the memberships in a list of communities, of (vertex, community) pairs, or of labels."""
    if items and all(
        isinstance(item, Mapping) and find_named(list(item), choose.VERTEX_NAMES) is not None
        for item in items
    ):
        return read_table(pd.DataFrame(items), request, where)
    if items and not any(map(_is_collection, items)):
        if request.name_vertices is None and len(set(map(str, items))) == len(items):
            raise InputError(f"{where} must be {_ACCEPTED}, and this list holds only values that all differ")
        return request.pair_with_vertices(_as_column(items), first=0)
    for item in items:
        if not _is_collection(item):
            raise InputError(f"{where} must be {_ACCEPTED}, and this one holds {item!r} beside communities")
    rows = [list(item) for item in items]
    if len(rows) > 2 and all(isinstance(item, np.ndarray) for item in items) and _is_weight_matrix(rows):
        raise InputError(f"{where} is a matrix of memberships: pass the vertices of each community as a list")
    unordered = any(isinstance(item, set | frozenset) for item in items)
    if (vertex := None if unordered else find_vertex_in_pairs(rows, request)) is not None:
        vertices, communities = (_as_column([row[i] for row in rows]) for i in (vertex, 1 - vertex))
        return pd.DataFrame({"vertex": vertices, "community": communities})
    return number_communities(rows)


def _is_weight_matrix(rows: Sequence[Sequence[Any]]) -> bool:
    return all(isinstance(cell, np.number | np.bool_) and 0 <= cell <= 1 for row in rows for cell in row)


def find_vertex_in_pairs(rows: Sequence[Sequence[Any]], request: Request) -> int | None:
    """Return the position of the vertex, if the rows are pairs of a vertex and a community in either order.

    They are taken as such, and not as communities of two, if one side has at most half the other's values.
    """
    if not rows or request.layout == "communities" or any(len(row) != 2 for row in rows):
        return None
    first, second = (len({str(row[i]) for row in rows}) for i in (0, 1))
    if request.layout == "vertices" or 2 * second <= first or request.role == "classes":
        return 0
    if 2 * first <= second and second > 2:
        return 1
    return 0 if request.role in ("seeds", "modes") else None


def number_communities(members: Sequence[Sequence[Any]], vertices: pd.Series | None = None) -> pd.DataFrame:
    """Return the memberships of a list of communities, numbered from 0. `vertices` replaces the members."""
    if vertices is None:
        vertices = _as_column([vertex for community in members for vertex in community])
    sizes = np.array([len(community) for community in members], np.int64)
    return pd.DataFrame({"vertex": vertices, "community": np.repeat(np.arange(len(members)), sizes)})


def _as_column(values: Sequence[Any]) -> pd.Series:
    """Return the values as integers if all of them are, and otherwise just as they are."""
    column = pd.Series(values, dtype=object)
    return column.infer_objects() if pd.api.types.infer_dtype(column, skipna=False) == "integer" else column
