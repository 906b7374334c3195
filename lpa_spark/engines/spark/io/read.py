"""This module reads a graph from any source into Spark."""

import dataclasses
import math
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import reduce
from posixpath import basename
from typing import Any, TypeGuard
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, Row, SparkSession
from pyspark.sql import functions as F

from lpa_spark.core.edges import EdgeList
from lpa_spark.engines.spark.io.read_files import obstacle, scan_files
from lpa_spark.engines.spark.io.read_rows import EDGE, ODD, PREAMBLE, Scan, typed_name
from lpa_spark.engines.spark.io.read_tables import scan_frame
from lpa_spark.engines.spark.io.read_warnings import check_vertex_lists
from lpa_spark.engines.spark.runtime.compat import from_arrow, is_connect
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line, is_outage
from lpa_spark.engines.spark.runtime.hadoop import file_system
from lpa_spark.errors import InputError
from lpa_spark.formats import read as driver
from lpa_spark.formats.covers.records import VERTEX_COLUMNS, find_named
from lpa_spark.formats.covers.vertices import read_vertices
from lpa_spark.formats.edges.collector import (
    MODELESS_NOTE,
    closing_notes,
    empty_graph,
    joint_direction,
    no_weights,
)
from lpa_spark.formats.edges.names import MODE_PREFIXES
from lpa_spark.formats.edges.weights import checked_weights, refuse_weight
from lpa_spark.formats.export import check_table_name
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.registry import Source, find_sources
from lpa_spark.formats.sniff.dialect import Declared
from lpa_spark.formats.source.table_logs import VersionedTable
from lpa_spark.storage.files import is_local

_ENDS = ("src", "dst")
_AS_INTEGER = "_as_integer"
_COUNTED = {"edges": EDGE, "preamble": PREAMBLE, "odd": ODD}
# Spark's errors tell these two kinds of fault in the files from a cancelled job or a lost executor.
_UNLIKE_PARTS = re.compile(
    r"CANNOT_MERGE_\w+|Failed merging schema|PARQUET_TYPE_\w+|(?:Illegal|Unsupported) Parquet type"
    r"|SchemaColumnConvertNotSupported|(?i:conflicting.(?:directory|partition))|COLUMN_ALREADY_EXISTS"
)
_UNREADABLE_FILE = re.compile(
    r"FAILED_READ_FILE|CANNOT_READ_FILE_FOOTER|Could not read footer|error while reading file|PATH_NOT_FOUND"
    r"|FileNotFoundException|ChecksumException|ZipException|(?i:unexpected end of (?:input )?stream)"
)
# The driver fetches a remote file at about 9 MB/s, so it stands in for Spark only up to this many bytes.
_MOST_REMOTE_BYTES = 256 << 20
_SMALL_FILES, _SMALL_BYTES = 16, 16 << 20
"""However few their edges, more files or bytes than these are read by Spark."""
_BYTES_PER_TASK = 8 << 20
"""The driver's rows travel inside the tasks, and Spark refuses a task of over 128 MB."""


@dataclass
class SparkEdgeList:
    """These are the edges as they were listed, all valid. The names are all longs or all strings."""

    edges: DataFrame
    """The columns are src, dst, perhaps weight, and two_way if only some of the edges are directed."""
    vertices: DataFrame | None = None
    """The columns are id and perhaps mode, each id once. Without modes, it may omit the ends."""
    directed: bool | None = None
    objects: list[Any] | None = None
    notes: list[str] = field(default_factory=list)
    rows: int | None = None
    """This is the number of `edges`, if it is known."""
    cached: ExitStack = field(default_factory=ExitStack, repr=False)

    @property
    def has_modes(self) -> bool:
        """Return whether the input declares each vertex's mode."""
        return self.vertices is not None and "mode" in self.vertices.columns

    @property
    def two_way(self) -> str:
        """Return the SQL for whether a row of `edges` is an arc each way."""
        return "two_way" if "two_way" in self.edges.columns else str(self.directed is False)

    def count_vertices(self) -> int:
        """Return the number of rows in `vertices`."""
        return 0 if self.vertices is None else self.vertices.count()

    def release(self) -> None:
        """Drop the parsed rows from Spark's cache."""
        self.cached.close()


def read_edges(spark: SparkSession, source: Any, options: ReadOptions, small_edges: int = 0) -> SparkEdgeList:
    """Read a path, `table:NAME`, a Spark DataFrame, a GraphFrame, or what the memory engine reads.

    The driver reads files that seem to have at most `small_edges` edges.
    """
    if isinstance(source, str) and source.startswith(driver.TABLE_PREFIX):
        return _read_frame(_table(spark, source.removeprefix(driver.TABLE_PREFIX)), [], options, source)
    if isinstance(source, str | os.PathLike):
        return _read_path(spark, os.fspath(source), options, small_edges)
    if _is_frame(source):
        return _read_frame(source, [], options, "the DataFrame")
    if _is_frame(getattr(source, "edges", None)):
        options = dataclasses.replace(options, columns=options.columns or _ENDS, two_mode=False)
        return _read_frame(source.edges, [source.vertices], options, "the GraphFrame")
    return _distribute(spark, driver.read_edges(source, _with_local_vertices(spark, options)))


def _is_frame(value: object) -> TypeGuard[DataFrame]:
    """Return whether a value is a Spark DataFrame. In 3.5, Spark Connect has an unrelated class for it."""
    return hasattr(type(value), "sparkSession") and hasattr(type(value), "selectExpr")


def _table(spark: SparkSession, name: str) -> DataFrame:
    check_table_name(name)
    try:
        return spark.table(name)
    except AnalysisException as error:
        raise InputError(f"cannot read the table {name}: {first_line(error)}") from None


def _read_frame(
    frame: DataFrame, vertices: list[DataFrame], options: ReadOptions, where: str
) -> SparkEdgeList:
    if frame.isStreaming:
        raise InputError(f"{where} is a stream, and a graph must stand still")
    scan = scan_frame(frame, options, where)
    with ExitStack() as cached:
        counts = _count_rows(scan, cached)
        if counts.odd:
            _refuse(scan.rows.where(F.col("kind") == ODD).head(1)[0], where)
        result = _assemble(
            scan, counts, given=vertices, options=options, where=where, two_mode=bool(options.two_mode)
        )
        result.cached = cached.pop_all()
    return result


def _refuse(row: Row, where: str) -> None:
    """Raise the error for a faulty row. A table has no line numbers, so the edge itself is named."""
    where = f"{where}, the edge ({row.src!r}, {row.dst!r})"
    if row.src in (None, "") or row.dst in (None, ""):
        raise InputError(f"{where}: a vertex name is missing, or is a floating-point number")
    if row.weight is not None and not math.isnan(row.weight):
        checked_weights(np.array([row.weight]), lambda _: where)
    refuse_weight(where, "is missing or not a number")


def _read_path(spark: SparkSession, path: str, options: ReadOptions, small_edges: int) -> SparkEdgeList:
    """Read files in parallel if Spark can and they are not small, and otherwise on the driver."""
    try:
        sources = find_sources(path, file_system(spark), options)
    except VersionedTable as refusal:
        return _read_frame(_versioned_table(spark, path, refusal), [], options, path)
    reason = obstacle(spark, sources) if sources else "it is empty"
    if reason is None and _is_small(sources, small_edges):
        reason = "it is small"
    if reason is None:
        with ExitStack() as cached:
            outcome = _read_in_parallel(spark, path, sources, options, cached)
            if isinstance(outcome, SparkEdgeList):
                outcome.cached = cached.pop_all()
                return outcome
        reason = outcome
    edges = driver.read_sources(path, sources, _with_local_vertices(spark, options))
    edges.notes.append(f"read on the driver, because {reason}")
    return _distribute(spark, edges)


def _is_small(sources: Sequence[Source], small_edges: int) -> bool:
    """Return whether the files are so small that the driver reads them sooner than Spark plans a scan."""
    if not small_edges or len(sources) > _SMALL_FILES or sum(s.part.size for s in sources) > _SMALL_BYTES:
        return False
    return sum(map(driver.estimate_edges, sources)) <= small_edges


def _versioned_table(spark: SparkSession, path: str, refusal: VersionedTable) -> DataFrame:
    """Open a folder with its table format's own connector, or raise the refusal if this Spark has none."""
    if refusal.path != path or is_connect(spark):
        raise refusal
    try:
        return spark.read.format(refusal.connector).load(file_system(spark).resolve(path))
    except SPARK_ERRORS as error:
        if is_outage(error):
            raise
        raise InputError(f"{refusal} This Spark says: {first_line(error)[:200]}") from None


def _read_in_parallel(
    spark: SparkSession, path: str, sources: Sequence[Source], options: ReadOptions, cached: ExitStack
) -> SparkEdgeList | str:
    """Return the edges, or why the driver must read them after all.

    A part with a fault is read again on the driver, whose reader raises the error with its line number.
    """
    try:
        scan = scan_files(spark, sources, options)
        counts = _count_rows(scan, cached)
    except SPARK_ERRORS as error:
        if not _driver_can_help(spark, error, sources, options):
            raise
        return f"Spark could not: {first_line(error)[:300]}"
    if counts.odd:
        odd_file = scan.rows.agg(F.min("file")).collect()[0][0]
        names = (odd_file, unquote(odd_file))
        driver.check_sources([source for source in sources if basename(source.part.name) in names], options)
        return "some lines are irregular, such as those with a line break in a name"
    if counts.preamble != scan.preamble_lines:
        return "a line above the data recurs below"
    dialects = [source.dialect for source in sources if source.dialect]
    declared = dialects[0].declared if dialects else None
    if declared and declared.entries != counts.edges:
        driver.check_sources(sources, options)
    found = (note for source in sources for note in source.notes)
    scan.notes = [*driver.parts_note(sources), *found, *scan.notes]
    two_mode = dialects[0].two_mode if dialects else bool(options.two_mode)
    directed = joint_direction([dialect.directed for dialect in dialects])
    return _assemble(
        scan,
        counts,
        given=[],
        options=options,
        where=path,
        two_mode=two_mode,
        directed=directed,
        declared=declared,
    )


def _driver_can_help(
    spark: SparkSession, error: Exception, sources: Sequence[Source], options: ReadOptions
) -> bool:
    """Return whether the driver should read what Spark failed to, and raise the fault of a damaged part."""
    text = unquote(str(error))
    if is_outage(error) or not (_UNLIKE_PARTS.search(text) or _UNREADABLE_FILE.search(text)):
        return False
    named = [source for source in sources if f"/{basename(source.part.name)}" in text]
    driver.check_sources(named or [source for source in sources if source.part.codec], options)
    is_small = sum(source.part.size for source in sources) <= _MOST_REMOTE_BYTES
    return (
        is_small
        or bool(_UNLIKE_PARTS.search(text))
        or is_local(file_system(spark).resolve(sources[0].part.name))
    )


def _count_rows(scan: Scan, cached: ExitStack) -> Row:
    """Parse once, keep the rows, and make every check in the same pass.

    A name that spells an integer is kept as that, in a further column, since text is far slower to cache.
    """
    kind, spelled = F.col("kind"), [end for end, is_text in zip(_ENDS, scan.spelled, strict=True) if is_text]
    rows = scan.rows.withColumn("file", F.when(kind == ODD, F.col("file")))
    integers = {end: F.col(end + _AS_INTEGER) for end in spelled}
    for end, integer in integers.items():
        rows = rows.withColumn(
            end + _AS_INTEGER, F.when(_spells_integer(F.col(end)), F.col(end).cast("long"))
        )
        rows = rows.withColumn(end, F.when(integer.isNull(), F.col(end)))
    scan.rows = rows.persist()
    cached.callback(rows.unpersist)
    for end, integer in integers.items():
        scan.rows = scan.rows.withColumn(end, F.coalesce(end, integer.cast("string")))
    return rows.agg(
        *(F.count_if(kind == value).alias(name) for name, value in _COUNTED.items()),
        *((F.count_if((kind == EDGE) & integers[end].isNull()) == 0).alias(end) for end in spelled),
    ).collect()[0]


def _spells_integer(name: Column) -> Column:
    """Test for an integer that fits a long and is spelled in the usual way, so with no leading zero."""
    fits = (F.octet_length(name) < 19) | name.cast("decimal(19)").between(-(2**63), 2**63 - 1)
    return F.when(name.rlike(r"^(?:0|-?[1-9][0-9]{0,18})\z"), fits).otherwise(False)


def _assemble(
    scan: Scan,
    counts: Row,
    *,
    given: list[DataFrame],
    options: ReadOptions,
    where: str,
    two_mode: bool,
    directed: bool | None = None,
    declared: Declared | None = None,
) -> SparkEdgeList:
    """Give the checked edges and all lists of vertices one type of name, and join them in an edge list."""
    spark = scan.rows.sparkSession
    edges = scan.rows.where(F.col("kind") == EDGE).drop("kind", "file")
    for end in _ENDS:
        edges = edges.withColumn(end, F.col(end + _AS_INTEGER)) if counts.asDict().get(end) else edges
        edges = edges.drop(end + _AS_INTEGER)
    if options.weighted and counts.edges and "weight" not in edges.columns:
        raise no_weights(where)
    own, extra = [_vertex_ids(frame, where) for frame in given], _extra_vertices(spark, options)
    lists = own + extra
    declares_vertices = declared is not None and declared.rows + declared.columns > 0
    if not (counts.edges or declares_vertices or any(not frame.isEmpty() for frame in lists)):
        raise empty_graph(where)
    axes = [spark.range(1, size + 1) for size in declared[:2]] if declared else []
    notes = list(scan.notes)
    vertices: DataFrame | None
    if two_mode:
        edges = edges.withColumns({end: _in_mode(F.col(end), mode) for mode, end in enumerate(_ENDS, 1)})
        vertices = _with_modes(edges, axes, lists, notes)
    else:
        kinds = {kind for _, kind in (*edges.dtypes[:2], *(frame.dtypes[0] for frame in lists))}
        kind = "long" if kinds == {"bigint"} else "string"
        edges = edges.withColumns({end: F.col(end).cast(kind) for end in _ENDS})
        ids = [frame.select(F.col("id").cast(kind)) for frame in axes + lists]
        vertices = reduce(DataFrame.union, ids).distinct() if ids else None
    rows = counts.edges
    if declared and directed and _is_symmetric(edges):
        # A symmetric matrix lists each edge twice by design.
        edges, directed, rows = edges.where("bigint(src) <= bigint(dst)"), False, None
    if options.count_repeats:
        edges = edges.withColumn("weight", F.lit(1.0))
    check_vertex_lists(edges, own, extra)
    notes = closing_notes(notes, directed, two_mode)
    return SparkEdgeList(edges, vertices, directed=directed, notes=notes, rows=rows)


def _is_symmetric(edges: DataFrame) -> bool:
    return edges.exceptAll(edges.select("dst", "src", *edges.columns[2:])).isEmpty()


def _in_mode(name: Column, mode: int) -> Column:
    return F.concat(F.lit(MODE_PREFIXES[mode - 1]), name.cast("string"))


def _with_modes(
    edges: DataFrame, axes: list[DataFrame], lists: list[DataFrame], notes: list[str]
) -> DataFrame:
    """Return the vertices of a two-mode graph, with their modes unless a listed vertex has none."""
    sides = [axis.select(_in_mode(axis["id"], mode)) for mode, axis in enumerate(axes, 1)]
    sides = sides or [edges.select(end).distinct() for end in _ENDS]
    left, right = (side.toDF("id").withColumn("mode", F.lit(mode)) for mode, side in enumerate(sides, 1))
    vertices = left.union(right)
    for extra in lists:
        others = extra.select(F.col("id").cast("string")).subtract(vertices.select("id"))
        if not others.isEmpty():
            notes.append(MODELESS_NOTE)
            vertices = vertices.select("id").union(others)
    return vertices


def _vertex_ids(frame: DataFrame, where: str) -> DataFrame:
    """Return a table's column of vertex names as `id`, and refuse a missing name."""
    position = find_named(frame.columns, VERTEX_COLUMNS) or 0
    ids = frame.select(typed_name(frame[position], frame.schema[position].dataType, where).alias("id"))
    wrong = F.coalesce(F.col("id").cast("string"), F.lit("")) == ""
    not_integer = ~_spells_integer(F.col("id").cast("string"))
    missing, text = ids.agg(F.count_if(wrong), F.count_if(not_integer)).collect()[0]
    if missing:
        raise InputError(f"{where}: the name of a vertex is missing, or is a floating-point number")
    spelled = frame.schema[position].dataType.typeName() == "decimal"
    return ids.select(F.col("id").cast("long")) if spelled and not text else ids


def _extra_vertices(spark: SparkSession, options: ReadOptions) -> list[DataFrame]:
    """Return the vertices that the options list, as no DataFrame or one."""
    if options.vertices is None:
        return []
    if _is_frame(options.vertices):
        return [_vertex_ids(options.vertices, "the vertices")]
    names = read_vertices(options.vertices, options, file_system(spark))
    return [from_arrow(spark, pa.table({"id": names}))] if len(names) else []


def _with_local_vertices(spark: SparkSession, options: ReadOptions) -> ReadOptions:
    """Return the options with the vertex file read, wherever Spark finds it."""
    if options.vertices is None:
        return options
    names = read_vertices(options.vertices, options, file_system(spark))
    return dataclasses.replace(options, vertices=names)


def _distribute(spark: SparkSession, listed: EdgeList) -> SparkEdgeList:
    """Send an edge list that the driver has read to Spark."""
    edges = {"src": listed.names.take(listed.src), "dst": listed.names.take(listed.dst)}
    if listed.weight is not None:
        edges["weight"] = pa.array(listed.weight)
    if listed.two_way is not None:
        edges["two_way"] = pa.array(listed.two_way)
    table = pa.table(edges)
    # Spark makes a partition of each 10,000 rows, which is too little work for a task.
    rows, vertices = from_arrow(spark, table).coalesce(1 + table.nbytes // _BYTES_PER_TASK), None
    if listed.modes is not None:
        vertices = from_arrow(spark, pa.table({"id": listed.names, "mode": listed.modes.astype(np.int32)}))
    else:
        is_isolated = np.ones(len(listed.names), bool)
        is_isolated[listed.src] = is_isolated[listed.dst] = False
        if is_isolated.any():
            vertices = from_arrow(spark, pa.table({"id": listed.names.filter(is_isolated)}))
    return SparkEdgeList(
        edges=rows,
        vertices=vertices,
        directed=listed.directed,
        objects=listed.objects,
        notes=listed.notes,
        rows=len(listed.src),
    )
