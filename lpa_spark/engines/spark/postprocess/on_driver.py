"""The driver post-processes a small graph as the memory engine does, before Spark would have planned it."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame

from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries
from lpa_spark.core.outcome import FoundCover
from lpa_spark.engines.arrays import postprocess, summary
from lpa_spark.engines.spark.hashing import vertex_key
from lpa_spark.engines.spark.loop import SparkRule
from lpa_spark.engines.spark.runtime import compat


def build_cover(rule: SparkRule[Any], rows: DataFrame) -> FoundCover[DataFrame]:
    """Return the cover of a labelling's rows. Its memberships also have each vertex's `id` and `label`."""
    spark, graph = rule.workspace.spark, rule.graph.collect()
    labelling = collect_labelling(rows, graph.keys)
    labelling.label_names = pa.array(labelling.label_keys)
    found, statistics = postprocess.build_cover(graph, labelling, rule.options)
    table = pa.Table.from_pandas(found).set_column(0, "vertex", pa.array(found["vertex"], graph.names.type))
    members = compat.from_arrow(spark, table).selectExpr("*", f"{vertex_key('vertex')} AS id")
    return FoundCover(members, statistics, summary=compat.from_arrow(spark, summary.summarise(graph, found)))


def collect_labelling(rows: DataFrame, keys: np.ndarray) -> Labelling:
    """Bring a labelling's rows to the driver, with the vertices numbered by their place among these keys."""
    table = compat.to_arrow(rows)
    vertex = pd.Index(keys).get_indexer(table["id"].to_numpy())
    label_keys, label = np.unique(table["label"].to_numpy(), return_inverse=True)
    entries = Entries(vertex, label, table["value"].to_numpy())
    return Labelling(entries.where(np.argsort(vertex)), label_keys)
