"""This module scores a cover on a graph in Spark. Only the totals reach the driver."""

import os
from collections.abc import Callable
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from lpa_spark.core.frames import is_spark
from lpa_spark.engines.spark.engine import find_session
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.hashing import vertex_key
from lpa_spark.engines.spark.io.covers import select_memberships
from lpa_spark.engines.spark.load import load_graph
from lpa_spark.engines.spark.runtime.compat import from_arrow
from lpa_spark.engines.spark.runtime.failures import spark_failures
from lpa_spark.engines.spark.runtime.hadoop import file_system
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.formats.covers.request import Request
from lpa_spark.formats.options import ReadOptions
from lpa_spark.results.loading import load_with
from lpa_spark.results.result import Result, unwrap
from lpa_spark.storage.files import join
from lpa_spark.storage.output import MEMBERSHIPS_FILE, RUN_FILE
from lpa_spark.tools.scores import formulas
from lpa_spark.tools.scores.cover import Memberships
from lpa_spark.tools.scores.formulas import EDGE_SUMS, Sizes, Totals


def quality_on_spark(
    source: Any,
    options: ReadOptions,
    direction: str,
    cover: Any,
    request: Request,
    read_on_driver: Callable[[], Memberships],
) -> dict[str, Any]:
    """Return Qov, EQ, modularity, conductance and the cover's counts, as `quality` does in memory."""
    with spark_failures(), Workspace(find_session(source)) as workspace:
        rows = _load_memberships(workspace.spark, cover, request, read_on_driver)
        graph = load_graph(workspace, source, options, direction=direction)
        arcs = _scaled(graph.arcs, graph)
        named = rows.groupBy("id").agg(F.collect_set("community").alias("communities"))
        named = workspace.local_checkpoint(named)
        vertices = workspace.local_checkpoint(_describe_vertices(graph, arcs, named))
        wanted = ("sum(strength) / 2", "sum(count)", "count_if(count > 0)", "count_if(count > 1)")
        weight, *counts = vertices.selectExpr(*wanted).collect()[0]
        totals = Totals(graph.statistics.vertices, graph.statistics.edges, weight)
        sums = _vertex_sums(vertices).join(_edge_sums(arcs, vertices), "community", "left")
        sums = sums.fillna(0.0, list(EDGE_SUMS))
        shape = [F.count("*"), F.expr("count_if(size > 1)"), F.max("size")]
        measures = _measures(sums, totals) if totals.edges else {}
        figures = sums.agg(*shape, *measures.values()).collect()[0]
        sizes = formulas.size_scores(Sizes(*figures[: len(shape)], *counts), totals, named.count())
        if graph.directed is not None:
            directed = _directed_modularity(_scaled(graph.directed, graph), vertices) if totals.edges else 0.0
            sizes = {"directed_modularity": directed} | sizes
    return formulas.WITHOUT_EDGES | dict(zip(measures, figures[len(shape) :], strict=True)) | sizes


def _load_memberships(
    spark: SparkSession, cover: Any, request: Request, read_on_driver: Callable[[], Memberships]
) -> DataFrame:
    """Return the cover as the columns `id` and `community`.

    A cover in Spark, or in an output folder, never passes through the driver.
    """
    if isinstance(cover, str | os.PathLike):
        fs, folder = file_system(spark), os.fspath(cover)
        if all(fs.exists(join(folder, name)) for name in (RUN_FILE, MEMBERSHIPS_FILE)):
            cover = load_with(spark, folder)
    if isinstance(cover, Result):
        cover = unwrap(cover).memberships
    if is_spark(cover) and len(getattr(cover, "columns", ())) > 1:
        cover = select_memberships(cover, request)
        return cover.selectExpr(f"{vertex_key('vertex')} AS id", "community")
    local = read_on_driver()
    return from_arrow(spark, pa.table({"id": local.keys, "community": local.communities}))


def _scaled(arcs: DataFrame, graph: SparkGraph) -> DataFrame:
    """Return the arcs with weights of at most 1, so that no sum overflows. No score depends on the scale."""
    if not graph.statistics.weighted:
        return arcs.withColumn("weight", F.lit(1.0))
    heaviest = graph.edges.agg(F.max("weight")).collect()[0][0]
    return arcs.withColumn("weight", F.col("weight") / F.lit(heaviest or 1.0))


def _describe_vertices(graph: SparkGraph, arcs: DataFrame, named: DataFrame) -> DataFrame:
    """Return each vertex's degree, strength, communities, their `count` and its belonging `s`."""
    degrees = arcs.groupBy("id").agg(F.expr("double(count(*)) AS degree"), F.sum("weight").alias("strength"))
    return (
        graph.vertices.select("id")
        .join(degrees, "id", "left")
        .join(named, "id", "left")
        .withColumn("count", F.array_size("communities").cast("long"))
        .fillna(0, ["degree", "strength", "count"])
        .withColumn("s", formulas.belonging(F.greatest("count", F.lit(1)), F.exp))
    )


def _vertex_sums(vertices: DataFrame) -> DataFrame:
    """Return each community's size, and the sums of its members' terms."""
    terms = formulas.vertex_terms(*map(F.col, ("count", "s", "degree", "strength")))
    return (
        vertices.withColumn("community", F.explode("communities"))
        .groupBy("community")
        .agg(F.count("*").alias("size"), *(F.sum(term).alias(name) for name, term in terms.items()))
    )


def _edge_sums(arcs: DataFrame, vertices: DataFrame) -> DataFrame:
    """Return the EDGE_SUMS of each community that has an edge inside it."""
    near = vertices.where("count > 0").select("id", "communities", "count", "s")
    far = near.toDF("sender", "far_communities", "far_count", "far_s")
    terms = formulas.edge_terms(F.expr("s * far_s"), F.expr("count * far_count"), F.col("weight"))
    return (
        arcs.where("id < sender")
        .join(near, "id")
        .join(far, "sender")
        .withColumn("community", F.explode(F.array_intersect("communities", "far_communities")))
        .groupBy("community")
        .agg(*(F.sum(term).alias(name) for name, term in zip(EDGE_SUMS, terms, strict=True)))
    )


def _directed_modularity(arcs: DataFrame, vertices: DataFrame) -> float:
    """Return the same as `directed_modularity`. An arc counts for each community of either of its ends."""
    total = F.lit(arcs.agg(F.sum("weight")).collect()[0][0])
    near = vertices.where("count > 0").select("id", "communities", "count")
    far = near.toDF("sender", "far_communities", "far_count")
    shares = arcs.withColumn("weight", F.col("weight") / total)
    common = "size(array_intersect(communities, far_communities))"
    inside = (
        shares.join(near, "id")
        .join(far, "sender")
        .selectExpr(f"weight * {common} / count / far_count AS term")
    )
    ends = shares.selectExpr("id", "weight AS heard", "0D AS sent").union(
        shares.selectExpr("sender", "0D", "weight")
    )
    expected = (
        ends.join(near, "id")
        .withColumn("community", F.explode("communities"))
        .groupBy("community")
        .agg(F.expr("-sum(heard / count) * sum(sent / count) AS term"))
    )
    return inside.union(expected.select("term")).agg(F.sum("term")).collect()[0][0] or 0.0


def _measures(sums: DataFrame, totals: Totals) -> dict[str, Column]:
    """Return the aggregate that gives each score from the communities' sums."""
    cut, volume, defined = formulas.conductance(sums, totals, F.least)
    conductance = F.when(defined, F.least(F.greatest(cut / volume, F.lit(0.0)), F.lit(1.0)))
    modularities = {name: F.sum(terms) for name, terms in formulas.modularities(sums, totals).items()}
    return modularities | {"conductance": F.avg(conductance)}
