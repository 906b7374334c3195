"""This module chooses the columns of a DataFrame, or of Parquet or ORC files, and sets up their reading."""

from collections.abc import Sequence

import pyarrow as pa
from pyspark.sql import Column, DataFrame, DataFrameReader
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import from_arrow_schema

from lpa_spark.engines.spark.io.read_rows import Scan, binary_name, typed_rows
from lpa_spark.formats.columns.choose import choose_columns, describe_columns, with_ends
from lpa_spark.formats.columns.names import MOST_COLUMNS
from lpa_spark.formats.columns.values import SAMPLE_ROWS, VALUE_LENGTH, FirstRows
from lpa_spark.formats.graphs.table_files import open_table
from lpa_spark.formats.graphs.tables import data_columns
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.registry import Source


def scan_frame(frame: DataFrame, options: ReadOptions, where: str) -> Scan:
    """Choose a DataFrame's columns, and set up their reading."""
    used, notes = choose_frame_columns(frame, options, where)
    return _scan(frame, used, file=F.lit(""), where=where, notes=notes)


def choose_frame_columns(frame: DataFrame, options: ReadOptions, where: str) -> tuple[list[int], list[str]]:
    """Return the positions of a DataFrame's ends and perhaps its weight, and notes on them."""
    names = data_columns(frame.columns)
    positions = [i for i, name in enumerate(frame.columns) if name in names]
    columns = choose_columns(names, options, where, lambda: _first_rows(frame, positions[:MOST_COLUMNS]))
    return [positions[i] for i in columns.used], describe_columns(names, columns, options)


def _first_rows(frame: DataFrame, positions: Sequence[int]) -> FirstRows:
    """Collect the start of the first values as text, without those of a type that names no vertex."""
    values = []
    for position in positions:
        column, kind = F.col(str(position)), frame.schema[position].dataType
        if isinstance(kind, T.BinaryType):
            column = binary_name(column)
        elif isinstance(kind, T.FloatType | T.DoubleType):
            # Java writes ten million as 1.0E7, which would pass for an amount.
            whole = F.when(
                (F.abs(column) < 1e18) & (column == F.rint(column)), column.cast("long").cast("string")
            )
            column = F.when(~F.isnan(column), F.coalesce(whole, column.cast("string")))
        elif not isinstance(kind, T.StringType | T.NumericType):
            column = F.lit(None)
        values.append(F.substring(column.cast("string"), 1, VALUE_LENGTH))
    rows = frame.toDF(*map(str, range(len(frame.columns)))).select(*values).head(SAMPLE_ROWS)
    return FirstRows([[row[i] for row in rows] for i in range(len(values))])


def scan_table_files(reader: DataFrameReader, paths: list[str], first: Source, options: ReadOptions) -> Scan:
    """Set up the reading of a table's parts, whose ends the driver has chosen."""
    with open_table(first.part) as file:
        own, partition, uuids, key = file.names, list(file.partition), file.uuids, file.key
        fields = [field.with_type(pa.binary()) if field.name in uuids else field for field in file.schema]
    reader = reader.format(first.format.name)
    if uuids:
        # Spark refuses Parquet's UUID type, unless it is told to read the bytes.
        plain = (
            field
            for field in fields
            if not pa.types.is_nested(field.type) and not pa.types.is_temporal(field.type)
        )
        reader = reader.schema(from_arrow_schema(pa.schema(plain)))
    frame = reader.option("mergeSchema", "true").load(paths)
    names = [*own, *(name for name in data_columns(frame.columns) if name not in own)]
    columns = choose_columns(names, with_ends(options, names, first.ends), first.part.name, key=key)
    used = [names[i] for i in columns.used]
    if not set(used).isdisjoint(partition):
        # Partition columns are read as text, since Spark would infer the number 7 from user=007.
        schema = T.StructType([*frame.schema, *(T.StructField(name, T.StringType()) for name in partition)])
        base = paths[0].rsplit("/", len(first.part.partition) + 1)[0]
        frame = reader.schema(schema).option("basePath", base.replace("\\", "")).load(paths)
    notes = describe_columns(names, columns, options)
    kinds = ["uuid" if name in uuids else "number" if name in partition else None for name in used[:2]]
    positions = [frame.columns.index(name) for name in used]
    return _scan(
        frame, positions, file=F.col("_metadata.file_name"), where=first.part.name, notes=notes, kinds=kinds
    )


def _scan(
    frame: DataFrame,
    used: Sequence[int],
    file: Column,
    where: str,
    notes: Sequence[str],
    kinds: Sequence[str | None] = (None, None),
) -> Scan:
    """Convert the used columns. `kinds` says of each end if it is a UUID, or text that may spell a number."""
    decimals = [isinstance(frame.schema[position].dataType, T.DecimalType) for position in used[:2]]
    spelled = [decimal or kind == "number" for decimal, kind in zip(decimals, kinds, strict=True)]
    return Scan(typed_rows(frame, used, file, where, kinds), spelled, notes)
