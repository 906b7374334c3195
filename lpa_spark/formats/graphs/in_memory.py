"""This module finds the reader for a graph that is a Python object.

An object is known by its methods, so that none of the libraries that make them has to be installed.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.graphs import arrays, objects, tables
from lpa_spark.formats.graphs.arrow import as_arrow
from lpa_spark.formats.graphs.objects import fill_missing_weights

_ACCEPTED = (
    "give a path, a table of edges (pandas, Spark, Arrow, polars, DuckDB), a list or array of pairs, "
    "a matrix, a GraphFrame, or a graph of NetworkX or igraph"
)


def read_object(source: Any, into: Collector) -> None:
    """Add the graph that a Python object holds, or raise InputError if it holds none."""
    if isinstance(source, pd.Series) and source.index.nlevels == 2:
        # This is what grouping edges by their ends gives.
        source = source.to_frame("weight" if source.name in (None, "count", "size") else source.name)
    if isinstance(source, pd.DataFrame):
        arrays.read_frame(source, into)
    elif hasattr(source, "is_multigraph"):
        objects.read_networkx(source, into)
    elif objects.is_igraph(source):
        objects.read_igraph(source, into)
    elif hasattr(source, "tocoo"):
        objects.read_matrix(source, into)
    elif (table := as_arrow(source)) is not None:
        read_arrow_table(table, into, "the table")
    elif hasattr(source, "__array__") and not isinstance(source, pd.Series | pd.Index):
        arrays.read_array(np.asarray(np.ma.filled(source, 0) if np.ma.isMA(source) else source), into)
    elif (
        isinstance(source, Iterable) and not isinstance(source, bytes | dict) and not hasattr(source, "read")
    ):
        # NetworkX's view of edges is a mapping too, and yields the edges.
        _read_items(list(source), into)
    else:
        raise InputError(f"cannot read a graph from a {type(source).__name__}: {_advise(source)}")


def _advise(source: Any) -> str:
    """Return how to turn an object that is not read into one that is."""
    if isinstance(source, dict):
        return (
            "pass networkx.Graph(it) if it maps vertices to neighbours, or pandas.DataFrame(it) for columns"
        )
    return "call its collect() first" if hasattr(source, "collect") else _ACCEPTED


def read_arrow_table(table: pa.Table, into: Collector, where: str) -> None:
    """Add an Arrow table. One with as many columns as rows goes through pandas, since it may be a matrix."""
    if table.num_rows > 2 and table.num_columns - table.num_rows in (0, 1):
        arrays.read_frame(table.to_pandas(integer_object_nulls=True), into, where)
    else:
        tables.read_arrow(table, into, where)


def _read_items(items: list[Any], into: Collector) -> None:
    """Add a list of edges, each a tuple, a list or a record, or a matrix as a list of its rows."""
    if not items:
        return
    if all(isinstance(item, Mapping) for item in items):
        tables.read_pandas(_with_default_weights(pd.DataFrame(items), into), into)
        return
    for number, item in enumerate(items, 1):
        if isinstance(item, str | bytes | Mapping) or not hasattr(item, "__len__") or len(item) < 2:
            raise InputError(f"item {number} of the list, {str(item)[:40]!r}, is no edge: {_ACCEPTED}")
    first, widths = items[0], set(map(len, items))
    if fields := getattr(first, "_fields", None) or getattr(first, "__fields__", None):
        _refuse_ragged(widths)
        tables.read_pandas(pd.DataFrame(list(map(tuple, items)), columns=fields), into)
    elif any(isinstance(item, tuple) and isinstance(item[-1], Mapping) for item in items):
        _read_edges_with_attributes(items, into)
    else:
        _refuse_ragged(widths)
        rows = pd.DataFrame(items if isinstance(first, tuple) else list(map(tuple, items)))
        # A short tuple is an edge. Anything else may be a row of a matrix, or a list of sources or targets.
        if len(first) == 2 or (isinstance(first, tuple) and len(first) == 3 and not into.options.format):
            arrays.read_rows(rows, into)
        else:
            arrays.read_array(rows.to_numpy(), into, "the list")


def _refuse_ragged(widths: set[int]) -> None:
    if len(widths) > 1:
        raise InputError(
            f"the items of the list have from {min(widths)} to {max(widths)} values. Give every edge the "
            "same number: two ends, and perhaps a weight."
        )


def _read_edges_with_attributes(items: list[Any], into: Collector) -> None:
    """Add tuples whose last value is a dictionary of attributes, as NetworkX's `edges(data=True)` gives."""
    name = into.options.weight_name or "weight"
    values = [item[-1].get(name) if isinstance(item[-1], Mapping) else None for item in items]
    objects.add_object_edges(None, [tuple(item)[:2] for item in items], values, None, into)


def _with_default_weights(records: pd.DataFrame, into: Collector) -> pd.DataFrame:
    """Give the weight 1 to the records that lack the key of the weight."""
    name = into.options.weight_name or "weight"
    if name not in records:
        return records
    filled = fill_missing_weights(
        [None if value is None or value != value else value for value in records[name]], into
    )
    return records if filled is None else records.assign(**{name: filled})
