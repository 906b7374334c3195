"""Runs the rounds of a small graph on the driver."""

from collections.abc import Iterator

import pyarrow as pa

from lpa_spark.algorithms.detect.in_memory import MemoryDetect
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.core.progress import Round
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.loop import Snapshot, SparkRule
from lpa_spark.engines.spark.postprocess.on_driver import collect_labelling
from lpa_spark.engines.spark.runtime import compat


class DetectOnDriver(SparkRule[DetectOptions]):
    """Collects the graph, and runs `detect` on it as the memory engine does."""

    def begin(self) -> None:
        graph = self.graph.collect()
        start = None if self.start is None else collect_labelling(self.start, graph.keys)
        self._run = MemoryDetect(graph, self.options, self.progress, start)
        self._run.begin()

    def step(self, round: int) -> Round:
        return self._run.step(round)

    def snapshot(self) -> Snapshot:
        """Store nothing, since the rounds take seconds."""
        return {}, {}

    def why_not_restore(self, version: str | None) -> str:
        return "they take only seconds on the driver"

    def labellings(self) -> Iterator[SparkLabelling]:
        for labelling in self._run.labellings():
            vertex, label, value = labelling.entries
            rows = {"id": self._run.graph.keys[vertex], "label": labelling.label_keys[label], "value": value}
            yield SparkLabelling(compat.from_arrow(self.workspace.spark, pa.table(rows)))
