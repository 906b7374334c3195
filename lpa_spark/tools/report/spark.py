"""This module aggregates a cover that is too large to leave Spark."""

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.spark.runtime import compat
from lpa_spark.tools.report.contents import MAPPED_COMMUNITIES, Aggregates, listed_vertices


def aggregate(memberships: DataFrame, table: DataFrame) -> Aggregates:
    """Return a cover's counts, the links between its largest communities, and the rows to list."""
    rows = memberships.select("vertex", "community", "strength")
    sizes, counts = (rows.groupBy(key).agg(F.count("*").alias("n")) for key in ("community", "vertex"))
    vertex_counts = _histogram(counts)
    listed = rows.join(_top(counts, listed_vertices(vertex_counts)), "vertex", "semi")
    mapped = _top(sizes, MAPPED_COMMUNITIES)
    named = listed.select("community").union(mapped.select("community"))
    known = _collect(table.join(named, "community", "semi")).set_index("community")
    known = known.sort_index().sort_values("size", ascending=False, kind="stable")
    links = _shared(rows.join(F.broadcast(mapped), "community", "semi"), known.index[:MAPPED_COMMUNITIES])
    return Aggregates(
        rows=_collect(listed),
        sizes=known["size"],
        size_counts=_histogram(sizes),
        vertex_counts=vertex_counts,
        links=links,
        table=known,
    )


def _collect(frame: DataFrame) -> pd.DataFrame:
    return compat.to_arrow(frame).to_pandas()


def _top(counted: DataFrame, limit: int) -> DataFrame:
    """Return the rows with the greatest `n`, breaking ties by the first column."""
    return counted.orderBy(F.desc("n"), counted.columns[0]).limit(limit)


def _histogram(counted: DataFrame) -> pd.Series:
    """Return how many rows have each value of `n`."""
    return _collect(counted.groupBy("n").count()).set_index("n")["count"]


def _shared(rows: DataFrame, mapped: pd.Index) -> np.ndarray:
    """Count the vertices that each two of the mapped communities share."""
    lists = rows.groupBy("vertex").agg(F.collect_list("community").alias("ids")).where(F.size("ids") > 1)
    pairs = lists.select("ids", F.explode("ids").alias("a")).select("a", F.explode("ids").alias("b"))
    shared = _collect(pairs.groupBy("a", "b").count())
    links = np.zeros((len(mapped), len(mapped)))
    links[mapped.get_indexer(shared["a"]), mapped.get_indexer(shared["b"])] = shared["count"]
    return links
