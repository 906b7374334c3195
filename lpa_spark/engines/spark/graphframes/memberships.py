"""In the JVM alone, the memberships are rows, and each step of post-processing joins them to something."""

from functools import cached_property

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.spark.graph import Graph
from lpa_spark.engines.spark.graphframes.contraction import connected_components, with_components
from lpa_spark.engines.spark.postprocess.memberships import COMMUNITY
from lpa_spark.engines.spark.postprocess.summary import DIGIT_SUMS, edges_with_digits
from lpa_spark.engines.spark.runtime.workspace import Workspace


class JvmMemberships:
    """These `Memberships` are rows of `id`, `label`, `value` and `part`."""

    def __init__(self, workspace: Workspace, graph: Graph, rows: DataFrame) -> None:
        self._workspace, self._graph = workspace, graph
        self._rows = workspace.local_checkpoint(rows.repartition("id"), eager=True)

    @cached_property
    def sizes(self) -> DataFrame:
        sizes = self._rows.groupBy(*COMMUNITY).agg(F.expr("count(*) AS size"), F.expr("min(id) AS least"))
        return self._workspace.local_checkpoint(sizes)

    def split(self) -> "JvmMemberships":
        """Take each membership as a piece, and link two pieces for each edge and label that its ends share.

        Within a label the pieces' numbers are all different, as the hash is a bijection of its last argument.
        """
        labels = self._rows.groupBy("id").agg(F.collect_list("label").alias("labels"))
        links = self._graph.edges
        for end in ("src", "dst"):
            at_end = labels.selectExpr(f"id AS {end}", f"labels AS at_{end}")
            links = links.join(at_end.hint("shuffle_hash"), end)
        links = links.selectExpr("src", "dst", "explode(array_intersect(at_src, at_dst)) AS label")
        links = links.selectExpr("xxhash64(label, src) AS src", "xxhash64(label, dst) AS dst")
        links = self._workspace.local_checkpoint(links)
        components = connected_components(self._workspace, links, links.count())
        pieces = self._rows.selectExpr("id", "label", "value", "xxhash64(label, id) AS piece")
        rows = with_components(pieces, components, "piece", "part").drop("piece")
        return JvmMemberships(self._workspace, self._graph, rows)

    def shared(self) -> DataFrame:
        others = self._rows.selectExpr("id", "label AS other_label", "part AS other_part")
        pairs = self._rows.join(others.hint("shuffle_hash"), "id").where("label != other_label")
        return pairs.groupBy(*COMMUNITY, "other_label", "other_part").count()

    def only(self, communities: DataFrame) -> "JvmMemberships":
        return JvmMemberships(self._workspace, self._graph, self._rows_in(communities.select(*COMMUNITY)))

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
