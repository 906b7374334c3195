"""COPRA's stop state is an aggregated DataFrame with a row for each label.

In the paper, `count` is each label's number of vertices after a round. `min` becomes mc(min, count), the
smaller of the two for each label, or starts afresh as `count` if a label has vanished. The run stops when
`min` stays the same. The other algorithms use only the totals that come with it.
"""

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import RoundStatistics
from lpa_spark.algorithms.kernels.stop_state import update_minimum
from lpa_spark.engines.spark.blocks.state import BlockLabelState
from lpa_spark.engines.spark.graphframes.pregel import JvmLabelState
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.workspace import Workspace


def count_labels(holders: DataFrame, minimum: DataFrame) -> DataFrame:
    """Return each label's count, `holders`, beside its `min` so far, `least`. A union saves a join."""
    earlier = minimum.selectExpr("label", "0L", "0L", "0L", "least")
    rows = holders.selectExpr("*", "0L AS least").union(earlier)
    sums = (F.expr(f"sum({name}) AS {name}") for name in ("holders", "changed", "moved", "least"))
    return rows.groupBy("label").agg(*sums)


def _are_few(workspace: Workspace, state: BlockLabelState, labels: int) -> bool:
    """Return whether the driver may take a count of each label from each block."""
    return labels * len(state.blocks.partitioning.numbers) <= workspace.options.broadcast_limit


class StopState:
    """This keeps the paper's `min` from round to round, as rows of `label` and `least`."""

    def __init__(self, workspace: Workspace, minimum: DataFrame | pd.Series) -> None:
        self._workspace = workspace
        self._stored: list[DataFrame] = []
        self._on_driver: pd.Series | None = None
        if isinstance(minimum, pd.Series):
            self._on_driver = minimum
        else:
            self._minimum = workspace.local_checkpoint(minimum, joins=False)
            self._stored, self._labels = [self._minimum], self._minimum.count()

    @classmethod
    def start(cls, workspace: Workspace, state: BlockLabelState | JvmLabelState, labels: int) -> "StopState":
        """Return the state before the first round, when there are at most about so many `labels`."""
        if isinstance(state, BlockLabelState) and _are_few(workspace, state, labels):
            return cls(workspace, state.collect_holders()[0])
        return cls(workspace, state.count_holders().groupBy("label").agg(F.expr("sum(holders) AS least")))

    def minimum(self) -> DataFrame:
        """Return `min` as a DataFrame, wherever it is kept."""
        if self._on_driver is None:
            return self._minimum
        rows = pa.table({"label": self._on_driver.index.to_numpy(), "least": self._on_driver.to_numpy()})
        return compat.from_arrow(self._workspace.spark, rows)

    def update(self, counts: DataFrame) -> RoundStatistics:
        """Take the new `min` from the result of `count_labels`. This is a round's one action."""
        counts = self._workspace.local_checkpoint(counts, joins=False)
        labels, holders, changed, moved, fell = counts.selectExpr(
            "count_if(holders > 0)", "sum(holders)", "sum(changed)", "sum(moved)", "bool_or(holders < least)"
        ).collect()[0]
        self.release()
        same_labels = labels == self._labels
        least = "least(least, holders)" if same_labels else "holders"
        self._minimum = counts.selectExpr("label", f"{least} AS least").where("least > 0")
        self._stored, self._labels = [counts], labels
        return RoundStatistics(labels, holders, changed, moved, fell or not same_labels)

    def update_from_blocks(self, state: BlockLabelState) -> RoundStatistics:
        """Update `min` after a block round. Few counts are added on the driver, which saves two stages."""
        if self._on_driver is None:
            if not _are_few(self._workspace, state, self._labels):
                return self.update(count_labels(state.count_holders(), self._minimum))
            self._on_driver = compat.to_arrow(self._minimum).to_pandas().set_index("label")["least"]
            self.release()
        holders, changed, moved = state.collect_holders()
        before, counts = self._on_driver.align(holders, fill_value=0)
        least = before.to_numpy("int64", copy=True)
        statistics = update_minimum(least, counts.to_numpy("int64", copy=True), changed, moved)
        self._on_driver = pd.Series(least, before.index)[least > 0]
        return statistics

    def release(self) -> None:
        """Free what the executors keep of this state."""
        self._workspace.release(*self._stored)
