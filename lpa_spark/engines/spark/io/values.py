"""This module reads the tables that give each vertex one value into Spark: seed labels and modes."""

from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame

from lpa_spark.core.frames import is_spark
from lpa_spark.core.refusals import two_values
from lpa_spark.engines.spark.hashing import vertex_key
from lpa_spark.engines.spark.io.covers import select_memberships
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.hadoop import file_system
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.formats.covers import values as memory


def read_single_values(workspace: Workspace, source: Any, keyword: str) -> DataFrame:
    """Return the columns `id` and `value`, with each vertex once. A Spark DataFrame is not collected."""
    if is_spark(source):
        given = select_memberships(source, memory.make_value_request(keyword))
        given = given.selectExpr("vertex", "community AS value").distinct()
    else:
        pairs = memory.read_single_values(source, keyword, file_system(workspace.spark))
        given = compat.from_arrow(workspace.spark, pa.Table.from_pandas(pairs, preserve_index=False))
    given = workspace.local_checkpoint(given)
    for row in given.groupBy("vertex").count().where("count > 1").head(1):
        raise two_values(keyword, row["vertex"])
    return given.selectExpr(f"{vertex_key('vertex')} AS id", "value")
