"""This gives LPA its first labels on Spark, and reads out its last. Its round is in `graphframes.lpa`."""

from collections.abc import Iterator
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql.types import IntegralType

from lpa_spark.algorithms.lpa.options import LpaOptions, needs_integer_names, report_seeds, report_unreached
from lpa_spark.algorithms.lpa.schedule import PAIR_SALT, PINNED, UNREACHED_SALT, LpaSchedule
from lpa_spark.core.progress import Round
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.entries import OwnLabels, as_entries
from lpa_spark.engines.spark.hashing import hashed, vertex_key
from lpa_spark.engines.spark.io.values import read_single_values
from lpa_spark.engines.spark.loop import Snapshot
from lpa_spark.engines.spark.rules.base import SparkListRule

_EARLIER_LABEL = "held"
"""Checkpoints store the column under this name."""


class SparkLpa(SparkListRule[LpaOptions]):
    """A vertex's list has its one label, whose value is the round in which the vertex last moved."""

    schedule: LpaSchedule

    def prepare(self) -> None:
        self.schedule = LpaSchedule(self.options, warm=self.start is not None)
        self._aggregate: dict[str, DataFrame] = {}
        vertices = self.graph.vertices
        if self.options.is_ldbc and not isinstance(vertices.schema["name"].dataType, IntegralType):
            raise needs_integer_names()
        if self.options.seeds is not None:
            given = read_single_values(self.workspace, self.options.seeds, "seeds")
            seeds = given.join(vertices, "id", "semi")
            seeds = seeds.selectExpr("id", f"{vertex_key('value')} AS label", "value AS label_name")
            self._seeds = self.workspace.local_checkpoint(seeds)
            self.inputs["seeds"] = self._seeds.select("id", "label")
            known = self._seeds.count()
            report_seeds(self.progress, known, given.count() - known)

    def first_entries(self) -> DataFrame | OwnLabels:
        if self.options.seeds is not None:
            return as_entries(self._seeds, value=PINNED if self.options.pinned else 0)
        if self.options.is_ldbc:
            return as_entries(self.graph.vertices, label="name", value=0)
        return self.first_labels(0)

    def step(self, round: int) -> Round:
        number = self.schedule.propagation
        outcome = super().step(round)
        if self.schedule.propagation != number:
            self._next_propagation()
        return outcome

    def _next_propagation(self) -> None:
        """For --aggregate, start a new solution, or start from the pairs of labels in the last two."""
        solution = self.propagation.entries()
        if self.schedule.is_folding:
            earlier = self._aggregate.pop("aggregate")
            pair = hashed(PAIR_SALT, _EARLIER_LABEL, "label")
            self.propagation.start(as_entries(solution.join(earlier, "id"), label=pair, value=0))
            self.workspace.release(earlier)
        else:
            labels = solution.selectExpr("id", f"label AS {_EARLIER_LABEL}")
            self._aggregate["aggregate"] = self.workspace.local_checkpoint(labels, eager=True)
            self.propagation.start(self.first_entries())

    def snapshot(self) -> Snapshot:
        frames, values = super().snapshot()
        return frames | self._aggregate, values

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        super().restore(frames, values)
        self._aggregate = {name: frame for name, frame in frames.items() if name == "aggregate"}

    def labellings(self) -> Iterator[SparkLabelling]:
        rows, names = self.propagation.entries().select("id", "label"), None
        if self.options.is_ldbc:
            names = self.graph.vertices.selectExpr("bigint(name) AS label", "name AS label_name")
        if self.options.seeds is not None:
            rows = self.workspace.local_checkpoint(self.graph.vertices.select("id").join(rows, "id", "left"))
            report_unreached(rows.where("label IS NULL").count())
            rows = rows.selectExpr("id", f"coalesce(label, {hashed(UNREACHED_SALT, 'id')}) AS label")
            names = self._seeds.select("label", "label_name").distinct()
        yield SparkLabelling(rows.selectExpr("id", "label", "1 AS value"), names)
