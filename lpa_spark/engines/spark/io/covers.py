"""This module takes a cover from a Spark DataFrame, without bringing it to the driver."""

from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, SparkSession, Window
from pyspark.sql import functions as F

from lpa_spark.core.progress import log
from lpa_spark.engines.spark.io.read import read_edges
from lpa_spark.errors import InputError
from lpa_spark.formats.covers.choose import choose_columns
from lpa_spark.formats.covers.records import find_named
from lpa_spark.formats.covers.request import Request
from lpa_spark.formats.options import ReadOptions

_SAMPLE_ROWS = 10_000
"""The driver chooses the columns from this many rows."""


def select_memberships(frame: DataFrame, request: Request) -> DataFrame:
    """Return the columns `vertex`, `community` and perhaps `strength`, chosen as they are in memory."""
    where = f"the {request.role}"
    if not isinstance(getattr(frame, "columns", None), list):
        raise InputError(f"{where} must be a DataFrame of vertices, not a {type(frame).__name__}")
    # Columns with the names that our own outputs use are taken without a look at their values.
    is_ours = {"vertex", "community"} <= set(frame.columns)
    sample = [] if is_ours else frame.limit(_SAMPLE_ROWS).collect()
    vertex, community = choose_columns(pd.DataFrame(sample, columns=frame.columns), where, request)
    positions = {"vertex": vertex, "community": community}
    if (strength := find_named(frame.columns, ["strength"])) not in (None, vertex, community):
        positions["strength"] = strength
    # By position, since a name may hold dots or backticks.
    frame = frame.toDF(*map(str, range(len(frame.columns))))
    rows = frame.select(*(frame[position].alias(name) for name, position in positions.items()))
    for name in ("vertex", "community"):
        if dict(rows.dtypes)[name].startswith("array"):
            rows = rows.withColumn(name, F.explode(name))
        if name == "vertex" or not request.keeps_spelling:
            rows = _as_whole_numbers(rows, name)
    without_vertex, without_community = rows.selectExpr(
        "count_if(vertex IS NULL)", "count_if(community IS NULL)"
    ).collect()[0]
    if without_vertex:
        raise InputError(f"{where} has a row in which the vertex is missing")
    if without_community:
        report = log.info if request.role == "seeds" else log.warning
        report(f"{where} has no value for {without_community:,} of its rows, which are left out")
    return rows.where("community IS NOT NULL")


def _as_whole_numbers(rows: DataFrame, name: str) -> DataFrame:
    """Turn a column of floats or decimals into longs if all are whole, so that 7.0 is the vertex 7."""
    if not dict(rows.dtypes)[name].startswith(("float", "double", "decimal")):
        return rows
    rows = rows.withColumn(name, F.when(~F.isnan(name), F.col(name)))
    whole = f"try_cast({name} AS long)"
    return rows if rows.where(f"NOT ({whole} <=> {name})").head(1) else rows.withColumn(name, F.expr(whole))


def as_previous(frame: DataFrame, request: Request) -> DataFrame | None:
    """Return a cover with strengths to start a run from, or None if its communities' ids are no numbers."""
    rows = select_memberships(frame, request).dropDuplicates(["vertex", "community"])
    kinds = dict(rows.dtypes)
    if kinds["community"] not in ("tinyint", "smallint", "int", "bigint") or rows.where("community < 0").head(
        1
    ):
        return None
    if kinds.get("strength") in ("float", "double"):
        no_shares = rows.where("strength IS NULL OR NOT (strength > 0 AND strength <= 1)")
        if not no_shares.head(1):
            return rows
    return rows.withColumn("strength", 1 / F.count("*").over(Window.partitionBy("vertex")))


def find_name_range(spark: SparkSession, graph: Any, options: ReadOptions) -> list[int | None]:
    """Return the least and the greatest name of a graph's vertices, or [None] if the names are text."""
    listed = read_edges(spark, graph, options)
    try:
        names = listed.edges.select(F.explode(F.array("src", "dst")).alias("id"))
        names = names if listed.vertices is None else names.union(listed.vertices.select("id"))
        if names.dtypes[0][1] != "bigint":
            return [None]
        return list(names.agg(F.min("id"), F.max("id")).collect()[0])
    finally:
        listed.release()
