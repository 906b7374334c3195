"""The executors make the table of communities. Only the graph's total weight reaches the driver.

Each membership comes with its vertex's weight, both inside the community and in all. Here the memberships are
added up by community, and ranked by their inner weight.
"""

from typing import Any

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType

from lpa_spark.core.frames import is_spark
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.engines.summary import CENTRAL_MEMBERS, FixedPoint

DIGIT_SUMS = ["inner_high", "inner_low", "high", "low"]
"""These columns have the digits of a member's weight inside its community, and of its whole weight."""


def count_members(memberships: DataFrame) -> DataFrame:
    """Return the columns of the table that need no graph."""
    shared = F.count("*").over(Window.partitionBy("vertex")) > 1
    return memberships.withColumn("shared", shared).groupBy("community").agg(*_counts())


def strongest_memberships(memberships: DataFrame) -> DataFrame:
    """Return each vertex's row of greatest strength. Of equal ones, the least community id wins."""
    order = Window.partitionBy("vertex").orderBy(F.desc("strength"), "community")
    return memberships.withColumn("rank", F.row_number().over(order)).where("rank = 1").drop("rank")


def beside_memberships(table: Any, memberships: DataFrame) -> DataFrame:
    """Return an Arrow or Spark table of communities in order, in the memberships' session and name type."""
    rows = table if is_spark(table) else compat.from_arrow(memberships.sparkSession, table)
    if "central_members" in rows.columns:
        names = ArrayType(memberships.schema["vertex"].dataType)
        rows = rows.withColumn("central_members", F.col("central_members").cast(names))
    return rows.orderBy("community")


def summarise(workspace: Workspace, graph: SparkGraph, members: DataFrame) -> DataFrame:
    """Return a row for each community of `Communities.members`, as a computed local checkpoint."""
    form = FixedPoint.for_graph(graph.statistics.edges, graph.heaviest)
    high, low = graph.statistics.edges * int(form.base), 0
    if graph.statistics.weighted and graph.statistics.edges:
        high, low = edges_with_digits(graph).agg(F.sum("high"), F.sum("low")).collect()[0]
    table = _community_weights(members, form, (2 * high, 2 * low))
    table = table.join(_central_members(members, form), "community")
    return workspace.local_checkpoint(table, eager=True, joins=False)


def edges_with_digits(graph: SparkGraph) -> DataFrame:
    """Return the edges with the digits of their weights, `high` and `low`."""
    form = FixedPoint.for_graph(graph.statistics.edges, graph.heaviest)
    scaled = (F.col("weight") if graph.statistics.weighted else F.lit(1.0)) / form.unit * form.base
    high, low = F.floor(scaled), F.floor((scaled - F.floor(scaled)) * form.base)
    return graph.edges.select("src", "dst", high.alias("high"), low.alias("low"))


def _counts() -> list[Column]:
    return [F.expr("count(*) AS size"), F.expr("count_if(shared) AS shared_members")]


def _community_weights(members: DataFrame, form: FixedPoint, total: tuple[int, int]) -> DataFrame:
    """Return each community's counts, weights and conductance."""
    sums = members.groupBy("community").agg(*_counts(), *(F.sum(name).alias(name) for name in DIGIT_SUMS))
    inner_high, inner_low, high, low = map(F.col, DIGIT_SUMS)
    boundary = form.in_units(high - inner_high, low - inner_low)
    smaller_side = F.least(form.in_units(high, low), form.in_units(total[0] - high, total[1] - low))
    return sums.select(
        "community",
        "size",
        "shared_members",
        (form.in_units(inner_high, inner_low) / 2 * form.unit).alias("internal_weight"),
        (boundary * form.unit).alias("boundary_weight"),
        F.when(smaller_side > 0, boundary / smaller_side).alias("conductance"),
    )


def _central_members(members: DataFrame, form: FixedPoint) -> DataFrame:
    """Return the names of each community's members with most weight inside it, ties going by name.

    Spark applies the limit on the rank within each partition first, so a giant community is no bottleneck.
    """
    centrality = form.in_units(F.col("inner_high"), F.col("inner_low"))
    order = Window.partitionBy("community").orderBy(centrality.desc(), "vertex")
    best = members.withColumn("rank", F.row_number().over(order)).where(f"rank <= {CENTRAL_MEMBERS}")
    names = "sort_array(collect_list(struct(rank, vertex))).vertex AS central_members"
    return best.groupBy("community").agg(F.expr(names))
