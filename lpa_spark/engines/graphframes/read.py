"""Reads a graph from any source into Spark."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from lpa_spark.formats import read as driver
from lpa_spark.formats.columns import choose_columns
from lpa_spark.formats.options import ReadOptions


@dataclass
class SparkEdgeList:
    edges: DataFrame
    vertices: DataFrame | None = None
    directed: bool = False
    objects: list[Any] | None = None
    notes: list[str] = field(default_factory=list)

    def release(self) -> None:
        self.edges.unpersist()


def read_edges(spark: SparkSession, source: Any, options: ReadOptions) -> SparkEdgeList:
    if hasattr(source, "triplets"):
        return SparkEdgeList(read_edges(spark, source.edges, options).edges, source.vertices.select("id"))
    if isinstance(source, DataFrame):
        used = choose_columns(source.columns, options, "the DataFrame").used
        edges = source.select(
            *(source[i].alias(n) for i, n in zip(used, ("src", "dst", "weight"), strict=False))
        )
        return SparkEdgeList(
            edges.withColumn("weight", F.col("weight").cast("double")) if len(used) > 2 else edges
        )
    listed = driver.read_edges(source, options)
    columns = {"src": listed.names.take(listed.src), "dst": listed.names.take(listed.dst)}
    if listed.weight is not None:
        columns["weight"] = pa.array(listed.weight)
    vertices = {"id": listed.names} | ({} if listed.modes is None else {"mode": listed.modes})
    frames = (spark.createDataFrame(pa.table(table)) for table in (columns, vertices))
    return SparkEdgeList(next(frames), next(frames), listed.directed, listed.objects, listed.notes)
