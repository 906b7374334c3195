"""The memberships are rows, and each step from labels to communities joins them to something."""

from functools import cached_property

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.spark.backend import COMMUNITY
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.graphframes.components import find_parts
from lpa_spark.engines.spark.graphframes.subsets import count_shared, remove_subsets
from lpa_spark.engines.spark.postprocess.summary import DIGIT_SUMS, edges_with_digits
from lpa_spark.engines.spark.runtime.workspace import Workspace


class RowCommunities:
    """These `Communities` are rows of `id`, `label`, `value` and `part`."""

    def __init__(self, workspace: Workspace, graph: SparkGraph, rows: DataFrame, *, has_jar: bool) -> None:
        self._workspace, self._graph, self._has_jar = workspace, graph, has_jar
        self._rows = workspace.local_checkpoint(rows.repartition("id"), eager=True)

    @cached_property
    def sizes(self) -> DataFrame:
        sizes = self._rows.groupBy(*COMMUNITY).agg(F.expr("count(*) AS size"), F.expr("min(id) AS least"))
        return self._workspace.local_checkpoint(sizes)

    def split(self) -> "RowCommunities":
        return self._of(find_parts(self._workspace, self._graph.edges, self._rows, self._has_jar))

    def without_subsets(self) -> DataFrame:
        return remove_subsets(self.sizes, count_shared(self._rows))

    def only(self, communities: DataFrame) -> "RowCommunities":
        return self._of(self._rows_in(communities.select(*COMMUNITY)))

    def members(self, numbered: DataFrame) -> DataFrame:
        rows = self._rows_in(numbered).repartition("id")
        rows = rows.selectExpr(
            "id",
            "label",
            "community",
            "value / sum(value) OVER (PARTITION BY id) AS strength",
            "count(*) OVER (PARTITION BY id) > 1 AS shared",
        )
        rows = self._workspace.local_checkpoint(rows, eager=True)
        lists = rows.groupBy("id").agg(F.collect_list("community").alias("communities"))
        lists = self._workspace.join_hint(lists, self._graph.statistics.vertices)
        weights = _membership_weights(edges_with_digits(self._graph), lists)
        rows = rows.join(weights.hint("shuffle_hash"), ["id", "community"], "left").fillna(0, DIGIT_SUMS)
        return rows.join(self._graph.vertices.selectExpr("id", "name AS vertex").hint("shuffle_hash"), "id")

    def _of(self, rows: DataFrame) -> "RowCommunities":
        return RowCommunities(self._workspace, self._graph, rows, has_jar=self._has_jar)

    def _rows_in(self, communities: DataFrame) -> DataFrame:
        """Return the memberships of these communities, with their columns."""
        return self._rows.join(self._workspace.join_hint(communities, self.sizes.count()), COMMUNITY)


def _membership_weights(edges: DataFrame, lists: DataFrame) -> DataFrame:
    """Return the digits of each vertex's weight inside each of its communities, and of its whole weight."""
    for end in ("src", "dst"):
        edges = edges.join(lists.toDF(end, f"at_{end}"), end, "left")
    both_ways = (
        "struct(src AS id, at_src AS own, at_dst AS far), struct(dst AS id, at_dst AS own, at_src AS far)"
    )
    arcs = edges.selectExpr(f"inline(array({both_ways}))", "high", "low")
    terms = arcs.selectExpr("id", "explode(own) AS community", "far", "high", "low").selectExpr(
        "*",
        *(f"if(array_contains(far, community), {digit}, 0L) AS inner_{digit}" for digit in ("high", "low")),
    )
    return terms.groupBy("id", "community").agg(*(F.sum(name).alias(name) for name in DIGIT_SUMS))
