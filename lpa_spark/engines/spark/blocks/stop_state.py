"""Each block reports how many of its vertices hold each label, and the stop state adds those counts up.

While they are many, that is the DataFrame of `graphframes.stop_state`. Once they are within the broadcast
limit the driver takes over, which saves two stages in each round.
"""

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import RoundStatistics
from lpa_spark.algorithms.kernels.stop_state import update_minimum
from lpa_spark.engines.spark.blocks import driver
from lpa_spark.engines.spark.blocks.round_tasks import COUNT_SCHEMA
from lpa_spark.engines.spark.blocks.task import REPORT
from lpa_spark.engines.spark.graphframes.stop_state import StopState
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.workspace import Workspace


class BlockStopState:
    """This keeps the paper's `min`. Its methods take the `messages` that the blocks have just sent."""

    def __init__(self, workspace: Workspace, blocks: int) -> None:
        self._workspace = workspace
        self._most_labels_on_driver = workspace.options.broadcast_limit / blocks
        self._on_executors = StopState(workspace)
        self._on_driver: pd.Series | None = None

    @property
    def minimum(self) -> DataFrame:
        """Return `min` as a DataFrame, wherever it is kept."""
        if self._on_driver is None:
            return self._on_executors.minimum
        rows = pa.table({"label": self._on_driver.index.to_numpy(), "least": self._on_driver.to_numpy()})
        return compat.from_arrow(self._workspace.spark, rows)

    def start(self, messages: DataFrame, most_labels: int) -> None:
        if most_labels <= self._most_labels_on_driver:
            self._on_driver = _holders_by_label(_collect_counts(messages))
        else:
            self._on_driver = None
            self._on_executors.start(driver.to_rows(messages, REPORT, COUNT_SCHEMA))

    def restore(self, minimum: DataFrame) -> None:
        self._on_driver = None
        self._on_executors.restore(minimum)

    def update(self, messages: DataFrame) -> RoundStatistics:
        if self._on_driver is None:
            if self._on_executors.labels > self._most_labels_on_driver:
                return self._on_executors.update(driver.to_rows(messages, REPORT, COUNT_SCHEMA))
            self._on_driver = compat.to_arrow(self.minimum).to_pandas().set_index("label")["least"]
            self._on_executors.release()
        counts = _collect_counts(messages)
        before, holders = self._on_driver.align(_holders_by_label(counts), fill_value=0)
        least = before.to_numpy("int64", copy=True)
        changed, moved = int(counts["changed"].sum()), int(counts["moved"].sum())
        statistics = update_minimum(least, holders.to_numpy("int64", copy=True), changed, moved)
        self._on_driver = pd.Series(least, before.index)[least > 0]
        return statistics


def _collect_counts(messages: DataFrame) -> pd.DataFrame:
    """Bring the blocks' rows of `COUNT_SCHEMA` to the driver."""
    return pd.concat(map(pd.DataFrame, driver.collect(messages)))


def _holders_by_label(counts: pd.DataFrame) -> pd.Series:
    return counts.groupby("label")["holders"].sum()
