"""In block rounds, the blocks send each other their label lists, and a compiled kernel updates each block.

A superstep shuffles one row for each pair of blocks, instead of one for each vertex or edge. `block_tasks` is
the executors' side.
"""

from functools import reduce

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import Superstep
from lpa_spark.engines.spark.blocks import driver, lists
from lpa_spark.engines.spark.blocks import round_tasks as block_tasks
from lpa_spark.engines.spark.blocks.task import REPORT
from lpa_spark.engines.spark.entries import OwnLabels
from lpa_spark.engines.spark.runtime.workspace import Workspace


class BlockLabelState:
    """This keeps the vertices' lists as messages, in a local checkpoint for each superstep of a round."""

    def __init__(
        self,
        workspace: Workspace,
        blocks: driver.Blocks,
        algorithm: str,
        whole_list: bool,
        modes: DataFrame | None,
    ) -> None:
        self._workspace, self.blocks = workspace, blocks
        self._algorithm, self._whole_list, self._modes = algorithm, whole_list, modes
        self.frames: list[DataFrame] = []

    def load(self, entries: DataFrame | OwnLabels) -> None:
        """Replace all lists. A vertex without a row from `as_entries` gets an empty one."""
        messages, own_value = [], None
        if isinstance(entries, OwnLabels):
            own_value = entries.value
        else:
            messages.append(self.blocks.to_messages(entries, lists.ENTRIES))
        if self._modes is not None:
            messages.append(self.blocks.to_messages(self._modes, block_tasks.MODES))
        arriving = reduce(lambda some, more: some.union(more), messages) if messages else None
        sent = self.blocks.superstep(arriving, block_tasks.start, self._whole_list, own_value)
        self.frames = [self._workspace.local_checkpoint(sent, eager=True, joins=False)]

    def run_supersteps(self, supersteps: list[Superstep]) -> None:
        """Plan a round. The next action on its counts computes it."""
        messages, self.frames = self.frames[-1], []
        for superstep in supersteps:
            arguments = self._algorithm, self._whole_list, superstep, not self.frames
            sent = self.blocks.superstep(messages, block_tasks.run_superstep, *arguments)
            messages = self._workspace.local_checkpoint(sent, joins=False)
            self.frames.append(messages)

    def messages(self) -> DataFrame:
        """Return the lists as the messages that `lists.receive_lists` reads."""
        return driver.on_topic(self.frames[-1], lists.LISTS)

    def entries(self) -> DataFrame:
        """Return the lists as rows like those of `as_entries`."""
        return self.blocks.superstep(self.messages(), lists.list_entries, schema=lists.ENTRY_SCHEMA)

    def count_holders(self) -> DataFrame:
        """Return rows (label, holders, changed, moved) whose sums are the counts after the round."""
        return driver.to_rows(self.frames[-1], REPORT, block_tasks.COUNT_SCHEMA)

    def collect_holders(self) -> tuple[pd.Series, int, int]:
        """Return the number of each label's holders, and how many vertices changed and moved."""
        reports = driver.collect(self.frames[-1])
        labels, holders, changed, moved = map(np.concatenate, zip(*map(dict.values, reports), strict=True))
        return pd.Series(holders).groupby(labels).sum(), int(changed.sum()), int(moved.sum())
