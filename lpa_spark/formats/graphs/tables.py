"""This module reads edges from typed columns: pandas and Arrow tables."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import infer_dtype

from lpa_spark.errors import InputError
from lpa_spark.formats.columns.choose import choose_columns, describe_columns
from lpa_spark.formats.columns.names import MOST_COLUMNS, hinted_pairs, is_attribute, is_vertex_name
from lpa_spark.formats.columns.values import HANDFUL, SAMPLE_ROWS, FirstRows
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import (
    EXACT_FLOATS,
    TEXT,
    Locate,
    as_text,
    is_integer,
    object_names,
    typed_names,
)
from lpa_spark.formats.edges.weights import typed_weights
from lpa_spark.formats.options import ReadOptions


def used_columns(
    names: Sequence[str],
    where: str,
    into: Collector,
    first_rows: Callable[[], FirstRows],
    key: tuple[int, int] | None = None,
    options: ReadOptions | None = None,
) -> tuple[int, ...]:
    """Choose the columns to read, note the choice, and return their positions."""
    columns = choose_columns(names, options or into.options, where, first_rows, key)
    into.note(*describe_columns(names, columns, into.options))
    return columns.used


def sample_values(column: pa.Array) -> list[str | None]:
    """Return the first values of a column as text. Those of a type that names no vertex are left out."""
    column = column[:SAMPLE_ROWS]
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type):
        return [
            None if value is None or math.isnan(value) else repr(value)
            for value in column.cast(pa.float64()).to_pylist()
        ]
    if not pa.types.is_temporal(column.type):
        with suppress(pa.ArrowException, UnicodeDecodeError):
            return as_text(column).to_pylist()
    return [None] * len(column)


def row_locator(where: str, before: int = 0) -> Locate:
    """Return a function that names a row of a batch, which follows `before` earlier rows."""
    return lambda row: f"{where}, row {before + row + 1}"


def add_batches(batches: Iterable[Sequence[pa.Array]], where: str, into: Collector) -> None:
    """Add batches of edges, each of which holds the two ends and perhaps the weights."""
    before = 0
    for src, dst, *weight in batches:
        locate = row_locator(where, before)
        if len(src):
            weights = typed_weights(weight[0], locate) if weight else None
            into.add_edges(typed_names(src, locate), typed_names(dst, locate), weights)
        before += len(src)


def read_arrow(table: pa.Table, into: Collector, where: str = "the table") -> None:
    """Add the edges of an Arrow table."""

    def first_rows() -> FirstRows:
        columns = table.slice(0, SAMPLE_ROWS).columns[:MOST_COLUMNS]
        return FirstRows([sample_values(column.combine_chunks()) for column in columns])

    used = used_columns(table.column_names, where, into, first_rows)
    add_batches((batch.columns for batch in table.select(used).to_batches()), where, into)


def data_columns(names: Sequence[str]) -> list[str]:
    """Return the names without those under which pandas stores an unnamed index."""
    return [name for name in names if not name.startswith("__index_level_")]


def read_pandas(frame: Any, into: Collector, where: str = "the DataFrame") -> None:
    """Add the edges of a pandas DataFrame or Series, either of which may have them in its index."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    levels = _index_columns(frame, into.options)
    # The index comes last, as it does in Parquet, so that a number in --columns counts the real columns.
    names = [*map(str, frame.columns), *levels]
    columns = [column for _, column in frame.items()] + list(levels.values())
    key = (len(names) - 2, len(names) - 1) if len(levels) == 2 else None

    def first_rows() -> FirstRows:
        return FirstRows([_pandas_sample(column.iloc[:SAMPLE_ROWS]) for column in columns[:MOST_COLUMNS]])

    series = [columns[i] for i in used_columns(names, where, into, first_rows, key)]
    if any(column.dtype.kind == "c" for column in series):
        raise InputError(f"{where} holds complex numbers, which are neither vertex names nor weights")
    series[:2] = map(_whole_numbers, series[:2])
    if any(_holds_objects(column) for column in series[:2]):
        series[:2] = _named_objects(series[0], series[1], into)
    add_batches([[arrow_column(column) for column in series]], where, into)


def _index_columns(frame: Any, options: ReadOptions) -> dict[str, Any]:
    """Return the levels of the index by name, if they may hold an end and are not just labels of rows."""
    index, own = frame.index, [str(name) for name in frame.columns]
    names = [f"level_{i}" if name is None else str(name) for i, name in enumerate(index.names)]
    too_few = sum(not is_attribute(name) for name in own) < 2
    if index.names == [None]:
        needed = too_few and not pd.api.types.is_integer_dtype(index) and len(own) < 3
    elif index.nlevels == 1:
        paired = any(len(own) in ends for ends in hinted_pairs([*own, *names]))
        needed = too_few or paired or (index.has_duplicates and is_vertex_name(names[0]))
    else:
        # concat(keys=...) gives two unnamed levels too, of which the first has few values.
        needed = too_few or any(index.names) or len(index.levels[0]) > HANDFUL
    if not needed and set(names).isdisjoint(options.columns or ()):
        return {}
    return {name: pd.Series(index.get_level_values(i)) for i, name in enumerate(names) if name not in own}


def _pandas_sample(series: Any) -> list[Any]:
    if series.dtype == object and infer_dtype(series) != "bytes":
        return series.where(series.notna(), None).tolist()
    return sample_values(arrow_column(series))


def arrow_column(series: Any) -> pa.Array:
    """Convert a pandas column to Arrow. One of mixed types, or of very large integers, becomes text."""
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        values = zip(_whole_numbers(series), series.isna(), strict=True)
        return pa.array([None if missing else str(value) for value, missing in values], TEXT)
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _whole_numbers(series: Any) -> Any:
    """Return a column of Python objects with 7.0 and Decimal("7.00") as 7, so that all are one vertex."""
    if series.dtype != object or infer_dtype(series) in ("string", "integer"):
        return series

    def is_whole(value: Any) -> bool:
        if isinstance(value, Decimal):
            return value.is_finite() and value == value.to_integral_value()
        return (
            isinstance(value, float | np.floating)
            and abs(float(value)) < EXACT_FLOATS
            and value == int(value)
        )

    return pd.Series([int(value) if is_whole(value) else value for value in series], dtype=object)


def _holds_objects(series: Any) -> bool:
    """Return whether a pandas column holds anything but text and numbers, such as tuples."""
    if series.dtype != object or infer_dtype(series) in ("string", "integer", "empty"):
        return False
    return not all(isinstance(value, str | float) or is_integer(value) for value in series.dropna())


def _named_objects(src: Any, dst: Any, into: Collector) -> list[Any]:
    """Replace the Python objects in two columns by names, and keep the objects in the collector."""
    try:
        codes, vertices = pd.factorize(pd.concat([src, dst]))
    except TypeError as error:
        raise InputError(f"the DataFrame's vertices must be hashable ({error})") from None
    names, into.objects = object_names(list(vertices))
    into.add_vertices(names)
    return [names.take(pa.array(half, mask=half < 0)).to_pandas() for half in np.split(codes, 2)]
