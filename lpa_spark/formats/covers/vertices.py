"""This module reads the optional list of vertices, which adds those that have no edge."""

import os
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyarrow as pa

from lpa_spark.errors import InputError
from lpa_spark.formats.covers import records
from lpa_spark.formats.edges.names import text_names, typed_names
from lpa_spark.formats.graphs.tables import arrow_column, row_locator
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.sniff.fields import WHITESPACE
from lpa_spark.formats.sniff.sample import Layout, below_titles, column, is_number
from lpa_spark.formats.source.text import TextFile
from lpa_spark.storage.files import FileSystem


def read_vertices(source: Any, options: ReadOptions, fs: FileSystem | None = None) -> pa.Array:
    """Read the names in a collection, or in the id column or else the first column of a file or table."""
    if isinstance(source, pa.Array):
        return source
    where = "the vertices"
    if isinstance(source, str | os.PathLike):
        opened = records.open_records(source, fs, options.encoding)
        if opened.table is None:
            return text_names([name for file in opened.files for name in _read_names(file)])
        source, where = opened.table, opened.name
    if (frame := records.as_pandas(source)) is not None and len(frame.columns):
        names = frame.iloc[:, records.find_named(frame.columns, records.VERTEX_COLUMNS) or 0]
    elif isinstance(source, Iterable):
        names = pd.Series(list(source), dtype=object)
    else:
        raise InputError(f"vertices must be a path, a table or a list, not a {type(source).__name__}")
    return typed_names(arrow_column(names), row_locator(where)) if len(names) else text_names([])


def _read_names(file: TextFile) -> list[str]:
    """Return the vertex names in a text file, without its header if it has one."""
    rows, position = records.text_rows(file, _choose_separator), 0
    table = rows if rows and _names_vertices(rows[0].fields) else records.from_header(rows, _heads_table)
    if table:
        rows, position = table[1:], records.find_named(table[0].fields, records.VERTEX_COLUMNS) or 0
    elif rows[1:] and all(map(is_number, column(rows[1:], 0))) and not is_number(rows[0].fields[0]):
        rows = rows[1:]
    for row in rows:
        if not any(row.fields[position : position + 1]):
            raise InputError(f"{file.at(row.line)}: a vertex name is missing")
    return [row.fields[position] for row in rows]


def _names_vertices(fields: list[str]) -> bool:
    """Tell whether one of the fields is a usual name for a column of vertices."""
    return records.find_named(fields, records.VERTEX_COLUMNS) is not None


def _heads_table(fields: list[str]) -> bool:
    """Tell whether the fields are the header of a table with a column of vertices and further columns."""
    return len(fields) > 1 and _names_vertices(fields) and not any(map(is_number, fields))


def _choose_separator(layout: Layout) -> str | None:
    """Return a tab, so that a name may hold spaces and commas, or None if the file is plainly a table."""
    rows = layout.unmarked
    if all(map(is_number, column(below_titles(rows), 0))):
        return None
    table = records.from_header(rows, _heads_table)
    regular = len({len(row.fields) for row in table or rows}) == 1
    if layout.splitter.delimiter == WHITESPACE:
        return None if table and regular else "\t"
    return None if table or (regular and not any(", " in row.text for row in rows)) else "\t"
