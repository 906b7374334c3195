"""The optional list of vertices, which adds those that have no edge."""

import os
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyarrow as pa

from lpa_spark.errors import InputError
from lpa_spark.formats.fields import WHITESPACE
from lpa_spark.formats.layout import Layout, below_titles, column, is_number
from lpa_spark.formats.names import text_names, typed_names
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.records import VERTEX_COLUMNS, as_pandas, find_named, open_records, text_rows
from lpa_spark.formats.tables import arrow_column, rows_of
from lpa_spark.formats.text import TextFile
from lpa_spark.storage.files import FileSystem


def read_vertices(source: Any, options: ReadOptions, fs: FileSystem | None = None) -> pa.Array:
    """The names in a file or a table, from its id column or else its first, or in any collection."""
    if isinstance(source, pa.Array):
        return source
    where = "the vertices"
    if isinstance(source, str | os.PathLike):
        records = open_records(source, fs, options.encoding)
        if records.table is None:
            return text_names([name for file in records.files for name in _names_in(file)])
        source, where = records.table, records.name
    if (frame := as_pandas(source)) is not None and len(frame.columns):
        names = frame.iloc[:, find_named(frame.columns, VERTEX_COLUMNS) or 0]
    elif isinstance(source, Iterable):
        names = pd.Series(list(source), dtype=object)
    else:
        raise InputError(f"vertices must be a path, a table or a list, not a {type(source).__name__}")
    return typed_names(arrow_column(names), rows_of(where)) if len(names) else text_names([])


def _names_in(file: TextFile) -> list[str]:
    rows = text_rows(file, _separator)
    if not rows:
        return []
    position = find_named(rows[0].fields, VERTEX_COLUMNS)
    rest = column(rows[1:], 0)
    if position is not None or (rest and all(map(is_number, rest)) and not is_number(rows[0].fields[0])):
        rows = rows[1:]
    position = position or 0
    for row in rows:
        if not any(row.fields[position : position + 1]):
            raise InputError(f"{file.at(row.line)}: a vertex name is missing")
    return [row.fields[position] for row in rows]


def _separator(layout: Layout) -> str | None:
    """A line is one name, spaces and commas included, unless the file is plainly a table."""
    rows = layout.unmarked
    if not rows or all(map(is_number, column(below_titles(rows), 0))):
        return None
    headed = len(rows[0].fields) > 1 and find_named(rows[0].fields, VERTEX_COLUMNS) is not None
    if layout.splitter.delimiter == WHITESPACE:
        return None if headed and len({len(row.fields) for row in rows}) == 1 else "\t"
    regular = all(len(row.fields) == len(rows[0].fields) and ", " not in row.text for row in rows)
    return None if headed or regular else "\t"
