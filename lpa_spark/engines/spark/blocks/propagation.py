"""In block rounds, the blocks send each other their label lists, and a compiled kernel updates each block.

A superstep shuffles one row for each pair of blocks, instead of one for each vertex or edge. `round_tasks` is
the executors' side.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import RoundStatistics, Schedule, Superstep
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.blocks import driver, lists, round_tasks
from lpa_spark.engines.spark.blocks.stop_state import BlockStopState
from lpa_spark.engines.spark.entries import OwnLabels
from lpa_spark.engines.spark.runtime.workspace import Workspace


class BlockPropagation:
    """This keeps the vertices' lists as messages, in a local checkpoint for each superstep of a round."""

    def __init__(
        self,
        workspace: Workspace,
        blocks: driver.Blocks,
        schedule: Schedule[Any, Any],
        modes: DataFrame | None,
        vertices: int,
    ) -> None:
        self._workspace, self._blocks, self._modes, self._vertices = workspace, blocks, modes, vertices
        self._algorithm, self._whole_list = schedule.options.name, schedule.counts_whole_list
        self._stop_state = BlockStopState(workspace, len(blocks.partitioning.numbers))
        self._stored: list[DataFrame] = []

    def start(self, entries: DataFrame | OwnLabels, minimum: DataFrame | None = None) -> None:
        messages, own_value = [], None
        if isinstance(entries, OwnLabels):
            own_value = entries.value
        else:
            messages.append(self._blocks.to_messages(entries, lists.ENTRIES))
        if self._modes is not None:
            messages.append(self._blocks.to_messages(self._modes, round_tasks.MODES))
        arriving = reduce(lambda some, more: some.union(more), messages) if messages else None
        sent = self._blocks.superstep(arriving, round_tasks.start, self._whole_list, own_value)
        sent = self._workspace.local_checkpoint(sent, eager=True, joins=False)
        if minimum is None:
            self._stop_state.start(sent, most_labels=self._vertices)
        else:
            self._stop_state.restore(minimum)
        self._workspace.release(*self._stored)
        self._stored = [sent]

    def run_round(self, supersteps: Sequence[Superstep[Any]]) -> RoundStatistics:
        """Plan the supersteps. The stop state's one action then computes them all."""
        outdated, self._stored = self._stored, []
        messages = outdated[-1]
        for place, superstep in enumerate(supersteps):
            is_first = place == 0
            sent = self._blocks.superstep(
                messages, round_tasks.run_superstep, self._algorithm, self._whole_list, superstep, is_first
            )
            messages = self._workspace.local_checkpoint(sent, joins=False)
            self._stored.append(messages)
        statistics = self._stop_state.update(messages)
        self._workspace.release(*outdated)
        return statistics

    def entries(self) -> DataFrame:
        return self._blocks.superstep(self._lists(), lists.list_entries, schema=lists.ENTRY_SCHEMA)

    def minimum(self) -> DataFrame:
        return self._stop_state.minimum

    def labelling(self) -> SparkLabelling:
        return SparkLabelling(self.entries().select("id", "label", "value"), messages=self._lists())

    def _lists(self) -> DataFrame:
        """Return the lists as the messages that `lists.receive_lists` reads."""
        return driver.on_topic(self._stored[-1], lists.LISTS)
