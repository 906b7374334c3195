"""COPRA, LPA, SLPA and OLPC all keep a list of labels for each vertex, and share this rule's round."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeVar

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import PropagationOptions, Schedule
from lpa_spark.core.progress import Round
from lpa_spark.engines.spark.backend import Propagation, SparkLabelling
from lpa_spark.engines.spark.entries import OwnLabels, as_entries
from lpa_spark.engines.spark.loop import Snapshot, SparkRule

ListOptionsT = TypeVar("ListOptionsT", bound=PropagationOptions)


class SparkListRule(SparkRule[ListOptionsT]):
    """A subclass sets `schedule` in `prepare`. The backend has the superstep, by the algorithm's name."""

    schedule: Schedule[ListOptionsT, Any]

    @cached_property
    def propagation(self) -> Propagation:
        return self.backend.propagation(self.plan, self.schedule, self.modes)

    def first_entries(self) -> DataFrame | OwnLabels:
        """Return the lists before the first round. Any rows are from `as_entries`."""
        return self.first_labels(1)

    def first_labels(self, value: int) -> DataFrame | OwnLabels:
        """Give each vertex one label: its own, or its strongest in the earlier result."""
        if self.start is None:
            return OwnLabels(value)
        strongest = self.start.groupBy("id").agg(F.expr("min(struct(-value, label)).label AS label"))
        return as_entries(strongest, value=value)

    def begin(self) -> None:
        self.propagation.start(self.first_entries())

    def step(self, round: int) -> Round:
        statistics = self.propagation.run_round(self.schedule.supersteps(round))
        stop = self.schedule.stop_reason(round, statistics)
        return Round(statistics.labels, statistics.changed, stop, statistics.moved)

    def snapshot(self) -> Snapshot:
        schedule = {f.name: getattr(self.schedule, f.name) for f in dataclasses.fields(self.schedule)}
        del schedule["options"]
        return {"lists": self.propagation.entries(), "minimum": self.propagation.minimum()}, schedule

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        self.schedule = dataclasses.replace(self.schedule, **values)
        self.propagation.start(frames["lists"], frames["minimum"])
        self.workspace.release(frames["lists"], frames["minimum"])

    def labellings(self) -> Iterator[SparkLabelling]:
        yield self.propagation.labelling()
