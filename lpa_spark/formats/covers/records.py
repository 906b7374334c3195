"""This module opens the small tables that go with a graph, such as vertices, seeds and covers."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from lpa_spark.errors import InputError
from lpa_spark.formats.columns.names import plain
from lpa_spark.formats.covers.tidy import tidy_text
from lpa_spark.formats.graphs.arrow import as_arrow, read_feather_table
from lpa_spark.formats.graphs.tables import data_columns
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.registry import binary_format
from lpa_spark.formats.sniff import excel
from lpa_spark.formats.sniff.fields import Row
from lpa_spark.formats.sniff.sample import TITLE_ROWS, Layout, all_rows, lay_out
from lpa_spark.formats.source.orc import check_orc
from lpa_spark.formats.source.parts import Part, find_parts
from lpa_spark.formats.source.text import TextFile
from lpa_spark.storage.files import FileSystem, LocalFileSystem

VERTEX_COLUMNS = ("id", "vertex", "vertexid", "node", "nodeid", "name", "vertices", "nodes", "label")
GROWTH = 40
"""A byte of such a file takes about this many bytes of memory once it is parsed."""


@dataclass
class Records:
    """This is either a typed table, or the text files that hold one."""

    name: str
    table: pa.Table | None = None
    files: Sequence[TextFile] = ()


def open_records(
    path: str | os.PathLike[str], fs: FileSystem | None, encoding: str | None = None, tidy: bool = True
) -> Records:
    """Read a typed table whole, or open any other input as text, with `tidy` freed of fences and totals."""
    name = os.fspath(path)
    parts = find_parts(name, fs or LocalFileSystem())
    kind = binary_format(parts[0]) if parts else None
    if kind == "npz":
        raise InputError(f"{name} is a NumPy file: load it in Python and pass the array, or save it as text")
    if kind in ("parquet", "orc", "feather"):
        tables = [_read_table(part, kind) for part in parts]
        if any(table.schema.types != tables[0].schema.types for table in tables):
            raise InputError(f"the parts of {name} have different columns")
        return Records(name, pa.concat_tables(tables))
    if kind == "xlsx":
        parts, encoding = [excel.sheet_as_text(parts[0], None)[0]], "utf-8"
    files = [TextFile(part, encoding) for part in parts]
    return Records(name, files=[tidy_text(file, GROWTH) for file in files] if tidy else files)


def _read_table(part: Part, kind: str) -> pa.Table:
    """Return a whole Parquet, ORC or Feather file. An index that pandas stored is a column like any other."""
    import pyarrow.orc
    import pyarrow.parquet

    if kind == "feather":
        table = read_feather_table(part)
    else:
        with part.seekable() as stream:
            if kind == "orc":
                check_orc(stream)
            table = (pyarrow.orc.ORCFile if kind == "orc" else pyarrow.parquet.ParquetFile)(stream).read()
            table.validate(full=True)
    # An unnamed index holds row numbers, unless it is text or there is nothing else to name the vertices.
    names = data_columns(table.column_names)
    for name in set(table.column_names) - set(names):
        if len(names) == 1 or not pa.types.is_integer(table[name].type):
            return table.replace_schema_metadata().select([name, *names]).rename_columns(["", *names])
    return table.replace_schema_metadata().select(names)


def text_rows(file: TextFile, choose: Callable[[Layout], str | None] = lambda layout: None) -> list[Row]:
    """Return a file's rows without its comments. `choose` may overrule the separator that was detected."""
    layout = lay_out(file, ReadOptions())
    if separator := choose(layout):
        layout = lay_out(file, ReadOptions(separator=separator))
    return list(all_rows(layout, skip=None, growth=GROWTH))


def from_header(rows: list[Row], is_header: Callable[[list[str]], bool]) -> list[Row] | None:
    """Return the header and the rows below it, or None if none of the first rows is a header."""
    return next((rows[i:] for i, row in enumerate(rows[:TITLE_ROWS]) if is_header(row.fields)), None)


def find_named(names: Sequence[Any], wanted: Sequence[str]) -> int | None:
    """Return the position of the column that has the first of the wanted names, or None."""
    plains = [plain(str(name)) for name in names]
    return next((plains.index(name) for name in wanted if name in plains), None)


def as_pandas(table: Any) -> Any:
    """Return a table of Spark, of pandas or with Arrow's stream interface as pandas, and else None."""
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "toPandas"):
        return table.toPandas()
    arrow = as_arrow(table)
    return None if arrow is None else arrow.to_pandas(integer_object_nulls=True)
