"""The listed edges become a graph: each name gets a 64-bit key, and each edge is kept once."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.core import graph as csr
from lpa_spark.core.direction import ALONG
from lpa_spark.core.refusals import colliding_keys, infinite_sum
from lpa_spark.core.statistics import GraphStatistics
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.hashing import vertex_key
from lpa_spark.engines.spark.io.read import SparkEdgeList
from lpa_spark.engines.spark.runtime.workspace import Workspace


def build_graph(
    workspace: Workspace, listed: SparkEdgeList, *, count_directions: bool, direction: str | None
) -> SparkGraph:
    """Give the listed vertices their keys, and keep each edge between two of them once."""
    weighted = "weight" in listed.edges.columns and not count_directions
    is_zero = "weight = 0" if weighted else "false"
    rows, loops, zeros = listed.edges.selectExpr(
        "count(*)", "count_if(src = dst)", f"count_if(src != dst AND {is_zero})"
    ).collect()[0]
    vertices = workspace.local_checkpoint(_distinct_vertices(listed).repartition("id"))
    names, keys, linked = vertices.selectExpr(
        "count(*)", "count(DISTINCT id)", "count_if(columns != 0)"
    ).collect()[0]
    if keys < names:
        clashes = vertices.groupBy("id").agg(F.collect_list("name").alias("names")).where("size(names) > 1")
        raise colliding_keys(clashes.head(1)[0]["names"])

    proper = listed.edges.where(f"src != dst AND NOT ({is_zero})")
    edges = workspace.local_checkpoint(_merge_edges(proper, count_directions))
    greatest = "max(weight)" if "weight" in edges.columns else "1D"
    count, heaviest = edges.selectExpr("count(*)", greatest).collect()[0]
    if heaviest == float("inf"):
        raise infinite_sum()

    statistics = GraphStatistics(
        vertices=names,
        edges=count,
        weighted=weighted or count_directions,
        self_loops=loops,
        repeated_edges=rows - loops - zeros - count,
        zero_weights=zeros,
    )
    graph = SparkGraph(
        vertices,
        edges,
        statistics,
        linked_vertices=linked,
        heaviest=heaviest or 1.0,
        declares_modes=listed.has_modes,
        objects=listed.objects,
    )
    if direction is not None:
        graph.directed = workspace.local_checkpoint(_merge_arcs(listed, direction), eager=True)
    return graph


def _distinct_vertices(listed: SparkEdgeList) -> DataFrame:
    """Return a row for each name that is an end of an edge or in the list of vertices."""
    source, target = (f"if(src = dst, 0, {bit}) AS columns" for bit in (csr.SOURCE, csr.TARGET))
    ends = f"inline(array(struct(src AS name, {source}), struct(dst AS name, {target})))"
    mentions = listed.edges.selectExpr(ends, "cast(null AS int) AS mode")
    if listed.vertices is not None:
        mode = "mode" if "mode" in listed.vertices.columns else "null"
        mentions = mentions.union(listed.vertices.selectExpr("id", "0", f"cast({mode} AS int)"))
    names = mentions.groupBy("name").agg(F.expr("bit_or(columns) AS columns"), F.expr("max(mode) AS mode"))
    return names.selectExpr(f"{vertex_key('name')} AS id", "name", "columns", "mode")


def _between_keys(edges: DataFrame, *columns: str) -> DataFrame:
    """Return the edges as the keys `a` and `b` of their ends, the given columns, and the weight if any."""
    weight = ["weight"] if "weight" in edges.columns else []
    return edges.selectExpr(f"{vertex_key('src')} AS a", f"{vertex_key('dst')} AS b", *columns, *weight)


def _merge_edges(edges: DataFrame, count_directions: bool) -> DataFrame:
    """Return each edge once, between keys, with the sum of its weights."""
    keyed = _between_keys(edges)
    ends = ("least(a, b) AS src", "greatest(a, b) AS dst")
    if count_directions:
        pairs = keyed.selectExpr(*ends, "a < b AS forward")
        return pairs.groupBy("src", "dst").agg(F.expr("double(count(DISTINCT forward)) AS weight"))
    return _merge_repeats(keyed.selectExpr(*ends, *keyed.columns[2:]))


def _merge_arcs(listed: SparkEdgeList, direction: str) -> DataFrame:
    """Return each arc once, as `id` receiving from `sender`. An undirected edge is an arc each way."""
    keyed = _between_keys(listed.edges, f"{listed.two_way} AS two_way")
    weight = keyed.columns[3:]
    keyed = keyed.where("a != b AND weight > 0" if weight else "a != b")
    sender, receiver = ("a", "b") if direction == ALONG else ("b", "a")
    forth = keyed.selectExpr(f"{receiver} AS id", f"{sender} AS sender", *weight)
    return _merge_repeats(forth.union(keyed.where("two_way").select(sender, receiver, *weight)))


def _merge_repeats(pairs: DataFrame) -> DataFrame:
    """Return each pair of the first two columns once, with the sum of its weights if it has any."""
    ends = pairs.columns[:2]
    if "weight" not in pairs.columns:
        return pairs.repartition(*ends).distinct()
    # Ascending order, so that the order of the rows cannot change the last bit.
    total = "aggregate(sort_array(collect_list(weight)), 0D, (sum, next) -> sum + next) AS weight"
    return pairs.repartition(*ends).groupBy(*ends).agg(F.expr(total))
