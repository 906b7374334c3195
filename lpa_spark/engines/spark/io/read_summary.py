"""This module computes the counts that `lpa-spark inspect` shows, for input that only Spark can read."""

from pyspark.sql import functions as F

from lpa_spark.engines.spark.io.read import SparkEdgeList, read_edges
from lpa_spark.engines.spark.io.read_warnings import find_lookalikes
from lpa_spark.engines.spark.runtime.session import open_session
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.read import TABLE_PREFIX
from lpa_spark.formats.summary import SHOWN, Summary


def summarize_on_spark(path: str, options: ReadOptions) -> Summary:
    listed = read_edges(open_session(tables=path.startswith(TABLE_PREFIX)), path, options)
    try:
        return _summarize(listed)
    finally:
        listed.release()


def _summarize(listed: SparkEdgeList) -> Summary:
    edges, declared = listed.edges, listed.vertices
    weighted = "weight" in edges.columns
    weight, proper = F.col("weight") if weighted else F.lit(1.0), F.col("src") != F.col("dst")
    rows, loops, zeros, least, greatest = edges.agg(
        F.count("*"), F.count_if(~proper), F.count_if(proper & (weight == 0)), F.min(weight), F.max(weight)
    ).collect()[0]
    present = proper & (weight > 0)
    mentions = edges.select(F.explode(F.array("src", "dst")).alias("id"), present.alias("linked"))
    modes = None
    if declared is not None:
        mentions = mentions.union(declared.select("id", F.lit(False)))
        if "mode" in declared.columns:
            modes = tuple(declared.agg(*(F.count_if(F.col("mode") == mode) for mode in (1, 2))).collect()[0])
    by_vertex = mentions.groupBy("id").agg(F.max("linked").alias("linked"))
    vertices, isolated = by_vertex.agg(F.count("*"), F.count_if(~F.col("linked"))).collect()[0]
    return Summary(
        notes=listed.notes,
        vertices=vertices,
        isolated=isolated,
        integer_names=dict(edges.dtypes)["src"] != "string",
        modes=modes,
        edges=edges.where(present).select(F.least("src", "dst"), F.greatest("src", "dst")).distinct().count(),
        listed=rows,
        loops=loops,
        zeros=zeros,
        weights=(least, greatest) if weighted and rows else None,
        lookalikes=find_lookalikes(by_vertex.select("id")),
        first=[tuple(row) for row in edges.head(SHOWN)],
    )
