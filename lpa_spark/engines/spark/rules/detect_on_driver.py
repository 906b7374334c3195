"""Runs the rounds of a small graph on the driver."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame

from lpa_spark.algorithms.detect.in_memory import MemoryDetect
from lpa_spark.core.progress import Round, log
from lpa_spark.engines.spark.loop import Labelling, Rule, Snapshot
from lpa_spark.engines.spark.postprocess.on_driver import collect_labelling
from lpa_spark.engines.spark.runtime import compat


class DriverRule(Rule):
    """Collects the graph, and runs `detect` on it as the memory engine does."""

    def begin(self) -> None:
        log.info("the graph is small, so its rounds run on the driver")
        graph = self.graph.collect()
        start = None if self.start is None else collect_labelling(self.start, graph.keys)
        self._run = MemoryDetect(graph, self.options, self.progress, start)
        self._run.begin()

    def step(self, round: int) -> Round:
        return self._run.step(round)

    def snapshot(self) -> Snapshot:
        """Store only the number of rounds, which are run again: they take seconds, and never differ."""
        return {}, {"rounds": self.progress.rounds}

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        self.begin()
        for round in range(1, values["rounds"] + 1):
            self.step(round)

    def labellings(self) -> Iterator[Labelling]:
        for labelling in self._run.labellings():
            vertex, label, value = labelling.entries
            rows = {"id": self._run.graph.keys[vertex], "label": labelling.label_keys[label], "value": value}
            yield Labelling(compat.from_arrow(self.workspace.spark, pa.table(rows)))
