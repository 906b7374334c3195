"""This gives COPRA its first labels on Spark, and reads out its last. Its round is in `graphframes.copra`."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import SCALE
from lpa_spark.algorithms.copra.options import (
    ROUGH_CORES_EDGE_LIMIT,
    CopraOptions,
    not_bipartite,
    not_two_modes,
    without_mode,
)
from lpa_spark.algorithms.copra.rough_cores import rough_core_labels
from lpa_spark.algorithms.copra.schedule import CopraSchedule, smaller_mode
from lpa_spark.core.graph import SOURCE, TARGET
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.entries import POSITION_BY_LABEL, OwnLabels, as_entries, as_rows
from lpa_spark.engines.spark.io.values import read_single_values
from lpa_spark.engines.spark.rules.base import SparkListRule
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.errors import InputError


class SparkCopra(SparkListRule[CopraOptions]):
    """A vertex's list has its labels and their belonging coefficients."""

    def prepare(self) -> None:
        first_mode = 0
        if self.options.has_modes:
            self._named_modes, first = self._read_modes()
            numbered = F.when(F.col("mode") == F.lit(first), 1).otherwise(2)
            self.modes = self._named_modes.select("id", numbered.alias("mode"))
            self.inputs["modes"] = self.modes
            size = self.modes.where("mode = 1").count()
            first_mode = smaller_mode(size, self.graph.statistics.vertices - size)
        self.schedule = CopraSchedule(self.options, self.start is not None, first_mode)

    def _read_modes(self) -> tuple[DataFrame, object]:
        """Return each vertex's `mode` as the user calls it, and the name of the first."""
        vertices = self.graph.vertices
        if self.options.modes is not None:
            given = read_single_values(self.workspace, self.options.modes, "modes")
            names = [row["value"] for row in given.select("value").distinct().orderBy("value").head(5)]
            if len(names) != 2:
                raise not_two_modes(names)
            for row in vertices.join(given, "id", "anti").head(1):
                raise without_mode(row["name"])
            return vertices.join(given, "id").selectExpr("id", "value AS mode"), names[0]
        if self.graph.declares_modes:
            return vertices.selectExpr("id", "bigint(mode) AS mode"), 1
        for row in vertices.where(f"columns = {SOURCE | TARGET}").head(1):
            raise not_bipartite(row["name"])
        return vertices.selectExpr("id", f"if(columns = {TARGET}, 2L, 1L) AS mode"), 1

    def first_entries(self) -> DataFrame | OwnLabels:
        start = self.start
        if start is None and self.options.start == "rough-cores":
            start = self._rough_cores()
        entries = self.first_labels(SCALE) if start is None else as_entries(start, position=POSITION_BY_LABEL)
        if not self.options.by_connection:
            return entries
        owners = self.graph.arcs.groupBy(F.col("id").alias("label")).agg(F.expr("count(*) AS degree"))
        ranked = as_rows(entries, self.graph.vertices).join(owners, "label", "left")
        return as_entries(ranked, position="position", rank="coalesce(degree, 0)")

    def _rough_cores(self) -> DataFrame:
        """Return RC-COPRA's first labels. They are found in sequence, so on the driver."""
        if (edges := self.graph.statistics.edges) > ROUGH_CORES_EDGE_LIMIT:
            raise InputError(
                f"rough cores are found on the driver, for up to {ROUGH_CORES_EDGE_LIMIT:,} edges, "
                f"and this graph has {edges:,}; leave out {option_name('start')}, "
                f"or use {option_value('engine', 'memory')}"
            )
        graph = self.graph.collect()
        vertex, label, value = rough_core_labels(graph.indptr, graph.indices, graph.keys)
        rows = pa.table({"id": graph.keys[vertex], "label": graph.keys[label], "value": value})
        return compat.from_arrow(self.workspace.spark, rows)

    def labellings(self) -> Iterator[SparkLabelling]:
        for labelling in super().labellings():
            yield labelling if self.modes is None else replace(labelling, modes=self._named_modes)
