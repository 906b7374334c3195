"""COPRA, LPA, SLPA and OLPC all keep a list of labels for each vertex, and share this rule's round."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import RoundStatistics, Schedule, Superstep
from lpa_spark.core.progress import Round
from lpa_spark.engines.spark.blocks.state import BlockLabelState
from lpa_spark.engines.spark.entries import OwnLabels, as_entries
from lpa_spark.engines.spark.graphframes.pregel import JvmLabelState
from lpa_spark.engines.spark.graphframes.stop_state import StopState, count_labels
from lpa_spark.engines.spark.loop import Labelling, Rule, Snapshot


class ListRule(Rule):
    """A subclass sets `schedule` in `prepare`, and gives its superstep in the JVM as `new_lists`.

    Block rounds need nothing more, since they run the kernel that `kernels.registry` names.
    """

    schedule: Schedule

    def first_entries(self) -> DataFrame | OwnLabels:
        """Return the lists before the first round. Any rows are from `as_entries`."""
        return self.first_labels(1)

    def new_lists(self, state: JvmLabelState, superstep: Superstep) -> DataFrame:
        """Send a superstep's messages, and return the rows for `JvmLabelState.update`."""
        raise NotImplementedError

    def run_jvm_round(self, state: JvmLabelState, supersteps: list[Superstep]) -> RoundStatistics:
        for superstep in supersteps:
            state.update(self.new_lists(state, superstep))
        return self.stop_state.update(count_labels(state.count_holders(), self.stop_state.minimum()))

    @cached_property
    def state(self) -> BlockLabelState | JvmLabelState:
        whole_list = self.schedule.counts_whole_list
        if self.graph.blocks is None:
            return JvmLabelState(self.workspace, self.graph, whole_list, self.modes)
        return BlockLabelState(self.workspace, self.graph.blocks, self.options.name, whole_list, self.modes)

    def first_labels(self, value: int) -> DataFrame | OwnLabels:
        """Give each vertex one label: its own, or its strongest in the earlier result."""
        if self.start is None:
            return OwnLabels(value)
        strongest = self.start.groupBy("id").agg(F.expr("min(struct(-value, label)).label AS label"))
        return as_entries(strongest, value=value)

    def begin(self) -> None:
        self._start_from(self.first_entries())

    def begin_again(self, entries: DataFrame | OwnLabels) -> None:
        """Start another propagation from these lists."""
        outdated = self.state.frames
        self.stop_state.release()
        self._start_from(entries)
        self.workspace.release(*outdated)

    def _start_from(self, entries: DataFrame | OwnLabels) -> None:
        self.state.load(entries)
        self.stop_state = StopState.start(self.workspace, self.state, self.graph.statistics.vertices)

    def step(self, round: int) -> Round:
        state, supersteps = self.state, self.schedule.supersteps(round)
        outdated = state.frames
        if isinstance(state, BlockLabelState):
            state.run_supersteps(supersteps)
            statistics = self.stop_state.update_from_blocks(state)
        else:
            state.frames = []  # The round starts, so changes are counted afresh.
            statistics = self.run_jvm_round(state, supersteps)
        self.workspace.release(*outdated)
        stop = self.schedule.stop_reason(round, statistics)
        return Round(statistics.labels, statistics.changed, stop, statistics.moved)

    def snapshot(self) -> Snapshot:
        schedule = {f.name: getattr(self.schedule, f.name) for f in dataclasses.fields(self.schedule)}
        del schedule["options"]
        return {"lists": self.state.entries(), "minimum": self.stop_state.minimum()}, schedule

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        self.schedule = dataclasses.replace(self.schedule, **values)
        self.state.load(frames["lists"])
        self.stop_state = StopState(self.workspace, frames["minimum"])
        self.workspace.release(frames["lists"], frames["minimum"])

    def labellings(self) -> Iterator[Labelling]:
        messages = self.state.messages() if isinstance(self.state, BlockLabelState) else None
        yield Labelling(self.state.entries().select("id", "label", "value"), messages=messages)
