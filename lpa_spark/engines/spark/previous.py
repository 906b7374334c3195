"""This module starts a run from an earlier result, and gives the new cover its ids."""

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import SCALE
from lpa_spark.core.frames import is_spark
from lpa_spark.core.graph import as_names
from lpa_spark.core.outcome import FoundCover
from lpa_spark.core.refusals import report_known_vertices
from lpa_spark.engines.continuity import LABEL_SALT, EarlierResult, match_communities
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.hashing import hashed, vertex_key
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.workspace import Workspace


class SparkPrevious:
    """This class holds an earlier result's memberships, by the vertices of the present graph."""

    def __init__(self, workspace: Workspace, graph: SparkGraph, earlier: EarlierResult) -> None:
        self._workspace, self._graph = workspace, graph
        rows = earlier.memberships
        if not is_spark(rows):
            columns = {name: rows[name] for name in ("community", "strength")}
            table = pa.table({"vertex": as_names(rows["vertex"]), **columns})
            rows = compat.from_arrow(workspace.spark, table)
        rows = rows.selectExpr(f"{vertex_key('vertex')} AS id", "bigint(community) AS old", "strength")
        # The executors keep the rows, since the run may replace the very folder that they came from.
        self._rows, self._run = workspace.local_checkpoint(rows.repartition("id"), eager=True), earlier.run

    def start(self) -> DataFrame:
        """Return the first labels: a vertex holds its earlier communities, and a new vertex its own."""
        rows = self._graph.vertices.select("id").join(self._rows, "id", "left")
        total = self._graph.statistics.vertices
        report_known_vertices(total - rows.where("old IS NULL").count(), total)
        return rows.selectExpr(
            "id",
            f"if(old IS NULL, id, {hashed(LABEL_SALT, 'old')}) AS label",
            f"greatest(1, int(coalesce(strength, 1D) * {SCALE} + 0.5D)) AS value",
        )

    def continued(self, cover: FoundCover[DataFrame]) -> FoundCover[DataFrame]:
        """Give the cover the earlier ids. The driver gets sizes and close pairs, but no members."""
        spark = self._workspace.spark
        now = cover.memberships.selectExpr(f"{vertex_key('vertex')} AS id", "community AS new")
        before = self._rows.groupBy("old").agg(F.expr("count(*) AS before"))
        after = now.groupBy("new").agg(F.expr("count(*) AS after"))
        shared = self._rows.join(now, "id").groupBy("old", "new").agg(F.expr("count(*) AS shared"))
        close = shared.join(before, "old").join(after, "new").where("2 * shared >= least(before, after)")
        pairs, *sizes = (compat.to_arrow(frame).to_pandas() for frame in (close, before, after))
        old_sizes, new_sizes = (table.set_index(table.columns[0]).iloc[:, 0] for table in sizes)
        found = match_communities(pairs[["old", "new", "shared"]], old_sizes, new_sizes, self._run)
        ids = compat.from_arrow(spark, pa.table({"community": np.arange(len(found.ids)), "id": found.ids}))
        assert cover.summary is not None
        rows, table = (self._renumber(frame, ids) for frame in (cover.memberships, cover.summary))
        return FoundCover(rows, cover.statistics, found.changes, found.record, table)

    def _renumber(self, frame: DataFrame, ids: DataFrame) -> DataFrame:
        """Replace each `community` by its `id`."""
        columns = ["id AS community" if name == "community" else name for name in frame.columns]
        return self._workspace.local_checkpoint(frame.join(ids, "community").selectExpr(*columns), eager=True)
